//! The configuration of `cairn run`.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use cairn_strategies::{Capacity, Registry, Spec};
use cairn_tlv::control::{Key, check_router_name};
use cairn_tlv::management::{DEFAULT_SOCKET, Persistency, face_flags, route_flags};
use cairn_tlv::{FaceUri, MAX_PACKET, NameBuf, Protocol};
use serde::Deserialize;

use crate::engine::{
    Engine, EngineSetup, FaceId, FaceKind, FaceSettings, Forwarding, GenerationSize, Limits,
    Membership, Route,
};
use crate::{FileError, read_script, read_text};

/// The choices in NFD's stock configuration, on which applications rely.
const NFD_FORWARDING: [(&[&str], Forwarding); 3] = [
    (&["localhost"], Forwarding::Multicast),
    (&["localhost", "nfd"], Forwarding::BestRoute),
    (&["ndn", "broadcast"], Forwarding::Multicast),
];

/// Everything that a forwarder starts with. The fields mirror the TOML file.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    pub regions: Vec<NameBuf>,
    /// Makes random choices, and the hash of names, the same on every run.
    pub seed: Option<u64>,
    pub listen: Listen,
    pub cache: CacheConfig,
    pub coding: CodingConfig,
    pub controller: ControllerConfig,
    #[serde(rename = "prefix")]
    pub prefixes: Vec<PrefixConfig>,
    #[serde(rename = "face")]
    pub faces: Vec<FaceConfig>,
    #[serde(rename = "route")]
    pub routes: Vec<RouteConfig>,
    pub limits: Limits,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Listen {
    pub unix: Option<PathBuf>,
    pub udp: Vec<SocketAddr>,
    pub tcp: Vec<SocketAddr>,
}

impl Listen {
    pub(crate) fn nfd_default(with_ipv6: bool) -> Self {
        let mut any = vec![SocketAddr::from((Ipv4Addr::UNSPECIFIED, 6363))];
        any.extend(with_ipv6.then(|| SocketAddr::from((Ipv6Addr::UNSPECIFIED, 6363))));
        Self { unix: Some(DEFAULT_SOCKET.into()), udp: any.clone(), tcp: any }
    }
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CacheConfig {
    pub size: Capacity,
    pub strategy: Option<Spec>,
    pub eviction: Option<String>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CodingConfig {
    pub generation: GenerationSize,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ControllerConfig {
    /// With this, the router reports to a controller.
    pub key: Option<PathBuf>,
    /// The router's own.
    pub name: Option<String>,
}

pub fn read_key(path: &Path) -> Result<Key, FileError> {
    read_text(path)?.parse().map_err(|error| FileError::new(path, None, error))
}

/// The choices for the names under one prefix.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PrefixConfig {
    pub name: NameBuf,
    pub strategy: Option<Spec>,
    pub forwarding: Option<Forwarding>,
}

/// A permanent face to a neighbour.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FaceConfig {
    pub uri: FaceUri,
    pub mtu: Option<usize>,
    pub signals: Option<bool>,
}

impl FaceConfig {
    pub(crate) fn apply(&self, settings: &mut FaceSettings) {
        settings.persistency = Persistency::Permanent;
        if settings.kind == FaceKind::Udp {
            settings.mtu = self.mtu.unwrap_or(settings.mtu);
        }
        if self.signals == Some(false) {
            settings.flags |= face_flags::NO_SIGNALS;
        }
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RouteConfig {
    pub prefix: NameBuf,
    pub uri: FaceUri,
    #[serde(default)]
    pub cost: u64,
    #[serde(default)]
    pub coded: bool,
    pub quota: Option<u8>,
}

impl RouteConfig {
    pub(crate) fn over(&self, face: FaceId) -> Route {
        let mut route = Route { quota: self.quota, ..Route::new(face, self.cost) };
        route.flags |= if self.coded { route_flags::CODED } else { 0 };
        route
    }

    pub(crate) fn face(&self) -> FaceConfig {
        FaceConfig { uri: self.uri.clone(), mtu: None, signals: None }
    }
}

impl FromStr for RouteConfig {
    type Err = String;

    /// Reads `PREFIX=URI`. A prefix may hold `=` too, but a URI does not.
    fn from_str(text: &str) -> Result<Self, String> {
        let (prefix, uri) = text.rsplit_once('=').ok_or("write it as PREFIX=URI")?;
        let prefix = prefix.parse().map_err(|error| format!("{error}"))?;
        let uri = uri.parse().map_err(|error| format!("{error}"))?;
        Ok(Self { prefix, uri, cost: 0, coded: false, quota: None })
    }
}

impl Config {
    /// Reads the scripts that strategies name. Paths start from `folder`.
    pub fn read_scripts(&mut self, folder: &Path) -> Result<(), String> {
        let by_prefix = self.prefixes.iter_mut().map(|prefix| &mut prefix.strategy);
        by_prefix.chain([&mut self.cache.strategy]).try_for_each(|spec| {
            spec.take().map(|own| read_script(own, folder)).transpose().map(|read| *spec = read)
        })
    }

    /// Checks all that can be checked without touching the network. The error names the key.
    pub fn check(&self, registry: &Registry) -> Result<(), String> {
        self.build_engine(registry).map(drop)
    }

    /// An engine with this cache and these choices, and no faces yet.
    pub(crate) fn build_engine(&self, registry: &Registry) -> Result<Engine, String> {
        self.check_faces_and_routes()?;
        let root = self.cache.strategy.clone().unwrap_or_else(Registry::default_strategy);
        let root = registry.build(&root).map_err(|error| format!("cache.strategy: {error}"))?;
        let eviction = self.cache.eviction.as_ref().map(|name| registry.eviction(name));
        let mut setup =
            EngineSetup::new(root, self.cache.size, self.seed.unwrap_or_else(rand::random));
        setup.hash_key = self.seed.unwrap_or_else(rand::random);
        setup.eviction =
            eviction.transpose().map_err(|error| format!("cache.eviction: {error}"))?;
        setup.limits = self.limits.clone();
        setup.generation = self.coding.generation;
        (setup.membership, setup.session) = (self.membership()?, rand::random());
        setup.regions = self.regions.clone();
        let mut engine = Engine::new(setup);
        for (prefix, forwarding) in NFD_FORWARDING {
            engine
                .set_forwarding(NameBuf::of(prefix), forwarding)
                .map_err(|error| error.to_string())?;
        }
        for (index, PrefixConfig { name, strategy, forwarding }) in self.prefixes.iter().enumerate()
        {
            let place = |error: &dyn std::fmt::Display| format!("prefix {name}: {error}");
            if self.prefixes[..index].iter().any(|earlier| earlier.name == *name) {
                return Err(place(&"it is listed twice; merge the two tables"));
            }
            if let Some(spec) = strategy {
                if name.as_name().is_empty() {
                    return Err(place(&"the root's strategy belongs in cache.strategy"));
                }
                let built = registry.build(spec).map_err(|error| place(&error))?;
                engine.set_strategy(name.clone(), built).map_err(|error| place(&error))?;
            }
            if let Some(forwarding) = *forwarding {
                engine.set_forwarding(name.clone(), forwarding).map_err(|error| place(&error))?;
            }
        }
        Ok(engine)
    }

    fn membership(&self) -> Result<Option<Membership>, String> {
        let Some(path) = &self.controller.key else { return Ok(None) };
        let key = read_key(path).map_err(|error| format!("controller.key: {error}"))?;
        // Several routers on one host differ in their sockets.
        let name = self.controller.name.clone().unwrap_or_else(|| {
            let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
            let socket = self.listen.unix.as_ref().filter(|path| *path != DEFAULT_SOCKET);
            host.trim().to_owned()
                + &socket.map(|path| format!(":{}", path.display())).unwrap_or_default()
        });
        check_router_name(&name).map_err(|error| format!("controller.name: {error}"))?;
        Ok(Some(Membership { name, key }))
    }

    fn check_faces_and_routes(&self) -> Result<(), String> {
        for FaceConfig { uri, mtu, .. } in &self.faces {
            match mtu {
                Some(_) if uri.protocol() != Protocol::Udp => {
                    return Err(format!("face {uri}: only a UDP face has an mtu; remove it"));
                }
                Some(mtu) if !(FaceSettings::MIN_MTU..=MAX_PACKET).contains(mtu) => {
                    return Err(format!("face {uri}: mtu {mtu} is out of range; give 64 to 8800"));
                }
                _ => {}
            }
        }
        if self.routes.len() > self.limits.routes {
            return Err("there are more routes than limits.routes allows; raise it".to_owned());
        }
        self.routes.iter().try_for_each(|RouteConfig { prefix, coded, quota, .. }| {
            Engine::check_prefix(prefix)
                .and(self.coding.generation.check_quota(*coded, *quota))
                .map_err(|error| format!("route {prefix}: {error}"))
        })
    }
}
