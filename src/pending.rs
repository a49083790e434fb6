//! Stands in for the wire models and the deck reader.
#![allow(unused_variables)]
pub(crate) mod wire {
    use crate::array::element::Element;
    use crate::error::{Error, Result};
    use crate::problem::wires::*;
    use nalgebra::{DMatrix, DVector};
    use num_complex::Complex64 as C;
    #[derive(Clone, Debug, PartialEq, Default)]
    pub(crate) struct Wire {
        pub centre: [f64; 3],
        pub length: f64,
        pub diameter: f64,
        pub reactance_ohm: f64,
        pub fed: bool,
        pub conductivity: Option<f64>,
    }
    impl Wire {
        pub fn plain(c: [f64; 3], l: f64, d: f64, f: bool) -> Self {
            Self::default()
        }
        pub fn from_spec(s: &WireSpec, w: f64, c: Option<f64>, f: bool) -> Self {
            Self::default()
        }
        pub fn set_length(&mut self, l: f64) {}
        pub fn scale_from(&mut self, n: &Wire, r: f64) {}
    }
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub(crate) enum Theory {
        InducedEmf,
        ThreeTerm,
        Moments(Accuracy),
    }
    pub(crate) fn check(t: Theory, w: &[Wire]) -> Result<()> {
        Err(Error::input("coupling is not available"))
    }
    pub(crate) fn range_warnings(t: Theory, w: &[Wire]) -> Vec<String> {
        vec![]
    }
    #[derive(Clone)]
    pub(crate) struct WireSolver;
    impl WireSolver {
        pub fn new(t: Theory, f: FeedKind, m: Option<f64>) -> Self {
            Self
        }
        pub fn set_frequency_mhz(&mut self, m: Option<f64>) {}
        pub fn solve(&mut self, w: &[Wire], f: &[C], o: &mut Currents) -> bool {
            false
        }
        pub fn ports(&mut self, w: &[Wire]) -> Option<Ports> {
            None
        }
        pub fn profile(&self, w: usize, s: usize) -> Vec<(f64, C)> {
            vec![]
        }
    }
    pub(crate) struct Ports {
        pub radiated: DMatrix<C>,
        pub input: DMatrix<C>,
        pub q_numerator: DMatrix<C>,
    }
    impl Ports {
        pub fn field(&self, u: [f64; 3]) -> DVector<C> {
            DVector::zeros(0)
        }
    }
    #[derive(Clone)]
    pub(crate) struct Currents {
        pub element: Element,
        pub points: Vec<[f64; 3]>,
        pub moments: Vec<C>,
        pub input_power: f64,
        pub radiated_power: f64,
        pub q: f64,
        pub feed_voltages: Vec<C>,
        pub feed_currents: Vec<C>,
    }
    impl Default for Currents {
        fn default() -> Self {
            Self {
                element: Element::Isotropic,
                points: vec![],
                moments: vec![],
                input_power: 0.0,
                radiated_power: 0.0,
                q: 0.0,
                feed_voltages: vec![],
                feed_currents: vec![],
            }
        }
    }
}
pub(crate) mod deck {
    use crate::error::{Error, Result};
    use crate::problem::wires::*;
    pub(crate) struct Deck {
        pub wires: Vec<WireSpec>,
        pub voltages: Vec<num_complex::Complex64>,
        pub feed: FeedKind,
        pub frequency_mhz: Option<f64>,
        pub notes: Vec<String>,
    }
    pub(crate) fn is_deck(p: &std::path::Path) -> bool {
        false
    }
    pub(crate) fn read(p: &std::path::Path, f: bool) -> Result<Deck> {
        Err(Error::input("decks are not available"))
    }
}
pub(crate) trait Pending: Sized + Clone {
    fn validate(&self) -> crate::Result<()> {
        Ok(())
    }
    fn scaled(&self, factor: f64) -> Self {
        self.clone()
    }
    fn finer(&self) -> Self {
        self.clone()
    }
}
impl Pending for crate::problem::wires::WireSpec {}
impl Pending for crate::problem::wires::Accuracy {}
