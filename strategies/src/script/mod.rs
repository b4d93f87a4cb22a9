//! Strategies written in Lua. `docs/scripts.md` is their reference.
//!
//! `sandbox` makes a Lua state that can neither reach out nor run away, `host` gives it the router,
//! and `instance` turns the hook's calls into calls of the script's functions.

mod fault;
mod host;
mod instance;
mod parameters;
mod sandbox;

use std::fmt;
use std::sync::Arc;

use self::instance::Instance;
use crate::{Spec, SpecError, StrategyKind};

/// A script that has loaded once.
pub struct Script {
    source: Arc<str>,
    pub(crate) kind: StrategyKind,
}

impl Script {
    pub const MAX_BYTES: usize = 64 << 10;

    /// Runs the script's top level, to learn what it declares.
    pub(crate) fn load(spec: &Spec, source: &str) -> Result<Self, SpecError> {
        if source.len() > Self::MAX_BYTES {
            return Err(SpecError(format!("{}: a script may take 64 KiB; shorten it", spec.name)));
        }
        let source: Arc<str> = source.into();
        let (_, declared) = Instance::start(spec, &source)?;
        let text = source.clone();
        let mut kind = StrategyKind::new(&spec.name, &declared.summary, move |arguments| {
            Ok(Instance::start(&arguments.0, &text)?.0)
        });
        kind.about.parameters = declared.parameters;
        Ok(Self { source, kind: kind.prefers(&declared.eviction) })
    }

    pub fn source(&self) -> &str {
        &self.source
    }
}

impl PartialEq for Script {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl Eq for Script {}

impl fmt::Debug for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Script").finish_non_exhaustive()
    }
}
