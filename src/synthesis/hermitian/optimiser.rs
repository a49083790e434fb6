//! The best excitations of an uncoupled array, by the cheapest method that gets them right.

use std::f64::consts::TAU;

use nalgebra::DVector;
use num_complex::Complex64;

use super::basis::normalise;
use super::dense::Dense;
use super::diagonal;
use super::dual::{Found, POLLED_FROM};
use super::graded::Graded;
use super::program::{Form, Mix, Program};
use super::statement::Statement;
use super::task::{Culprit, Infeasible, Optimum, Precision, Task};
use super::verdict;
use super::verdict::{PROVED, SETTLED};
use crate::array::design::Design;
use crate::array::direction::{Vector, norm};
use crate::error::{Error, Result};
use crate::kernel::interrupt::Interrupt;
use crate::limits::DENSE_BYTES;
use crate::model::power::wide::{Budget, Wide};
use crate::model::power::{Triangle, precise_form};

/// The fewest elements for which a quick solve looks for a ring.
const QUICK_RING: usize = 48;
/// The precisions tried in turn. Past the last, the powers would leave the range of `f64`.
const BITS: [usize; 3] = [192, 384, 896];
/// The cancellation at which rounding the feeds to `f64` starts to show in the sixth digit.
const WRITABLE: f64 = 1e21;

/// Solves one task for any positions and beam. Use one clone on each thread.
#[derive(Clone, Debug)]
pub(crate) struct Optimiser {
    statement: Statement,
    /// When the noise is all point sources: the task of putting a null on each.
    silencer: Option<Box<Self>>,
    dense: Dense,
    feeds: Vec<Complex64>,
}

/// Refuses a solve that would not fit in memory, or an array too wide to integrate.
pub(crate) fn check_size(positions: &[Vector], task: &Task) -> Result<()> {
    let statement = Statement::new(task.clone());
    statement.noise.check_size(positions)?;
    let bytes = dense_bytes(&statement, positions.len());
    let by_modes = statement.basis.is_free(positions.len()) && statement.is_circulant(positions);
    if bytes <= DENSE_BYTES as f64 || by_modes {
        return Ok(());
    }
    let gib = |bytes: f64| bytes / f64::from(1 << 30);
    Err(Error::input(format!(
        "the optimum excitations of {} elements need about {:.1} GiB, and the limit is {:.0} GiB",
        positions.len(),
        gib(bytes),
        gib(DENSE_BYTES as f64)
    ))
    .help("use fewer elements; a uniform ring without symmetry or point sources has no such limit"))
}

fn dense_bytes(statement: &Statement, count: usize) -> f64 {
    let (order, count) = (statement.basis.order() as f64, count as f64);
    size_of::<Complex64>() as f64 * (count * count + statement.matrices() as f64 * order * order)
}

impl Optimiser {
    pub(crate) fn new(task: Task) -> Self {
        let statement = Statement::new(task);
        let task = &statement.task;
        let sources = match task.noise.is_empty() {
            true => None,
            false if statement.noise.single() == 0.0 => Some(Vec::new()),
            false => statement.noise.only_sources().filter(|_| !statement.has_errors()),
        };
        let silencer = sources.map(|sources| {
            let nulls = [task.nulls.clone(), sources].concat();
            Box::new(Self::new(Task { noise: Vec::new(), nulls, ..task.clone() }))
        });
        Self { statement, silencer, dense: Dense::default(), feeds: Vec::new() }
    }

    /// Makes each solve return its best so far, unproved, once `interrupt` is set.
    pub(crate) fn stop_on(&mut self, interrupt: &Interrupt) {
        self.dense.interrupt = interrupt.clone();
        self.statement.watch(interrupt);
        self.silencer.iter_mut().for_each(|silencer| silencer.stop_on(interrupt));
    }

    /// The same task with nulls in the first polarisation alone, if that is another task.
    pub(crate) fn with_copolar_nulls(&self) -> Option<Self> {
        (self.statement.rows_per_null() > 1 && !self.statement.task.nulls.is_empty()).then(|| {
            let mut other = self.clone();
            other.statement.silences_both = false;
            other
        })
    }

    /// Writes the best weights into `design`, or the nearest if the task cannot be met. The largest
    /// amplitude is 1, and the field on the beam is real and positive where the ties allow.
    pub(crate) fn optimise(
        &mut self,
        design: &mut Design,
        care: Precision,
    ) -> Result<Optimum, Infeasible> {
        let program = self.statement.program(design);
        if let Some(silencer) = &mut self.silencer {
            match silencer.optimise(design, Precision::Quick) {
                Ok(_) => verdict::check(
                    &program,
                    &Found::failed(Culprit::Unbounded),
                    1,
                    &silencer.feeds,
                )?,
                Err(fault) if program.diagonal == 0.0 => return Err(fault),
                Err(_) => {}
            }
        }
        if care == Precision::Exact {
            return self.exact(design, program);
        }
        let count = design.positions.len();
        let program = program.with_floor(Program::safe_floor(count));
        let by_modes =
            (count >= QUICK_RING).then(|| self.by_modes(design, &program, false)).flatten();
        let found = by_modes.unwrap_or_else(|| self.by_matrices(design, &program, false));
        self.deliver(design, &program, &found)?;
        Ok(Optimum {
            value: verdict::merit(&program, &found),
            proved: false,
            attained: true,
            warnings: Vec::new(),
        })
    }

    fn exact(&mut self, design: &mut Design, program: Program) -> Result<Optimum, Infeasible> {
        let count = design.positions.len();
        let of_modes = Program { doubt: Mix::default(), ..program };
        let interrupt = self.dense.interrupt.clone();
        if let Some(found) = self.by_modes(design, &of_modes, true) {
            let again = |this: &mut Self, design: &Design, program: &Program| {
                this.by_modes(design, program, false)
            };
            if (found.gap <= PROVED || found.fault.is_some())
                && let Some(result) = self.writable(design, of_modes, found, |_| None, again)
            {
                return result;
            }
            if interrupt.is_set() {
                self.deliver(design, &program, &found)?;
                return Ok(verdict::optimum(&program, &Found { gap: f64::INFINITY, ..found }));
            }
        }
        let mut found =
            self.by_matrices(design, &program.with_floor(Program::rounding(count)), true);
        let doubtful = match found.fault {
            None => found.gap > SETTLED,
            Some((culprit, _)) => culprit == Culprit::Matrix,
        };
        if doubtful && !interrupt.is_set() {
            // The safe feeds come first, so that an interrupt of the slow solve finds them ready.
            let mut feeds = self.feeds.clone();
            if found.gap > PROVED {
                let safe = program.with_floor(Program::safe_floor(count));
                let tamed = self
                    .by_modes(design, &safe, false)
                    .unwrap_or_else(|| self.by_matrices(design, &safe, false));
                if !(tamed.is_failure() && interrupt.is_set()) {
                    (found, feeds) = (tamed, self.feeds.clone());
                }
            }
            if let Some(result) = self.precisely(design, program) {
                return result;
            }
            self.feeds = feeds;
        }
        if found.is_failure() && interrupt.is_set() {
            found = Found::failed(Culprit::Interrupt);
        }
        self.deliver(design, &program, &found)?;
        if found.gap > PROVED && self.statement.uneven_scatter().is_none() && !interrupt.is_set() {
            // The mean keeps digits that the matrix loses.
            let norm: f64 = self.feeds.iter().map(Complex64::norm_sqr).sum();
            let mean = self.statement.noise.mean(&design.positions, &self.feeds);
            found.values[Form::Noise] = mean / norm * found.values[Form::Norm];
            return Ok(verdict::optimum(&of_modes, &found));
        }
        Ok(verdict::optimum(&program, &found))
    }

    fn by_matrices(&mut self, design: &Design, program: &Program, prove: bool) -> Found {
        let count = design.positions.len();
        if dense_bytes(&self.statement, count) > DENSE_BYTES as f64 {
            return Found::failed(Culprit::Matrix);
        }
        if count >= POLLED_FROM && self.dense.interrupt.is_set() {
            return Found::failed(Culprit::Interrupt);
        }
        self.statement.write(design, &mut self.dense);
        if count >= POLLED_FROM && self.dense.interrupt.is_set() {
            return Found::failed(Culprit::Interrupt);
        }
        let found = self.dense.solve(program, prove);
        self.statement.basis.expand(&self.dense.point, count, &mut self.feeds);
        found
    }

    /// Solves a uniform ring without its ties, which is enough if the answer keeps them anyway.
    fn by_modes(&mut self, design: &Design, program: &Program, prove: bool) -> Option<Found> {
        let (statement, count) = (&mut self.statement, design.positions.len());
        statement.is_circulant(&design.positions).then_some(())?;
        let (diagonals, fields) = statement.modes(design)?;
        let mut amounts = Vec::new();
        let found = diagonal::solve(
            &diagonals,
            &fields,
            program,
            prove,
            &self.dense.interrupt,
            &mut amounts,
        );
        if found.is_failure() {
            return None;
        }
        let free = statement.noise.ring(&design.positions)?.excitations(&amounts);
        statement.basis.expand(&statement.basis.project(&free), count, &mut self.feeds);
        let moved: f64 = free.iter().zip(&self.feeds).map(|(a, b)| (a - b).norm_sqr()).sum();
        // Rounding apart, the change must be too small to show in the field.
        let allowed = 1e-26 * found.values[Form::Norm] + 1e-20 / count as f64;
        (moved <= allowed).then_some(found)
    }

    /// Solves in as much precision as the matrix needs, if that can be afforded.
    fn precisely(
        &mut self,
        design: &mut Design,
        mut program: Program,
    ) -> Option<Result<Optimum, Infeasible>> {
        let (statement, mut budget) =
            (&mut self.statement, Budget::SOLVE.until(&self.dense.interrupt));
        statement.uneven_scatter().is_none().then_some(())?;
        let (basis, count) = (statement.basis.clone(), design.positions.len());
        // No matrix is worth building if the cheapest factorisation is out of reach.
        budget.clone().spend(Graded::cost(&basis, true), BITS[0])?;
        let (bits, matrix, graded) = BITS.into_iter().find_map(|bits| {
            let matrix = statement.noise.precise_matrix(&design.positions, bits, &mut budget)?;
            let graded = Graded::new(&matrix, &basis, bits, &mut budget)?;
            Some((bits, matrix, graded))
        })?;
        let mut system = Dense::default();
        system.interrupt = self.dense.interrupt.clone();
        statement.write(design, &mut system);
        let back = graded.transform(&mut system);
        let row = |(u, size): (Vector, f64)| {
            graded
                .row(&basis, &Wide::phasors(&design.positions, u, bits))
                .into_iter()
                .map(move |entry| entry * size)
        };
        system.fields.entries = statement.directions(design.beam).flat_map(row).collect();
        let solve = |this: &mut Self, _: &Design, program: &Program| {
            let mut dense = system.clone();
            let found = dense.solve(program, true);
            (!found.is_failure()).then(|| {
                basis.expand(
                    (&back * DVector::from_vec(dense.point)).as_slice(),
                    count,
                    &mut this.feeds,
                );
                found
            })
        };
        program.doubt[Form::Noise] = 0.0;
        let found = solve(self, design, &program).filter(|found| found.gap <= PROVED)?;
        let measure =
            |design: &Design| Some(1.0 / program.cost.at(values_of(design, &matrix, bits)));
        self.writable(design, program, found, measure, solve)
    }

    /// Delivers a proved optimum if `f64` can hold its feeds, and otherwise its value with the best
    /// feeds that it can hold, which `again` finds.
    fn writable(
        &mut self,
        design: &mut Design,
        program: Program,
        found: Found,
        measure: impl Fn(&Design) -> Option<f64>,
        again: impl Fn(&mut Self, &Design, &Program) -> Option<Found>,
    ) -> Option<Result<Optimum, Infeasible>> {
        if let Err(fault) = self.deliver(design, &program, &found) {
            return Some(Err(fault));
        }
        // The phase of a far element is rounded more coarsely.
        let reach = 1.0 + TAU * design.positions.iter().map(|&at| norm(at)).fold(0.0, f64::max);
        let writable = WRITABLE / (reach * reach);
        let (optimum, cancellation) =
            (verdict::optimum(&program, &found), verdict::cancellation(&program, &found));
        if cancellation <= writable
            && measure(design).is_none_or(|given| (given / optimum.value - 1.0).abs() <= PROVED)
        {
            return Some(Ok(optimum));
        }
        let tamed = again(self, design, &program.with_floor(10.0 / cancellation.min(writable)))?;
        self.deliver(design, &program, &tamed).ok()?;
        let given = measure(design).unwrap_or_else(|| verdict::merit(&program, &tamed));
        let mut warnings = verdict::optimum(&program, &Found { gap: 0.0, ..tamed }).warnings;
        warnings.insert(0, format!(
            "the optimum, {:.6}, is so superdirective that its excitations cannot be written to enough digits; those returned give {given:.6}",
            optimum.value
        ));
        Some(Ok(Optimum { attained: false, warnings, ..optimum }))
    }

    /// Puts the last feeds into the design, and fails if they are only the nearest.
    fn deliver(
        &mut self,
        design: &mut Design,
        program: &Program,
        found: &Found,
    ) -> Result<(), Infeasible> {
        if found.is_failure() {
            self.feeds = design.excitations();
        } else {
            let shared = self.statement.shared_field(design.beam);
            let turn = if self.statement.basis.real {
                1f64.copysign(shared.re).into()
            } else {
                shared.conj() / shared.norm()
            };
            normalise(&mut self.feeds, turn);
            self.feeds.iter().enumerate().for_each(|(n, &feed)| design.set_excitation(n, feed));
        }
        verdict::check(program, found, self.statement.rows_per_null(), &self.feeds)
    }
}

/// The forms at a design's excitations, exactly as it holds them.
fn values_of(design: &Design, matrix: &Triangle, bits: usize) -> Mix {
    let feeds = design.excitations();
    let wide: Vec<Wide> = feeds.iter().map(|&feed| Wide::new(feed, bits)).collect();
    let mut values = Mix::default();
    values[Form::Field] =
        Wide::dot(&Wide::phasors(&design.positions, design.beam, bits), &wide).narrow().norm_sqr();
    values[Form::Noise] = precise_form(matrix, &wide);
    values[Form::Norm] = feeds.iter().map(Complex64::norm_sqr).sum();
    values
}
