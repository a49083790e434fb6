//! Powers and fields as forms in the feeds, from which the best feeds follow in closed form.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::readout::Readout;
use super::solver::by_wire;
use super::{Currents, Wire, WireSolver};
use crate::array::direction::Vector;
use crate::array::element::Element;
use crate::kernel::linalg::{adjoint_product, inner};
use crate::kernel::sums::plain_sum;

/// Hermitian forms in the feeds `v` of the fed wires, on the scale of [`Currents`].
pub(crate) struct Ports {
    pub radiated: DMatrix<Complex64>,
    pub input: DMatrix<Complex64>,
    /// `Q = vᴴ q_numerator v / vᴴ radiated v`.
    pub q_numerator: DMatrix<Complex64>,
    element: Element,
    points: Vec<Vector>,
    /// The sources that each feed excites alone.
    moments: Vec<Vec<Complex64>>,
}

impl Ports {
    /// The far field toward `u` of each feed alone.
    pub(crate) fn field(&self, u: Vector) -> DVector<Complex64> {
        let shared = self.element.shared_field(u);
        let field = |n: usize, _| shared * plain_sum(&self.points, &self.moments[n], u, [0.0; 3]);
        DVector::from_fn(self.moments.len(), field)
    }
}

impl WireSolver {
    /// `None` if nothing is fed or the currents have no solution.
    pub(crate) fn ports(&mut self, wires: &[Wire]) -> Option<Ports> {
        let mut currents = Currents::default();
        let mut feeds = vec![Complex64::ZERO; wires.len()];
        let [mut voltages, mut supplied, mut shapes, mut heated, mut alone] = [const { vec![] }; 5];
        let mut moments = Vec::new();
        for fed in (0..wires.len()).filter(|&n| wires[n].fed) {
            feeds[fed] = Complex64::ONE;
            self.solve(wires, &feeds, &mut currents).then_some(())?;
            feeds[fed] = Complex64::ZERO;
            moments.push(currents.moments.clone());
            voltages.extend_from_slice(&currents.feed_voltages);
            shapes.extend_from_slice(&self.coefficients);
            for (readout, own) in by_wire(&self.readouts, &self.coefficients) {
                supplied.push(inner(&readout.drive, own));
                alone.extend(Readout::product(&readout.alone, own));
                heated.extend(Readout::product(&readout.loss, own));
                heated.resize(alone.len(), Complex64::ZERO);
            }
        }
        let rows = shapes.len().checked_div(moments.len())?;
        let columns = |rows: usize, entries| DMatrix::from_vec(rows, moments.len(), entries);
        let form = |left: &DMatrix<Complex64>, right: Vec<Complex64>| {
            let product = adjoint_product(left, &columns(left.nrows(), right));
            (product.adjoint() + product).scale(0.5)
        };
        let shapes = columns(rows, shapes);
        let input = form(&columns(wires.len(), voltages), supplied);
        Some(Ports {
            radiated: &input - form(&shapes, heated),
            input,
            q_numerator: form(&shapes, alone),
            element: currents.element,
            points: currents.points,
            moments,
        })
    }
}
