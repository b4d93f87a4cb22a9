//! Moves towards the optimum of a linear program and of its dual, by the primal-dual hybrid
//! gradient method with reflection and Halpern's anchoring. Unlike a solver behind `good_lp`, it
//! starts from any point, stops at any time, and gives duals.

use super::clock::Clock;

/// A variable from 0 to 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Column {
    pub cost: f64,
    pub value: f64,
}

/// A sum that may not exceed `limit`, or must equal it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub limit: f64,
    pub equal: bool,
    pub dual: f64,
}

#[derive(Default)]
pub(super) struct Saddle {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// (row, column, coefficient)
    pub entries: Vec<(u32, u32, f64)>,
}

impl Saddle {
    /// `scale` is the size that duals are expected to have.
    pub fn iterate(&mut self, steps: usize, scale: f64, clock: Clock) {
        // Steps that are inverse to the sums of rows and columns always converge.
        let (mut column_steps, mut row_steps) =
            (vec![0.0; self.columns.len()], vec![0.0; self.rows.len()]);
        for &(row, column, coefficient) in &self.entries {
            row_steps[row as usize] += coefficient.abs();
            column_steps[column as usize] += coefficient.abs();
        }
        column_steps.iter_mut().for_each(|sum| *sum = 1.0 / (scale * f64::max(*sum, 1.0)));
        row_steps.iter_mut().for_each(|sum| *sum = scale / f64::max(*sum, 1.0));

        let first_values: Vec<_> = self.columns.iter().map(|column| column.value).collect();
        let first_duals: Vec<_> = self.rows.iter().map(|row| row.dual).collect();
        let (mut values, mut duals) = (first_values.clone(), first_duals.clone());
        let (mut pulls, mut sums) = (vec![0.0; values.len()], vec![0.0; duals.len()]);
        for step in (0..steps).take_while(|_| !clock.is_up()) {
            let anchor = 1.0 / (step + 2) as f64;
            pulls.fill(0.0);
            for &(row, column, coefficient) in &self.entries {
                pulls[column as usize] += coefficient * duals[row as usize];
            }
            for (at, column) in self.columns.iter_mut().enumerate() {
                let moved = values[at] - column_steps[at] * (column.cost + pulls[at]);
                column.value = moved.clamp(0.0, 1.0);
                // From here on, `pulls` holds the reflections.
                pulls[at] = 2.0 * column.value - values[at];
                values[at] = pulls[at] + anchor * (first_values[at] - pulls[at]);
            }
            sums.fill(0.0);
            for &(row, column, coefficient) in &self.entries {
                sums[row as usize] += coefficient * pulls[column as usize];
            }
            for (at, row) in self.rows.iter_mut().enumerate() {
                let moved = duals[at] + row_steps[at] * (sums[at] - row.limit);
                row.dual = if row.equal { moved } else { moved.max(0.0) };
                let reflection = 2.0 * row.dual - duals[at];
                duals[at] = reflection + anchor * (first_duals[at] - reflection);
            }
        }
    }
}
