//! A linear or integer program, and a call to the solver that can neither hang nor panic.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use good_lp::solvers::{SolutionStatus, WithMipGap, WithTimeLimit};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, variable};

use super::budget::Budget;
use crate::solver::solver;

/// Branching ends this close to the optimum.
const INTEGER_GAP: f64 = 1e-4;
/// So that one hard integer program does not take all the time.
const BRANCHING_TIME: Duration = Duration::from_secs(3);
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
        let left = budget.time_left().min(Duration::from_secs(86_400));
        let limit = if self.is_integer() { left.min(BRANCHING_TIME) } else { left };
        // The solver looks at its clock only now and then, so it gets a thread that can be left.
        let (sender, receiver) = mpsc::channel();
        let start = std::time::Instant::now();
        let unit = if typical.is_normal() { typical } else { 1.0 };
        let work = move || drop(sender.send(self.run(unit, limit.mul_f64(0.95))));
        thread::Builder::new().spawn(work).ok()?;
        let answer = receiver.recv_timeout(limit);
        if matches!(answer, Err(RecvTimeoutError::Timeout))
            || start.elapsed() >= limit.mul_f64(0.95)
        {
            budget.note_timeout();
        }
        answer.ok().flatten()
    }

    fn is_integer(&self) -> bool {
        self.columns.iter().any(|column| column.whole)
    }

    fn run(&self, unit: f64, limit: Duration) -> Option<Answer> {
        let mut variables = ProblemVariables::new();
        let mut objective = Expression::default();
        let mut handles = Vec::new();
        for column in &self.columns {
            let range = variable().min(0).max(column.most);
            let handle = variables.add(if column.whole { range.integer() } else { range });
            objective.add_mul((column.cost / unit).min(MAX_COST), handle);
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

        let values = handles.iter().zip(&self.columns).map(|(&handle, column)| {
            let value = solution.value(handle).clamp(0.0, column.most);
            let near_whole = column.whole || (value - value.round()).abs() < TOLERANCE;
            if near_whole { value.round() } else { value }
        });
        let values: Vec<_> = values.collect();
        let holds = |Row { terms, limit }: &Row| {
            terms.iter().map(|&(v, factor)| factor * values[v]).sum::<f64>() <= limit + TOLERANCE
        };
        let proven = match solution.status() {
            SolutionStatus::TimeLimit => 0.0,
            _ if self.is_integer() => 1.0 - INTEGER_GAP - TOLERANCE,
            _ => 1.0 - TOLERANCE,
        };
        let bound = (solution.eval(&objective) * proven - TOLERANCE).max(0.0) * unit;
        self.rows.iter().all(holds).then_some(Answer { values, bound })
    }
}
