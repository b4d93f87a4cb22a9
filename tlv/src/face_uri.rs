//! Face URIs such as `udp4://192.0.2.1:6363`.

use std::fmt;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;

const DEFAULT_PORT: u16 = 6363;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Protocol {
    Udp,
    Tcp,
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Udp { "udp" } else { "tcp" })
    }
}

/// One end of a UDP or TCP face. It prints as the canonical URI.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Endpoint {
    pub protocol: Protocol,
    pub address: SocketAddr,
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let family = if self.address.is_ipv4() { 4 } else { 6 };
        write!(f, "{}{family}://{}", self.protocol, self.address)
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FaceUriError {
    #[error("{0:?} is not a face URI; write it as udp://HOST[:PORT] or tcp://HOST[:PORT]")]
    Malformed(String),
    #[error("{0} faces are not supported; use udp:// or tcp://")]
    Unsupported(String),
    #[error("cannot find an address for {0}; check the host name")]
    Unresolved(String),
}

/// A face URI as people write it: the address family and the port may be left out, and the host
/// may be a name.
#[derive(Debug, Clone, PartialEq, Eq, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct FaceUri {
    protocol: Protocol,
    ipv6: Option<bool>,
    host: String,
    port: u16,
}

impl FaceUri {
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// The endpoint, if the host is an address and so needs no look-up.
    pub fn literal(&self) -> Option<Endpoint> {
        let address = format!("{}:{}", self.host, self.port).parse().ok()?;
        self.first_fitting([address])
    }

    /// The endpoint. Looking up a host name blocks.
    pub fn resolve(&self) -> Result<Endpoint, FaceUriError> {
        let found = format!("{}:{}", self.host, self.port).to_socket_addrs();
        self.first_fitting(found.into_iter().flatten())
            .ok_or_else(|| FaceUriError::Unresolved(self.to_string()))
    }

    fn first_fitting(&self, addresses: impl IntoIterator<Item = SocketAddr>) -> Option<Endpoint> {
        let fits = |address: &SocketAddr| self.ipv6.is_none_or(|ipv6| ipv6 == address.is_ipv6());
        // IPv4 first, as the neighbour may listen on that alone.
        let address = addresses.into_iter().filter(fits).min_by_key(SocketAddr::is_ipv6)?;
        Some(Endpoint { protocol: self.protocol, address })
    }
}

impl FromStr for FaceUri {
    type Err = FaceUriError;

    fn from_str(text: &str) -> Result<Self, FaceUriError> {
        let malformed = || FaceUriError::Malformed(text.to_owned());
        let (scheme, authority) = text.trim().split_once("://").ok_or_else(malformed)?;
        let scheme = scheme.to_ascii_lowercase();
        let protocol = match scheme.as_str() {
            "udp" | "udp4" | "udp6" => Protocol::Udp,
            "tcp" | "tcp4" | "tcp6" => Protocol::Tcp,
            "" => return Err(malformed()),
            other => return Err(FaceUriError::Unsupported(other.escape_debug().to_string())),
        };
        let ipv6 = scheme.get(3..).filter(|family| !family.is_empty()).map(|family| family == "6");
        let authority = authority.trim_end_matches('/');
        let (host, port) = match authority.rsplit_once(':') {
            Some((host, port)) if !port.ends_with(']') => (host, port.parse().unwrap_or(0)),
            _ => (authority, DEFAULT_PORT),
        };
        let uri = Self { protocol, ipv6, host: host.to_ascii_lowercase(), port };
        let is_host_name = !host.is_empty()
            && host.parse::<IpAddr>().is_err()
            && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        let valid = port != 0 && (is_host_name || uri.literal().is_some());
        if valid { Ok(uri) } else { Err(malformed()) }
    }
}

impl TryFrom<String> for FaceUri {
    type Error = FaceUriError;

    fn try_from(text: String) -> Result<Self, FaceUriError> {
        text.parse()
    }
}

impl fmt::Display for FaceUri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let family = self.ipv6.map_or("", |ipv6| if ipv6 { "6" } else { "4" });
        write!(f, "{}{family}://{}:{}", self.protocol, self.host, self.port)
    }
}
