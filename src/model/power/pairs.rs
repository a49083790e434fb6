//! The mutual power of two elements under a weight `w` that depends on θ alone.
//!
//! For elements `d` apart it is `h(d) = mean of w(u) exp(jk d·u)`. With `w = Σ wₗ Pₗ(cos θ)`, the
//! expansion of a plane wave gives `h = Σ jˡ wₗ jₗ(k|d|) Pₗ(d_z / |d|)`. The sum ends where the
//! weight's harmonics do (at 0 for isotropic elements, 2 for short dipoles, about 24 for half-wave
//! ones), and otherwise a little past `k|d|`. Each value depends on its own offset alone.

use std::f64::consts::{PI, TAU};
use std::sync::OnceLock;

use num_complex::Complex64;

use super::grid::axial_nodes;
use super::phasor;
use super::weighting::{ROUNDING_DEPTH, Weighting};
use crate::array::direction::{Vector, norm, sub};
use crate::array::element::Element;
use crate::kernel::trig::sin_cos_each;

const CHUNK: usize = 32;
const FEWEST_TERMS: usize = 64;
const TIERS: usize = 11;
/// The greatest `k|d|` that the longest series serves.
pub(super) const WIDEST_PHASE: f64 = 0.98 * (FEWEST_TERMS << (TIERS - 1)) as f64;

/// `jˡ wₗ`, and the factors of the recurrence `Pₗ₊₁ = grow t Pₗ - (l / (l + 1)) Pₗ₋₁`.
#[derive(Clone, Copy, Debug)]
struct SeriesTerm {
    coefficient: Complex64,
    grow: f64,
    /// `(l + 1) / (l + 2)`.
    next_shrink: f64,
}

#[derive(Debug)]
pub(super) struct MutualPower {
    /// Series of doubling length, each computed when it is first needed.
    tiers: [OnceLock<Vec<SeriesTerm>>; TIERS],
    /// The last order, if the series ends.
    last: Option<usize>,
    uniform_level: Option<f64>,
}

impl MutualPower {
    pub(super) fn new(weighting: &Weighting) -> Self {
        let uniform_level = weighting.uniform_level();
        let smooth =
            uniform_level.is_some() && !matches!(weighting.element, Element::Cosine { .. });
        Self {
            tiers: Default::default(),
            last: smooth.then(|| weighting.element_degree()),
            uniform_level,
        }
    }

    /// Whether the cost of a pair is bounded, however far apart it is.
    pub(super) fn has_closed_form(
        &self,
        weighting: &Weighting,
        planar: bool,
        on_z_line: bool,
    ) -> bool {
        self.last.is_some()
            || (on_z_line && weighting.element == Element::Isotropic)
            || (planar && self.far_cosine(weighting, WIDEST_PHASE).is_some())
    }

    /// Writes `h(other - origin)` for each of `others`.
    pub(super) fn fill(
        &self,
        weighting: &Weighting,
        origin: Vector,
        others: &[Vector],
        out: &mut [Complex64],
    ) {
        let isotropic = matches!(weighting.element, Element::Isotropic);
        for (others, out) in others.chunks(CHUNK).zip(out.chunks_mut(CHUNK)) {
            let (mut lengths, mut sines, mut cosines) = ([0.0; CHUNK], [0.0; CHUNK], [0.0; CHUNK]);
            let count = others.len();
            lengths
                .iter_mut()
                .zip(others)
                .for_each(|(length, &at)| *length = norm(sub(at, origin)));
            sin_cos_each(&lengths[..count], &mut sines[..count], &mut cosines[..count]);
            if let (true, Some(level)) = (isotropic, self.uniform_level) {
                for ((out, length), sin) in out.iter_mut().zip(lengths).zip(sines).take(count) {
                    *out = Complex64::from(if length == 0.0 {
                        level
                    } else {
                        level * sin / (TAU * length)
                    });
                }
                continue;
            }
            for (i, (&at, out)) in others.iter().zip(out).enumerate() {
                let (offset, phase) = (sub(at, origin), TAU * lengths[i]);
                *out = if isotropic && offset[0] == 0.0 && offset[1] == 0.0 {
                    along_z(weighting, offset[2])
                } else if offset[2] == 0.0
                    && let Some(value) = self.far_cosine(weighting, phase)
                {
                    value.into()
                } else {
                    self.series(weighting, phase, offset[2] / lengths[i], (sines[i], cosines[i]))
                };
            }
        }
    }

    /// Sonine's integral for cosine elements side by side, `2^(ν-2) Γ(ν) J_ν(x) / x^ν` with
    /// `ν = exponent + 1/2`, where Hankel's expansion of `J_ν` reaches full precision.
    fn far_cosine(&self, weighting: &Weighting, x: f64) -> Option<f64> {
        let Element::Cosine { exponent } = weighting.element else { return None };
        let order = exponent + 0.5;
        let level = self.uniform_level.filter(|_| order < 100.0 && x > 25.0 + order * order)?;
        let (mut term, mut sum, mut k) = (Complex64::ONE, Complex64::ZERO, 1.0f64);
        while term.l1_norm() > 1e-17 {
            sum += term;
            term *= Complex64::new(
                0.0,
                (4.0 * order * order - (2.0 * k - 1.0).powi(2)) / (8.0 * k * x),
            );
            k += 1.0;
        }
        let bessel = (2.0 / (PI * x)).sqrt() * (sum * phasor(x / TAU - 0.25 * order - 0.125)).re;
        Some(0.25 * level * libm::tgamma(order) * (2.0 / x).powf(order) * bessel)
    }

    fn series(
        &self,
        weighting: &Weighting,
        x: f64,
        cos_polar: f64,
        (sin, cos): (f64, f64),
    ) -> Complex64 {
        if x < 1e-9 {
            let terms = self.terms(weighting, 1).unwrap_or_default();
            let first_order = if x > 0.0 { x * cos_polar / 3.0 } else { 0.0 };
            return terms
                .iter()
                .zip([1.0, first_order])
                .map(|(term, j)| term.coefficient * j)
                .sum();
        }
        let first = [sin / x, (sin / x - cos) / x];
        let value = match self.last {
            Some(last) if x > last as f64 => {
                self.terms(weighting, last).map(|terms| upward(terms, x, cos_polar, first))
            }
            _ => self
                .terms(weighting, (x + 12.0 * x.cbrt() + 6.0) as usize)
                .map(|terms| downward(terms, x, cos_polar, first)),
        };
        value.unwrap_or(Complex64::from(f64::NAN))
    }

    /// The terms up to order `last`.
    fn terms(&self, weighting: &Weighting, last: usize) -> Option<&[SeriesTerm]> {
        let tier = (0..TIERS).find(|tier| last < FEWEST_TERMS << tier)?;
        Some(
            &self.tiers[tier].get_or_init(|| self.expand(weighting, FEWEST_TERMS << tier))[..=last],
        )
    }

    fn expand(&self, weighting: &Weighting, count: usize) -> Vec<SeriesTerm> {
        let nodes = axial_nodes(weighting, count, ROUNDING_DEPTH);
        let mut legendre = vec![(0.0, 1.0); nodes.len()];
        let term = |order: usize| {
            let l = order as f64;
            let (grow, shrink) = ((2.0 * l + 1.0) / (l + 1.0), l / (l + 1.0));
            let mut moment = 0.0;
            for (node, (before, now)) in nodes.iter().zip(&mut legendre) {
                moment += node.weight * *now;
                (*before, *now) = (*now, grow * node.cos * *now - shrink * *before);
            }
            let absent = self.last.is_some_and(|last| order > last || order % 2 == 1);
            let size = if absent { 0.0 } else { (2.0 * l + 1.0) * moment };
            let coefficient = Complex64::I.powu(order as u32 % 4) * size;
            SeriesTerm { coefficient, grow, next_shrink: (l + 1.0) / (l + 2.0) }
        };
        (0..count).map(term).collect()
    }
}

/// The series by rising recurrences, which are stable while the order is below `x`.
fn upward(terms: &[SeriesTerm], x: f64, t: f64, [mut bessel, mut next]: [f64; 2]) -> Complex64 {
    let (mut sum, mut legendre, mut behind, inverse) = (Complex64::ZERO, 1.0, 0.0, x.recip());
    for (l, term) in terms.iter().enumerate() {
        sum += term.coefficient * (bessel * legendre);
        (legendre, behind) = (term.grow * t * legendre - behind, term.next_shrink * legendre);
        (bessel, next) = (next, (2 * l + 3) as f64 * inverse * next - bessel);
    }
    sum
}

/// The series by Miller's recurrence for `jₗ` and Clenshaw's for `Pₗ`, in one falling pass.
fn downward(terms: &[SeriesTerm], x: f64, t: f64, [j0, j1]: [f64; 2]) -> Complex64 {
    let (mut bessel, mut above, inverse) = (0.0, -1.0, x.recip());
    let (mut sum, mut later) = (Complex64::ZERO, Complex64::ZERO);
    for (l, term) in terms.iter().enumerate().rev() {
        (bessel, above) = ((2 * l + 3) as f64 * inverse * bessel - above, bessel);
        (sum, later) =
            (term.coefficient * bessel - later * term.next_shrink + sum * (term.grow * t), sum);
    }
    sum * ((j0 * bessel + j1 * above) / (bessel * bessel + above * above))
}

/// Isotropic elements on a line along z: each band gives
/// `w exp(jxm) (level j₀(xw) + j rise j₁(xw))` for its middle `m` and half width `w`.
fn along_z(weighting: &Weighting, offset: f64) -> Complex64 {
    let mut sum = Complex64::ZERO;
    for bands in weighting.bands.chunks(CHUNK / 4) {
        let [mut turns, mut sines, mut cosines] = [[0.0; CHUNK / 2]; 3];
        for (band, turns) in bands.iter().zip(turns.chunks_exact_mut(2)) {
            turns.copy_from_slice(&[offset * band.middle, offset * band.half_width]);
        }
        sin_cos_each(&turns, &mut sines, &mut cosines);
        for (band, i) in bands.iter().zip((0..).step_by(2)) {
            let [j0, j1] = first_two(TAU * turns[i + 1], sines[i + 1], cosines[i + 1]);
            let shape = Complex64::new(band.level * j0, band.rise * j1);
            sum += Complex64::new(cosines[i], sines[i]) * shape * band.half_width;
        }
    }
    sum
}

/// `j₀(x)` and `j₁(x)`, without cancellation near 0.
fn first_two(x: f64, sin: f64, cos: f64) -> [f64; 2] {
    const TAYLOR: [f64; 7] = [
        1.0 / 3.0,
        -1.0 / 30.0,
        1.0 / 840.0,
        -1.0 / 45360.0,
        1.0 / 3991680.0,
        -1.0 / 518918400.0,
        1.0 / 93405312000.0,
    ];
    if x.abs() < 0.5 {
        let j1 = x * TAYLOR.iter().rev().fold(0.0, |sum, term| sum * (x * x) + term);
        return [cos + x * j1, j1];
    }
    let inverse = x.recip();
    [sin * inverse, (sin * inverse - cos) * inverse]
}
