//! CSV traces, recorded traces and web logs.

#![no_main]

use cairn_fuzz::{sow, with_file};
use cairn_lab::{LinkCost, Settings, Survey};
use libfuzzer_sys::fuzz_target;

/// The first byte chooses the flags.
const SEEDS: [&str; 5] = [
    "0Title\ntime,node,name\n1.5,n1,/a/seg=1\n2,n2,\"http://b/c,d\"\n",
    "1time;url;bytes\n1,5;/a;2kB\n",
    "0h - - [10/Oct/2000:13:55:36 -0700] \"GET /a HTTP/1.0\" 200 2326\n",
    "0time,node,name,bytes,from,nonce,answer,fresh\n1,n1,/a,90,peer,7,hit,0\n1.1,n2,/a,90,app,7,miss,1\n",
    "2time,node,name,bytes,from,nonce,answer,fresh\n1,x,/a,300,app,7,hit,0\n",
];

fn read(input: &[u8]) {
    let Some((&choice, trace)) = input.split_first() else { return };
    with_file("csv", trace, |path| {
        let mut settings = Settings::default();
        let flags = [
            ("trace", path.to_str().unwrap(), true),
            ("columns", "name=url,size=bytes", choice & 1 != 0),
            ("topology", "line:3", choice & 2 == 0),
            ("timed", "true", choice & 4 != 0),
        ];
        for (key, value, _) in flags.into_iter().filter(|flag| flag.2) {
            settings.set("--flag", key, vec![value.to_owned()]);
        }
        // A survey reads every request, without the time that it would take to simulate them.
        drop(Survey::new(settings, LinkCost::Hop, String::new()).nccm(Some(1), 1.0));
    });
}

fuzz_target!(init: sow(SEEDS), |input: &[u8]| read(input));
