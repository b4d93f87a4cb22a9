//! The strategies that come with cairn, one to a file.

mod lcd;
mod lce;
mod none;
mod prob;

use crate::StrategyKind;

pub(crate) fn built_in() -> Vec<StrategyKind> {
    vec![none::kind(), lce::kind(), lcd::kind(), prob::kind()]
}
