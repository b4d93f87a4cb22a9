//! What a link does to packets beside delaying them evenly: loss, jitter and reordering.

use std::time::Duration;

use crate::topology::LinkTraits;

/// A link with no delay must still hold a packet back for long enough that others pass it.
const LEAST_REORDER_DELAY: Duration = Duration::from_millis(1);

/// The Gilbert-Elliott model: a link is either in a burst or in a gap, and each packet may change that.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bursts {
    /// The share of packets that are sent in a burst.
    pub share: f64,
    /// The chances, for each packet, that a burst starts and that one ends.
    pub start: f64,
    pub end: f64,
    pub burst_loss: f64,
    pub gap_loss: f64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Impairments {
    /// The mean, with or without bursts.
    pub loss: f64,
    pub bursts: Option<Bursts>,
    pub jitter: Duration,
    pub reorder: f64,
    pub reorder_delay: Duration,
}

impl Impairments {
    pub fn new(traits: &LinkTraits, delay: Duration) -> Result<Self, String> {
        let loss = traits.loss.unwrap_or(0.0);
        let bursts = traits.burst.filter(|_| loss > 0.0).map(|it| Bursts::new(traits, loss, it));
        Ok(Self {
            loss,
            bursts: bursts.transpose()?,
            jitter: traits.jitter.unwrap_or_default(),
            reorder: traits.reorder.unwrap_or(0.0),
            reorder_delay: traits.reorder_delay.unwrap_or(delay.max(LEAST_REORDER_DELAY)),
        })
    }

    #[inline]
    pub fn varies_delay(&self) -> bool {
        !self.jitter.is_zero() || self.reorder > 0.0
    }
}

impl Bursts {
    fn new(traits: &LinkTraits, loss: f64, length: f64) -> Result<Self, String> {
        let (burst_loss, gap_loss) =
            (traits.burst_loss.unwrap_or(1.0), traits.gap_loss.unwrap_or(0.0));
        if !(gap_loss..=burst_loss).contains(&loss) {
            return Err("loss is the mean, so give one between gap-loss and burst-loss".to_owned());
        }
        if loss == burst_loss {
            return Ok(Self { share: 1.0, start: 1.0, end: 0.0, burst_loss, gap_loss });
        }
        let share = (loss - gap_loss) / (burst_loss - gap_loss);
        // A gap lasts for at least one packet.
        let shortest = share / (1.0 - share);
        if length < shortest - 1e-9 {
            let shortest = (shortest * 100.0 - 1e-6).ceil() / 100.0;
            return Err(format!("so much loss needs a burst of at least {shortest} packets"));
        }
        let start = (shortest / length).min(1.0);
        Ok(Self { share, start, end: 1.0 / length, burst_loss, gap_loss })
    }
}

/// Warns of each key that is given, but on no link beside the one that it qualifies.
pub(super) fn warnings(links: &[LinkTraits]) -> impl Iterator<Item = String> {
    type Test = fn(&LinkTraits) -> bool;
    let rules: [(&str, Test, &str, Test); 4] = [
        ("burst", |link| link.burst.is_some(), "loss", |link| link.loss > Some(0.0)),
        ("burst-loss", |link| link.burst_loss.is_some(), "burst", |link| link.burst.is_some()),
        ("gap-loss", |link| link.gap_loss.is_some(), "burst", |link| link.burst.is_some()),
        ("reorder-delay", |it| it.reorder_delay.is_some(), "reorder", |it| it.reorder > Some(0.0)),
    ];
    rules.into_iter().filter_map(|(key, is_given, needed, has_effect)| {
        let mut given = links.iter().filter(|link| is_given(link)).peekable();
        (given.peek().is_some() && !given.any(has_effect))
            .then(|| format!("{key} has no effect without {needed}"))
    })
}
