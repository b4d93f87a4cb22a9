//! One direction of a link, once a packet has left its queue: whether and when the packet arrives.

use cairn_strategies::{Random, Time};
use rand::RngExt;

use crate::setup::Impairments;

#[derive(Default, Clone)]
pub(super) struct Channel {
    /// `None` before the first packet.
    in_burst: Option<bool>,
    /// Of the last packet, had it not been held back.
    last_arrival: Time,
}

impl Channel {
    #[inline]
    pub fn loses(&mut self, link: &Impairments, random: &mut Random) -> bool {
        let loss = link.bursts.as_ref().map_or(link.loss, |bursts| {
            let chance = match self.in_burst {
                None => bursts.share,
                Some(false) => bursts.start,
                Some(true) => 1.0 - bursts.end,
            };
            let in_burst = *self.in_burst.insert(random.random_bool(chance));
            if in_burst { bursts.burst_loss } else { bursts.gap_loss }
        });
        loss > 0.0 && random.random_bool(loss)
    }

    /// Whether later packets may pass the last one, which arrives then.
    pub fn has_held(&self, link: &Impairments, arrival: Time) -> bool {
        link.varies_delay() && arrival > self.last_arrival
    }

    /// When a packet arrives that an even delay would bring at `due`.
    #[inline]
    pub fn arrival(&mut self, link: &Impairments, due: Time, random: &mut Random) -> Time {
        if !link.varies_delay() {
            return due;
        }
        self.last_arrival = self.last_arrival.max(due + link.jitter.mul_f64(random.random()));
        if random.random_bool(link.reorder) {
            self.last_arrival + link.reorder_delay
        } else {
            self.last_arrival
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::setup::Stream;
    use crate::topology::LinkTraits;

    const PACKETS: u32 = 200_000;
    const MILLI: Duration = Duration::from_millis(1);

    fn link(settings: &str) -> Impairments {
        let mut traits = LinkTraits::default();
        for (key, value) in settings.split(' ').filter_map(|pair| pair.split_once('=')) {
            assert!(traits.set(key, value).unwrap());
        }
        Impairments::new(&traits, 10 * MILLI).unwrap()
    }

    /// The share of packets that are lost, and the mean length of a run of them.
    fn losses(settings: &str) -> (f64, f64) {
        let (link, mut channel, mut random) =
            (link(settings), Channel::default(), Stream::Losses.of(1));
        let fates: Vec<_> = (0..PACKETS).map(|_| channel.loses(&link, &mut random)).collect();
        let lost = fates.iter().filter(|&&lost| lost).count() as f64;
        let runs = fates.chunk_by(PartialEq::eq).filter(|run| run[0]).count() as f64;
        (lost / f64::from(PACKETS), lost / runs)
    }

    /// When each packet is due and when it arrives.
    fn arrivals(settings: &str, spacing: Duration) -> Vec<(Time, Time)> {
        let (link, mut channel, mut random) =
            (link(settings), Channel::default(), Stream::Delays.of(1));
        let due = (0..PACKETS).map(|number| Time::ZERO + spacing * number);
        due.map(|due| (due, channel.arrival(&link, due, &mut random))).collect()
    }

    #[track_caller]
    fn assert_near(found: f64, expected: f64) {
        assert!((found / expected - 1.0).abs() < 0.06, "{found} is not near {expected}");
    }

    #[test]
    fn losses_have_the_stated_mean_and_length() {
        for (settings, loss, run) in [
            ("loss=20%", 0.2, 1.25),
            ("loss=10% burst=8", 0.1, 8.0),
            ("loss=30% burst=1", 0.3, 1.0),
            ("loss=80% burst=4", 0.8, 4.0),
            ("loss=100% burst=4", 1.0, PACKETS.into()),
            // A run goes on if the burst does and loses the next packet.
            ("loss=10% burst=10 burst-loss=50%", 0.1, 1.0 / (1.0 - 0.9 * 0.5)),
        ] {
            let found = losses(settings);
            assert_near(found.0, loss);
            assert_near(found.1, run);
        }
        assert_near(losses("loss=10% burst=10 burst-loss=60% gap-loss=5%").0, 0.1);
    }

    #[test]
    fn the_first_packet_meets_the_mean_loss() {
        let (link, mut random) = (link("loss=10% burst=50"), Stream::Losses.of(1));
        let lost = (0..PACKETS).filter(|_| Channel::default().loses(&link, &mut random)).count();
        assert_near(lost as f64 / f64::from(PACKETS), 0.1);
    }

    #[test]
    fn jitter_is_uniform_and_keeps_order() {
        let sparse = arrivals("jitter=4ms", 5 * MILLI);
        for millis in 1..=4 {
            let within = sparse.iter().filter(|&&(due, came)| came <= due + MILLI * millis).count();
            assert_near(within as f64 / f64::from(PACKETS), f64::from(millis) / 4.0);
        }
        let dense = arrivals("jitter=4ms", MILLI / 10);
        assert!(dense.is_sorted_by_key(|packet| packet.1));
        assert!(dense.iter().all(|&(due, came)| (due..=due + 4 * MILLI).contains(&came)));
    }

    #[test]
    fn a_share_of_the_packets_is_passed_by_later_ones() {
        for (settings, held) in [("reorder=5%", 10), ("reorder=5% reorder-delay=3ms", 3)] {
            let packets = arrivals(settings, MILLI);
            let passed = packets.windows(2).filter(|pair| pair[1].1 < pair[0].1).count();
            assert_near(passed as f64 / f64::from(PACKETS), 0.05 * 0.95);
            assert!(packets.iter().all(|&(due, came)| came == due || came == due + MILLI * held));
        }
    }
}
