//! What the benchmarks need of the wire solvers.

use num_complex::Complex64;

use super::{Currents, Theory, Wire, WireSolver};

use crate::spec::wires::{Accuracy, FeedKind};

/// Wires side by side along x, the second of them fed.
pub struct Boom {
    wires: Vec<Wire>,
    feeds: Vec<Complex64>,
    solver: WireSolver,
    currents: Currents,
}

impl Boom {
    /// Wires given as `(x, length, diameter)` in wavelengths, under the method of moments.
    pub fn moments(wires: &[(f64, f64, f64)]) -> Self {
        Self::new(Theory::Moments(Accuracy::Standard), wires)
    }

    /// The same under the induced-EMF method.
    pub fn induced_emf(wires: &[(f64, f64, f64)]) -> Self {
        Self::new(Theory::InducedEmf, wires)
    }

    fn new(theory: Theory, wires: &[(f64, f64, f64)]) -> Self {
        let wire =
            |(n, &(x, length, diameter))| Wire::plain([x, 0.0, 0.0], length, diameter, n == 1);
        Self {
            feeds: vec![Complex64::ONE; wires.len()],
            wires: wires.iter().enumerate().map(wire).collect(),
            solver: WireSolver::new(theory, FeedKind::Voltage, None),
            currents: Currents::default(),
        }
    }

    /// Scales the first `count` wires, as a change of frequency would, so that none of the work on
    /// them can be reused.
    pub fn scale(&mut self, count: usize, factor: f64) {
        for wire in self.wires.iter_mut().take(count) {
            for length in [&mut wire.centre[0], &mut wire.length, &mut wire.diameter] {
                *length *= factor;
            }
        }
    }

    /// Loads each parasitic wire with this reactance.
    pub fn load(&mut self, ohms: f64) {
        self.wires.iter_mut().filter(|wire| !wire.fed).for_each(|wire| wire.reactance_ohm = ohms);
    }

    /// Solves the currents. False if they have no solution.
    pub fn solve(&mut self) -> bool {
        self.solver.solve(&self.wires, &self.feeds, &mut self.currents)
    }

    /// The feed's impedance in ohms and the gain toward +x in dBi, after a solve.
    pub fn figures(&self) -> (Complex64, f64) {
        let (currents, field) = (&self.currents, self.currents.field([1.0, 0.0, 0.0]));
        (currents.feed_currents[1].inv(), 10.0 * (field.norm_sqr() / currents.input_power).log10())
    }
}
