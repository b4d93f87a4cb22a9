//! When the search must end.

use std::time::{Duration, Instant};

/// How long to search when no limit is given.
const PATIENCE: Duration = Duration::from_secs(60);
/// Keeps the sum with the present from overflowing.
const LONGEST: Duration = Duration::from_secs(365 * 24 * 3600);

#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    end: Instant,
}

impl Clock {
    pub fn start(limit: Option<Duration>) -> Self {
        Self { end: Instant::now() + limit.unwrap_or(PATIENCE).min(LONGEST) }
    }

    pub fn left(self) -> Duration {
        self.end.saturating_duration_since(Instant::now())
    }

    pub fn is_up(self) -> bool {
        self.left().is_zero()
    }
}
