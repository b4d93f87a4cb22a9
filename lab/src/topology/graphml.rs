//! GraphML, as the Internet Topology Zoo publishes it. A link's delay comes from its `delay`
//! attribute, or else from its ends' coordinates.

use std::collections::HashMap;
use std::time::Duration;

use cairn_forwarder::line_at;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};

use super::{Fault, LinkTraits, Topology};

const EARTH_RADIUS_KM: f64 = 6371.0;
/// The speed of light in fibre.
const KM_PER_SECOND: f64 = 200_000.0;
/// Between two routers at one site.
const LEAST_DELAY: Duration = Duration::from_micros(10);

/// A `node` or `edge` element: where it starts, and its attributes and data by lower-case name.
type Item = (usize, HashMap<String, String>);

pub(super) fn parse(text: &str) -> Result<Topology, Fault> {
    let fault = |offset: usize, message: String| (line_at(text, offset), message);
    let (nodes, edges) = read_items(text).map_err(|(offset, message)| fault(offset, message))?;
    let mut label_uses = HashMap::<_, usize>::new();
    nodes.iter().for_each(|(_, node)| *label_uses.entry(node.get("label")).or_default() += 1);

    let (mut topology, mut by_id, mut places) = (Topology::default(), HashMap::new(), Vec::new());
    for (offset, node) in &nodes {
        let id = node.get("@id").ok_or_else(|| fault(*offset, "a node has no id".to_owned()))?;
        let name = match node.get("label").filter(|label| !label.is_empty()) {
            Some(label) if label_uses[&Some(label)] == 1 => label.clone(),
            Some(label) => format!("{label}#{id}"),
            None => id.clone(),
        };
        if by_id.insert(id, topology.nodes.len()).is_some() {
            return Err(fault(
                *offset,
                format!("the node {id:?} is declared twice; rename or remove one"),
            ));
        }
        let added = topology.add_node(&name).map_err(|message| fault(*offset, message))?;
        let cache = node.get("cache").map(|size| size.parse()).transpose();
        topology.nodes[added].cache = cache.map_err(|message| fault(*offset, message))?;
        places.push(place(node).map_err(|message| fault(*offset, message))?);
    }
    for (offset, edge) in &edges {
        let link = read_link(edge, &by_id, &places);
        link.and_then(|(ends, traits)| topology.add_link(ends, traits))
            .map_err(|message| fault(*offset, message))?;
    }
    // A node can be named by its id too, unless that is another's label.
    for (id, node) in by_id {
        topology.by_name.entry(id.clone()).or_insert(node);
    }
    fill_unknown_delays(&mut topology);
    Ok(topology)
}

fn read_items(text: &str) -> Result<(Vec<Item>, Vec<Item>), Fault> {
    let mut reader = Reader::from_str(text);
    let (mut keys, mut items, mut current, mut depth) =
        (HashMap::new(), [Vec::<Item>::new(), Vec::new()], None, 0usize);
    loop {
        let offset = reader.buffer_position() as usize;
        let broken = |error: &dyn std::fmt::Display| {
            (offset, format!("this is not well-formed XML: {error}"))
        };
        let (element, has_content) = match reader.read_event().map_err(|error| broken(&error))? {
            Event::Start(element) => (element, true),
            Event::Empty(element) => (element, false),
            Event::End(_) => {
                depth = depth.saturating_sub(1);
                continue;
            }
            Event::Eof if depth > 0 => return Err(broken(&"the file is cut short")),
            Event::Eof => return Ok(items.into()),
            _ => continue,
        };
        let mut attributes = attributes(&element).map_err(|error| broken(&error))?;
        match element.local_name().as_ref() {
            "key" => keys.extend(attributes.remove("@id").zip(attributes.remove("@attr.name"))),
            kind @ ("node" | "edge") => {
                items[*current.insert(usize::from(kind == "edge"))].push((offset, attributes))
            }
            "data" if has_content => {
                let raw = reader.read_text(element.name()).map_err(|error| broken(&error))?;
                let value = escape::unescape(raw.trim()).map_err(|error| broken(&error))?;
                let name =
                    attributes.get("@key").map(|key| keys.get(key).unwrap_or(key).to_lowercase());
                if let (Some(name), Some(item)) =
                    (name, current.and_then(|kind| items[kind].last_mut()))
                {
                    item.1.entry(name).or_insert_with(|| value.into_owned());
                }
                continue;
            }
            _ => {}
        }
        depth += usize::from(has_content);
    }
}

/// Their names get an `@`, to keep them apart from data.
fn attributes(element: &BytesStart) -> Result<HashMap<String, String>, quick_xml::Error> {
    let read = element.attributes().map(|attribute| {
        let attribute = attribute?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
        Ok((format!("@{}", attribute.key.as_ref()), value.trim().to_owned()))
    });
    read.collect()
}

/// Latitude and longitude in radians.
fn place(node: &HashMap<String, String>) -> Result<Option<(f64, f64)>, String> {
    let angle = |key: &str| {
        let Some(text) = node.get(key) else { return Ok(None) };
        let degrees = text.parse::<f64>().ok().filter(|degrees| degrees.abs() <= 360.0);
        degrees
            .map(|degrees| Some(degrees.to_radians()))
            .ok_or_else(|| format!("the {key} {text:?} is not a number of degrees"))
    };
    Ok(angle("latitude")?.zip(angle("longitude")?))
}

fn read_link(
    edge: &HashMap<String, String>,
    by_id: &HashMap<&String, usize>,
    places: &[Option<(f64, f64)>],
) -> Result<([usize; 2], LinkTraits), String> {
    let end = |key: &str| {
        let id = edge.get(key).ok_or("an edge needs a source and a target")?;
        by_id
            .get(id)
            .copied()
            .ok_or_else(|| format!("unknown node {id:?}; declare it with a node element"))
    };
    let ([a, b], mut traits) = ([end("@source")?, end("@target")?], LinkTraits::default());
    traits.delay = places[a].zip(places[b]).map(|(a, b)| light_time(a, b));
    if let Some(bits) = edge.get("linkspeedraw") {
        traits.set("bandwidth", &format!("{bits}bps"))?;
    }
    for (key, value) in LinkTraits::KEYS.iter().filter_map(|&key| Some((key, edge.get(key)?))) {
        traits.set(key, value)?;
    }
    Ok(([a, b], traits))
}

/// Along the great circle, by the haversine formula.
fn light_time((lat_a, lon_a): (f64, f64), (lat_b, lon_b): (f64, f64)) -> Duration {
    let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
    let chord = haversine(lat_b - lat_a) + lat_a.cos() * lat_b.cos() * haversine(lon_b - lon_a);
    let km = 2.0 * EARTH_RADIUS_KM * chord.clamp(0.0, 1.0).sqrt().asin();
    Duration::from_secs_f64(km / KM_PER_SECOND).max(LEAST_DELAY)
}

fn fill_unknown_delays(topology: &mut Topology) {
    let mut known: Vec<_> = topology.links.iter().filter_map(|link| link.1.delay).collect();
    known.sort_unstable();
    let unknown = topology.links.len() - known.len();
    if let Some(&median) = known.get(known.len() / 2).filter(|_| unknown > 0) {
        topology.links.iter_mut().for_each(|link| link.1.delay = link.1.delay.or(Some(median)));
        topology.warnings.push(format!("{unknown} links have an end with no coordinates, and get the median delay of {median:.2?}"));
    }
}
