//! The excitations that maximise a ratio of Hermitian forms: directivity, gain, signal-to-noise
//! ratio and their expectations, under nulls, ties, a sensitivity limit and a Q limit.
//!
//! [`Optimiser`] states an array's problem and [`Quotient`] takes one as matrices. Both become a
//! `program` of ratios, which `dual` solves and proves over a `dense` or a `diagonal` set of forms.

mod basis;
mod crossing;
mod dense;
mod diagonal;
mod dual;
mod graded;
mod optimiser;
mod program;
mod quotient;
mod rows;
mod statement;
mod task;
#[cfg(test)]
mod tests;
mod verdict;

pub(crate) use self::optimiser::{Optimiser, check_size};
pub(crate) use self::quotient::Quotient;
pub(crate) use self::task::{Culprit, Infeasible, Optimum, Precision, Task};
