//! Times contenders in short turns, so that a change in the machine's speed hits them all alike.

use std::time::{Duration, Instant};

const ROUNDS: usize = 101;
const TURN: Duration = Duration::from_millis(2);

#[derive(Default)]
pub struct Race<'a> {
    contenders: Vec<Contender<'a>>,
}

struct Contender<'a> {
    name: &'static str,
    /// The packets that one call handles.
    packets: usize,
    work: Box<dyn FnMut() + 'a>,
    /// Nanoseconds for each packet, round by round.
    times: Vec<f64>,
}

impl<'a> Race<'a> {
    pub fn enter(&mut self, name: &'static str, packets: usize, work: impl FnMut() + 'a) {
        self.contenders.push(Contender { name, packets, work: Box::new(work), times: Vec::new() });
    }

    pub fn run(&mut self) {
        let calls: Vec<_> = self.contenders.iter_mut().map(Contender::calls_in_a_turn).collect();
        for _ in 0..ROUNDS {
            for (contender, &calls) in self.contenders.iter_mut().zip(&calls) {
                // The previous contender has filled the caches with its own data.
                (contender.work)();
                let start = Instant::now();
                (0..calls).for_each(|_| (contender.work)());
                let packets = calls * contender.packets;
                contender.times.push(start.elapsed().as_nanos() as f64 / packets as f64);
            }
        }
    }

    /// Each contender's name and median nanoseconds for a packet.
    pub fn results(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.contenders.iter().map(|contender| (contender.name, median(contender.times.clone())))
    }

    /// How many times as fast `ours` is: the median of the ratios within each round.
    pub fn speedup(&self, ours: &str, theirs: &str) -> Option<f64> {
        let times = |name| self.contenders.iter().find(|c| c.name == name).map(|c| &c.times);
        Some(median(times(theirs)?.iter().zip(times(ours)?).map(|(a, b)| a / b).collect()))
    }
}

impl Contender<'_> {
    fn calls_in_a_turn(&mut self) -> usize {
        let (start, mut calls) = (Instant::now(), 0);
        while calls == 0 || start.elapsed() < TURN {
            (self.work)();
            calls += 1;
        }
        calls
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
