//! The mean over the sphere of noise × |field|², as a Hermitian form in the excitations.
//!
//! The matrix is `H[m, n] = mean of noise · conj(fₘ) fₙ`, where `fₙ` is the field of element `n`
//! with the phase of its place. Which method evaluates the form depends only on the arguments,
//! never on earlier calls, so a result is the same on every thread.

mod errors;
mod grid;
mod pairs;
mod precise;
mod ring;
mod sky;
mod sums;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod wide;

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use nalgebra::DMatrix;
use num_complex::Complex64;

pub(crate) use self::errors::{Expectation, Perturber, Scatter};
use self::grid::{Grid, Resolution, Span};
use self::pairs::{Pairs, WIDEST_PHASE};
pub(crate) use self::precise::{Triangle, form as precise_form};
use self::ring::Circle;
pub(crate) use self::ring::Ring;
use self::sky::Sky;
use self::sums::Poll;
use self::wide::{Budget, Wide};
use crate::array::direction::{Vector, dot};
use crate::array::element::Element;
use crate::error::{Error, Result};
use crate::kernel::interrupt::Interrupt;
use crate::kernel::linalg::inner;
pub(crate) use crate::kernel::trig::phasor;
use crate::spec::Noise;

/// The most elements whose matrix is kept, under an axial weight and under any other.
const MOST_KEPT: [usize; 2] = [1500, 512];
/// The fewest elements for which a ring's modes are quicker than its matrix.
const RING_FROM: usize = 256;
/// The most element-directions in one quadrature: some tens of seconds.
const MOST_TERMS: f64 = 2e10;
/// Grids are good to `exp(-DEPTH)`, about 1e-13.
const DEPTH: u32 = 30;
/// The first row of a matrix that is long enough to poll an interrupt for.
const POLLED_FROM: usize = 128;

/// Each point source, with a shared element's power in its weight.
fn point_sources(sky: &Sky) -> impl Iterator<Item = (Vector, f64)> {
    sky.points.iter().map(|&(u, level)| (u, level * sky.element.shared_field(u).norm_sqr()))
}

/// What does not depend on the positions.
#[derive(Debug)]
struct Shared {
    sky: Sky,
    pairs: Pairs,
    grids: Mutex<BTreeMap<Resolution, Arc<Grid>>>,
    /// For each pattern, the mean under the spread noise and that under the point sources.
    singles: OnceLock<Vec<[f64; 2]>>,
}

impl Shared {
    fn grid(&self, span: Span, depth: u32) -> Arc<Grid> {
        let resolution = Resolution::new(span, depth);
        let mut grids = self.grids.lock().unwrap_or_else(PoisonError::into_inner);
        if grids.len() > 32 {
            grids.clear();
        }
        let build = || Arc::new(Grid::smallest(&self.sky, resolution));
        Arc::clone(grids.entry(resolution).or_insert_with(build))
    }

    /// The matrix without the point sources, by quadrature.
    fn matrix_on_grid(
        &self,
        positions: &[Vector],
        interrupt: &Interrupt,
    ) -> Option<DMatrix<Complex64>> {
        let (sky, span, count) = (&self.sky, Span::of(positions), positions.len());
        affordable(span, count, DEPTH).then_some(())?;
        let (mut matrix, grid) = (DMatrix::zeros(count, count), self.grid(span, DEPTH));
        let mut poll = Poll::new(interrupt, count * count);
        let directions = grid.directions(sky).take_while(|_| poll.goes_on());
        sums::add_matrix(&sky.element, directions, positions, &mut matrix);
        (!poll.gave_up).then_some(matrix)
    }

    /// `None` if it is not affordable, and NaN if it is interrupted.
    fn mean_on_grid(
        &self,
        positions: &[Vector],
        currents: &[Complex64],
        depth: u32,
        interrupt: &Interrupt,
    ) -> Option<f64> {
        let (sky, span) = (&self.sky, Span::of(positions));
        affordable(span, positions.len(), depth).then_some(())?;
        let (grid, mut poll) = (self.grid(span, depth), Poll::new(interrupt, positions.len()));
        let directions = grid.directions(sky).take_while(|_| poll.goes_on());
        let mean = sums::power(&sky.element, directions, positions, currents);
        Some(if poll.gave_up { f64::NAN } else { mean })
    }

    fn singles(&self) -> &[[f64; 2]] {
        self.singles.get_or_init(|| {
            let (sky, grid) = (&self.sky, self.grid(Span::of(&[[0.0; 3]]), DEPTH));
            let of_pattern = |index| {
                let own = |(u, weight): (Vector, f64)| match sky.is_embedded() {
                    true => {
                        weight
                            * sky
                                .element
                                .field(index, u)
                                .iter()
                                .map(Complex64::norm_sqr)
                                .sum::<f64>()
                    }
                    false => weight,
                };
                let mut spread = [Complex64::ZERO];
                if sky.is_axial() {
                    self.pairs.fill(sky, [0.0; 3], &[[0.0; 3]], &mut spread);
                } else {
                    spread[0].re = grid.directions(sky).map(own).sum();
                }
                [spread[0].re, point_sources(sky).map(own).sum()]
            };
            (0..sky.tables().len().max(1)).map(of_pattern).collect()
        })
    }
}

fn affordable(span: Span, count: usize, depth: u32) -> bool {
    let directions = Resolution::new(span, depth).directions();
    directions * count.max(400) as f64 <= MOST_TERMS
}

/// The matrix at some positions, without the point sources: each row up to the diagonal.
#[derive(Clone, Debug, Default)]
struct Kept {
    positions: Vec<Vector>,
    rows: Vec<Complex64>,
}

impl Kept {
    fn row(m: usize) -> std::ops::Range<usize> {
        m * (m + 1) / 2..(m + 1) * (m + 2) / 2
    }

    /// Recomputes the entries of the elements that have moved; `None` if it cannot finish.
    fn update(
        &mut self,
        shared: &Shared,
        positions: &[Vector],
        interrupt: &Interrupt,
    ) -> Option<()> {
        let Shared { sky, pairs, .. } = shared;
        let count = positions.len();
        self.rows.resize(Self::row(count).start, Complex64::ZERO);
        if sky.is_axial() {
            let moved = |n: &usize| self.positions.get(*n) != Some(&positions[*n]);
            let first = (0..count).find(moved).unwrap_or(count);
            let end = (0..count).rfind(moved).map_or(count, |last| last + 1);
            self.positions.clear();
            for m in first..count {
                (m < POLLED_FROM || !interrupt.is_set()).then_some(())?;
                let stale = if m < end { 0..m + 1 } else { first..end };
                let row = &mut self.rows[Self::row(m)][stale.clone()];
                pairs.fill(sky, positions[m], &positions[stale], row);
            }
        } else {
            self.positions.clear();
            let matrix = shared.matrix_on_grid(positions, interrupt)?;
            self.rows.clear();
            self.rows
                .extend((0..count).flat_map(|m| (0..=m).map(move |n| (m, n))).map(|at| matrix[at]));
        }
        self.positions.extend_from_slice(positions);
        Some(())
    }
}

/// The positions last examined, and the ring that they make.
type Examined = (Vec<Vector>, Option<Arc<Ring>>);

/// The form for one element pattern and noise map. Use one clone on each thread.
#[derive(Clone, Debug)]
pub(crate) struct PowerForm {
    shared: Arc<Shared>,
    kept: Arc<Kept>,
    ring: Option<Arc<Examined>>,
    scratch: Vec<Complex64>,
    interrupt: Interrupt,
}

impl PowerForm {
    /// Without `noise`, the weight is 1 everywhere.
    pub(crate) fn new(element: &Element, noise: &[Noise]) -> Self {
        let sky = Sky::new(element, noise);
        let shared = Shared {
            pairs: Pairs::new(&sky),
            sky,
            grids: Mutex::default(),
            singles: OnceLock::new(),
        };
        Self {
            shared: Arc::new(shared),
            kept: Arc::default(),
            ring: None,
            scratch: Vec::new(),
            interrupt: Interrupt::default(),
        }
    }

    /// The same form, whose long sums give NaN once `interrupt` is set.
    pub(crate) fn until(mut self, interrupt: &Interrupt) -> Self {
        self.watch(interrupt);
        self
    }

    /// [`Self::until`], in place.
    pub(crate) fn watch(&mut self, interrupt: &Interrupt) {
        self.interrupt.clone_from(interrupt);
    }

    /// Refuses an array too wide to integrate, for which every result would be NaN.
    pub(crate) fn check_size(&self, positions: &[Vector]) -> Result<()> {
        let (sky, span) = (&self.shared.sky, Span::of(positions));
        let fits = match sky.is_axial() {
            true => self.is_closed(span) || span.whole < WIDEST_PHASE,
            false => affordable(span, positions.len(), DEPTH),
        };
        if fits && (sky.element_degree() as f64) < WIDEST_PHASE {
            return Ok(());
        }
        let (count, width) = (positions.len(), span.whole / TAU);
        Err(Error::input(format!("{count} elements over {width:.0} wavelengths are too many to integrate with this element and noise"))
            .help("check the unit and the frequency; isotropic elements and dipoles under uniform noise have no such limit"))
    }

    fn is_closed(&self, span: Span) -> bool {
        self.shared.pairs.is_closed(&self.shared.sky, span.along_z == 0.0, span.across == 0.0)
    }

    /// The mean for one element of unit current; for embedded patterns, its average over them.
    pub(crate) fn single(&self) -> f64 {
        let singles = self.shared.singles();
        singles.iter().flatten().sum::<f64>() / singles.len() as f64
    }

    /// The mean for element `index` alone, with unit current.
    pub(crate) fn single_of(&self, index: usize) -> f64 {
        let singles = self.shared.singles();
        singles[index.min(singles.len() - 1)].iter().sum()
    }

    /// The directions of the noise, if it comes from point sources alone.
    pub(crate) fn only_sources(&self) -> Option<Vec<Vector>> {
        let sky = &self.shared.sky;
        let loud = sky.points.iter().filter(|(_, level)| *level > 0.0);
        sky.is_discrete().then(|| loud.map(|&(u, _)| u).collect())
    }

    /// The mean for these absolute excitations.
    pub(crate) fn mean(&mut self, positions: &[Vector], currents: &[Complex64]) -> f64 {
        let sky = &self.shared.sky;
        let sources = match sky.points.is_empty() {
            true => 0.0,
            false => sums::power(&sky.element, point_sources(sky), positions, currents),
        };
        if sky.is_discrete() {
            return sources;
        }
        if positions.len() >= RING_FROM
            && let Some(ring) = self.ring_under_spread_noise(positions)
        {
            return ring.mean(currents, &mut self.scratch) + sources;
        }
        let mut mean = self.spread_mean(positions, currents) + sources;
        // A sum over pairs loses the digits by which it falls short of its diagonal, a sum over
        // directions only half as many, and a wide one, where it is affordable, none.
        let diagonal = self.shared.singles()[0][0] * inner(currents, currents).re;
        if mean < 1e-4 * diagonal {
            let depth = if mean < 1e-9 * diagonal { 2 * DEPTH } else { 5 * DEPTH / 3 };
            let spread = self.shared.mean_on_grid(positions, currents, depth, &self.interrupt);
            mean = spread.map_or(mean, |spread| spread + sources);
        }
        if mean < 1e-14 * diagonal {
            const BITS: usize = 192;
            let mut budget = Budget::MEAN;
            if let Some(matrix) = self.precise_matrix(positions, BITS, &mut budget) {
                let currents: Vec<Wide> = currents.iter().map(|&a| Wide::new(a, BITS)).collect();
                return precise_form(&matrix, &currents);
            }
        }
        mean
    }

    /// The mean without the point sources, by the cheapest method.
    fn spread_mean(&mut self, positions: &[Vector], currents: &[Complex64]) -> f64 {
        let count = positions.len();
        if !self.keeps(count) {
            let span = Span::of(positions);
            let directions = Resolution::new(span, DEPTH).directions();
            let by_pairs = self.shared.sky.is_axial()
                && (self.is_closed(span)
                    || !affordable(span, count, DEPTH)
                    || 0.5 * count as f64 * (span.whole + 30.0) < directions);
            if !by_pairs {
                let mean = self.shared.mean_on_grid(positions, currents, DEPTH, &self.interrupt);
                return mean.unwrap_or(f64::NAN);
            }
        }
        let mut total = 0.0;
        self.for_each_row(positions, |m, row| {
            let before: Complex64 = row[..m].iter().zip(currents).map(|(h, a)| h * a).sum();
            total += 2.0 * (currents[m].conj() * before).re + row[m].re * currents[m].norm_sqr();
        })
        .map_or(f64::NAN, |()| total)
    }

    fn keeps(&self, count: usize) -> bool {
        count <= MOST_KEPT[usize::from(!self.shared.sky.is_axial())]
    }

    /// Visits each row of the matrix up to its diagonal, without the point sources; `None` if it
    /// cannot finish.
    fn for_each_row(
        &mut self,
        positions: &[Vector],
        mut visit: impl FnMut(usize, &[Complex64]),
    ) -> Option<()> {
        let (shared, count) = (&*self.shared, positions.len());
        if self.keeps(count) || !shared.sky.is_axial() {
            if self.kept.positions != positions {
                Arc::make_mut(&mut self.kept).update(shared, positions, &self.interrupt)?;
            }
            (0..count).for_each(|m| visit(m, &self.kept.rows[Kept::row(m)]));
            return Some(());
        }
        self.scratch.resize(count, Complex64::ZERO);
        for (m, &origin) in positions.iter().enumerate() {
            (m < POLLED_FROM || !self.interrupt.is_set()).then_some(())?;
            shared.pairs.fill(&shared.sky, origin, &positions[..=m], &mut self.scratch[..=m]);
            visit(m, &self.scratch[..=m]);
        }
        Some(())
    }

    /// The part of the mean that comes from pairs of different elements, each pair `(m, n)` with
    /// `n < m` counted `share(m, n)` times.
    fn mutual(
        &mut self,
        positions: &[Vector],
        currents: &[Complex64],
        share: impl Fn(usize, usize) -> f64,
    ) -> f64 {
        let Sky { element, points, .. } = &self.shared.sky;
        let received = |n: usize| -> Vec<Complex64> {
            let from = |&(u, level): &(Vector, f64)| {
                element.field(n, u).map(|own| own * phasor(dot(positions[n], u)) * level.sqrt())
            };
            points.iter().flat_map(from).collect()
        };
        let sources: Vec<_> = (0..positions.len()).map(received).collect();
        let mut total = 0.0;
        self.for_each_row(positions, |m, row| {
            let pair =
                |n: usize| (row[n] + inner(&sources[m], &sources[n])) * currents[n] * share(m, n);
            total += 2.0 * (currents[m].conj() * (0..m).map(pair).sum::<Complex64>()).re;
        })
        .map_or(f64::NAN, |()| total)
    }

    /// The matrix `H` for which the mean is `aᴴ H a`.
    pub(crate) fn matrix(&mut self, positions: &[Vector]) -> DMatrix<Complex64> {
        let mut matrix = DMatrix::zeros(0, 0);
        self.write_matrix(positions, &mut matrix);
        matrix
    }

    /// The same, into storage that is reused if it has the right size.
    pub(crate) fn write_matrix(&mut self, positions: &[Vector], matrix: &mut DMatrix<Complex64>) {
        if matrix.shape() != (positions.len(), positions.len()) {
            *matrix = DMatrix::zeros(positions.len(), positions.len());
        }
        let finished = self.for_each_row(positions, |m, row| {
            for (n, &entry) in row[..m].iter().enumerate() {
                (matrix[(m, n)], matrix[(n, m)]) = (entry, entry.conj());
            }
            matrix[(m, m)] = row[m].re.into();
        });
        if finished.is_none() {
            return matrix.fill(f64::NAN.into());
        }
        let sky = &self.shared.sky;
        if !sky.points.is_empty() {
            sums::add_matrix(&sky.element, point_sources(sky), positions, matrix);
        }
    }

    /// The matrix to `bits` of precision, if the budget allows.
    pub(crate) fn precise_matrix(
        &self,
        positions: &[Vector],
        bits: usize,
        budget: &mut Budget,
    ) -> Option<Triangle> {
        precise::matrix(&self.shared.sky, positions, bits, budget)
    }

    /// Whether the matrix is circulant: a uniform ring about z under an axial weight.
    pub(crate) fn is_circulant(&self, positions: &[Vector]) -> bool {
        self.shared.sky.points.is_empty() && self.circle(positions).is_some()
    }

    /// The modes of a circulant matrix.
    pub(crate) fn ring(&mut self, positions: &[Vector]) -> Option<Arc<Ring>> {
        self.shared.sky.points.is_empty().then(|| self.ring_under_spread_noise(positions))?
    }

    fn circle(&self, positions: &[Vector]) -> Option<Circle> {
        // The bound keeps the orders of a ring that is absurdly wide from filling the memory.
        let suits = self.shared.sky.is_axial() && Span::of(positions).whole < 4.0 * WIDEST_PHASE;
        suits.then(|| Circle::through(positions))?
    }

    fn ring_under_spread_noise(&mut self, positions: &[Vector]) -> Option<Arc<Ring>> {
        if self.ring.as_ref().is_none_or(|seen| seen.0 != positions) {
            let Shared { sky, pairs, .. } = &*self.shared;
            let ring = self.circle(positions).map(|circle| Arc::new(Ring::new(circle, sky, pairs)));
            self.ring = Some(Arc::new((positions.to_vec(), ring)));
        }
        self.ring.as_ref()?.1.clone()
    }
}
