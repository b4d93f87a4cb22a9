//! The linear relaxation of a branch. The rule that a demand's path uses only actions that are paid
//! for has a dual on each leg, its *toll*. This file tunes the tolls; `bound` turns them into proof.

use super::clock::Clock;
use super::corridor::{Corridors, SINK, SOURCE};
use super::saddle::{Column, Row, Saddle};

#[derive(Clone)]
pub(super) struct Relaxation {
    pub corridors: Corridors,
    /// The most that any tolls have proven of the plans that stay inside the corridors.
    pub bound: f64,
    /// How much of each action is taken, from 0 to 1.
    pub usage: Vec<f64>,
    /// Each (content, slot, node) that branching has made a demand of.
    pub pinned: Vec<(usize, usize, usize)>,
    /// Actions with their shares, of which a plan must take enough to sum to 1.
    pub quota: Option<Vec<(usize, f64)>>,
    /// The other duals: of the quota, of each bottleneck, and of each corridor's vertices.
    duals: Vec<f64>,
}

impl Relaxation {
    pub fn new(corridors: Corridors) -> Self {
        let usage = vec![0.0; corridors.actions.len()];
        Self { corridors, bound: 0.0, usage, pinned: Vec::new(), quota: None, duals: Vec::new() }
    }

    /// Improves tolls, flows and usage. `scale` is about what one demand costs.
    pub fn tune(&mut self, steps: usize, scale: f64, clock: Clock) {
        let mut saddle = self.linear_program();
        saddle.iterate(steps, scale, clock);
        let (usage, flows) = saddle.columns.split_at(self.usage.len());
        let (tolls, duals) = saddle.rows.split_at(flows.len());
        self.usage = usage.iter().map(|column| column.value).collect();
        self.duals = duals.iter().map(|row| row.dual).collect();
        let legs = self.corridors.legs.iter_mut().flatten();
        for (leg, (flow, toll)) in legs.zip(flows.iter().zip(tolls)) {
            (leg.flow, leg.toll) = (flow.value, toll.dual);
        }
    }

    /// The columns are the actions and then the legs; the rows are the legs and then `duals`.
    fn linear_program(&self) -> Saddle {
        let Corridors { legs, vertices, prices, bottlenecks, .. } = &self.corridors;
        let Saddle { mut columns, mut rows, mut entries } = Saddle::default();
        let mut enter = |row: usize, column: usize, coefficient| {
            entries.push((row as u32, column as u32, coefficient));
        };
        columns
            .extend(prices.iter().zip(&self.usage).map(|(&cost, &value)| Column { cost, value }));
        rows.extend(legs.iter().flatten().map(|leg| Row {
            limit: 0.0,
            equal: false,
            dual: leg.toll,
        }));
        let mut duals = self.duals.iter().copied();
        let mut row = |limit, equal| Row { limit, equal, dual: duals.next().unwrap_or(0.0) };

        self.quota.iter().flatten().for_each(|&(action, share)| enter(rows.len(), action, -share));
        rows.push(row(if self.quota.is_some() { -1.0 } else { 0.0 }, false));
        for (range, capacity) in bottlenecks {
            range.clone().for_each(|action| enter(rows.len(), action, 1.0));
            rows.push(row(*capacity as f64, false));
        }
        for (legs, &vertices) in legs.iter().zip(vertices) {
            for leg in legs {
                let column = columns.len();
                enter(column - prices.len(), column, 1.0);
                enter(column - prices.len(), leg.action, -1.0);
                enter(rows.len() + leg.head, column, 1.0);
                if leg.tail != SOURCE {
                    enter(rows.len() + leg.tail, column, -1.0);
                }
                columns.push(Column { cost: 0.0, value: leg.flow });
            }
            rows.extend((0..vertices).map(|vertex| row(f64::from(vertex == SINK), true)));
        }
        Saddle { columns, rows, entries }
    }
}
