//! The parameters of `baic`.

use crate::{Arguments, SpecError, StrategyKind};

/// What scores a pair of a router and a content.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BaicModel {
    S4vm,
    Svm,
    /// No classifier: the aged count of Interests.
    Counts,
}

/// The parameters of `baic`.
#[derive(Debug, Clone, Copy)]
pub struct BaicOptions {
    pub model: BaicModel,
    /// Admit every content that scores above 0, rather than the best that fit.
    pub by_sign: bool,
    /// One threshold of viscosity for all routers, rather than each one's own.
    pub threshold: Option<f64>,
    pub clip: bool,
    /// Viscosity goes by real hits, rather than by the Interests that could have been.
    pub by_hits: bool,
    /// What has no label is left to `adaptive`, rather than stored only in free room.
    pub adapts: bool,
    /// The classifier also sees each feature of the router times each feature of the pair.
    pub interactions: bool,
    /// The share of the known contents, by network popularity, that can be labelled.
    pub top: f64,
    /// The aged requests that a router must have had, or be expected to, for a label.
    pub evidence: f64,
}

impl BaicOptions {
    pub fn read(arguments: &Arguments) -> Result<Self, SpecError> {
        let models =
            [("s4vm", BaicModel::S4vm), ("svm", BaicModel::Svm), ("counts", BaicModel::Counts)];
        let threshold = (!arguments.text("threshold").eq_ignore_ascii_case("auto")).then(|| {
            let number = arguments.number("threshold", 0.0..=100.0);
            number
                .map_err(|_| arguments.invalid("threshold", "give a number from 0 to 100, or auto"))
        });
        let options = Self {
            model: arguments.choice("model", &models)?,
            by_sign: arguments.choice("decide", &[("rank", false), ("sign", true)])?,
            threshold: threshold.transpose()?,
            clip: arguments.choice("clip", &[("false", false), ("true", true)])?,
            by_hits: arguments.choice("viscosity", &[("interests", false), ("hits", true)])?,
            adapts: arguments.choice("others", &[("adaptive", true), ("none", false)])?,
            interactions: arguments
                .choice("kernel", &[("linear", false), ("interactions", true)])?,
            top: arguments.number("top", 0.001..=1.0)?,
            evidence: arguments.number("evidence", 0.0..=1e6)?,
        };
        if options.by_sign && options.model == BaicModel::Counts {
            return Err(arguments.invalid("decide", "counts have no sign; take another model"));
        }
        Ok(options)
    }
}

pub(super) fn declare(kind: StrategyKind) -> StrategyKind {
    kind.parameter("model", "s4vm", "what scores a content: s4vm, svm or counts")
        .parameter(
            "kernel",
            "interactions",
            "interactions, which rank by the kind of router, or linear",
        )
        .parameter("top", "1", "the share of the contents, by popularity, that can be labelled")
        .parameter("evidence", "3", "the requests at a router that a label needs")
        .parameter("decide", "rank", "admit the best that fit (rank), or all above 0 (sign)")
        .parameter(
            "threshold",
            "auto",
            "the viscosity that matches; auto takes what fills each cache",
        )
        .parameter("clip", "false", "cut features off at three standard deviations")
        .parameter("viscosity", "interests", "what it counts: interests or hits")
        .parameter("others", "adaptive", "what stores contents with no label: adaptive, or none")
}
