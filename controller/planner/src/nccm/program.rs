//! A linear or integer program, and a call to the solver that can neither hang nor panic.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use good_lp::solvers::{SolutionStatus, WithMipGap, WithTimeLimit};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, variable};
use microlp::{ComparisonOp, OptimizationDirection, SolveOptions, TerminationReason};

use super::budget::Budget;
use crate::solver::solver;

/// Branching ends this close to the optimum.
const INTEGER_GAP: f64 = 1e-4;
/// So that one hard integer program does not take all the time.
const BRANCHING_TIME: Duration = Duration::from_secs(3);
/// A quick plan counts its branches instead, and takes each for about this many pivots.
const MAX_BRANCHES: usize = 60;
const PIVOTS_IN_BRANCH: usize = 20;
/// A hundred times what a quick plan's largest program takes: only a solver that cycles meets it.
const STALLED: Duration = Duration::from_secs(20);
/// Costs above this many typical ones are cut to it, which keeps the solver's arithmetic sound
/// and can only lower a bound.
const MAX_COST: f64 = 1e5;
const TOLERANCE: f64 = 1e-7;

/// Minimises over variables that are not negative.
#[derive(Default)]
pub(super) struct Program {
    columns: Vec<Column>,
    rows: Vec<Row>,
}

struct Column {
    cost: f64,
    most: f64,
    whole: bool,
}

impl Column {
    fn cost_in(&self, unit: f64) -> f64 {
        (self.cost / unit).min(MAX_COST)
    }
}

/// What a solver returns.
struct Found {
    values: Vec<f64>,
    /// `None` if it was cut short.
    optimum: Option<f64>,
}

/// The sum of its terms is at most `limit`.
struct Row {
    terms: Vec<(usize, f64)>,
    limit: f64,
}

pub(super) struct Answer {
    /// By variable.
    pub values: Vec<f64>,
    /// No solution costs less. It is zero if the solver was cut short.
    pub bound: f64,
}

impl Program {
    pub fn variable(&mut self, cost: f64, most: f64, whole: bool) -> usize {
        self.columns.push(Column { cost, most, whole });
        self.columns.len() - 1
    }

    pub fn at_most(&mut self, terms: Vec<(usize, f64)>, limit: f64) {
        self.rows.push(Row { terms, limit });
    }

    /// `typical` is about what a chunk costs in a good solution. `None` if time ran out or the
    /// solver failed; the callers always have a plan to fall back on.
    pub fn solve(self, typical: f64, budget: &Budget) -> Option<Answer> {
        if budget.out_of_time() {
            return None;
        }
        let unit = if typical.is_normal() { typical } else { 1.0 };
        let effort_left = budget.effort_left();
        let left = budget.time_left().min(Duration::from_secs(86_400));
        let limit = match effort_left {
            Some(_) => STALLED,
            None if self.is_integer() => left.min(BRANCHING_TIME),
            None => left,
        };
        // The solver looks at its clock only now and then, so it gets a thread that can be left.
        let (sender, receiver) = mpsc::channel();
        let (start, solver_limit) = (std::time::Instant::now(), limit.mul_f64(0.95));
        let work = move || {
            let (found, effort) = match effort_left {
                Some(effort) => self.run_counted(unit, effort, solver_limit),
                None => (self.run(unit, solver_limit), 0),
            };
            drop(sender.send((found.and_then(|found| self.checked(found, unit)), effort)));
        };
        thread::Builder::new().spawn(work).ok()?;
        let (answer, effort) = receiver.recv_timeout(limit).unwrap_or((None, usize::MAX));
        budget.spend_effort(effort);
        if start.elapsed() >= solver_limit {
            budget.note_timeout();
            budget.limit_effort(0);
        }
        answer
    }

    fn is_integer(&self) -> bool {
        self.columns.iter().any(|column| column.whole)
    }

    fn run(&self, unit: f64, limit: Duration) -> Option<Found> {
        let mut variables = ProblemVariables::new();
        let mut objective = Expression::default();
        let mut handles = Vec::new();
        for column in &self.columns {
            let range = variable().min(0).max(column.most);
            let handle = variables.add(if column.whole { range.integer() } else { range });
            objective.add_mul(column.cost_in(unit), handle);
            handles.push(handle);
        }
        let model = variables.minimise(&objective).using(solver);
        let model = WithTimeLimit::with_time_limit(model, limit.as_secs_f64());
        let mut model = WithMipGap::with_mip_gap(model, INTEGER_GAP as f32).ok()?;
        for Row { terms, limit } in &self.rows {
            let sum: Expression = terms.iter().map(|&(v, factor)| factor * handles[v]).sum();
            model.add_constraint(sum.leq(*limit));
        }
        let solution = model.solve().ok()?;
        let values = handles.iter().map(|&handle| solution.value(handle)).collect();
        let finished = !matches!(solution.status(), SolutionStatus::TimeLimit);
        Some(Found { values, optimum: finished.then(|| solution.eval(&objective)) })
    }

    /// Also gives the effort spent. It calls `microlp` itself, as `good_lp` can neither limit nor
    /// count the solver's steps, and so that every build gives the same answer.
    fn run_counted(&self, unit: f64, effort: usize, limit: Duration) -> (Option<Found>, usize) {
        let mut model = microlp::Problem::new(OptimizationDirection::Minimize);
        let handles: Vec<_> = (self.columns.iter())
            .map(|column| match column.whole {
                true => model.add_integer_var(column.cost_in(unit), (0, column.most as i32)),
                false => model.add_var(column.cost_in(unit), (0.0, column.most)),
            })
            .collect();
        for Row { terms, limit } in &self.rows {
            let terms = terms.iter().map(|&(v, factor)| (handles[v], factor));
            model.add_constraint(terms, ComparisonOp::Le, *limit);
        }
        let pivot = self.columns.len() + self.rows.len();
        let mut options = SolveOptions::default();
        options.mip_gap = INTEGER_GAP;
        options.time_limit = Some(limit);
        options.node_limit = Some(MAX_BRANCHES.min(effort / (PIVOTS_IN_BRANCH * pivot + 1)) as u64);
        let Ok(outcome) = model.solve_with(options) else { return (None, effort / 2) };
        let stats = outcome.stats();
        let pivots = stats.lp_iterations + PIVOTS_IN_BRANCH as u64 * (1 + stats.nodes_solved) / 2;
        let found = outcome.solution().map(|solution| {
            let values = handles.iter().map(|&handle| solution.var_value_raw(handle)).collect();
            let cut_short = [TerminationReason::TimeLimit, TerminationReason::NodeLimit];
            let finished = !cut_short.contains(&solution.termination_reason());
            Found { values, optimum: finished.then(|| solution.objective()) }
        });
        (found, pivots as usize * pivot)
    }

    /// Rounds away the solver's noise. `None` if the values break a row.
    fn checked(&self, found: Found, unit: f64) -> Option<Answer> {
        let values = found.values.iter().zip(&self.columns).map(|(value, column)| {
            let value = value.clamp(0.0, column.most);
            let near_whole = column.whole || (value - value.round()).abs() < TOLERANCE;
            if near_whole { value.round() } else { value }
        });
        let values: Vec<_> = values.collect();
        let holds = |Row { terms, limit }: &Row| {
            terms.iter().map(|&(v, factor)| factor * values[v]).sum::<f64>() <= limit + TOLERANCE
        };
        let proven = 1.0 - TOLERANCE - if self.is_integer() { INTEGER_GAP } else { 0.0 };
        let bound = (found.optimum.unwrap_or(0.0) * proven - TOLERANCE).max(0.0) * unit;
        self.rows.iter().all(holds).then_some(Answer { values, bound })
    }
}
