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
mod planned;
mod prob;
mod probcache;

pub use self::baic::{BaicModel, BaicOptions};
pub use self::planned::PlanOptions;
use crate::StrategyKind;

pub(crate) fn built_in() -> Vec<StrategyKind> {
    let [nccm, proactive, replicas] = planned::kinds();
    vec![
        adaptive::kind(),
        coplacement::kind(),
        baic::kind(),
        nccm,
        proactive,
        replicas,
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
