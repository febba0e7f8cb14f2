//! Tierce's dataflow and loop optimiser.
