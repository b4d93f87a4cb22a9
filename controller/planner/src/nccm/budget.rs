//! When to stop. Work is counted, so that the same instance stops at the same place on any
//! machine; the clock is a second line of defence.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::coded::{MAX_VARIABLES, effort};
use super::{Method, Options};

/// Steps of graph searches and of pricing: several seconds' worth.
const SEARCH_STEPS: u64 = 1_500_000_000;
/// A solver's work cannot be counted beforehand, so there is always a time limit.
const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(20);
/// What a quick plan may spend in the solver, in the unit of `coded::effort`.
const QUICK_EFFORT: usize = 25_000_000;
const QUICK_LAGRANGIAN_EFFORT: usize = 300_000_000;

pub(super) struct Budget {
    steps: Cell<u64>,
    /// What the solver may still do in a quick plan.
    effort_left: Option<Cell<usize>>,
    /// When planning began, and how long it may take.
    clock: Option<(Instant, Duration)>,
    timed_out: Cell<bool>,
}

impl Budget {
    pub fn new(options: &Options) -> Self {
        let limit = options.time_limit.unwrap_or(DEFAULT_TIME_LIMIT);
        let clock = (!options.quick).then(|| (Instant::now(), limit));
        let effort = match options.method {
            Method::Lagrangian => QUICK_LAGRANGIAN_EFFORT,
            _ => QUICK_EFFORT,
        };
        let effort_left = options.quick.then(|| Cell::new(effort));
        Self { steps: Cell::new(0), effort_left, clock, timed_out: Cell::new(false) }
    }

    /// `None` unless the plan is quick.
    pub fn effort_left(&self) -> Option<usize> {
        self.effort_left.as_ref().map(Cell::get)
    }

    pub fn spend_effort(&self, effort: usize) {
        self.effort_left.iter().for_each(|left| left.set(left.get().saturating_sub(effort)));
    }

    /// Leaves a quick plan at most `effort`.
    pub fn limit_effort(&self, effort: usize) {
        self.effort_left.iter().for_each(|left| left.set(left.get().min(effort)));
    }

    /// Whether a program with this many variables is worth starting.
    pub fn affords(&self, variables: usize) -> bool {
        variables <= MAX_VARIABLES
            && self.effort_left().is_none_or(|left| effort(variables) <= left)
            && !self.out_of_time()
    }

    pub fn spend(&self, steps: usize) {
        self.steps.set(self.steps.get() + steps as u64);
    }

    /// Whether `share` of the steps or of the time has gone, so that a stage can leave the rest
    /// to those after it.
    pub fn used(&self, share: f64) -> bool {
        self.steps.get() as f64 >= share * SEARCH_STEPS as f64 || self.used_time(share)
    }

    pub fn time_left(&self) -> Duration {
        self.clock.map_or(Duration::MAX, |(start, limit)| limit.saturating_sub(start.elapsed()))
    }

    pub fn out_of_time(&self) -> bool {
        self.used_time(1.0)
    }

    fn used_time(&self, share: f64) -> bool {
        let out = self.clock.is_some_and(|(start, limit)| {
            start.elapsed().as_secs_f64() >= share * limit.as_secs_f64()
        });
        if out {
            self.note_timeout();
        }
        out
    }

    pub fn note_timeout(&self) {
        self.timed_out.set(true);
    }

    /// Whether the clock has cut anything short.
    pub fn timed_out(&self) -> bool {
        self.timed_out.get()
    }
}
