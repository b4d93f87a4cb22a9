//! Mini-NDN's `.conf` files: `[nodes]` with `name: _ key=value`, and `[links]` with `a:b key=value`.

use super::{Fault, LinkTraits, Topology, content_lines};

pub(super) fn parse(text: &str) -> Result<Topology, Fault> {
    let (mut topology, mut section, mut links) = (Topology::default(), String::new(), Vec::new());
    for (number, line) in content_lines(text).filter(|(_, line)| !line.starts_with(';')) {
        if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            section = name.trim().to_lowercase();
            if !["nodes", "switches", "links"].contains(&&*section) {
                topology
                    .warnings
                    .push(format!("the section [{name}] on line {number} is not used"));
            }
        } else if section == "links" {
            links.push((number, line));
        } else if section == "nodes" || section == "switches" {
            add_node(&mut topology, line, section == "switches")
                .map_err(|message| (number, message))?;
        }
    }
    for (number, line) in links {
        add_link(&mut topology, line).map_err(|message| (number, message))?;
    }
    Ok(topology)
}

/// Splits a line into what precedes its first `key=value`, and those pairs.
fn split(line: &str) -> (String, Vec<(String, String)>) {
    let (mut head, mut pairs) = (Vec::new(), Vec::<(String, String)>::new());
    let tight = line.replace('"', "").split('=').map(str::trim).collect::<Vec<_>>().join("=");
    for word in tight.split_whitespace() {
        match (word.split_once('='), pairs.last_mut()) {
            (Some((key, value)), _) => pairs.push((key.to_lowercase(), value.to_owned())),
            // As in `delay=10 ms`.
            (None, Some(last)) => last.1.push_str(word),
            (None, None) => head.push(word),
        }
    }
    (head.join(" "), pairs)
}

fn add_node(topology: &mut Topology, line: &str, is_switch: bool) -> Result<(), String> {
    let (name, rest) = line.split_once(':').ok_or("write a node as `NAME: _`")?;
    let node = topology.add_node(name.trim())?;
    let cache = split(rest).1.into_iter().find(|pair| pair.0 == "cache");
    topology.nodes[node].cache = cache.map(|pair| pair.1.parse()).transpose()?;
    topology.nodes[node].is_switch = is_switch;
    Ok(())
}

fn add_link(topology: &mut Topology, line: &str) -> Result<(), String> {
    let ((ends, pairs), mut traits) = (split(line), LinkTraits::default());
    for (key, value) in pairs {
        match key.as_str() {
            "delay" => traits.set("delay", &value)?,
            "bw" => traits.set("bandwidth", &value)?,
            "max_queue_size" => traits.set("queue", &value)?,
            "loss" => traits.set("loss", &format!("{}%", value.trim_end_matches('%')))?,
            // Mininet's further options have no counterpart here.
            "jitter" | "use_htb" | "use_tbf" | "use_hfsc" | "enable_ecn" | "enable_red"
            | "latency_ms" => true,
            _ => {
                let remedy =
                    cairn_strategies::suggest(&key, ["delay", "bw", "loss", "max_queue_size"]);
                return Err(format!("unknown link option {key:?}; {remedy}"));
            }
        };
    }
    topology.add_link(topology.find_pair(&ends)?, traits)
}
