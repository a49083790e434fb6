//! Benchmarks: kernel.

fn main() {}
