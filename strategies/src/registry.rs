//! The one place where names become strategies and evictions.

use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::{Arguments, EvictionKind, Spec, SpecError, Strategy, eviction, strategy, suggest};

type Factory = dyn Fn(&Arguments) -> Result<Box<dyn Strategy>, SpecError> + Send + Sync;

/// One of a strategy's parameters.
#[derive(Debug, Clone, serde::Serialize)]
#[non_exhaustive]
pub struct Parameter {
    pub name: &'static str,
    pub default: &'static str,
    pub help: &'static str,
}

/// A strategy's description and its factory.
#[derive(Clone, serde::Serialize)]
#[non_exhaustive]
pub struct StrategyKind {
    pub name: &'static str,
    pub aliases: Vec<&'static str>,
    pub summary: &'static str,
    /// The eviction that it prefers.
    pub eviction: &'static str,
    pub parameters: Vec<Parameter>,
    /// Whether a controller steers it.
    pub controlled: bool,
    #[serde(skip)]
    factory: Arc<Factory>,
}

impl StrategyKind {
    pub fn new<S: Strategy + 'static>(
        name: &'static str,
        summary: &'static str,
        build: impl Fn(&Arguments) -> Result<S, SpecError> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name,
            aliases: Vec::new(),
            summary,
            eviction: "lru",
            parameters: Vec::new(),
            controlled: false,
            factory: Arc::new(move |arguments| Ok(Box::new(build(arguments)?))),
        }
    }

    pub fn alias(mut self, alias: &'static str) -> Self {
        self.aliases.push(alias);
        self
    }

    pub fn prefers(self, eviction: &'static str) -> Self {
        Self { eviction, ..self }
    }

    pub fn controlled(self) -> Self {
        Self { controlled: true, ..self }
    }

    pub fn parameter(
        mut self,
        name: &'static str,
        default: &'static str,
        help: &'static str,
    ) -> Self {
        self.parameters.push(Parameter { name, default, help });
        self
    }

    fn names(&self) -> impl Iterator<Item = &'static str> {
        std::iter::once(self.name).chain(self.aliases.iter().copied())
    }
}

/// A strategy ready to run on one router.
#[non_exhaustive]
pub struct Built {
    pub strategy: Box<dyn Strategy>,
    /// What was asked for, under the strategy's main name.
    pub spec: Spec,
    /// Marks its signals: the first four bytes of the SHA-256 of its main name.
    pub tag: u32,
    /// The eviction that it prefers.
    pub eviction: EvictionKind,
    pub controlled: bool,
}

/// The known strategies and evictions. The default holds those that come with cairn.
#[derive(Clone)]
pub struct Registry {
    strategies: Vec<StrategyKind>,
}

impl Default for Registry {
    fn default() -> Self {
        Self { strategies: strategy::built_in() }
    }
}

impl Registry {
    /// The strategy of a router that was given none.
    pub fn default_strategy() -> Spec {
        Spec { name: "adaptive".to_owned(), arguments: Vec::new() }
    }

    /// Adds a strategy, in place of any with the same name.
    pub fn register(&mut self, kind: StrategyKind) {
        self.strategies.retain(|known| known.name != kind.name);
        self.strategies.push(kind);
    }

    pub fn strategies(&self) -> &[StrategyKind] {
        &self.strategies
    }

    pub fn evictions(&self) -> &'static [EvictionKind] {
        eviction::BUILT_IN
    }

    pub fn strategy(&self, name: &str) -> Result<&StrategyKind, SpecError> {
        let named = |kind: &&StrategyKind| kind.names().any(|own| own.eq_ignore_ascii_case(name));
        self.strategies.iter().find(named).ok_or_else(|| {
            let remedy = suggest(name, self.strategies.iter().flat_map(StrategyKind::names));
            SpecError(format!("unknown strategy {name:?}; {remedy}"))
        })
    }

    pub fn eviction(&self, name: &str) -> Result<EvictionKind, SpecError> {
        let known = self.evictions();
        let found = known.iter().find(|kind| kind.name.eq_ignore_ascii_case(name.trim()));
        found.copied().ok_or_else(|| {
            let remedy = suggest(name, known.iter().map(|kind| kind.name));
            SpecError(format!("unknown eviction {name:?}; {remedy}"))
        })
    }

    /// The strategy's parameters, each with the given value or its default.
    pub fn arguments(&self, spec: &Spec) -> Result<Arguments, SpecError> {
        let kind = self.strategy(&spec.name)?;
        let keys = || kind.parameters.iter().map(|parameter| parameter.name);
        if let Some((key, _)) = spec.arguments.iter().find(|pair| keys().all(|key| key != pair.0)) {
            let remedy = suggest(key, keys());
            return Err(SpecError(format!("{} has no parameter {key:?}; {remedy}", kind.name)));
        }
        let filled = kind.parameters.iter().map(|Parameter { name, default, .. }| {
            (name.to_string(), spec.argument(name).unwrap_or(default).to_owned())
        });
        Ok(Arguments(Spec { name: kind.name.to_owned(), arguments: filled.collect() }))
    }

    pub fn build(&self, spec: &Spec) -> Result<Built, SpecError> {
        let (kind, arguments) = (self.strategy(&spec.name)?, self.arguments(spec)?);
        let digest = Sha256::digest(kind.name);
        Ok(Built {
            strategy: (kind.factory)(&arguments)?,
            spec: Spec { name: kind.name.to_owned(), arguments: spec.arguments.clone() },
            controlled: kind.controlled,
            tag: u32::from_be_bytes([digest[0], digest[1], digest[2], digest[3]]),
            eviction: self.eviction(kind.eviction)?,
        })
    }
}
