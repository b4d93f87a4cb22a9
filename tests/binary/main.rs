//! The `cairn` binary, through real sockets.

mod coding;
mod commands;
mod controller;
mod coplacement;
mod faces;
mod files;
mod lab;
mod memory;
mod plan;
mod planned;
mod scripts;
mod startup;
mod support;
mod transfer;
mod tutorial;
