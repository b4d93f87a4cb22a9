//! The `proactive` planner.
