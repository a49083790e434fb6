//! A small dense quadratic program, by the dual active-set method of Goldfarb and Idnani (1983).
//!
//! It minimises `g·x + x·Hx/2` over `low ≤ x ≤ high` and rows `a·x ≤ b`. From the unconstrained
//! minimum it adds one violated constraint at a time, so the work grows with the number that are
//! active and hardly with the others. A row may be soft: breaking it then costs `cap · (a·x - b)`.

use crate::kernel::linalg::inverse_cholesky;
use crate::kernel::vector::{add_scaled, dot, norm, reset};

/// From this size on, a solve is long enough to look out for an interruption.
const SLOW_SIZE: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Activity {
    Inactive,
    Active,
    /// Implied by the active constraints, and broken only by rounding.
    Redundant,
}

/// One constraint. The first `n` are the upper bounds, the next `n` the lower, and then the rows.
#[derive(Clone, Copy, Debug)]
struct Constraint {
    /// Names it from one program to the next.
    name: usize,
    limit: f64,
    cap: f64,
    inverse_length: f64,
    /// -1 for a soft row that is broken: its penalty is then part of the gradient, and the reverse
    /// row watches for the point where it holds again.
    sign: f64,
    multiplier: f64,
    status: Activity,
}

/// A program and the storage for its solution, which is reused from one to the next.
#[derive(Default)]
pub(super) struct Qp {
    n: usize,
    /// `n × n`; only the lower triangle, by rows, is read.
    pub hessian: Vec<f64>,
    pub gradient: Vec<f64>,
    pub solution: Vec<f64>,
    constraints: Vec<Constraint>,
    rows: Vec<f64>,
    /// Columns that are orthonormal under `H`. The first ones span the active normals.
    basis: Vec<f64>,
    /// The active normals in that basis: an upper triangle, by columns.
    triangle: Vec<f64>,
    active: Vec<usize>,
    /// The names active in the last solution, sorted. They are tried first: the warm start.
    last_active: Vec<usize>,
    warm_set: Vec<usize>,
    /// The entering normal in the basis, and the changes it causes in the point and multipliers.
    entering: Vec<f64>,
    primal: Vec<f64>,
    dual: Vec<f64>,
}

impl Qp {
    /// Begins a program in `n` variables with a zero objective and no constraints.
    pub fn clear(&mut self, n: usize) {
        self.n = n;
        reset(&mut self.hessian, n * n, 0.0);
        for vector in [&mut self.gradient, &mut self.solution, &mut self.entering] {
            reset(vector, n, 0.0);
        }
        self.primal.resize(n, 0.0);
        self.dual.resize(n, 0.0);
        self.basis.resize(n * n, 0.0);
        self.triangle.resize(n * n, 0.0);
        self.rows.clear();
        self.constraints.clear();
        (0..2 * n).for_each(|name| self.push(name, f64::INFINITY, f64::INFINITY, 1.0));
    }

    fn push(&mut self, name: usize, limit: f64, cap: f64, length: f64) {
        let (inverse_length, status) = (length.max(1e-300).recip(), Activity::Inactive);
        let (sign, multiplier) = (1.0, 0.0);
        let constraint = Constraint { name, limit, cap, inverse_length, sign, multiplier, status };
        self.constraints.push(constraint);
    }

    pub fn bound(&mut self, variable: usize, low: f64, high: f64) {
        self.constraints[variable].limit = high;
        self.constraints[self.n + variable].limit = -low;
    }

    /// Adds `row · x ≤ limit`, which is hard if `cap` is infinite. A `name` that the row keeps
    /// from one program to the next speeds up the solve.
    pub fn add_row(&mut self, name: usize, row: &[f64], limit: f64, cap: f64) {
        self.rows.extend_from_slice(row);
        self.push(2 * self.n + name, limit, cap, norm(row));
    }

    /// Each row's name and multiplier.
    pub fn multipliers(&self) -> impl Iterator<Item = (usize, f64)> {
        self.constraints[2 * self.n..].iter().map(|c| {
            (c.name - 2 * self.n, if c.sign < 0.0 { c.cap - c.multiplier } else { c.multiplier })
        })
    }

    /// Finds `solution`, to within a distance `tolerance` of every constraint. The hard
    /// constraints must be consistent. Returns false if `H` is not positive definite, if rounding
    /// makes the method cycle, or if it is `interrupted`.
    pub fn solve(&mut self, tolerance: f64, interrupted: &dyn Fn() -> bool) -> bool {
        let n = self.n;
        let give_up = || n >= SLOW_SIZE && interrupted();
        if !inverse_cholesky(&self.hessian, n, &mut self.basis, &give_up) {
            return false;
        }
        self.solution.fill(0.0);
        for column in self.basis.chunks_exact(n) {
            add_scaled(&mut self.solution, -dot(column, &self.gradient), column);
        }
        self.active.clear();
        self.warm_set.clear();
        for (index, c) in self.constraints.iter_mut().enumerate() {
            (c.sign, c.multiplier, c.status) = (1.0, 0.0, Activity::Inactive);
            if self.last_active.binary_search(&c.name).is_ok() {
                self.warm_set.push(index);
            }
        }
        for _ in 0..10 * self.constraints.len() {
            let warm = self.most_violated(self.warm_set.iter().copied(), tolerance);
            match warm.or_else(|| self.most_violated(0..self.constraints.len(), tolerance)) {
                Some(_) if give_up() => break,
                Some(index) => self.enforce(index),
                None => {
                    self.last_active.clear();
                    self.last_active.extend(self.active.iter().map(|&i| self.constraints[i].name));
                    self.last_active.sort_unstable();
                    return self.solution.iter().all(|x| x.is_finite());
                }
            }
        }
        false
    }

    /// The constraint's normal, before any reversal, times `vector`.
    #[inline]
    fn normal_dot(&self, index: usize, vector: &[f64]) -> f64 {
        let n = self.n;
        if index < n {
            vector[index]
        } else if index < 2 * n {
            -vector[index - n]
        } else {
            dot(&self.rows[(index - 2 * n) * n..][..n], vector)
        }
    }

    #[inline]
    fn violation(&self, index: usize) -> f64 {
        let constraint = &self.constraints[index];
        constraint.sign * (self.normal_dot(index, &self.solution) - constraint.limit)
    }

    fn most_violated(&self, among: impl Iterator<Item = usize>, tolerance: f64) -> Option<usize> {
        let (mut worst, mut farthest) = (None, tolerance);
        for index in among.filter(|&index| self.constraints[index].status == Activity::Inactive) {
            let distance = self.violation(index) * self.constraints[index].inverse_length;
            if distance > farthest {
                (worst, farthest) = (Some(index), distance);
            }
        }
        worst
    }

    /// Raises a violated constraint's multiplier until it holds or reaches its cap, releasing the
    /// active ones that get in the way.
    fn enforce(&mut self, index: usize) {
        let Constraint { sign, cap, .. } = self.constraints[index];
        for j in 0..self.n {
            self.entering[j] = sign * self.normal_dot(index, &self.basis[j * self.n..][..self.n]);
        }
        loop {
            let free_square = self.find_directions();
            let to_hold = if free_square > 0.0 {
                self.violation(index).max(0.0) / free_square
            } else {
                f64::INFINITY
            };
            let to_cap = cap - self.constraints[index].multiplier;
            let (to_release, place) = self.first_release();
            let length = to_hold.min(to_cap).min(to_release);
            if !length.is_finite() {
                self.constraints[index].status = Activity::Redundant;
                return;
            }
            add_scaled(&mut self.solution, -length, &self.primal);
            self.constraints[index].multiplier += length;
            for (&other, rate) in self.active.iter().zip(&self.dual) {
                self.constraints[other].multiplier -= length * rate;
            }
            if length == to_hold {
                return self.activate(index, free_square.sqrt());
            } else if length == to_cap {
                return self.deactivate(index, true);
            }
            self.deactivate(self.active[place], self.dual[place] < 0.0);
            self.remove_from_basis(place);
        }
    }

    /// Sets `primal` and `dual`, and returns the squared length of the part of the entering normal
    /// that the active ones do not span.
    fn find_directions(&mut self) -> f64 {
        let (n, count) = (self.n, self.active.len());
        self.dual[..count].copy_from_slice(&self.entering[..count]);
        for j in (0..count).rev() {
            let column = &self.triangle[j * n..][..=j];
            let rate = self.dual[j] / column[j];
            self.dual[j] = rate;
            add_scaled(&mut self.dual[..j], -rate, column);
        }
        self.primal.fill(0.0);
        let free = &self.entering[count..];
        let free_square = dot(free, free);
        if free_square <= 1e-24 * dot(&self.entering, &self.entering) {
            return 0.0;
        }
        for (column, &part) in self.basis[count * n..].chunks_exact(n).zip(free) {
            add_scaled(&mut self.primal, part, column);
        }
        free_square
    }

    /// How far the entering multiplier can rise before an active one reaches zero or its cap, and
    /// that one's place in the active set.
    fn first_release(&self) -> (f64, usize) {
        let mut first = (f64::INFINITY, 0);
        for (place, (&index, &rate)) in self.active.iter().zip(&self.dual).enumerate() {
            let Constraint { multiplier, cap, .. } = self.constraints[index];
            let room = if rate > 0.0 { multiplier } else { cap - multiplier }.max(0.0);
            if room < first.0 * rate.abs() {
                first = (room / rate.abs(), place);
            }
        }
        first
    }

    /// Reflects the free columns so that only the first of them meets the entering normal.
    fn activate(&mut self, index: usize, free_length: f64) {
        let (n, count) = (self.n, self.active.len());
        let diagonal = -free_length.copysign(self.entering[count]);
        self.triangle[count * n..][..count].copy_from_slice(&self.entering[..count]);
        self.triangle[count * n + count] = diagonal;
        self.entering[count] -= diagonal;
        add_scaled(&mut self.primal, -diagonal, &self.basis[count * n..][..n]);
        let factor = (diagonal * self.entering[count]).recip();
        for (column, part) in self.basis.chunks_exact_mut(n).zip(&self.entering).skip(count) {
            add_scaled(column, factor * part, &self.primal);
        }
        self.active.push(index);
        self.constraints[index].status = Activity::Active;
    }

    fn deactivate(&mut self, index: usize, at_cap: bool) {
        let constraint = &mut self.constraints[index];
        (constraint.multiplier, constraint.status) = (0.0, Activity::Inactive);
        if at_cap {
            constraint.sign = -constraint.sign;
        }
    }

    /// Deletes a column of the triangle, and restores its shape by plane rotations.
    fn remove_from_basis(&mut self, place: usize) {
        let n = self.n;
        self.active.remove(place);
        let count = self.active.len();
        self.triangle.copy_within((place + 1) * n..(count + 1) * n, place * n);
        for j in place..count {
            let (a, b) = (self.triangle[j * n + j], self.triangle[j * n + j + 1]);
            let length = (a * a + b * b).sqrt();
            let (cos, sin) = (a / length, b / length);
            let turn = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
            for column in self.triangle[j * n..count * n].chunks_exact_mut(n) {
                (column[j], column[j + 1]) = turn(column[j], column[j + 1]);
            }
            (self.entering[j], self.entering[j + 1]) = turn(self.entering[j], self.entering[j + 1]);
            let (first, second) = self.basis[j * n..(j + 2) * n].split_at_mut(n);
            first.iter_mut().zip(second).for_each(|(a, b)| (*a, *b) = turn(*a, *b));
        }
    }
}
