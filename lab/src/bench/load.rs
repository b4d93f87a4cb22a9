//! Plays the consumer and the producer, on one thread.

use std::io;
use std::time::{Duration, Instant};

use cairn_strategies::Random;
use cairn_tlv::Frame;
use hashbrown::HashMap;
use hdrhistogram::Histogram;
use rand::{Rng, RngExt, SeedableRng};

use super::packets::Packets;
use super::port::Port;
use super::{Case, Figures, Options};

/// After this silence, all that is under way counts as lost.
const PATIENCE: Duration = Duration::from_millis(500);

pub(super) struct Load<'a> {
    pub consumer: Port,
    pub producer: Port,
    pub packets: &'a Packets,
    pub options: &'a Options,
}

struct Tally {
    /// In nanoseconds.
    latencies: Histogram<u64>,
    produced: u64,
    lost: u64,
    wrong: u64,
}

impl Load<'_> {
    /// Asks for each name that hits choose from, until the cache holds them or three tries are over.
    pub fn warm(&mut self) -> io::Result<()> {
        for _ in 0..3 {
            let mut ids = 0..self.options.names;
            let tally = self.drive(|_| ids.next())?;
            if tally.produced == 0 {
                break;
            }
        }
        Ok(())
    }

    /// `cpu_time` is that of whoever answers.
    pub fn measure(
        &mut self,
        case: Case,
        cpu_time: impl Fn() -> io::Result<Duration>,
    ) -> io::Result<Figures> {
        let (mut random, names) = (Random::seed_from_u64(rand::random()), self.options.names);
        let (start, cpu_start, round_time) = (Instant::now(), cpu_time()?, self.options.round_time);
        let tally = self.drive(|now| {
            let id =
                if case == Case::Hit { random.random_range(..names) } else { random.next_u64() };
            (now - start < round_time).then_some(id)
        })?;
        let (replies, cpu) = (tally.latencies.len() as f64, cpu_time()?.saturating_sub(cpu_start));
        let micros = |quantile| tally.latencies.value_at_quantile(quantile) as f64 / 1000.0;
        Ok(Figures {
            per_second: replies / start.elapsed().as_secs_f64(),
            per_cpu_second: replies / cpu.as_secs_f64(),
            p50_us: micros(0.5),
            p99_us: micros(0.99),
            p999_us: micros(0.999),
            hit_ratio: (1.0 - tally.produced as f64 / replies).max(0.0),
            lost: tally.lost,
            wrong: tally.wrong,
        })
    }

    /// Keeps the window full, half at a time, until there are no more ids and all are answered.
    fn drive(&mut self, mut next_id: impl FnMut(Instant) -> Option<u64>) -> io::Result<Tally> {
        let Self { consumer, producer, packets, options: Options { window, .. } } = self;
        let latencies = Histogram::new(3).map_err(io::Error::other)?;
        let mut tally = Tally { latencies, produced: 0, lost: 0, wrong: 0 };
        let (mut asked, mut nonce) = (HashMap::new(), rand::random::<u32>());
        let (batch, mut heard, mut is_over) = (window.div_ceil(2), Instant::now(), false);
        while !is_over || !asked.is_empty() {
            while !is_over && asked.len() + batch <= *window {
                let (now, full) = (Instant::now(), asked.len() + batch);
                while !is_over && asked.len() < full {
                    let id = next_id(now);
                    is_over = id.is_none();
                    if let Some(id) = id.filter(|&id| asked.try_insert(id, now).is_ok()) {
                        nonce = nonce.wrapping_add(1);
                        packets.put_interest(id, nonce, &mut consumer.outgoing);
                    }
                }
                consumer.send(packets.interest.len())?;
            }
            let [replies, requests] = Port::wait([consumer, producer]);
            if requests {
                tally.produced += answer(producer, packets)?;
            }
            let now = Instant::now();
            if replies {
                consumer.send(packets.interest.len())?;
                consumer.receive(|frame, _| {
                    let Some((id, sent)) =
                        Packets::id_of(frame).and_then(|id| asked.remove_entry(&id))
                    else {
                        return;
                    };
                    if packets.is_data_of(frame, id) {
                        heard = now;
                        let _ = tally.latencies.record((now - sent).as_nanos() as u64);
                    } else if Frame::holds_data(frame) {
                        tally.wrong += 1;
                    } else {
                        tally.lost += 1;
                    }
                })?;
            }
            if now - heard > PATIENCE {
                tally.lost += asked.extract_if(|_, sent| now - *sent > PATIENCE).count() as u64;
                is_over |= now - heard > 10 * PATIENCE;
            }
        }
        if tally.latencies.is_empty() {
            return Err(io::Error::other("no Interest was answered; does it let loopback in?"));
        }
        Ok(tally)
    }
}

/// Answers the Interests that have come, and returns how many.
pub(super) fn answer(port: &mut Port, packets: &Packets) -> io::Result<u64> {
    let mut count = 0;
    port.receive(|frame, out| {
        Packets::id_of(frame).into_iter().for_each(|id| packets.put_data(id, out));
        count += 1;
    })?;
    port.send(packets.data.len()).map(|()| count)
}
