//! The top-level settings. Each is a key of a scenario file and a flag of the same name.

/// How many values a setting takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arity {
    /// As a flag, none.
    Switch,
    One,
    Many,
}

#[derive(Debug)]
pub struct Key {
    pub group: &'static str,
    pub name: &'static str,
    pub arity: Arity,
    pub value_name: &'static str,
    pub help: &'static str,
}

macro_rules! keys {
    ($($group:literal { $($name:literal $arity:ident $value_name:literal $help:literal)* })*) => {
        &[$($(
            $crate::Key { group: $group, name: $name, arity: $crate::Arity::$arity, value_name: $value_name, help: $help },
        )*)*]
    };
}
pub(crate) use keys;

pub const KEYS: &[Key] = keys! {
    "Network" {
        "topology" One "FILE|GENERATOR" "A topology file, or line:N, tree:DEPTHxFANOUT, grid:ROWSxCOLUMNS, waxman:N or ba:N [default: ba:50]"
        "origin" Many "NODE" "A node that has all content, or `random` [default: the node of highest degree]"
        "requester" Many "NODE" "A node that sends requests, or `leaves` [default: all but the origins]"
        "multipath" Switch "" "Add backup routes, which retransmissions try"
        "coded" Switch "" "Make every route between two nodes a coded one"
        "generation" One "N" "The segments that are coded together [default: 32]"
        "delay" One "TIME" "For links that state none [default: 5ms]"
        "bandwidth" One "RATE" "For links that state none, as in 100Mbps [default: unlimited]"
        "queue" One "PACKETS" "For links that state none [default: 1000]"
        "loss" One "SHARE" "For links that state none, as in 1% [default: 0]"
        "burst" One "PACKETS" "Make the losses come in bursts of this mean length, by the Gilbert-Elliott model [default: independent losses]"
        "burst-loss" One "SHARE" "The loss within a burst [default: 100%]"
        "gap-loss" One "SHARE" "The loss between bursts [default: 0]"
        "jitter" One "TIME" "Delay each packet by up to this much more, keeping their order [default: 0]"
        "reorder" One "SHARE" "Hold these packets back, so that later ones pass them [default: 0]"
        "reorder-delay" One "TIME" "For how long [default: the link's delay, and at least 1ms]"
        "no-delay" Switch "" "Skip the links' delays, jitter and bandwidths; routes stay as they are"
    }
    "Caches" {
        "cache" One "SIZE" "For nodes that state none: packets, bytes as in 2MiB, or a share of all content as in 1% [default: 100]"
        "strategy" Many "SPEC" "A name, or a script as in ./mine.lua:key=value; each makes a run [default: that of `cairn run`]"
        "eviction" Many "NAME" "Each makes a run with each strategy [default: what the strategy prefers]"
    }
    "Controller" {
        "plan" One "FILE" "Carry out a plan or an instance, on its own network and with its own requests"
        "controller" One "NODE" "Where it runs, for a strategy that needs one [default: the first origin]"
        "epoch" One "N" "It works out new orders after this many requests, and sooner at first [default: 100000]"
        "epoch-time" One "TIME" "And after this long at the latest [default: 1h]"
        "control-share" One "SHARE" "It aims to keep its messages to this share of the links' bytes [default: 2.5%]"
    }
    "Workload" {
        "workload" One "KIND" "zipf, live, video or news [default: zipf]"
        "objects" One "N" "The number of contents [default: 10000, or 100 films]"
        "zipf" One "A" "The exponent of their popularity [default: 0.8]"
        "plateau" One "Q" "Flatten the top ranks, by Zipf-Mandelbrot: rank k has the weight (k + Q)^-A [default: 0]"
        "viewers" One "N" "For live and video: those who watch at once [default: 20]"
        "stay" One "CHUNKS" "For live and video: a viewer leaves after this many, on average [default: 500 for live, 30 for video]"
        "lag" One "CHUNKS" "For live: the most that a viewer is behind [default: 200]"
        "film-length" One "CHUNKS" "For video [default: 60]"
        "volume" One "N" "For news: the requests for an item, on average [default: 10]"
        "pareto" One "SHAPE" "For news: the tail of the volumes, heavier towards 1.1 [default: 1.5]"
        "lifetime" One "REQUESTS" "For news: an item's mean age when it is asked for [default: 2000]"
        "freshness" One "TIME" "The FreshnessPeriod of Data, which is then asked for with MustBeFresh [default: none]"
        "size" One "BYTES" "Of each content or chunk, or a range as in 1kB..50kB [default: 100]"
        "segment-size" One "BYTES" "A larger content is cut into segments [default: 8000]"
        "shift-every" One "N" "Shuffle part of the popularity after every N requests"
        "shift-share" One "SHARE" "The part that is shuffled [default: 20%]"
        "trace" Many "FILE" "Replay a CSV file, a web log or a folder of them, gzipped or not; several are merged by time"
        "columns" One "LIST" "The trace's columns, by heading or position, as in name=url,time=1:ms,size=bytes [default: time, node, name]"
        "requests" One "N" "Counted requests [default: 100000, or the whole trace]"
        "warmup" One "N" "Requests that go first and are not counted [default: 0]"
    }
    "Release" {
        "release" One "TIME" "Add contents that many ask for from this time on, as in 30s; `proactive` is told beforehand"
        "release-objects" One "N" "The number of those contents [default: 1]"
        "release-size" One "BYTES" "Of each, or a range [default: 200kB]"
        "release-requests" One "N" "For all of them together, beside the workload's [default: 200]"
        "release-for" One "TIME" "The time over which those are spread [default: 60s]"
        "release-notice" One "KIND" "What the controller is told: the `exact` nodes that will ask, `all` requesters, or `none` [default: exact]"
    }
    "Timing" {
        "rate" One "PER_SECOND" "Start requests at random times, so that they overlap"
        "timed" Switch "" "Start requests at the trace's own times"
        "concurrency" One "N" "Keep this many requests under way [default: 1]"
        "window" One "N" "Segments of one content under way at once [default: 16]"
        "timeout" One "TIME" "Retransmit after this [default: 1s, or four of the longest round trips]"
        "retries" One "N" "Retransmissions before a request fails [default: 3]"
    }
    "Experiment" {
        "seed" One "N" "Seeds every random choice [default: 1]"
        "seeds" One "N" "Repeat each run with this many seeds, counting up [default: 1]"
        "explain" One "NAME" "Print who asked for, stored and evicted this name or prefix, and on what signal; in sim only"
        "title" One "TEXT" "The report's heading"
    }
};
