//! The `nccm` planner.
