//! Rotations about an axis, and reflections in the planes through it.

use num_complex::Complex64;

use super::direction::{Vector, add, cross, dot, frame, norm, scaled, sub};
use super::element::Element;

/// Whether two directions differ by no more than rounding.
pub(crate) fn same(a: Vector, b: Vector) -> bool {
    norm(sub(a, b)) < 1e-10
}

/// A rotation about the third axis, after a reflection that reverses the second or not.
#[derive(Clone, Copy)]
pub(crate) struct Turn {
    pub axes: [Vector; 3],
    pub rotation: Complex64,
    pub reflects: bool,
}

impl Turn {
    /// The turn that moves nothing, in the frame of `axis`.
    pub(crate) fn none_about(axis: Vector) -> Self {
        let (first, second) = frame(axis);
        Self { axes: [first, second, axis], rotation: Complex64::ONE, reflects: false }
    }

    /// The part of `v` across the axis.
    pub(crate) fn across(&self, v: Vector) -> Complex64 {
        Complex64::new(dot(v, self.axes[0]), dot(v, self.axes[1]))
    }

    pub(crate) fn apply(&self, v: Vector) -> Vector {
        let ([first, second, axis], across) = (self.axes, self.across(v));
        let turned = self.rotation * if self.reflects { across.conj() } else { across };
        add(add(scaled(first, turned.re), scaled(second, turned.im)), scaled(axis, dot(v, axis)))
    }

    pub(crate) fn is_identity(&self) -> bool {
        self.axes.iter().all(|&axis| same(self.apply(axis), axis))
    }

    pub(crate) fn keeps_element(&self, element: &Element) -> bool {
        const UP: Vector = [0.0, 0.0, 1.0];
        match element {
            Element::Isotropic => true,
            Element::ShortDipole | Element::Dipole { .. } => {
                same(cross(self.apply(UP), UP), [0.0; 3])
            }
            Element::Cosine { .. } => same(self.apply(UP), UP),
            _ => self.is_identity(),
        }
    }
}
