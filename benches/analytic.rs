//! Benchmarks: analytic.

fn main() {}
