//! Benchmarks: wires.

fn main() {}
