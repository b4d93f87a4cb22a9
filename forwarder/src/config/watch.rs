//! The tables through which an operator watches a forwarder: `[log]`, `[metrics]` and `[record]`.

use std::net::SocketAddr;
use std::path::PathBuf;

use serde::Deserialize;

use crate::engine::{read_amount, read_count};

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LogConfig {
    pub level: LogLevel,
    pub format: LogFormat,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogLevel {
    Off,
    Error,
    Warn,
    #[default]
    Info,
    Debug,
    Trace,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MetricsConfig {
    pub listen: Option<SocketAddr>,
}

#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RecordConfig {
    /// With this, the forwarder records.
    pub path: Option<PathBuf>,
    /// Of each file.
    #[serde(deserialize_with = "read_amount")]
    pub size: usize,
    /// The one being written included.
    #[serde(deserialize_with = "read_count")]
    pub files: usize,
    pub node: Option<String>,
}

impl Default for RecordConfig {
    fn default() -> Self {
        Self { path: None, size: 64 << 20, files: 8, node: None }
    }
}

impl RecordConfig {
    const MAX_FILES: usize = 100;

    pub(super) fn check(&self, node: &str) -> Result<(), String> {
        // A spreadsheet would take such a cell for a formula.
        let is_plain = !node.starts_with(['=', '+', '-', '@']) && !node.contains(char::is_control);
        if self.files > Self::MAX_FILES {
            Err(format!("record.files: {} is out of range; give 1 to 100", self.files))
        } else if self.path.is_some() && !(is_plain && (1..=200).contains(&node.len())) {
            Err(format!(
                "record.node: {node:?} will not do; give up to 200 bytes that start with a letter or a digit"
            ))
        } else {
            Ok(())
        }
    }
}
