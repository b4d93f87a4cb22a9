//! The `cairn` binary, through real sockets.

mod commands;
mod faces;
mod startup;
mod support;
mod transfer;
