//! The far field over a set of directions.

use num_complex::Complex64;

use super::antenna::Antenna;
use crate::array::direction::{Vector, direction};
use crate::array::element::Element;
use crate::kernel::jacobian::{Jacobian, Rates};
use crate::kernel::sums::{self, Exponentials, Points, Sums, plain_sum};

/// The most element-direction pairs that are tabulated; more would not stay in cache.
const TABLE_ENTRIES: usize = 1 << 18;
/// The directions of embedded patterns that are summed between looks at the interrupt.
const POLL_DIRECTIONS: usize = 2048;

/// Samples the far field in many directions at once, on vector instructions.
///
/// Make one when an objective is built and sample it for each design: it then allocates nothing,
/// and keeps whatever does not change from one design to the next.
#[derive(Clone, Debug, Default)]
pub struct Pattern {
    directions: Points,
    /// Whether the directions outlive one design, so that tabulating them pays.
    is_reused: bool,
    /// The antenna's revision when `factors` and `table` were made; 0 for never.
    revision: u64,
    /// The element pattern in each direction; empty for isotropic elements. For embedded
    /// patterns it is that of each element, with its exponential, if the positions are fixed.
    factors: Vec<Complex64>,
    table: Option<Exponentials>,
    sums: Sums,
    powers: Vec<f64>,
    /// Storage for [`Self::gradients`].
    adjoints: Sums,
    reference_rates: Vec<Complex64>,
}

impl Pattern {
    /// A pattern over these `(theta_deg, phi_deg)`.
    pub fn new(angles_deg: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::over(angles_deg.into_iter().map(|(theta, phi)| direction(theta, phi)))
    }

    pub(crate) fn over(directions: impl IntoIterator<Item = Vector>) -> Self {
        let mut pattern = Self { is_reused: true, ..Self::default() };
        pattern.set_directions(directions);
        pattern
    }

    /// The terms that each direction costs, which for a separable panel are a row and a column.
    pub(crate) fn terms(antenna: &mut Antenna) -> usize {
        if !antenna.element.is_shared() {
            return antenna.points.len();
        }
        antenna.prepare_terms();
        sums::term_count(&antenna.terms)
    }

    /// Replaces the directions.
    pub(crate) fn set_directions(&mut self, directions: impl IntoIterator<Item = Vector>) {
        self.directions.set(directions);
        self.revision = 0;
    }

    /// Computes the field of `antenna`, for [`Self::fields`] and [`Self::powers`].
    pub fn sample(&mut self, antenna: &mut Antenna) -> &Self {
        let count = self.directions.len();
        self.powers.clear();
        if !antenna.element.is_shared() {
            self.sample_embedded(antenna);
            return self;
        }
        antenna.terms.plain = antenna.plain;
        antenna.prepare_terms();
        if std::mem::replace(&mut self.revision, antenna.revision) != antenna.revision {
            self.factors.clear();
            if antenna.element != Element::Isotropic {
                self.factors.extend(
                    (0..count).map(|i| antenna.element.shared_field(self.directions.get(i))),
                );
            }
            self.table = None;
        }
        let tabulate = self.tabulates(antenna) && !antenna.terms.is_structured();
        let table = tabulate.then(|| {
            &*self.table.get_or_insert_with(|| {
                Exponentials::new(&antenna.points, &self.directions, antenna.origin)
            })
        });
        sums::sum_until(
            &antenna.interrupt,
            &antenna.terms,
            &self.directions,
            antenna.origin,
            table,
            &mut self.sums,
        );
        self.sums.multiply(&self.factors);
        let parts = self.sums.re[..count].iter().zip(&self.sums.im);
        self.powers.extend(parts.map(|(re, im)| re * re + im * im));
        self
    }

    /// Writes the gradients of one real value for each direction, at the antenna last sampled.
    ///
    /// A value changes by the real part of `adjoint(index, F) · Ḟ`. If it depends on `F` only
    /// through its ratio to the field toward a `reference`, the change in that field is taken off.
    pub(crate) fn gradients(
        &mut self,
        (antenna, rates): (&Antenna, &Rates),
        reference: Option<Vector>,
        adjoint: impl Fn(usize, Complex64) -> Complex64,
        mut out: Jacobian<'_>,
    ) {
        let count = self.directions.len();
        self.adjoints.resize_for(&self.directions);
        let fields = self.sums.re[..count].iter().zip(&self.sums.im);
        let fields = fields.map(|(&re, &im)| Complex64::new(re, im)).enumerate();
        for ((i, field), (re, im)) in fields.clone().zip(self.adjoints.parts_mut()) {
            Complex64 { re: *re, im: *im } = adjoint(i, field);
        }
        self.adjoints.multiply(&self.factors);
        antenna.changing(rates).gradients(&self.directions, &self.adjoints, out.after(0));

        let Some(u) = reference else { return };
        antenna.field_gradients(u, antenna.field_toward(u), rates, &mut self.reference_rates);
        if self.reference_rates.iter().all(|rate| *rate == Complex64::ZERO) {
            return;
        }
        for ((i, field), (re, im)) in fields.zip(self.adjoints.parts_mut()) {
            Complex64 { re: *re, im: *im } = adjoint(i, field) * field;
        }
        for (column, rate) in out.columns(count).zip(&self.reference_rates) {
            for ((derivative, re), im) in
                column.iter_mut().zip(&self.adjoints.re).zip(&self.adjoints.im)
            {
                *derivative -= re * rate.re - im * rate.im;
            }
        }
    }

    /// The gradients of values that are in proportion to the field's size over that toward
    /// `reference`.
    pub(crate) fn level_gradients(
        &mut self,
        changing: (&Antenna, &Rates),
        reference: Vector,
        value: impl Fn(usize, f64) -> f64,
        out: Jacobian<'_>,
    ) {
        let adjoint = |i: usize, field: Complex64| match field.norm_sqr() {
            power if power.is_normal() => field.conj() * (value(i, power) / power),
            _ => Complex64::ZERO,
        };
        self.gradients(changing, Some(reference), adjoint, out);
    }

    fn tabulates(&self, antenna: &Antenna) -> bool {
        self.is_reused
            && antenna.fixed_positions
            && antenna.points.len() * self.directions.len() <= TABLE_ENTRIES
    }

    fn sample_embedded(&mut self, antenna: &Antenna) {
        let (count, elements) = (self.directions.len(), antenna.points.len());
        let tabulates = self.tabulates(antenna);
        if tabulates && std::mem::replace(&mut self.revision, antenna.revision) != antenna.revision
        {
            self.factors.clear();
            for (u, n) in (0..count).flat_map(|i| (0..elements).map(move |n| (i, n))) {
                let u = self.directions.get(u);
                let exponential =
                    plain_sum(&antenna.points[n..=n], &[Complex64::ONE], u, antenna.origin);
                self.factors.extend(antenna.element.field(n, u).map(|part| part * exponential));
            }
        }
        self.sums.resize_for(&self.directions);
        for i in 0..count {
            if i % POLL_DIRECTIONS == POLL_DIRECTIONS - 1 && antenna.interrupt.is_set() {
                self.sums.parts_mut().for_each(|(re, im)| (*re, *im) = (f64::NAN, f64::NAN));
                self.powers.clear();
                return self.powers.resize(count, f64::NAN);
            }
            let [first, second] = if tabulates {
                let row = self.factors[2 * i * elements..].chunks_exact(2).zip(&antenna.weights);
                row.fold([Complex64::ZERO; 2], |sum, (field, w)| {
                    [sum[0] + field[0] * w, sum[1] + field[1] * w]
                })
            } else {
                antenna.field_at(self.directions.get(i))
            };
            (self.sums.re[i], self.sums.im[i]) = (first.re, first.im);
            self.powers.push(first.norm_sqr() + second.norm_sqr());
        }
    }

    /// The field in each direction, as last sampled.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = Complex64> {
        let (re, im) = self.parts();
        re.iter().zip(im).map(|(&re, &im)| Complex64::new(re, im))
    }

    /// The power in each direction, as last sampled, in both polarisations where there are two.
    pub fn powers(&self) -> &[f64] {
        &self.powers
    }

    /// The real and the imaginary parts of the fields.
    pub(crate) fn parts(&self) -> (&[f64], &[f64]) {
        (&self.sums.re[..self.powers.len()], &self.sums.im[..self.powers.len()])
    }

    pub(crate) fn direction(&self, index: usize) -> Vector {
        self.directions.get(index)
    }
}
