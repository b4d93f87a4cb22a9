//! The engine's behaviour, in virtual time.

mod coding;
mod coplacement;
mod harness;
mod hook;
mod link;
mod mesh;
mod pending;
mod plan;
mod routes;
mod script;
mod store;
