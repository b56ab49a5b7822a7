//! Counter readings to phase.
