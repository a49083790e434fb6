//! What one design's ports see where the network matrix is known, and the currents that it gives.

use num_complex::Complex64;

use super::antenna::Antenna;
use super::power::PowerForm;
use super::wiring::PlacedWires;

impl Antenna {
    /// Whether the network matrix is known. The powers then come from it, not from the pattern.
    pub(crate) fn has_network(&self) -> bool {
        self.coupled.is_some()
    }

    /// The current and the voltage at each element's port; empty without a network.
    pub(crate) fn port_currents_and_voltages(&self) -> [&[Complex64]; 2] {
        let currents = self.coupled.as_ref().map(|coupled| &coupled.currents);
        currents.map_or([&[], &[]], |all| [&all.feed_currents, &all.feed_voltages])
    }

    /// The impedance in ohms at the feed of element `index`, if it is a fed, coupled wire.
    pub fn feed_impedance(&self, index: usize) -> Option<Complex64> {
        let coupled = self.coupled.as_ref()?;
        let live = coupled.wires.get(index)?.fed && self.design().weights[index] != Complex64::ZERO;
        live.then(|| coupled.currents.feed_voltages[index] / coupled.currents.feed_currents[index])
    }

    /// The active impedance of each excited port.
    pub(crate) fn feed_impedances(&self) -> impl Iterator<Item = (usize, Complex64)> {
        (0..self.design().weights.len())
            .filter_map(|index| Some((index, self.feed_impedance(index)?)))
    }

    /// The radiated power and the ohmic loss.
    pub(crate) fn input_power(&mut self) -> f64 {
        match &self.coupled {
            Some(coupled) => coupled.currents.input_power,
            None => self.radiated_power(),
        }
    }

    /// The power in the far field over what the ports supply less the loss; 1 for an exact model.
    pub(crate) fn power_balance(&mut self) -> f64 {
        let mut form = PowerForm::new(&self.element, &[]).until(&self.interrupt);
        let (points, strengths) = self.sources();
        form.mean(points, strengths) / self.radiated_power()
    }

    /// What solved currents would radiate one at a time, over what they radiate together.
    pub(crate) fn resonance_q(&self) -> Option<f64> {
        self.coupled.as_ref().map(|coupled| coupled.currents.q)
    }

    /// `Σ|Iₙ|²` on the scale of the fields, where an isolated element with unit current has the
    /// mean power `isolated_power`.
    pub(crate) fn squared_currents(&self, isolated_power: f64) -> f64 {
        match &self.coupled {
            Some(coupled) => coupled.currents.q * coupled.currents.radiated_power / isolated_power,
            None => self.design().weights.iter().map(Complex64::norm_sqr).sum(),
        }
    }

    /// Whether some element radiates without being fed.
    pub(crate) fn has_parasitic_elements(&self) -> bool {
        self.coupled.iter().flat_map(|coupled| &coupled.wires).any(|wire| !wire.fed)
    }

    /// The height and the current in amperes at `samples` points along each wire, if there are
    /// wires.
    pub(crate) fn wire_currents(&self, samples: usize) -> Option<Vec<Vec<(f64, Complex64)>>> {
        let PlacedWires { wires, solver, .. } = self.coupled.as_ref()?;
        Some((0..wires.len()).map(|wire| solver.profile(wire, samples)).collect())
    }
}
