//! The `replicas` planner.
