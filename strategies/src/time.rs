//! Time as an argument, so that the same code runs on the system's clock and a virtual one.

use std::ops::{Add, Sub};
use std::time::Duration;

/// A moment, counted in nanoseconds from the router's start. Arithmetic on it saturates.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(u64);

impl Time {
    /// The start.
    pub const ZERO: Self = Self(0);
    /// Later than any moment that comes.
    #[doc(hidden)]
    pub const NEVER: Self = Self(u64::MAX);

    #[doc(hidden)]
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    #[doc(hidden)]
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    #[inline]
    #[doc(hidden)]
    pub const fn after_nanos(self, nanos: u64) -> Self {
        Self(self.0.saturating_add(nanos))
    }

    #[inline]
    #[doc(hidden)]
    pub const fn after_millis(self, millis: u64) -> Self {
        self.after_nanos(millis.saturating_mul(1_000_000))
    }
}

impl Add<Duration> for Time {
    type Output = Self;

    #[inline]
    fn add(self, span: Duration) -> Self {
        self.after_nanos(span.as_nanos().try_into().unwrap_or(u64::MAX))
    }
}

impl Sub for Time {
    type Output = Duration;

    #[inline]
    fn sub(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0))
    }
}
