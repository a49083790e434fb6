//! The excitations that maximise a ratio of Hermitian forms: directivity, gain, signal-to-noise
//! ratio and their expectations, under nulls, ties, a sensitivity limit and a Q limit.
//!
//! [`Optimiser`] states an array's problem and [`Quotient`] takes one as matrices. Both become a
//! fractional `program`, which `dual` solves and proves, with `dense` or with `diagonal` matrices.

mod array_forms;
mod basis;
mod dense;
mod diagonal;
mod dual;
mod echelon;
mod graded;
mod optimiser;
mod program;
mod quotient;
mod root;
mod task;
#[cfg(test)]
mod tests;

pub(crate) use self::optimiser::{Optimiser, check_size};
pub(crate) use self::quotient::Quotient;
pub(crate) use self::task::{FailureCause, Infeasible, Optimum, Precision, Task};
