//! The optimum under limits, through Lagrange multipliers, and the proof that it is the optimum.
//!
//! Each limit adds a multiple of its forms to the cost. While the sum is positive definite on the
//! excitations that keep the beam and the nulls, its minimum is one linear solve, and is a lower
//! bound on the cost. A limit's ratio falls as its multiplier grows (Gilbert and Morgan 1955,
//! Theorems I and II), so one root finds each. If the sum turns singular first, the root lies along
//! its null vector, as in the hard case of Moré and Sorensen's trust-region step.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;

use super::program::{FormKind, FormRatio, FormVector, RatioLimit, RatioProgram, safe_loading};
use super::root::{Bracket, find_root};
use super::task::FailureCause;
use crate::kernel::interrupt::Interrupt;
use crate::kernel::linalg::inner;
use crate::kernel::roots::bisect;
use crate::kernel::vector::add_scaled;

/// A limit that is broken by less than this, relatively, counts as met.
const MET: f64 = 1e-9;
/// A limit that is this near its bound needs no multiplier.
const TIGHT: f64 = 1e-12;
/// With fewer variables a whole solve is too quick to be worth interrupting.
pub(super) const POLLED_FROM: usize = 32;

/// The forms of a problem, on the points that have unit field on the beam and keep the nulls.
pub(super) trait Pencil {
    /// The number of variables.
    fn order(&self) -> usize;
    /// Writes the point at which the sum is least. False if it has none, or was interrupted.
    fn minimise(
        &mut self,
        sum: FormVector,
        point: &mut Vec<Complex64>,
        interrupt: &Interrupt,
    ) -> bool;
    /// Applies the inverse of the last sum, giving a direction that keeps the beam and the nulls.
    fn apply_inverse(&mut self, direction: &mut [Complex64]);
    /// `aᴴ F b`; 0 for the field, and for a form that is absent.
    fn product(&self, form: FormKind, a: &[Complex64], b: &[Complex64]) -> Complex64;
    /// Whether the variables must be real.
    fn is_real(&self) -> bool;
}

/// The result of a solve. The point itself is left in the caller's storage.
#[derive(Clone, Copy, Debug)]
pub(super) struct DualSolution {
    /// The value of each form.
    pub values: FormVector,
    /// The relative duality gap: by how much a point within the limits could be better.
    pub gap: f64,
    /// What could not be met, and the nearest value that is possible.
    pub fault: Option<(FailureCause, f64)>,
}

impl DualSolution {
    pub(super) fn failed(cause: FailureCause) -> Self {
        Self { values: FormVector::default(), gap: f64::INFINITY, fault: Some((cause, f64::NAN)) }
    }

    pub(super) fn is_failure(&self) -> bool {
        use FailureCause::{Beam, Interrupt, Matrix};
        matches!(self.fault, Some((Matrix | Beam | Interrupt, _)))
    }
}

/// Solves `program`, and bounds the gap if it asks for a proof. An interrupted solve that was to
/// prove gives the best point within the limits that it has evaluated.
pub(super) fn solve(
    pencil: &mut dyn Pencil,
    program: &RatioProgram,
    interrupt: &Interrupt,
    point: &mut Vec<Complex64>,
) -> DualSolution {
    let (never, is_polled) = (Interrupt::default(), pencil.order() >= POLLED_FROM);
    let mut dual = Dual {
        pencil,
        point,
        values: FormVector::default(),
        lagrangian: FormVector::default(),
        trial: 0.0,
        interrupt: if is_polled { interrupt } else { &never },
        ranked_by: (is_polled && program.prove).then_some(program),
        incumbent: None,
    };
    let stop = dual.optimise(program);
    // A step that failed because of the interrupt says nothing of the problem.
    if dual.interrupt.is_set() {
        let Some((values, point)) = dual.incumbent else {
            return DualSolution::failed(FailureCause::Interrupt);
        };
        *dual.point = point;
        return DualSolution { values, gap: f64::INFINITY, fault: None };
    }
    let Some(stop) = stop else { return DualSolution::failed(FailureCause::Matrix) };
    let (gap, fault) = match stop {
        DualStop::Stationary if program.prove => (dual.gap(program), None),
        DualStop::Stationary => (f64::INFINITY, None),
        DualStop::OnlyPoint => (0.0, None),
        DualStop::Nearest(cause, limit) => {
            let broken = limit.excess(dual.values) > MET;
            (f64::INFINITY, broken.then(|| (cause, limit.ratio.at(dual.values))))
        }
    };
    DualSolution { values: dual.values, gap, fault }
}

enum DualStop {
    Stationary,
    /// The sensitivity limit leaves no choice.
    OnlyPoint,
    /// The point minimises this limit's ratio.
    Nearest(FailureCause, RatioLimit),
}

struct Dual<'a> {
    pencil: &'a mut dyn Pencil,
    point: &'a mut Vec<Complex64>,
    values: FormVector,
    /// The sum that `point` minimises.
    lagrangian: FormVector,
    /// Dinkelbach's parameter `t` in `lagrangian`.
    trial: f64,
    interrupt: &'a Interrupt,
    /// The program, if the best point so far is to be kept.
    ranked_by: Option<&'a RatioProgram>,
    incumbent: Option<(FormVector, Vec<Complex64>)>,
}

impl Dual<'_> {
    fn optimise(&mut self, program: &RatioProgram) -> Option<DualStop> {
        let cost =
            FormRatio { numerator: program.cost.numerator + program.regulariser(), ..program.cost };
        self.least_ratio(cost, &[])?;
        let broken =
            |limit: Option<RatioLimit>, values| limit.filter(|limit| limit.excess(values) > TIGHT);
        if broken(program.sensitivity, self.values).or(broken(program.q, self.values)).is_none() {
            return Some(DualStop::Stationary);
        }
        if let Some(limit) = program.sensitivity {
            self.minimise(limit.ratio.numerator, &[])?;
            let excess = limit.excess(self.values);
            if excess > -TIGHT {
                return Some(match broken(program.q, self.values) {
                    _ if excess > MET => DualStop::Nearest(FailureCause::Sensitivity, limit),
                    Some(q) => DualStop::Nearest(FailureCause::Q, q),
                    None => DualStop::OnlyPoint,
                });
            }
            self.least_ratio(cost, &[limit])?;
        }
        let Some(q) = broken(program.q, self.values) else { return Some(DualStop::Stationary) };
        let inner = program.sensitivity.as_slice();
        if self.minimise(q.slack(), inner).is_some() && q.excess(self.values) > -TIGHT {
            self.least_ratio(q.ratio, inner)?;
            return Some(DualStop::Nearest(FailureCause::Q, q));
        }
        let both = [q, program.sensitivity.unwrap_or(q)];
        self.least_ratio(cost, &both[..=inner.len()])?;
        Some(DualStop::Stationary)
    }

    fn tolerance(&self) -> f64 {
        2e-15 * (self.point.len() + 4) as f64
    }

    /// The least ratio is the `t` at which the least of `numerator - t · denominator` is 0
    /// (Dinkelbach).
    fn least_ratio(&mut self, ratio: FormRatio, limits: &[RatioLimit]) -> Option<()> {
        self.minimise(ratio.numerator, limits)?;
        self.trial = ratio.at(self.values);
        if ratio.is_convex() {
            self.lagrangian = self.lagrangian - ratio.denominator * self.trial;
            return Some(());
        }
        let (start, tolerance) = (self.trial, self.tolerance());
        let mut test = |bound: f64| {
            self.trial = bound;
            let found = self.minimise(ratio.over(bound), limits);
            found.map_or(f64::NEG_INFINITY, |()| RatioLimit { ratio, bound }.excess(self.values))
        };
        let Err(bracket) = find_root(start, 1.0, tolerance, &mut test) else { return Some(()) };
        let (bound, _) = bracket.high.filter(|end| end.1.is_finite()).or(bracket.low)?;
        if test(bound) > MET && limits.is_empty() {
            self.follow_null_vector(RatioLimit { ratio, bound: bound * (1.0 + 0.1 * MET) }.slack());
        }
        Some(())
    }

    /// Minimises `base` within the limits. A convex one must come last.
    fn minimise(&mut self, base: FormVector, limits: &[RatioLimit]) -> Option<()> {
        (!self.interrupt.is_set()).then_some(())?;
        let Some((limit, inner)) = limits.split_first() else {
            self.pencil.minimise(base, self.point, self.interrupt).then_some(())?;
            self.lagrangian = base;
            self.measure();
            self.keep_if_best();
            return Some(());
        };
        let convex = limit.ratio.is_convex();
        match self.minimise(base, inner) {
            Some(()) if limit.excess(self.values) <= TIGHT => return Some(()),
            None if !convex => return None,
            _ => {}
        }
        let start = 0.3 * base.abs().at(self.values).abs()
            / (limit.bound * limit.ratio.denominator.at(self.values)).abs();
        let start = if start.is_normal() { start } else { 1.0 };
        // A convex limit makes the sum definite as its multiplier grows, and the other indefinite.
        let outside = if convex { f64::INFINITY } else { f64::NEG_INFINITY };
        let tolerance = self.tolerance();
        let test = |multiplier| {
            let found = self.minimise(base + limit.slack() * multiplier, inner);
            found.map_or(outside, |()| limit.excess(self.values))
        };
        match find_root(start, 4.0, tolerance, test) {
            Ok(()) => Some(()),
            Err(bracket) => self.cross_discontinuity(base, limit, inner, bracket),
        }
    }

    fn keep_if_best(&mut self) {
        let (Some(program), values) = (self.ranked_by, self.values) else { return };
        // With this loading, rounding cannot make a superdirective point look best.
        let loading = program.loaded(safe_loading(self.point.len()), false).regulariser();
        let cost = FormRatio { numerator: program.cost.numerator + loading, ..program.cost };
        let mut limits = program.sensitivity.iter().chain(&program.q);
        if limits.all(|limit| limit.excess(values) <= MET)
            && self.incumbent.as_ref().is_none_or(|best| cost.at(values) < cost.at(best.0))
        {
            self.incumbent = Some((values, self.point.clone()));
        }
    }

    fn measure(&mut self) {
        self.values =
            FormVector::from_fn(|form| self.pencil.product(form, self.point, self.point).re);
        self.values[FormKind::Field] = 1.0;
    }

    /// Meets a limit whose ratio jumps past its bound. At a jump the sum is singular, so the point
    /// can move without leaving its minimum.
    fn cross_discontinuity(
        &mut self,
        base: FormVector,
        limit: &RatioLimit,
        inner: &[RatioLimit],
        bracket: Bracket,
    ) -> Option<()> {
        let [low, high] =
            [bracket.low, bracket.high].map(|end| end.filter(|end| end.1.is_finite()));
        let visit =
            |dual: &mut Self, multiplier| dual.minimise(base + limit.slack() * multiplier, inner);
        let (multiplier, excess) = high.or(low)?;
        visit(self, multiplier)?;
        if excess.abs() > TIGHT && bracket.low.is_some() {
            if let (Some((low, _)), Some(_)) = (low, high) {
                let (met, at_high) = (self.point.clone(), self.values);
                visit(self, low)?;
                let is_tight = |convex: &&RatioLimit| {
                    [at_high, self.values].iter().all(|&values| convex.excess(values) > -MET)
                };
                let tight = inner.first().filter(is_tight).filter(|_| !self.pencil.is_real());
                self.interpolate_toward(&met, limit.slack(), tight.map(RatioLimit::slack));
            } else {
                self.follow_null_vector(limit.slack());
            }
        }
        (limit.excess(self.values) <= 1e3 * MET).then_some(())
    }

    /// The sum along the complex line `point + t · direction`.
    fn along(&self, sum: FormVector, direction: &[Complex64]) -> LineQuadratic {
        let product = |a| {
            sum.terms().map(|(form, weight)| self.pencil.product(form, a, direction) * weight).sum()
        };
        let (slope, curvature): (Complex64, Complex64) = (product(self.point), product(direction));
        LineQuadratic { height: sum.at(self.values), slope, curvature: curvature.re }
    }

    fn step(&mut self, direction: &[Complex64], length: Complex64) {
        add_scaled(self.point, length, direction);
        self.measure();
    }

    /// Moves along the null vector of the last sum, by the least step that makes `slack` vanish.
    fn follow_null_vector(&mut self, slack: FormVector) {
        // Any start will do that shares no symmetry with the array.
        let mut direction: Vec<Complex64> =
            (1..=self.point.len()).map(|n| ((n * n) as f64).sin().into()).collect();
        for _ in 0..3 {
            self.pencil.apply_inverse(&mut direction);
            let size = inner(&direction, &direction).re.sqrt();
            direction.iter_mut().for_each(|entry| *entry /= size);
        }
        let LineQuadratic { height, slope, curvature } = self.along(slack, &direction);
        let (size, angle) = slope.to_polar();
        let rotation =
            if self.pencil.is_real() { slope.re.signum().into() } else { Complex64::cis(-angle) };
        let length = -height / (size + (size * size - height * curvature).sqrt());
        if length.is_finite() {
            self.step(&direction, rotation * length);
        }
    }

    /// Moves toward `met` until `slack` vanishes: straight, or round the circle of the complex line
    /// on which `tight` stays zero.
    fn interpolate_toward(
        &mut self,
        met: &[Complex64],
        slack: FormVector,
        tight: Option<FormVector>,
    ) {
        let direction: Vec<Complex64> =
            met.iter().zip(self.point.iter()).map(|(a, b)| a - b).collect();
        let circle = tight
            .map(|tight| self.along(tight, &direction))
            .filter(|circle| circle.curvature > 0.0);
        let path = |share: f64| match &circle {
            Some(LineQuadratic { slope, curvature, .. }) => {
                let lean = 2.0 * slope.im / curvature;
                let angle = (1.0 - share) * (lean.atan() - FRAC_PI_2.copysign(lean));
                Complex64::from_polar(angle.cos() + lean * angle.sin(), angle)
            }
            None => share.into(),
        };
        let slack = self.along(slack, &direction);
        let is_broken = |share: f64| slack.at(path(share)) > 0.0;
        let kept = bisect([0.0, 1.0], 60, |share| !is_broken(share));
        self.step(&direction, path(kept));
    }

    /// Weak duality: if the Lagrangian is at least `m` everywhere, no point within the limits has a
    /// cost below `trial + min(m, 0) / field weight`. The loading and the bound on rounding
    /// are first subtracted, which fails if a mode below rounding might be superdirective.
    fn gap(&mut self, program: &RatioProgram) -> f64 {
        let (point, values) = (self.point.clone(), self.values);
        let (lagrangian, plain) =
            (self.lagrangian - program.regulariser(), program.cost.over(self.trial));
        let mut gap = f64::INFINITY;
        // At a jump the Lagrangian is singular, and only smaller multipliers give a bound.
        for back_off in [0.0, 1e-11, 1e-9, 1e-7] {
            let sum = lagrangian * (1.0 - back_off) + plain * back_off;
            let sum = sum - FormVector::of(FormKind::Norm) * program.rounding_bounds.at(sum.abs());
            if self.minimise(sum, &[]).is_some() {
                let least = self.trial
                    + sum.at(self.values).min(0.0) / program.cost.denominator[FormKind::Field];
                if least > 0.0 {
                    gap = gap.min((program.cost.at(values) / least - 1.0).abs());
                }
            }
            if gap < 1e-8 {
                break;
            }
        }
        (*self.point, self.values) = (point, values);
        gap
    }
}

/// `height + 2 Re(slope · t) + curvature |t|²`.
struct LineQuadratic {
    height: f64,
    slope: Complex64,
    curvature: f64,
}

impl LineQuadratic {
    fn at(&self, t: Complex64) -> f64 {
        self.height + 2.0 * (self.slope * t).re + self.curvature * t.norm_sqr()
    }
}
