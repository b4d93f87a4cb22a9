//! The `cairn` binary, through real sockets.

mod commands;
mod coplacement;
mod faces;
mod lab;
mod memory;
mod startup;
mod support;
mod transfer;
