//! The double integrals of a wire's basis functions against a kernel that depends on distance
//! alone.

use num_complex::Complex64;

use super::mesh::{MOST_FUNCTIONS, Mesh, MeshCell, gauss};
use crate::kernel::vector::reset;

/// For each pair of basis functions, the integral with their values and that with their
/// derivatives.
type Block<T> = [[[T; MOST_FUNCTIONS]; MOST_FUNCTIONS]; 2];

/// The mean of `1/R` between two coaxial rings `distance` apart: the inverse of the
/// arithmetic-geometric mean of the greatest and least `R`.
pub(super) fn ring_potential(distance: f64, first_radius: f64, second_radius: f64) -> f64 {
    let chord = |across: f64| (distance * distance + across * across).sqrt();
    let (mut high, mut low) =
        (chord(first_radius + second_radius), chord(first_radius - second_radius));
    for _ in 0..12 {
        if high - low < 1e-8 * high {
            break;
        }
        (high, low) = (0.5 * (high + low), (high * low).sqrt());
    }
    2.0 / (high + low)
}

/// Symmetric matrices over a mesh's coefficients, row by row.
#[derive(Clone, Debug, Default)]
pub(super) struct Integrals {
    /// `∫∫ fₘ(x) fₙ(x') K`: the vector potential.
    pub currents: Vec<Complex64>,
    /// `∫∫ fₘ'(x) fₙ'(x') K`: the scalar potential.
    pub charges: Vec<Complex64>,
}

impl Integrals {
    /// `kernel` takes a distance and the radii of two cells. If it is singular at 0, `radius` is
    /// the least radius in it.
    pub(super) fn fill(
        &mut self,
        mesh: &Mesh,
        radius: Option<f64>,
        kernel: &dyn Fn(f64, f64, f64) -> Complex64,
    ) {
        let (count, last, shapes) = (mesh.count, mesh.cells.len() - 1, mesh.shapes());
        reset(&mut self.currents, count * count, Complex64::ZERO);
        reset(&mut self.charges, count * count, Complex64::ZERO);
        for (m, upper) in mesh.cells.iter().enumerate() {
            // With even currents, a pair of cells stands for its mirror image too.
            let first = if mesh.resolution.even { last - m } else { 0 };
            for (n, lower) in mesh.cells.iter().enumerate().take(m + 1).skip(first) {
                let copies = if mesh.resolution.even && n > first { 2.0 } else { 1.0 };
                let block = match shapes {
                    4 => pair::<4>(upper, lower, radius, kernel),
                    5 => pair::<5>(upper, lower, radius, kernel),
                    _ => pair::<MOST_FUNCTIONS>(upper, lower, radius, kernel),
                };
                for (sums, block) in [&mut self.currents, &mut self.charges].into_iter().zip(&block)
                {
                    for (&(row, row_sign), entries) in
                        upper.coefficients[..shapes].iter().zip(block)
                    {
                        for (&(column, sign), entry) in
                            lower.coefficients[..shapes].iter().zip(entries)
                        {
                            let term = entry * (copies * row_sign * sign);
                            sums[row * count + column] += term;
                            sums[column * count + row] += term;
                        }
                    }
                }
            }
        }
    }
}

/// The integrals over `x > x'`, with `x` in `upper` and `x'` in `lower`, as one integral over their
/// distance. Its panels shrink fourfold toward the singularity. A new one starts from no width, so
/// the result is continuous in the mesh.
fn pair<const FUNCTIONS: usize>(
    upper: &MeshCell,
    lower: &MeshCell,
    radius: Option<f64>,
    kernel: &dyn Fn(f64, f64, f64) -> Complex64,
) -> Block<Complex64> {
    let mut bends = [
        upper.low - lower.high,
        upper.low - lower.low,
        upper.high - lower.high,
        upper.high - lower.low,
    ]
    .map(|distance| distance.max(0.0));
    bends.sort_unstable_by(f64::total_cmp);
    let floor = radius.map_or(f64::INFINITY, |radius| radius.min(bends[3]) / 256.0);
    let mut sums = Block::<Complex64>::default();
    for interval in bends.windows(2) {
        let mut top = interval[1];
        while top > interval[0] {
            let bottom = if top > floor { (0.25 * top).max(floor) } else { 0.0 }.max(interval[0]);
            for (distance, weight) in gauss(FUNCTIONS + 3, bottom, top) {
                let value = kernel(distance, upper.radius, lower.radius) * weight;
                let overlaps = overlap::<FUNCTIONS>(upper, lower, distance);
                for (sums, overlaps) in sums.iter_mut().zip(&overlaps) {
                    for (sums, row) in sums.iter_mut().zip(overlaps) {
                        sums.iter_mut().zip(row).for_each(|(sum, part)| *sum += value * part);
                    }
                }
            }
            top = bottom;
        }
    }
    sums
}

/// `∫ f(x) g(x - distance) dx` for the basis functions `f` of `upper` and `g` of `lower`, and for
/// their derivatives.
fn overlap<const FUNCTIONS: usize>(
    upper: &MeshCell,
    lower: &MeshCell,
    distance: f64,
) -> [[[f64; FUNCTIONS]; FUNCTIONS]; 2] {
    let (low, high) = (upper.low.max(lower.low + distance), upper.high.min(lower.high + distance));
    let mut sums = [[[0.0; FUNCTIONS]; FUNCTIONS]; 2];
    for (x, weight) in gauss(FUNCTIONS, low, high) {
        let (here, there) = (upper.shapes(x), lower.shapes(x - distance));
        for (sums, (here, there)) in sums.iter_mut().zip([(here.0, there.0), (here.1, there.1)]) {
            for (row, here) in sums.iter_mut().zip(here) {
                row.iter_mut().zip(there).for_each(|(sum, there)| *sum += weight * here * there);
            }
        }
    }
    sums
}
