//! The lab, through the simulator.

mod closed_loops;
mod coded;
mod frames;
mod hindsight;
mod inputs;
mod links;
mod metrics;
mod release;
mod strategies;
mod support;
mod topologies;
mod traces;
mod workloads;
