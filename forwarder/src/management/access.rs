//! What an application may do if its user is not among the managers.

use cairn_tlv::management::{Parameters, Record};

use super::command::face_number;
use crate::config::Managers;
use crate::engine::Face;

/// They change nothing. The list of cached packets is not here, as it shows what others ask for.
const OPEN_DATASETS: [&str; 10] = [
    "cairn/status",
    "nfd/cs/info",
    "nfd/faces/channels",
    "nfd/faces/events",
    "nfd/faces/list",
    "nfd/faces/query",
    "nfd/fib/list",
    "nfd/rib/list",
    "nfd/status/general",
    "nfd/strategy-choice/list",
];

pub(super) fn allows(
    managers: Option<&Managers>,
    sender: &Face,
    path: &str,
    argument: &[u8],
) -> bool {
    let is_manager =
        |managers: &Managers| sender.settings.credentials.is_some_and(|own| managers.include(own));
    if managers.is_none_or(is_manager) {
        return true;
    }
    let Ok(given) = Parameters::decode(argument) else { return OPEN_DATASETS.contains(&path) };
    match path {
        "nfd/rib/register" | "nfd/rib/unregister" => {
            face_number(&given, sender.id) == sender.id.number()
        }
        // This is how an application learns its own face's id.
        "nfd/faces/update" => given == Parameters::default(),
        _ => OPEN_DATASETS.contains(&path),
    }
}
