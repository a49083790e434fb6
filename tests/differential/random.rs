//! Random choices. The generator is spelled out so that a seed means one problem for good.

/// Steele, Lea and Flood's SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (high - low) * ((z ^ (z >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// To three decimals, as a user would type it.
    pub fn typed(&mut self, low: f64, high: f64) -> f64 {
        (self.between(low, high) * 1e3).round() / 1e3
    }

    /// Both ends are included.
    pub fn count(&mut self, low: usize, high: usize) -> usize {
        self.between(low as f64, high as f64 + 1.0) as usize
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.count(0, choices.len() - 1)].clone()
    }

    /// `(θ, φ)` in degrees: on an axis, near one, or anywhere.
    pub fn angles(&mut self) -> (f64, f64) {
        let (theta, phi): (f64, f64) =
            self.pick(&[(0.0, 0.0), (180.0, 0.0), (90.0, 0.0), (90.0, 90.0), (90.0, 180.0)]);
        let off = self.pick(&[0.02, 1.0, 5.0, 5.0]);
        match self.count(0, 5) {
            0 | 1 => (theta, phi),
            2 if theta == 90.0 => (self.typed(theta - off, theta + off), phi),
            3 if theta == 90.0 => (theta, self.typed(phi - off, phi + off)),
            2 | 3 => ((theta - self.typed(0.0, off)).abs(), self.pick(&[0.0, 45.0, 90.0, 200.0])),
            _ => (self.typed(0.0, 180.0), self.typed(0.0, 360.0)),
        }
    }
}
