//! Benchmarks: search.

fn main() {}
