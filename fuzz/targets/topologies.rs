//! Topology files of every format.

#![no_main]

use cairn_fuzz::{sow, with_file};
use libfuzzer_sys::fuzz_target;

const SEEDS: [&str; 7] = [
    "[nodes]\na: _ cache=5\nb: _\n[switches]\ns: _\n[links]\na:b delay=10ms bw=1.5 loss=1 max_queue_size=9\n",
    "router\na x 1 2\nb x 1 2\nlink\na b 10Mbps 1 5ms 20 ns3::RateErrorModel,ErrorRate=0.1\n",
    "1 @Town + bb (2) &1 -> <2> {-3} =a.net r0\n2 @City (1) -> <1> =b.net r0\n",
    "a b 5 10Mbps 1%\n# note\nb c\n",
    "from;to;delay\n\"a\";b;1,5\n",
    r#"<graphml><key id="k" for="node" attr.name="Latitude"/><key id="l" for="node" attr.name="Longitude"/>
    <graph><node id="a"><data key="k">1</data><data key="l">2</data></node><node id="b"/>
    <edge source="a" target="b"><data key="delay">2</data></edge></graph></graphml>"#,
    include_str!("../../examples/plans/nccm-ring.json"),
];

fn read(input: &[u8]) {
    for ending in ["txt", "csv"] {
        with_file(ending, input, |path| drop(cairn_lab::read_links(&path)));
    }
}

fuzz_target!(init: sow(SEEDS), |input: &[u8]| read(input));
