//! The algebra of a product of second-order cones, `head ≥ ‖body‖`.
//! A cone with no body is the half line.

use std::ops::Range;

use crate::kernel::linalg::RowMatrix;
use crate::kernel::vector::{add_scaled, dot, norm};

/// The rows of each cone.
pub(super) struct Cones(pub Vec<Range<usize>>);

/// `√(head² - ‖body‖²)`; NaN outside the cone.
fn lorentz_norm(v: &[f64]) -> f64 {
    let body = norm(&v[1..]);
    (v[0] - body).sqrt() * (v[0] + body).sqrt()
}

impl Cones {
    /// `factor` times the identity.
    pub(super) fn identity(&self, factor: f64) -> Vec<f64> {
        let mut v = vec![0.0; self.0.last().map_or(0, |rows| rows.end)];
        self.0.iter().for_each(|rows| v[rows.start] = factor);
        v
    }

    /// The Jordan product `a ∘ b`.
    pub(super) fn product(&self, a: &[f64], b: &[f64]) -> Vec<f64> {
        let mut out = Vec::with_capacity(a.len());
        for rows in &self.0 {
            let (a, b) = (&a[rows.clone()], &b[rows.clone()]);
            out.push(dot(a, b));
            out.extend((1..a.len()).map(|i| a[0] * b[i] + b[0] * a[i]));
        }
        out
    }

    /// The `x` for which `a ∘ x = b`.
    pub(super) fn quotient(&self, b: &[f64], a: &[f64]) -> Vec<f64> {
        let mut out = Vec::with_capacity(a.len());
        for rows in &self.0 {
            let (a, b) = (&a[rows.clone()], &b[rows.clone()]);
            let head = (a[0] * b[0] - dot(&a[1..], &b[1..])) / lorentz_norm(a).powi(2);
            out.push(head);
            out.extend((1..a.len()).map(|i| (b[i] - head * a[i]) / a[0]));
        }
        out
    }

    /// The reciprocal of the longest step from `inner` along `direction` that stays in the cones.
    pub(super) fn inverse_step(&self, inner: &[f64], direction: &[f64]) -> f64 {
        let of_cone = |rows: &Range<usize>| {
            let (a, d) = (&inner[rows.clone()], &direction[rows.clone()]);
            if a.len() == 1 {
                return -d[0] / a[0];
            }
            let size = lorentz_norm(a);
            let head = (a[0] * d[0] - dot(&a[1..], &d[1..])) / size;
            let along = (head + d[0]) / (a[0] + size);
            let body: f64 = (1..a.len()).map(|i| (d[i] - along * a[i]).powi(2)).sum();
            (body.sqrt() - head) / size
        };
        self.0.iter().map(of_cone).fold(0.0, f64::max)
    }
}

/// The symmetric map `W` for which `W z = W⁻¹ s` (Nesterov and Todd 1998).
pub(super) struct Scaling<'a> {
    cones: &'a Cones,
    /// In each cone, `W` is a factor times the hyperbolic rotation that takes the identity to
    /// `axis`.
    factors: Vec<f64>,
    axis: Vec<f64>,
}

impl<'a> Scaling<'a> {
    /// `None` unless both points are strictly inside the cones.
    pub(super) fn new(cones: &'a Cones, s: &[f64], z: &[f64]) -> Option<Self> {
        let (mut factors, mut axis) = (Vec::new(), Vec::with_capacity(s.len()));
        for rows in &cones.0 {
            let (s, z) = (&s[rows.clone()], &z[rows.clone()]);
            let (of_s, of_z) = (lorentz_norm(s), lorentz_norm(z));
            (of_s > 0.0 && of_z > 0.0).then_some(())?;
            let size = (2.0 + 2.0 * dot(s, z) / (of_s * of_z)).sqrt();
            axis.push((s[0] / of_s + z[0] / of_z) / size);
            axis.extend((1..s.len()).map(|i| (s[i] / of_s - z[i] / of_z) / size));
            factors.push((of_s / of_z).sqrt());
        }
        Some(Self { cones, factors, axis })
    }

    /// `W v`.
    pub(super) fn apply(&self, v: &[f64]) -> Vec<f64> {
        self.transform(v, 1.0)
    }

    /// `W⁻¹ v`.
    pub(super) fn apply_inverse(&self, v: &[f64]) -> Vec<f64> {
        self.transform(v, -1.0)
    }

    fn transform(&self, v: &[f64], sign: f64) -> Vec<f64> {
        let mut out = Vec::with_capacity(v.len());
        for (rows, &size) in self.cones.0.iter().zip(&self.factors) {
            let (w, v) = (&self.axis[rows.clone()], &v[rows.clone()]);
            let factor = if sign > 0.0 { size } else { size.recip() };
            let along = dot(&w[1..], &v[1..]);
            out.push(factor * (w[0] * v[0] + sign * along));
            let shift = sign * v[0] + along / (1.0 + w[0]);
            out.extend((1..v.len()).map(|i| factor * (v[i] + shift * w[i])));
        }
        out
    }

    /// Writes `W⁻¹ A` over `out`.
    pub(super) fn apply_inverse_to_rows(&self, matrix: &RowMatrix, out: &mut RowMatrix) {
        let row = |i: usize| &matrix.entries[i * matrix.width..][..matrix.width];
        let mut along = vec![0.0; matrix.width];
        out.entries.clear();
        for (rows, size) in self.cones.0.iter().zip(&self.factors) {
            let (head, factor, w0) = (row(rows.start), size.recip(), self.axis[rows.start]);
            if rows.len() == 1 {
                out.push(head, factor);
                continue;
            }
            along.fill(0.0);
            rows.clone().skip(1).for_each(|i| add_scaled(&mut along, self.axis[i], row(i)));
            out.entries.extend(head.iter().zip(&along).map(|(h, a)| factor * (w0 * h - a)));
            let share = (1.0 + w0).recip();
            along.iter_mut().zip(head).for_each(|(a, h)| *a = *a * share - h);
            for i in rows.clone().skip(1) {
                let w = self.axis[i];
                out.entries.extend(row(i).iter().zip(&along).map(|(v, a)| factor * (v + w * a)));
            }
        }
    }
}
