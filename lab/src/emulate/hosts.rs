//! Asks `scripts/cairn_mininet.py` for a run's hosts and links, which last while the connection does.
//!
//! Each message is one line of JSON. The exchange is private to cairn and its script.

use std::collections::HashMap;
use std::io;
use std::net::Ipv4Addr;
use std::path::Path;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;

use crate::error::{Error, Result};
use crate::namespace::Namespace;
use crate::setup::{Role, Setup};

const MAX_ANSWER: u64 = 64 << 20;

#[derive(Deserialize)]
#[serde(untagged)]
enum Answer {
    Built { processes: HashMap<String, u32>, shaped: bool },
    Failed { error: String },
}

pub(super) struct Hosts {
    script: UnixStream,
    /// By node; none for one that is cut off.
    namespaces: Vec<Option<Namespace>>,
    /// Whether the kernel delays, limits and loses the links' packets.
    pub shaped: bool,
}

/// Each link is a /30 of 10.0.0.0/8.
pub(super) fn address(link: usize, end: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits((10 << 24) + (4 * link + 1 + end) as u32)
}

fn script_error(error: io::Error) -> Error {
    Error::at("cannot talk to the Mininet script", format!("{error}; use the one of this version"))
}

impl Hosts {
    pub async fn build(setup: &Setup<'_>, socket: &Path) -> Result<Self> {
        let mut script = UnixStream::connect(socket).await.map_err(script_error)?;
        let (processes, shaped) = match ask(&mut script, &describe(setup)).await {
            Ok(Answer::Built { processes, shaped }) => (processes, shaped),
            Ok(Answer::Failed { error }) => return Err(Error(error)),
            Err(error) => return Err(script_error(error)),
        };
        let ids = setup.topology.nodes.iter().map(|node| processes.get(&node.name));
        let namespaces = ids.map(|id| id.copied().map(Namespace::of_process).transpose());
        let namespaces = namespaces.collect::<io::Result<_>>().map_err(script_error)?;
        Ok(Self { script, namespaces, shaped })
    }

    pub fn namespace(&self, node: usize) -> Result<&Namespace> {
        let absent = || script_error(io::Error::other("it left out a host"));
        self.namespaces[node].as_ref().ok_or_else(absent)
    }

    /// Tells the script where each node's forwarder listens, for its prompt.
    pub async fn hand_over(&mut self, sockets: Value) -> Result<()> {
        self.script.write_all(format!("{sockets}\n").as_bytes()).await.map_err(script_error)
    }

    /// Completes when the script has given up the hosts, or has ended.
    pub async fn gone(&mut self) {
        let _ = self.script.read_u8().await;
    }
}

async fn ask(script: &mut UnixStream, question: &Value) -> io::Result<Answer> {
    script.write_all(format!("{question}\n").as_bytes()).await?;
    let mut line = String::new();
    BufReader::new(script.take(MAX_ANSWER)).read_line(&mut line).await?;
    Ok(serde_json::from_str(&line)?)
}

fn describe(setup: &Setup) -> Value {
    let name = |node: usize| &setup.topology.nodes[node].name;
    let takes_part = |node: &usize| setup.nodes[*node].role != Role::CutOff;
    let used = setup.links.iter().enumerate().filter(|(_, link)| takes_part(&link.ends[0].0));
    let links = used.map(|(index, link)| {
        json!({
            "ends": link.ends.map(|end| name(end.0)),
            "addresses": [address(index, 0), address(index, 1)],
            "delay": link.delay.as_secs_f64(),
            "bandwidth": link.bandwidth,
            "queue": link.queue,
            "loss": link.impairments.loss,
            "uneven": link.impairments.bursts.is_some() || link.impairments.varies_delay(),
        })
    });
    json!({
        "nodes": (0..setup.nodes.len()).filter(takes_part).map(name).collect::<Vec<_>>(),
        "links": links.collect::<Vec<_>>(),
    })
}
