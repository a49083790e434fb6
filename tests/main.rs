//! Tests through the public API and the command. They share one program, since each further one
//! would compile and link the crate's generic code again.

mod convex;
mod core;
mod differential;
mod discrete;
mod report;
mod runs;
mod tables;
mod theory;
