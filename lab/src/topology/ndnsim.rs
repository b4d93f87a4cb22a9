//! ndnSIM's annotated topologies: a `router` section of names, then a `link` section of
//! `from to bandwidth metric delay queue [loss model]`.

use super::{Fault, LinkTraits, Topology, content_lines};

pub(super) fn parse(text: &str) -> Result<Topology, Fault> {
    let (mut topology, mut section) = (Topology::default(), "");
    for (number, line) in content_lines(text) {
        let words: Vec<_> = line.split_whitespace().collect();
        let added =
            match ["router", "link"].into_iter().find(|name| line.eq_ignore_ascii_case(name)) {
                Some(name) => {
                    section = name;
                    Ok(())
                }
                None if section == "router" => topology.add_node(words[0]).map(drop),
                None if section == "link" => add_link(&mut topology, &words),
                None => Ok(()),
            };
        added.map_err(|message| (number, message))?;
    }
    Ok(topology)
}

fn add_link(topology: &mut Topology, words: &[&str]) -> Result<(), String> {
    let [from, to, rest @ ..] = words else {
        return Err("write a link as `FROM TO BANDWIDTH METRIC DELAY QUEUE`".to_owned());
    };
    let mut traits = LinkTraits::default();
    // Routes go by delay, so the metric is passed over.
    for (key, word) in ["bandwidth", "metric", "delay", "queue"].into_iter().zip(rest) {
        traits.set(key, if key == "queue" { word.trim_end_matches('p') } else { word })?;
    }
    if let Some(model) = rest.get(4) {
        let rate = model.split(',').find_map(|part| part.strip_prefix("ErrorRate="));
        let rate = rate.filter(|_| model.contains("ERROR_UNIT_PACKET"));
        traits.set(
            "loss",
            rate.ok_or("only a loss model with ERROR_UNIT_PACKET and an ErrorRate is supported")?,
        )?;
    }
    topology.add_link([topology.find(from)?, topology.find(to)?], traits)
}
