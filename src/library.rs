//! What a strategy is written with, each item with an example. The hidden lines of an example run
//! it in a small simulation.

/// ```
/// use cairn_ndn::{Cairn, Carrier, Packet, Router, Strategy, StrategyKind, Verdict};
///
/// /// Stores a copy at the far end of the path. Signals count the routers below.
/// struct Farthest;
///
/// impl Strategy for Farthest {
///     fn on_interest(&mut self, _: &mut Router, interest: &Packet, upstream: &mut Vec<u8>) {
///         upstream.push(interest.signal.first().map_or(1, |below| below.saturating_add(1)));
///     }
///
///     fn on_answer(&mut self, _: &mut Router, answer: &Packet, downstream: &mut Vec<u8>) {
///         downstream.extend(answer.signal);
///     }
///
///     fn on_data(&mut self, _: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict {
///         downstream.extend(data.signal.first().map(|below| below.saturating_sub(1)));
///         Verdict::store_if(data.signal == [1])
///     }
///
///     fn accepts(&self, signal: &[u8], _: Carrier) -> bool {
///         signal.len() == 1
///     }
///
///     fn describe(&self, signal: &[u8], _: Carrier) -> Option<String> {
///         Some(format!("{} routers", signal.first()?))
///     }
///
///     fn on_timer(&mut self, router: &mut Router) {
///         router.log("ready");
///     }
/// }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Farthest));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::Strategy;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine(f64);
/// # impl Strategy for Mine {
/// #     fn on_data(&mut self, router: &mut Router, _: &Packet, _: &mut Vec<u8>) -> Verdict {
/// #         Verdict::StoreRanked { rank: router.chance() * self.0, value: [0.0; 3] }
/// #     }
/// # }
/// let kind = StrategyKind::new("mine", "Rank by chance", |arguments| {
///     Ok(Mine(arguments.number("scale", 0.0..=10.0)?))
/// })
/// .parameter("scale", "1", "the highest rank")
/// .prefers("nrc");
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::StrategyKind;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine(f64);
/// # impl Strategy for Mine {
/// #     fn on_data(&mut self, router: &mut Router, _: &Packet, _: &mut Vec<u8>) -> Verdict {
/// #         Verdict::StoreRanked { rank: router.chance() * self.0, value: [0.0; 3] }
/// #     }
/// # }
/// let kind = StrategyKind::new("mine", "Rank by chance", |arguments: &Arguments| {
///     assert_eq!(arguments.text("unit"), "percent");
///     let unit = arguments.choice("unit", &[("whole", 1.0), ("percent", 0.01)])?;
///     Ok(Mine(unit * arguments.number("scale", 0.0..=100.0)?))
/// })
/// .parameter("unit", "whole", "whole or percent")
/// .parameter("scale", "1", "the highest rank");
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine:unit=percent"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::Arguments;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine(f64);
/// # impl Strategy for Mine {
/// #     fn on_data(&mut self, router: &mut Router, _: &Packet, _: &mut Vec<u8>) -> Verdict {
/// #         Verdict::StoreRanked { rank: router.chance() * self.0, value: [0.0; 3] }
/// #     }
/// # }
/// let build = |arguments: &Arguments| -> Result<Mine, SpecError> {
///     let scale = arguments.text("scale").parse();
///     scale.map(Mine).map_err(|_| arguments.invalid("scale", "give a number"))
/// };
/// let kind = StrategyKind::new("mine", "Rank by chance", build).parameter("scale", "1", "");
/// let status = Cairn::new().strategy(kind).run_with(["sim", "--strategy=mine:scale=big"]);
/// assert_eq!(status, std::process::ExitCode::FAILURE);
/// ```
///
pub use cairn_strategies::SpecError;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine;
/// # impl Strategy for Mine {
/// fn on_data(&mut self, router: &mut Router, _: &Packet, _: &mut Vec<u8>) -> Verdict {
///     if router.cache.count() > 5 {
///         router.fail("this cache should hold five packets");
///     }
///     router.set_timer(std::time::Duration::from_millis(500));
///     Verdict::store_if(router.chance() < 0.5)
/// }
///
/// fn on_timer(&mut self, router: &mut Router) {
///     router.log(format!("{} entries at {:?}", router.cache.count(), router.now));
/// }
/// # }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Mine));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::Router;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine;
/// # impl Strategy for Mine {
/// fn on_data(&mut self, _: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
///     assert!(data.size > 0 && data.entry.is_none() && !data.from_consumer);
///     let is_sampled = data.key % 2 == 0;
///     Verdict::store_if(is_sampled && data.signal.is_empty() && data.name.len() == 2)
/// }
/// # }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Mine));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::Packet;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine;
/// # impl Strategy for Mine {
/// fn on_data(&mut self, router: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
///     match (data.size, router.cache.count()) {
///         (4000.., _) => Verdict::Skip,
///         (_, 0) => Verdict::Pin,
///         (..500, _) => Verdict::StoreRanked { rank: 2.0, value: [0.0; 3] },
///         _ => Verdict::Store,
///     }
/// }
/// # }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Mine));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::Verdict;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine;
/// # impl Strategy for Mine {
/// fn on_data(&mut self, _: &mut Router, _: &Packet, _: &mut Vec<u8>) -> Verdict {
///     Verdict::Store
/// }
///
/// fn accepts(&self, signal: &[u8], carrier: Carrier) -> bool {
///     signal.len() == if carrier == Carrier::Interest { 4 } else { 1 }
/// }
/// # }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Mine));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::Carrier;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine;
/// # impl Strategy for Mine {
/// fn on_data(&mut self, router: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
///     let position = (router.chance() * u64::MAX as f64) as u64;
///     let cache = &mut *router.cache;
///     assert_eq!(cache.free() + cache.count() as u64, cache.capacity().units());
///     let mut bytes = 0;
///     cache.entries(&mut |entry| bytes += entry.size as u64);
///     assert_eq!(bytes, cache.bytes());
///
///     if let Some(entry) = cache.sample(position) {
///         match entry.hits {
///             0 => cache.demote(entry.id),
///             1..4 => cache.set_rank(entry.id, entry.hits.into()),
///             4..8 => cache.set_pinned(entry.id, true),
///             _ => {
///                 cache.remove(entry.id);
///                 cache.halve_ranks();
///             }
///         }
///     }
///     // Store only where nothing that has had a hit must go.
///     let mut lost_hits = 0;
///     cache.victims(data.size, &mut |victim| lost_hits += victim.hits);
///     Verdict::store_if(cache.can_hold(data.size) && lost_hits == 0)
/// }
/// # }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Mine));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::Cache;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine;
/// # impl Strategy for Mine {
/// fn on_data(&mut self, router: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
///     let mut victims: Vec<Entry> = Vec::new();
///     router.cache.victims(data.size, &mut |victim| victims.push(victim));
///     assert!(victims.iter().all(|victim| router.cache.find(victim.key) == Some(*victim)));
///     Verdict::store_if(victims.iter().all(|victim| victim.hits == 0 || victim.size > data.size))
/// }
/// # }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Mine));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::Entry;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine;
/// # impl Strategy for Mine {
/// fn on_data(&mut self, _: &mut Router, _: &Packet, _: &mut Vec<u8>) -> Verdict {
///     Verdict::Store
/// }
///
/// fn on_interest(&mut self, router: &mut Router, interest: &Packet, _: &mut Vec<u8>) {
///     let hit: Option<EntryId> = interest.entry;
///     if let Some(id) = hit {
///         assert_eq!(router.cache.name(id), Some(interest.name));
///     }
/// }
/// # }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Mine));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::EntryId;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine;
/// # impl Strategy for Mine {
/// fn on_data(&mut self, _: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
///     let value: Value = [data.size as f64, 0.0, 0.0];
///     Verdict::StoreRanked { rank: 1.0, value }
/// }
///
/// fn on_interest(&mut self, router: &mut Router, interest: &Packet, _: &mut Vec<u8>) {
///     if let Some(entry) = interest.entry.and_then(|id| router.cache.entry(id)) {
///         let [size, served, _] = entry.value.expect("this strategy stored it");
///         router.cache.set_value(entry.id, [size, served + size, 0.0]);
///     }
/// }
/// # }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Mine));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_strategies::Value;

/// ```
/// use cairn_ndn::Capacity;
///
/// let capacity: Capacity = "2MiB".parse().unwrap();
/// assert_eq!((capacity.units(), capacity.cost(1200)), (2 << 20, 1200));
/// assert_eq!(Capacity::Packets(100).cost(1200), 1);
/// ```
///
pub use cairn_strategies::Capacity;

/// ```
/// use std::time::Duration;
///
/// use cairn_ndn::Time;
///
/// let later = Time::ZERO + Duration::from_secs(3);
/// assert_eq!((later - Time::ZERO).as_secs(), 3);
/// assert_eq!(Time::ZERO - later, Duration::ZERO);
/// ```
///
pub use cairn_strategies::Time;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine;
/// # impl Strategy for Mine {
/// fn on_data(&mut self, _: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
///     let top: Name = data.name.prefix(1);
///     assert_eq!((top.to_string().as_str(), top.len()), ("/content", 1));
///     assert!(data.name.starts_with(top) && !top.is_empty());
///     Verdict::store_if(data.name.components().all(|part| part.value() != b"live"))
/// }
/// # }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Mine));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_tlv::Name;

/// ```
/// # use cairn_ndn::*;
/// # struct Mine;
/// # impl Strategy for Mine {
/// fn on_data(&mut self, _: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
///     // Store only the start of a long content.
///     let segment = data.name.last().and_then(|last| last.number(Component::SEGMENT));
///     let is_versioned = data.name.components().any(|part| part.kind() == Component::VERSION);
///     Verdict::store_if(!is_versioned || segment.is_none_or(|number| number < 10))
/// }
/// # }
/// # let kind = StrategyKind::new("mine", "", |_| Ok(Mine));
/// # let words = ["sim", "--topology=line:3", "--objects=20", "--cache=5", "--requests=200", "--strategy=mine"];
/// # assert_eq!(Cairn::new().strategy(kind).run_with(words), std::process::ExitCode::SUCCESS);
/// ```
///
pub use cairn_tlv::Component;
