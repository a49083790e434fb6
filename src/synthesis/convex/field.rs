//! The model whose variables are the feeds, in which the field is linear.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::feeds::{Column, Feeds, Freedom};
use super::model::{Anchor, Model};
use super::statement::{Statement, Term};
use super::view::{Form, View};
use crate::array::direction::{Vector, dot, sub};
use crate::kernel::interrupt::Interrupt;
use crate::kernel::linalg::{ShiftedCholesky, inner};
use crate::kernel::vector::norm;
use crate::metric::pattern_error::Fit;
use crate::model::power::phasor;
use crate::search::conic::{Program, Row, pick};
use crate::spec::goals::{Compare, Scale};

pub(super) struct FieldModel {
    feeds: Feeds,
    /// The size of a usual weight, if the size of the weights matters.
    size: Option<f64>,
    interrupt: Interrupt,
}

fn value(row: &[Complex64], point: &[f64]) -> Complex64 {
    row.iter().zip(point).map(|(entry, x)| entry * x).sum()
}

/// The phase of the line on which all the entries lie, if they do.
fn common_phase(row: &[Complex64]) -> Option<Complex64> {
    let phase =
        Complex64::cis(row.iter().map(|entry| entry * entry).sum::<Complex64>().arg() / 2.0);
    let aside: f64 = row.iter().map(|entry| (entry / phase).im.powi(2)).sum();
    let forward = (row.iter().sum::<Complex64>() / phase).re.signum();
    (aside <= 1e-22 * inner(row, row).re).then_some(phase * forward)
}

/// Real rows with the same norm as a complex one: only one, where symmetry makes a field real.
fn parts(row: &[Complex64]) -> Vec<Row> {
    let part = |turn: Complex64| row.iter().map(|entry| (entry * turn.conj()).re).collect();
    match common_phase(row) {
        Some(phase) => vec![part(phase)],
        None => vec![part(Complex64::ONE), part(Complex64::I)],
    }
}

impl FieldModel {
    pub(super) fn new(feeds: Feeds, statement: &Statement<'_>) -> Self {
        let absolute = statement.terms.iter().filter(|term| term.is_absolute());
        let wanted = absolute.filter_map(Term::fit).flat_map(|fit| &fit.wanted);
        let Freedom { least, most, .. } = feeds.freedom;
        let size = wanted.map(|x| x.abs()).reduce(f64::max).map(|x| x.max(1e-3).clamp(least, most));
        Self { feeds, size, interrupt: statement.array.interrupt.clone() }
    }

    /// Whether fixing the phase on the beam loses no design, so that the statement is convex.
    pub(super) fn is_convex(&self, statement: &Statement<'_>, views: &[View<'_>]) -> bool {
        let relative = statement.terms.iter().filter(|term| !term.is_absolute());
        let mut beams = relative.map(|term| self.field(&views[term.view], None).swap_remove(0));
        let Some(first) = beams.next() else { return !statement.is_shaped() };
        let alike = beams.all(|other| {
            let factor = inner(&first, &other) / inner(&first, &first);
            let aside = first.iter().zip(&other).map(|(a, b)| (a * factor - b).norm_sqr());
            aside.sum::<f64>() <= 1e-22 * inner(&other, &other).re
        });
        let (phase, classes) = (common_phase(&first), &statement.array.ties.classes);
        let known = if self.feeds.freedom.phases {
            let turns = classes.iter().all(|c| !c.real && c.members.iter().all(|m| !m.1));
            self.size.is_none() && (turns || phase.is_some())
        } else {
            phase.is_some_and(|phase| first.iter().all(|entry| (entry / phase).re >= 0.0))
        };
        alike && known && !statement.is_shaped()
    }

    /// The field in each polarisation that counts.
    fn field(&self, view: &View<'_>, toward: Option<Vector>) -> Vec<Vec<Complex64>> {
        let (u, count) = toward.map_or((view.beam, 1), |u| (u, view.polarisations()));
        (0..count).map(|polarisation| self.feeds.gather(&view.fields(u, polarisation))).collect()
    }

    /// The field of the anchor toward `u`, scaled to unit size.
    fn phases(
        &self,
        view: &View<'_>,
        (u, field): (Vector, &[Vec<Complex64>]),
        anchor: &Anchor,
    ) -> Vec<Complex64> {
        let mut phases = vec![Complex64::ZERO; field.len()];
        match anchor {
            Anchor::Point(point) => phases = field.iter().map(|row| value(row, point)).collect(),
            Anchor::Guess { slope, bend } => {
                let (on_beam, offset) = (&self.field(view, None)[0], sub(u, view.beam));
                let columns = on_beam.iter().zip(&self.feeds.columns);
                let plain = columns.filter(|(_, c)| !self.feeds.freedom.phases || c[0].1.im == 0.0);
                let phase = common_phase(on_beam).unwrap_or_else(|| plain.map(|x| x.0).sum());
                phases[0] = phase * phasor(dot(*slope, offset) + dot(*bend, offset.map(|d| d * d)));
            }
        }
        if inner(&phases, &phases).re == 0.0 {
            phases[0] = Complex64::ONE;
        }
        let size = inner(&phases, &phases).re.sqrt();
        phases.iter().map(|phase| phase / size).collect()
    }

    /// The root of `Σ|wₙ|²` for each variable alone.
    fn sizes(&self) -> impl Iterator<Item = f64> {
        self.feeds.columns.iter().map(|column| (column.len() as f64).sqrt())
    }

    fn currents(&self, factor: f64) -> Vec<Row> {
        self.sizes().enumerate().map(|(j, size)| pick(j, size * factor)).collect()
    }

    /// A square root of the form with these entries.
    fn factored(&self, entry: &dyn Fn(usize, usize) -> Complex64) -> Option<Vec<Row>> {
        let columns = &self.feeds.columns;
        let pair = |a: &Column, b: &Column| -> f64 {
            let with = |&(n, right): &(usize, Complex64)| -> f64 {
                a.iter().map(|&(m, left)| (left.conj() * entry(m, n) * right).re).sum()
            };
            b.iter().map(with).sum()
        };
        let form = DMatrix::from_fn(columns.len(), columns.len(), |i, j| {
            if i >= j { pair(&columns[i], &columns[j]) } else { 0.0 }
        });
        let root = ShiftedCholesky::new(form.as_slice(), columns.len(), 1e-11, &|| {
            self.interrupt.is_set()
        })?
        .root();
        Some(root.rows().map(<[f64]>::to_vec).collect())
    }

    /// Keeps each amplitude within its limits, where a usual one is about `usual`.
    fn limit_amplitudes(&self, program: &mut Program, usual: f64) {
        let (Freedom { phases, least, most }, unit) = (self.feeds.freedom, pick(self.width(), 1.0));
        let scaled = self.size.is_some() || (least > 0.0 && most.is_finite());
        let (least, most) = if scaled { (least, most) } else { (0.0, f64::INFINITY) };
        if scaled {
            program.limit(&pick(self.width(), self.size.unwrap_or(least) / usual), &[], 0.0);
        } else {
            program.equate(&unit, 1.0);
        }
        let mut sharing = vec![Vec::new(); self.feeds.elements];
        for (j, column) in self.feeds.columns.iter().enumerate() {
            let own = pick(j, 1.0 / usual);
            if !phases {
                program.limit(&program.sum(&[(1.0, &own), (-least / usual, &unit)]), &[], 0.0);
            }
            if most.is_finite() {
                sharing[column.iter().map(|member| member.0).min().unwrap_or(0)].push(own);
            }
        }
        for own in sharing.iter().filter(|own| !own.is_empty()) {
            let head = pick(self.width(), most / usual);
            match phases {
                true => program.limit(&head, own, 1.0),
                false => program.limit(&program.sum(&[(1.0, &head), (-1.0, &own[0])]), &[], 0.0),
            };
        }
    }
}

impl Model for FieldModel {
    fn width(&self) -> usize {
        self.feeds.columns.len()
    }

    fn degree(&self) -> i32 {
        1
    }

    fn caps(&self) -> [f64; 3] {
        [1e2, 1e5, 1e8]
    }

    fn level(&self, view: &View<'_>, toward: Option<Vector>) -> Vec<Row> {
        self.field(view, toward).iter().flat_map(|row| parts(row)).collect()
    }

    fn support(&self, view: &View<'_>, toward: Option<Vector>, anchor: &Anchor) -> Row {
        let field = self.field(view, toward);
        let phases = self.phases(view, (toward.unwrap_or(view.beam), &field), anchor);
        let along = |j: usize| field.iter().zip(&phases).map(|(f, p)| (f[j] * p.conj()).re).sum();
        (0..self.width()).map(along).collect()
    }

    fn root(&self, _: &View<'_>, form: &Form, ratio: f64) -> Option<Vec<Row>> {
        match form {
            Form::Plain(factor) => Some(self.currents(factor.sqrt())),
            Form::Dense(form) => self.factored(&|m, n| form[(m, n)]),
            Form::Expected([mean, background]) => {
                self.factored(&|m, n| mean[(m, n)] - background[(m, n)] * ratio * ratio)
            }
        }
    }

    fn error(&self, view: &View<'_>, fit: &Fit, sample: usize, anchor: &Anchor) -> Vec<Row> {
        let (u, wanted, factor) = (fit.directions[sample], fit.wanted[sample], fit.factors[sample]);
        let mut field = self.field(view, Some(u));
        let (mut unit, mut phases) = (vec![Complex64::ZERO; self.width()], vec![Complex64::ONE]);
        if fit.compare == Compare::Magnitude {
            phases = self.phases(view, (u, &field), anchor);
        }
        let mut factor = factor;
        match fit.scale {
            Scale::Count => {
                unit.push((self.feeds.elements as f64).into());
                factor /= self.feeds.elements as f64;
            }
            Scale::Beam if wanted == 0.0 => {}
            Scale::Beam => {
                let on_beam = self.field(view, None);
                if fit.compare == Compare::Magnitude {
                    let own = self.phases(view, (view.beam, &on_beam), anchor)[0];
                    phases.iter_mut().for_each(|phase| *phase /= own);
                }
                unit.clone_from(&on_beam[0]);
            }
        }
        let less = |(row, phase): (&mut Vec<Complex64>, &Complex64)| {
            row.resize(unit.len(), Complex64::ZERO);
            row.iter_mut()
                .zip(&unit)
                .for_each(|(f, unit)| *f = (*f - unit * phase * wanted) * factor);
            parts(row)
        };
        field.iter_mut().zip(&phases).flat_map(less).collect()
    }

    fn null(&self, view: &View<'_>, toward: Vector) -> Vec<Row> {
        parts(&self.feeds.gather(&view.fields(toward, 0)))
    }

    fn restrain(&self, program: &mut Program, normal: &[f64], cap: f64, _: f64) -> usize {
        let per_current: Row = normal.iter().zip(self.sizes()).map(|(a, size)| a / size).collect();
        let count = (self.feeds.elements as f64).sqrt();
        let least = match (norm(&per_current), self.size) {
            (0.0, Some(size)) => size * count,
            (field, _) => field.recip(),
        };
        self.limit_amplitudes(program, least / count);
        program.limit(&program.constant(1.0), &self.currents(1.0), 1.0 / (least * cap.sqrt()))
    }

    fn weights(&mut self, point: &[f64]) -> Vec<Complex64> {
        self.feeds.sized(point, self.size.map(|_| point[self.width()]))
    }
}
