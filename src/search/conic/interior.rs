//! A dense primal-dual interior-point method for second-order cone programs.
//!
//! It minimises `c·y` with `s = h + A y` in the cones; the dual maximises `-h·z` with `Aᵀz = c`.
//! Both are embedded in one homogeneous problem (Ye, Todd and Mizuno 1994), whose central path is
//! followed by Mehrotra's predictor and corrector.
//!
//! It is kept beside Clarabel for its speed on dense rows: 4 to 24 times (`benches/conic.rs`).

use super::cones::{Cones, Scaling};
use super::{ConeRows, ConeSolution, ReducedProgram, WorkLimit, times};
use crate::kernel::linalg::{RowMatrix, ShiftedCholesky};
use crate::kernel::vector::{add_scaled, dot, norm};

const MOST_ITERATIONS: usize = 100;
/// The most steps spent, once the gap is closed, on making the dual exactly feasible.
const MOST_RESTORATIONS: usize = 8;
/// Below this conditioning the normal equations lose too many digits, so the variables are changed
/// for ones in which they are well conditioned.
const REBASE_BELOW: f64 = 1e-10;
/// Each change of variables gains up to fifteen digits.
const MOST_REBASES: usize = 4;
/// Below this conditioning each solve is refined once.
const REFINE_BELOW: f64 = 1e-6;
/// A run that stalls further than this from the optimum has found nothing.
const USABLE: f64 = 3e-2;

/// A point of the embedding, or a step. In a step, `s` and `z` are scaled.
struct EmbeddedPoint {
    y: Vec<f64>,
    s: Vec<f64>,
    z: Vec<f64>,
    tau: f64,
    kappa: f64,
}

/// The normal equations of the scaled matrix `Â = W⁻¹A`.
struct NormalEquations<'a> {
    scaled: &'a RowMatrix,
    factor: ShiftedCholesky,
}

impl NormalEquations<'_> {
    /// The `y` and `z` for which `z = b - Â y` and `Âᵀz = g`.
    fn solve(&self, mut z: Vec<f64>, g: &[f64], refine: bool) -> (Vec<f64>, Vec<f64>) {
        let mut y = vec![0.0; g.len()];
        for _ in 0..=usize::from(refine || self.factor.conditioning < REFINE_BELOW) {
            let mut change = self.scaled.apply_transposed(&z);
            add_scaled(&mut change, -1.0, g);
            self.factor.forward(&mut change);
            self.factor.backward(&mut change);
            add_scaled(&mut y, 1.0, &change);
            add_scaled(&mut z, -1.0, &self.scaled.apply(&change));
        }
        (y, z)
    }
}

/// The Newton system at one point.
struct Newton<'a> {
    cones: &'a Cones,
    cost: &'a [f64],
    at: &'a EmbeddedPoint,
    normal: NormalEquations<'a>,
    /// `W z`, which is also `W⁻¹s`.
    scaled_point: Vec<f64>,
    /// `Aᵀz - cτ`, `W⁻¹(s - A y - hτ)` and `κ + c·y + h·z`.
    residuals: (Vec<f64>, Vec<f64>, f64),
}

impl Newton<'_> {
    /// The step, and the share of it to take. A step that only `restores` feasibility leaves the
    /// gap as it is.
    fn step(&self, restores: bool) -> (EmbeddedPoint, f64) {
        let (at, cones, scaled_point) = (self.at, self.cones, &self.scaled_point);
        // `h` is measured from the present point, since `W⁻¹h` itself grows without bound.
        let mut offset = times(scaled_point, 1.0 / at.tau);
        add_scaled(&mut offset, -1.0 / at.tau, &self.residuals.1);
        let mut per_tau = self.normal.solve(times(&offset, -1.0), self.cost, false);
        add_scaled(&mut per_tau.0, 1.0 / at.tau, &at.y);
        let toward = |share: f64, sum: Vec<f64>, pair: f64| {
            let (dual, primal, gap) = &self.residuals;
            let mut b = sum.clone();
            add_scaled(&mut b, share, primal);
            let (mut y, mut z) = self.normal.solve(b, &times(dual, -share), false);
            let numerator = share * (gap + dot(dual, &at.y) / at.tau) + pair / at.tau;
            let tau = (numerator + dot(self.cost, &y) + dot(&offset, &z))
                / (at.kappa / at.tau + dot(&per_tau.1, &per_tau.1));
            // The embedding has no interior without residuals, but the program at one τ has.
            let tau = if restores { 0.0 } else { tau };
            add_scaled(&mut y, tau, &per_tau.0);
            add_scaled(&mut z, tau, &per_tau.1);
            let mut s = sum;
            add_scaled(&mut s, -1.0, &z);
            EmbeddedPoint { y, s, z, tau, kappa: (pair - at.kappa * tau) / at.tau }
        };
        let pair = at.tau * at.kappa;
        let affine = toward(1.0, times(scaled_point, -1.0), -pair);
        let affine_step = if restores { 0.0 } else { 1.0 / self.inverse_step(&affine).max(1.0) };
        // The second-order term of a step that cannot be taken would only mislead.
        let (centring, trust) = ((1.0 - affine_step).powi(3), (affine_step * 5.0).min(1.0));
        let wanted =
            centring * (dot(scaled_point, scaled_point) + pair) / (cones.0.len() + 1) as f64;
        let mut products = cones.identity(wanted);
        add_scaled(&mut products, -trust, &cones.product(&affine.s, &affine.z));
        let mut sum = cones.quotient(&products, scaled_point);
        add_scaled(&mut sum, -1.0, scaled_point);
        let removed = if restores { 1.0 } else { 1.0 - centring };
        let step = toward(removed, sum, wanted - pair - trust * affine.tau * affine.kappa);
        let share = (if restores { 0.8 } else { 0.98 } / self.inverse_step(&step)).min(1.0);
        (step, share)
    }

    fn inverse_step(&self, step: &EmbeddedPoint) -> f64 {
        let cones = [&step.s, &step.z]
            .map(|direction| self.cones.inverse_step(&self.scaled_point, direction));
        cones[0].max(cones[1]).max(-step.tau / self.at.tau).max(-step.kappa / self.at.kappa)
    }

    /// The nearest `z` that meets the dual's equations, if it lies in the cones. Only such a
    /// point bounds the cost.
    fn certificate(&self, scaling: &Scaling) -> Option<Vec<f64>> {
        let nothing = vec![0.0; self.scaled_point.len()];
        let (_, change) = self.normal.solve(nothing, &times(&self.residuals.0, -1.0), true);
        let is_valid = change.iter().all(|entry| entry.is_finite());
        (is_valid && self.cones.inverse_step(&self.scaled_point, &change) <= 1.0).then(|| {
            let mut z = times(&self.at.z, 1.0 / self.at.tau);
            add_scaled(&mut z, 1.0 / self.at.tau, &scaling.apply_inverse(&change));
            z
        })
    }
}

struct CentralPath<'a> {
    cones: &'a Cones,
    program: ReducedProgram,
    scaled: RowMatrix,
    /// Each change of variables so far: the new ones are `Lᵀ` times the old less an origin.
    bases: Vec<(ShiftedCholesky, Vec<f64>)>,
    /// The cost at the present origin.
    cost_offset: f64,
    at: EmbeddedPoint,
    restorations: usize,
    work: &'a WorkLimit<'a>,
}

impl CentralPath<'_> {
    fn factor(&mut self, scaling: &Scaling) -> Option<ShiftedCholesky> {
        let (height, width) = (self.program.matrix.height() as f64, self.scaled.width);
        for _ in 0..MOST_REBASES {
            self.work.spend(height * ((width * (width + 300)) as f64 + 4e3));
            scaling.apply_inverse_to_rows(&self.program.matrix, &mut self.scaled);
            let gram = self.scaled.gram(&|| self.work.is_over())?;
            let factor = ShiftedCholesky::new(&gram, width, 1e-6, &|| self.work.is_cancelled())?;
            if factor.conditioning >= REBASE_BELOW {
                return Some(factor);
            }
            // From an origin here, the rounding of the new rows leaves the residuals as they are.
            let (program, origin) = (&mut self.program, times(&self.at.y, 1.0 / self.at.tau));
            add_scaled(&mut program.offsets, 1.0, &program.matrix.apply(&origin));
            self.cost_offset += dot(&program.cost, &origin);
            self.at.y.fill(0.0);
            factor.forward_rows(&mut program.matrix, &|| self.work.is_cancelled())?;
            factor.forward(&mut program.cost);
            self.bases.push((factor, origin));
        }
        None
    }

    /// Takes one step, having put the point before it in `best` if that is nearer the optimum.
    /// `None` when there is no more to do.
    fn advance(
        &mut self,
        tolerance: f64,
        first: bool,
        best: &mut (f64, ConeSolution),
    ) -> Option<()> {
        let scaling = Scaling::new(self.cones, &self.at.s, &self.at.z)?;
        let normal = NormalEquations { factor: self.factor(&scaling)?, scaled: &self.scaled };
        let (ReducedProgram { matrix, offsets, cost }, at) = (&self.program, &mut self.at);
        let mut primal = at.s.clone();
        add_scaled(&mut primal, -at.tau, offsets);
        if first {
            // Each cone starts at the size that it has at the least-squares point.
            at.y = normal.solve(scaling.apply_inverse(&primal), &at.y, false).0;
            let mut slack = matrix.apply(&at.y);
            add_scaled(&mut slack, 1.0, offsets);
            for rows in &self.cones.0 {
                at.s[rows.start] = norm(&slack[rows.clone()]).max(1.0);
                at.z[rows.start] /= at.s[rows.start];
            }
            return Some(());
        }
        add_scaled(&mut primal, -1.0, &matrix.apply(&at.y));
        let mut dual = matrix.apply_transposed(&at.z);
        add_scaled(&mut dual, -at.tau, cost);
        let (upper, lower) = (dot(cost, &at.y), -dot(offsets, &at.z));
        let gap = (upper - lower).abs().max(dot(&at.s, &at.z) / at.tau);
        let infeasibility = primal.iter().fold(0.0, |most: f64, entry| most.max(entry.abs()));
        let error = (gap / (upper + self.cost_offset * at.tau).abs().max(1e-2 * at.tau))
            .max(infeasibility / at.tau);
        let newton = Newton {
            cones: self.cones,
            cost,
            at,
            normal,
            scaled_point: scaling.apply(&at.z),
            residuals: (dual, scaling.apply_inverse(&primal), at.kappa + upper - lower),
        };
        let certified = best.1.bound.is_some();
        if error < best.0 || (!certified && error <= tolerance) {
            let mut point = times(&at.y, 1.0 / at.tau);
            for (basis, origin) in self.bases.iter().rev() {
                basis.backward(&mut point);
                add_scaled(&mut point, 1.0, origin);
            }
            (best.0, best.1.point) = (error, point);
            let near = error <= tolerance.max(1e-5);
            if let Some(z) = near.then(|| newton.certificate(&scaling)).flatten() {
                (best.1.bound, best.1.duals) = (Some(self.cost_offset - dot(offsets, &z)), z);
                (error > tolerance).then_some(())?;
            } else if !certified {
                best.1.duals = times(&at.z, 1.0 / at.tau);
            }
        }
        // The embedding shows an infeasible program by letting τ vanish beside κ.
        let has_diverged = at.tau < 1e-9 * at.kappa || (best.0 < 1e-5 && error > 1e3 * best.0);
        (!has_diverged && error.is_finite()).then_some(())?;
        let (step, share) = newton.step(error <= tolerance);
        add_scaled(&mut at.y, share, &step.y);
        add_scaled(&mut at.s, share, &scaling.apply(&step.s));
        add_scaled(&mut at.z, share, &scaling.apply_inverse(&step.z));
        (at.tau, at.kappa) = (at.tau + share * step.tau, at.kappa + share * step.kappa);
        self.restorations += usize::from(error <= tolerance);
        (share > 1e-6 && self.restorations <= MOST_RESTORATIONS).then_some(())
    }
}

/// Solves to a relative `tolerance`, or as near as rounding allows, with a dual variable for each
/// row. The heads of the cones and the cost should be about 1 at the optimum.
pub(super) fn solve(
    program: ReducedProgram,
    blocks: &[ConeRows],
    tolerance: f64,
    work: &WorkLimit,
) -> Option<ConeSolution> {
    let cones = &Cones(blocks.iter().map(|block| block.rows.clone()).collect());
    let (width, share) = (program.matrix.width, 1.0 / cones.0.len() as f64);
    let (s, z) = (cones.identity(1.0), cones.identity(share));
    let at = EmbeddedPoint { y: vec![0.0; width], s, z, tau: 1.0, kappa: share };
    let scaled = RowMatrix::new(width);
    let mut path = CentralPath {
        cones,
        program,
        scaled,
        bases: Vec::new(),
        cost_offset: 0.0,
        at,
        restorations: 0,
        work,
    };
    let mut best = (USABLE, ConeSolution::default());
    (0..MOST_ITERATIONS).try_for_each(|count| path.advance(tolerance, count == 0, &mut best));
    (best.0 < USABLE).then_some(best.1)
}
