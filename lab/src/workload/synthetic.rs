//! Zipf-distributed requests, whose popularity may shift.

use cairn_strategies::Random;
use cairn_tlv::{DataBuilder, NameBuf};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::Zipf;

use super::{Picker, Request, segments};
use crate::error::{Error, Result};
use crate::scenario::Catalogue;
use crate::setup::{Class, Setup, Stream};

/// Shifting keeps a table of all contents.
const MAX_SHIFTING_OBJECTS: u64 = 10_000_000;

/// The contents under one prefix. They are numbered from 1, at first in order of popularity.
pub(crate) struct Contents {
    pub objects: u64,
    /// The least and the most, in bytes.
    pub size: (u64, u64),
    /// The weight of this prefix among all.
    pub share: f64,
    zipf: f64,
    popularity: Zipf<f64>,
    /// After how many requests, and what share of the ranks.
    shift: Option<(u64, f64)>,
    seed: u64,
}

impl Contents {
    pub fn new(own: &Catalogue, common: &Catalogue, seed: u64) -> Result<Self> {
        let objects = own.objects.or(common.objects).unwrap_or(10_000);
        let zipf = own.zipf.or(common.zipf).unwrap_or(0.8);
        let every = own.shift_every.or(common.shift_every).filter(|&every| every > 0);
        if every.is_some() && objects > MAX_SHIFTING_OBJECTS {
            return Err(Error(format!(
                "popularity can shift among {MAX_SHIFTING_OBJECTS} objects at most"
            )));
        }
        Ok(Self {
            objects,
            size: own.size.or(common.size).unwrap_or((100, 100)),
            share: own.share.unwrap_or(1.0),
            zipf,
            popularity: Zipf::new(objects as f64, zipf)
                .map_err(|error| Error::at("zipf", error))?,
            shift: every
                .map(|every| (every, own.shift_share.or(common.shift_share).unwrap_or(0.2))),
            seed,
        })
    }

    /// Always the same for one content, and unrelated to its popularity.
    #[inline]
    pub fn size_of(&self, content: u64) -> u64 {
        let (least, most) = self.size;
        if least == most {
            least
        } else {
            Random::seed_from_u64(self.seed ^ content).random_range(least..=most)
        }
    }

    /// Each rank's share of the requests.
    pub fn popularities(&self) -> impl Iterator<Item = f64> {
        // A long tail is summed in steps of a thousandth of the rank.
        let steps = std::iter::successors(Some(1), |&rank| Some(rank + 1 + rank / 1000))
            .take_while(|&rank| rank <= self.objects);
        let weight = |rank: u64| (rank as f64).powf(-self.zipf);
        let total: f64 = steps.map(|rank| weight(rank) * (1 + rank / 1000) as f64).sum();
        (1..=self.objects).map(move |rank| weight(rank) / total)
    }

    /// Roughly how many packets all contents make, and how many bytes those take.
    pub fn total(&self, prefix: &NameBuf, segment_size: u64) -> (f64, f64) {
        let mean = self.size.0.midpoint(self.size.1);
        let packets = segments(mean, segment_size);
        let name = prefix.clone().with((self.objects / 2).to_string());
        let packet = DataBuilder::new(name.as_name(), &vec![0; (mean / packets) as usize]).size();
        let packets = packets as f64 * self.objects as f64;
        (packets, packets * packet as f64)
    }
}

pub(super) struct Synthetic<'a> {
    classes: &'a [Class],
    class_picker: Picker,
    requesters: Vec<Picker>,
    /// For each class, the content at each rank; empty while that is the rank itself.
    ranks: Vec<Vec<u32>>,
    /// The classes whose popularity shifts, each with the request before which it next does.
    shifting: Vec<(usize, u64)>,
    issued: u64,
    random: Random,
    shuffles: Random,
}

impl<'a> Synthetic<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        let classes = &setup.classes[..];
        let shares: Vec<_> = classes.iter().map(|class| class.contents.share).enumerate().collect();
        let shifting = classes
            .iter()
            .enumerate()
            .filter_map(|(index, class)| Some((index, class.contents.shift?.0)));
        Self {
            classes,
            class_picker: Picker::new(&shares),
            requesters: classes.iter().map(|class| Picker::new(&class.requesters)).collect(),
            ranks: vec![Vec::new(); classes.len()],
            shifting: shifting.collect(),
            issued: 0,
            random: Stream::Requests.of(setup.seed),
            shuffles: Stream::Shifts.of(setup.seed),
        }
    }

    #[inline]
    pub fn next(&mut self, request: &mut Request) {
        self.shift_if_due();
        self.issued += 1;
        request.class = self.class_picker.pick(&mut self.random);
        request.node = self.requesters[request.class].pick(&mut self.random);
        let Class { prefix, contents, .. } = &self.classes[request.class];
        let rank = (self.random.sample(contents.popularity) as u64).clamp(1, contents.objects);
        let content = self.ranks[request.class]
            .get(rank as usize - 1)
            .map_or(rank, |&content| content.into());
        request.size = contents.size_of(content);
        request.name.assign(prefix.as_name());
        request.name = std::mem::take(&mut request.name).with(itoa::Buffer::new().format(content));
    }

    #[inline]
    fn shift_if_due(&mut self) {
        for (class, due) in self.shifting.iter_mut().filter(|shifting| shifting.1 == self.issued) {
            let (contents, ranks) = (&self.classes[*class].contents, &mut self.ranks[*class]);
            let Some((every, share)) = contents.shift else { continue };
            *due += every;
            if ranks.is_empty() {
                ranks.extend(1..=contents.objects as u32);
            }
            let count = (ranks.len() as f64 * share).round() as usize;
            let chosen =
                rand::seq::index::sample(&mut self.shuffles, ranks.len(), count).into_vec();
            let mut moved: Vec<_> = chosen.iter().map(|&rank| ranks[rank]).collect();
            moved.shuffle(&mut self.shuffles);
            chosen.into_iter().zip(moved).for_each(|(rank, content)| ranks[rank] = content);
        }
    }
}
