//! The engine's behaviour, in virtual time.

mod coplacement;
mod harness;
mod hook;
mod link;
mod pending;
mod routes;
mod store;
