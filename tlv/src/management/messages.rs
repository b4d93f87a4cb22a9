//! The commands, replies, datasets and notifications, field by field in wire order.

use bytes::Bytes;

use super::record::{Field, Fields, Record, Value, record};
use crate::NameBuf;

record! {
    /// The arguments of a command, and the body of its reply.
    Parameters = 104 {
        name: Option<NameBuf> = 7,
        face_id: Option<u64> = 105,
        uri: Option<String> = 114,
        local_uri: Option<String> = 129,
        origin: Option<u64> = 111,
        cost: Option<u64> = 106,
        capacity: Option<u64> = 131,
        count: Option<u64> = 132,
        /// In nanoseconds.
        marking_interval: Option<u64> = 135,
        congestion_threshold: Option<u64> = 136,
        mtu: Option<u64> = 137,
        flags: Option<u64> = 108,
        mask: Option<u64> = 112,
        forwarding: Option<ForwardingName> = 107,
        /// In milliseconds.
        expires: Option<u64> = 109,
        persistency: Option<u64> = 133,
        /// cairn's own, like the next two: text as the command line takes it.
        cache_strategy: Option<String> = 200,
        cache_eviction: Option<String> = 202,
        cache_size: Option<String> = 204,
        /// cairn's own: the packets of each generation that a coded route supplies.
        quota: Option<u64> = 206,
        /// cairn's own: a piece of a script's text.
        script: Option<Bytes> = 208,
    }
}

record! {
    /// The name of what NFD calls a strategy.
    ForwardingName = 107 {
        name: NameBuf = 7,
    }
}

record! {
    /// The reply to a command.
    Response = 101 {
        code: u64 = 102,
        text: String = 103,
        body: Option<Parameters> = 104,
    }
}

record! {
    /// `status/general`, which is sent as bare fields.
    GeneralStatus = 128 {
        version: String = 128,
        /// In Unix milliseconds, like `now`.
        started: u64 = 129,
        now: u64 = 130,
        name_tree_entries: u64 = 131,
        fib_entries: u64 = 132,
        pit_entries: u64 = 133,
        measurement_entries: u64 = 134,
        cache_entries: u64 = 135,
        in_interests: u64 = 144,
        in_data: u64 = 145,
        in_nacks: u64 = 151,
        out_interests: u64 = 146,
        out_data: u64 = 147,
        out_nacks: u64 = 152,
        satisfied: u64 = 153,
        unsatisfied: u64 = 154,
    }
}

record! {
    /// An entry of `faces/list` and `faces/query`.
    FaceStatus = 128 {
        face_id: u64 = 105,
        uri: String = 114,
        local_uri: String = 129,
        expires: Option<u64> = 109,
        /// 1 if the face is local.
        scope: u64 = 132,
        persistency: u64 = 133,
        link_type: u64 = 134,
        marking_interval: Option<u64> = 135,
        congestion_threshold: Option<u64> = 136,
        mtu: Option<u64> = 137,
        in_interests: u64 = 144,
        in_data: u64 = 145,
        in_nacks: u64 = 151,
        out_interests: u64 = 146,
        out_data: u64 = 147,
        out_nacks: u64 = 152,
        in_bytes: u64 = 148,
        out_bytes: u64 = 149,
        flags: u64 = 108,
    }
}

record! {
    /// The argument of `faces/query`.
    FaceFilter = 150 {
        face_id: Option<u64> = 105,
        scheme: Option<String> = 131,
        uri: Option<String> = 114,
        local_uri: Option<String> = 129,
        scope: Option<u64> = 132,
        persistency: Option<u64> = 133,
        link_type: Option<u64> = 134,
    }
}

record! {
    /// A notification of `faces/events`.
    FaceEvent = 192 {
        /// 1 created, 2 destroyed, 3 up, 4 down.
        kind: u64 = 193,
        face_id: u64 = 105,
        uri: String = 114,
        local_uri: String = 129,
        scope: u64 = 132,
        persistency: u64 = 133,
        link_type: u64 = 134,
        flags: u64 = 108,
    }
}

record! {
    /// An entry of `faces/channels`.
    Channel = 130 {
        local_uri: String = 129,
    }
}

record! {
    /// An entry of `fib/list`.
    FibEntry = 128 {
        name: NameBuf = 7,
        next_hops: Vec<NextHop> = 129,
    }
}

record! {
    NextHop = 129 {
        face_id: u64 = 105,
        cost: u64 = 106,
    }
}

record! {
    /// An entry of `rib/list`.
    RibEntry = 128 {
        name: NameBuf = 7,
        routes: Vec<Route> = 129,
    }
}

record! {
    Route = 129 {
        face_id: u64 = 105,
        origin: u64 = 111,
        cost: u64 = 106,
        flags: u64 = 108,
        expires: Option<u64> = 109,
        quota: Option<u64> = 206,
    }
}

record! {
    /// `cs/info`.
    CacheInfo = 128 {
        capacity: u64 = 131,
        flags: u64 = 108,
        entries: u64 = 135,
        hits: u64 = 129,
        misses: u64 = 130,
    }
}

record! {
    /// An entry of cairn's own `cache/list`.
    CachedPacket = 128 {
        name: NameBuf = 7,
        size: u64 = 206,
        hits: u64 = 208,
    }
}

record! {
    /// An entry of `strategy-choice/list`.
    ForwardingChoice = 128 {
        name: NameBuf = 7,
        forwarding: ForwardingName = 107,
    }
}
