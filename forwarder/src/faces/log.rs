//! Keeps what traffic can cause from flooding the log.

use cairn_strategies::Time;

use crate::engine::Notice;

const WINDOW_MILLIS: u64 = 10_000;
const LINES_PER_WINDOW: u32 = 50;

/// Lets 50 lines through in 10 s, and says how many more there were.
#[derive(Default)]
pub(super) struct Throttle {
    window_end: Time,
    written: u32,
    left_out: u64,
}

impl Throttle {
    pub fn admits(&mut self, now: Time) -> bool {
        if now >= self.window_end {
            if self.left_out > 0 {
                tracing::warn!("{} lines were left out of the log", self.left_out);
            }
            *self = Self { window_end: now.after_millis(WINDOW_MILLIS), ..Self::default() };
        }
        let admits = self.written < LINES_PER_WINDOW;
        if admits {
            self.written += 1;
        } else {
            self.left_out += 1;
        }
        admits
    }
}

pub(super) fn write_notice(notice: Notice, now: Time, throttle: &mut Throttle) {
    match notice {
        Notice::Log(line) if throttle.admits(now) => tracing::info!("{line}"),
        Notice::Fault(why) if throttle.admits(now) => tracing::warn!("{why}"),
        Notice::FellBack(spec) => {
            tracing::error!("{spec} keeps failing, so the default strategy has taken its place")
        }
        _ => {}
    }
}
