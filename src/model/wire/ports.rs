//! The ports of coupled wires, from one solve for each fed wire.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::forms::WireForms;
use super::solver::by_wire;
use super::{Currents, Wire, WireSolver};
use crate::kernel::interrupt::Interrupt;
use crate::kernel::linalg::{adjoint_product, inner};
use crate::model::ports::{Network, Ports, hermitian_part};

impl WireSolver {
    /// `None` if nothing is fed, the currents have no solution, or `interrupt` is set.
    pub(crate) fn ports(&mut self, wires: &[Wire], interrupt: &Interrupt) -> Option<Ports> {
        let mut currents = Currents::default();
        let mut feeds = vec![Complex64::ZERO; wires.len()];
        let [mut strengths, mut voltages, mut supplied, mut shapes, mut heated, mut self_power] =
            [const { vec![] }; 6];
        let elements: Vec<usize> = (0..wires.len()).filter(|&n| wires[n].fed).collect();
        for &fed in &elements {
            feeds[fed] = Complex64::ONE;
            (!interrupt.is_set() && self.solve(wires, &feeds, &mut currents)).then_some(())?;
            feeds[fed] = Complex64::ZERO;
            strengths.extend_from_slice(&currents.moments);
            voltages.extend_from_slice(&currents.feed_voltages);
            shapes.extend_from_slice(&self.coefficients);
            for (forms, own) in by_wire(&self.all_forms, &self.coefficients) {
                supplied.push(inner(&forms.drive, own));
                self_power.extend(WireForms::product(&forms.self_power, own));
                heated.extend(WireForms::product(&forms.loss, own));
                heated.resize(self_power.len(), Complex64::ZERO);
            }
        }
        let count = Some(elements.len()).filter(|&count| count > 0)?;
        let columns = |entries: Vec<_>| DMatrix::from_vec(entries.len() / count, count, entries);
        let shapes = columns(shapes);
        let form = |entries| hermitian_part(&adjoint_product(&shapes, &columns(entries)));
        let network = Some(Network {
            strengths: columns(strengths),
            matrix: adjoint_product(&columns(voltages), &columns(supplied)),
            loss: form(heated),
            self_power: form(self_power),
        });
        Some(Ports { elements, source_pattern: currents.element, points: currents.points, network })
    }
}
