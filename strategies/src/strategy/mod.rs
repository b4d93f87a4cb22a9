//! The strategies that come with cairn, one to a file.

mod adaptive;
mod baic;
mod betw;
mod coplacement;
mod edge;
mod lcd;
mod lce;
mod mcd;
mod none;
mod prob;
mod probcache;

pub use self::baic::{BaicModel, BaicOptions};
use crate::StrategyKind;

pub(crate) fn built_in() -> Vec<StrategyKind> {
    vec![
        adaptive::kind(),
        coplacement::kind(),
        baic::kind(),
        none::kind(),
        lce::kind(),
        lcd::kind(),
        mcd::kind(),
        prob::kind(),
        probcache::kind(),
        betw::kind(),
        edge::kind(),
    ]
}
