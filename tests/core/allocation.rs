//! Evaluating a design allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use beamsmith::{Cost, Driver, Study};

use super::problem;

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes to the system allocator unchanged.
#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Walks one path twice. The first walk lets every buffer grow; the second must allocate nothing.
struct Twice;

impl Driver for Twice {
    fn name(&self) -> &str {
        "Twice"
    }

    fn minimize(&self, cost: &mut Cost<'_>, start: &[f64], _: f64, _: u64) {
        let mut free = start.to_vec();
        let mut walk = || {
            let before = ALLOCATIONS.get();
            for step in 0..20 {
                free.iter_mut()
                    .zip(start)
                    .for_each(|(free, start)| *free = start + 0.01 * f64::from(step));
                cost.evaluate(&free);
            }
            ALLOCATIONS.get() - before
        };
        walk();
        assert_eq!(walk(), 0);
    }
}

#[test]
fn an_evaluation_allocates_nothing() {
    let line = "array: Linear(count: 9, spacing: 0.5)";
    let dipoles = "array: Linear(count: 4, spacing: 0.3, axis: X), driven: [2]";
    let fit =
        "PatternError(target: Gaussian(center: 90, decay: 15), over: ThetaCut(from: 0, to: 90))";
    for fields in [
        format!("{line}, vary: [Positions(min_spacing: 0.4)], objective: Minimize({fit})"),
        format!("{line}, vary: [Phases()], objective: Minimize({fit})"),
        format!(
            "{line}, vary: [Positions(min_spacing: 0.4)], objective: Minimize(SidelobeDb(over: ThetaCut(from: 0, to: 180)))"
        ),
        format!(
            "{line}, vary: [Positions(min_spacing: 0.4), Amplitudes(max: 1)], objective: Maximize(Directivity)"
        ),
        "array: Rectangular(count: (6, 6), spacing: (0.5, 0.5)), beam: (theta: 0), vary: [Spacing(min: 0.4, max: 0.9)],
         objective: Minimize(LevelDb(over: [OffBeam(from: 30, to: 90)]))".to_owned(),
        format!(
            "{dipoles}, element: HalfWaveDipole, coupling: InducedEmf, vary: [Loads()], objective: Maximize(Gain)"
        ),
        format!(
            "{dipoles}, element: Dipole(length: 0.47, diameter: 0.004), coupling: Moments, vary: [Lengths(), Positions()], objective: Maximize(Gain)"
        ),
    ] {
        let solution = Study::new(&problem(&fields)).driver(Twice).starts(1).solve().unwrap();
        assert!(solution.search.method == "Twice" && solution.search.evaluations >= 40);
    }
}
