//! Least recently used: a hit or an insertion makes an entry the newest, and the oldest goes.

use super::EvictionKind;
use super::fifo::ByAge;

pub(super) const KIND: EvictionKind = EvictionKind {
    name: "lru",
    summary: "Evict the entry used longest ago",
    factory: |_, _| Box::new(ByAge::<true>::default()),
};
