//! The engine's behaviour, in virtual time.

mod adaptive;
mod chaos;
mod coded_caches;
mod coded_mesh;
mod coded_reading;
mod coding;
mod coplacement;
mod crowding;
mod failover;
mod forwarding;
mod harness;
mod hook;
mod lent_digests;
mod link;
mod link_repair;
mod lru_estimate;
mod mesh;
mod pending;
mod plan;
mod planned_coding;
mod routes;
mod script;
mod shards;
mod store;
