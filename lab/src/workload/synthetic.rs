//! Requests that are drawn from the seed: first a prefix by its share, and then from that prefix's
//! workload.

use cairn_strategies::Random;
use rand::seq::SliceRandom;

use super::live::Live;
use super::news::News;
use super::video::Video;
use super::{Draw, Picker, Request};
use crate::contents::Model;
use crate::setup::{Class, Setup, Stream};

enum Generator {
    Zipf,
    Live(Live),
    Video(Video),
    News(News),
}

impl Generator {
    fn new(model: Model) -> Self {
        match model {
            Model::Zipf => Self::Zipf,
            Model::Live(parameters) => Self::Live(Live::new(parameters)),
            Model::Video(parameters) => Self::Video(Video::new(parameters)),
            Model::News(parameters) => Self::News(News::new(parameters)),
        }
    }
}

pub(super) struct Synthetic<'a> {
    classes: &'a [Class],
    class_picker: Picker,
    requesters: Vec<Picker>,
    generators: Vec<Generator>,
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
        let shares = classes.iter().map(|class| class.contents.share).enumerate();
        let shares: Vec<_> = shares.filter(|share| share.1 > 0.0).collect();
        let shifting = classes
            .iter()
            .enumerate()
            .filter_map(|(index, class)| Some((index, class.contents.shift?.0)));
        Self {
            classes,
            class_picker: Picker::new(&shares),
            requesters: classes.iter().map(|class| Picker::new(&class.requesters)).collect(),
            generators: classes.iter().map(|class| Generator::new(class.contents.model)).collect(),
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
        let Class { prefix, contents, .. } = &self.classes[request.class];
        let (requesters, ranks) = (&self.requesters[request.class], &self.ranks[request.class]);
        let by_popularity = |random: &mut Random| {
            let rank = contents.popularity.draw(random);
            ranks.get(rank as usize - 1).map_or(rank, |&content| content.into())
        };
        let random = &mut self.random;
        let Draw { node, content, chunk } = match &mut self.generators[request.class] {
            Generator::Zipf => {
                Draw { node: requesters.pick(random), content: by_popularity(random), chunk: None }
            }
            Generator::Live(live) => live.next(requesters, random),
            Generator::Video(video) => video.next(requesters, random, by_popularity),
            Generator::News(news) => {
                Draw { node: requesters.pick(random), content: news.next(random), chunk: None }
            }
        };
        (request.node, request.chunk, request.size) = (node, chunk, contents.size_of(content));
        request.name.assign(prefix.as_name());
        let name = std::mem::take(&mut request.name);
        request.name = match contents.model {
            Model::Live(_) => name.with_sequence(content),
            _ => name.with(itoa::Buffer::new().format(content)),
        };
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
