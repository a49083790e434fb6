//! Symmetry operations, the permutations that they make of the elements, and point groups.

use num_complex::Complex64;

use super::direction::{Vector, add, cross, dot, frame, norm, scaled, sin_cos_deg, sub};
use super::element::Element;
use super::geometry::Finder;
use crate::error::{Error, Result};
use crate::spec::Symmetry;

/// How far, in wavelengths, an element may lie from where a stated symmetry puts it.
const SLACK: f64 = 1e-6;

/// Whether two directions differ by no more than rounding.
pub(crate) fn same(a: Vector, b: Vector) -> bool {
    norm(sub(a, b)) < 1e-10
}

/// A rotation or a reflection about the origin: an orthogonal matrix, by rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SymmetryOperation(pub [Vector; 3]);

impl SymmetryOperation {
    pub(crate) const IDENTITY: Self = Self([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);

    pub(crate) fn of(symmetry: Symmetry) -> Self {
        let mut rows = Self::IDENTITY.0;
        match symmetry {
            Symmetry::Center => return Self::IDENTITY.inverted(),
            Symmetry::Plane(axis) => rows[axis as usize][axis as usize] = -1.0,
            Symmetry::Rotation { axis, order } => {
                let (i, j) = ((axis as usize + 1) % 3, (axis as usize + 2) % 3);
                let (sin, cos) = sin_cos_deg(360.0 / order as f64);
                (rows[i][i], rows[i][j], rows[j][i], rows[j][j]) = (cos, -sin, sin, cos);
            }
        }
        Self(rows)
    }

    /// Takes the coordinates `x + jy` on the first two axes to `rotation` times them, or times
    /// their conjugate if it `reflects`. The third axis stays.
    fn about([x, y, z]: [Vector; 3], rotation: Complex64, reflects: bool) -> Self {
        let toward = |at: Complex64| add(scaled(x, at.re), scaled(y, at.im));
        let quarter = if reflects { -Complex64::I } else { Complex64::I };
        let (new_x, new_y) = (toward(rotation), toward(rotation * quarter));
        Self([0, 1, 2].map(|i| add(add(scaled(x, new_x[i]), scaled(y, new_y[i])), scaled(z, z[i]))))
    }

    /// This operation followed by the inversion through the origin.
    pub(crate) fn inverted(&self) -> Self {
        Self(self.0.map(|row| scaled(row, -1.0)))
    }

    pub(crate) fn apply(&self, point: Vector) -> Vector {
        self.0.map(|row| dot(row, point) + 0.0)
    }

    /// This operation after `first`.
    fn after(&self, first: &Self) -> Self {
        Self(self.0.map(|row| [0, 1, 2].map(|j| dot(row, first.0.map(|row| row[j])))))
    }

    /// Whether it leaves the element's own pattern as it is.
    pub(crate) fn keeps_element(&self, element: &Element) -> bool {
        const UP: Vector = [0.0, 0.0, 1.0];
        match element {
            Element::Isotropic => true,
            Element::ShortDipole | Element::Dipole { .. } => {
                same(cross(self.apply(UP), UP), [0.0; 3])
            }
            Element::Cosine { .. } => same(self.apply(UP), UP),
            _ => Self::IDENTITY.0.iter().all(|&axis| same(self.apply(axis), axis)),
        }
    }

    /// For each of the `points` that `finder` holds, the one onto which it falls within the
    /// finder's tolerance, and the distance by which it misses. It allocates nothing.
    pub(crate) fn images(
        &self,
        points: &[Vector],
        finder: &Finder<'_>,
    ) -> impl Iterator<Item = Option<(usize, f64)>> {
        let moved = points.iter().map(|&point| self.apply(point));
        moved.map(|place| finder.find(place).map(|n| (n, norm(sub(points[n], place)))))
    }
}

/// The operations that keep an axis: `order` rotations about it, and as many reflections in planes
/// through it or none. These are Schoenflies's groups Cₙ and Cₙᵥ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PointGroup {
    /// A right-handed frame whose third vector is the axis.
    axes: [Vector; 3],
    pub order: usize,
    /// `exp(2jα)`, where one mirror plane is at the angle `α` from the frame's first vector.
    mirror: Option<Complex64>,
}

impl PointGroup {
    /// The identity alone.
    pub(crate) const TRIVIAL: Self =
        Self { axes: SymmetryOperation::IDENTITY.0, order: 1, mirror: None };

    /// The group about `axis` of whatever `keeps` tests. It has the first of the `orders` and the
    /// first of the `mirrors` that pass, so the orders should fall.
    pub(crate) fn find(
        axis: Vector,
        (orders, mirrors): (&[usize], &[Complex64]),
        keeps: &mut dyn FnMut(SymmetryOperation) -> bool,
    ) -> Self {
        let (first, second) = frame(axis);
        let axes = [first, second, axis];
        let mut passes = |by, reflects| keeps(SymmetryOperation::about(axes, by, reflects));
        let order = orders.iter().find(|&&order| passes(root_of_unity(1, order), false));
        let mirror = mirrors.iter().copied().find(|&mirror| passes(mirror, true));
        match (order, mirror) {
            (None, None) => Self::TRIVIAL,
            _ => Self { axes, order: order.copied().unwrap_or(1), mirror },
        }
    }

    /// Orders and mirrors for [`Self::find`], among which are those of every operation that takes
    /// the points onto themselves or onto their opposites. Such an operation permutes the points
    /// that are farthest from the axis.
    pub(crate) fn candidates(axis: Vector, points: &[Vector]) -> (Vec<usize>, Vec<Complex64>) {
        let (first, second) = frame(axis);
        let across = points.iter().map(|&at| Complex64::new(dot(at, first), dot(at, second)));
        let radius = across.clone().map(Complex64::norm).fold(0.0, f64::max);
        let is_outer = |at: &Complex64| at.norm() > (radius - SLACK).max(0.0);
        let outer: Vec<_> = across.filter(is_outer).map(|at| at / at.norm()).collect();
        let most = 2 * outer.len();
        let orders = (2..=most).rev().filter(|&order| most.is_multiple_of(order));
        let exact = (0..4).map(|quarters| root_of_unity(quarters, 4));
        let mirrors = outer.iter().flat_map(|image| [image * outer[0], -image * outer[0]]);
        (orders.collect(), exact.chain(mirrors).collect())
    }

    pub(crate) fn is_mirrored(&self) -> bool {
        self.mirror.is_some()
    }

    /// The number of operations.
    pub(crate) fn count(&self) -> usize {
        self.order << usize::from(self.is_mirrored())
    }

    /// Operation number `index`: the identity, the other rotations, and then the reflections.
    pub(crate) fn operation(&self, index: usize) -> SymmetryOperation {
        let mirror = self.mirror.filter(|_| index >= self.order);
        let rotation = root_of_unity(index, self.order) * mirror.unwrap_or(Complex64::ONE);
        SymmetryOperation::about(self.axes, rotation, mirror.is_some())
    }

    /// Every operation but the identity.
    pub(crate) fn operations(self) -> impl Iterator<Item = SymmetryOperation> + Clone {
        (1..self.count()).map(move |index| self.operation(index))
    }
}

fn root_of_unity(index: usize, order: usize) -> Complex64 {
    let (sin, cos) = sin_cos_deg(360.0 * index as f64 / order as f64);
    Complex64::new(cos, sin)
}

/// A symmetry as it acts on one array.
#[derive(Clone, Debug)]
pub(crate) struct Mapping {
    pub operation: SymmetryOperation,
    /// The element onto which each element falls.
    pub images: Vec<usize>,
    /// Whether it reverses the beam, so that images take conjugate excitations; otherwise it
    /// leaves the beam alone and they take equal ones (Gilbert and Morgan 1955, Table I).
    pub conjugates: bool,
}

impl Mapping {
    /// # Errors
    /// When the array lacks the symmetry, or the symmetry neither keeps nor reverses the beam.
    pub(crate) fn new(symmetry: Symmetry, positions: &[Vector], beam: Vector) -> Result<Self> {
        let operation = SymmetryOperation::of(symmetry);
        let moved = operation.apply(beam);
        let conjugates = norm(add(moved, beam)) < 1e-9;
        if !conjugates && norm(sub(moved, beam)) >= 1e-9 {
            return Err(Error::input("this symmetry neither keeps the beam's direction nor reverses it")
                .help("a plane must hold the beam or be normal to it, and an axis must lie along it (or across it, for order 2)"));
        }
        let found = Self::find(operation, conjugates, positions, &Finder::new(positions, SLACK));
        found.map_err(|index| {
            Error::input(format!("element {} has no partner under this symmetry", index + 1)).help(
                "centre the array on the origin and pair its elements, or remove the symmetry",
            )
        })
    }

    /// # Errors
    /// The first of the `points` that falls on no other.
    pub(crate) fn find(
        operation: SymmetryOperation,
        conjugates: bool,
        points: &[Vector],
        finder: &Finder<'_>,
    ) -> std::result::Result<Self, usize> {
        let images = operation.images(points, finder).enumerate();
        let images = images.map(|(index, image)| image.map(|image| image.0).ok_or(index));
        Ok(Self { operation, images: images.collect::<std::result::Result<_, _>>()?, conjugates })
    }

    /// The direction to which it moves the array factor's level toward `u`.
    pub(crate) fn direction(&self, u: Vector) -> Vector {
        scaled(self.operation.apply(u), if self.conjugates { -1.0 } else { 1.0 })
    }
}

/// Elements that the symmetries carry onto one another.
#[derive(Clone, Debug)]
pub(crate) struct Orbit {
    /// Each element, with the operation that takes the first element to it.
    pub members: Vec<(usize, SymmetryOperation)>,
    /// The directions in which the first element cannot move without leaving a mirror or an axis.
    pub pinned: Vec<Vector>,
}

/// Splits `count` elements into orbits.
pub(crate) fn orbits(count: usize, mappings: &[Mapping]) -> Vec<Orbit> {
    let mut operations: Vec<Option<SymmetryOperation>> = vec![None; count];
    let mut orbits = Vec::new();
    for first in 0..count {
        if operations[first].is_some() {
            continue;
        }
        operations[first] = Some(SymmetryOperation::IDENTITY);
        let mut orbit =
            Orbit { members: vec![(first, SymmetryOperation::IDENTITY)], pinned: Vec::new() };
        let mut next = 0;
        while let Some(&(element, operation)) = orbit.members.get(next) {
            next += 1;
            for mapping in mappings {
                let (image, moved) = (mapping.images[element], mapping.operation.after(&operation));
                match operations[image] {
                    // Two ways to one element must agree on where it is.
                    Some(known) => (0..3).for_each(|row| {
                        extend_basis(&mut orbit.pinned, sub(known.0[row], moved.0[row]));
                    }),
                    None => {
                        operations[image] = Some(moved);
                        orbit.members.push((image, moved));
                    }
                }
            }
        }
        orbits.push(orbit);
    }
    orbits
}

/// Adds to an orthonormal basis whatever part of `vector` it does not yet span.
pub(crate) fn extend_basis(basis: &mut Vec<Vector>, vector: Vector) {
    let rest = without(basis, vector);
    if norm(rest) > 1e-6 {
        basis.push(scaled(rest, 1.0 / norm(rest)));
    }
}

fn without(basis: &[Vector], vector: Vector) -> Vector {
    basis.iter().fold(vector, |rest, &unit| sub(rest, scaled(unit, dot(unit, rest))))
}

/// Removes the rounding from positions that are symmetric only to the digits written.
pub(crate) fn make_exact(positions: &mut [Vector], mappings: &[Mapping]) {
    for orbit in orbits(positions.len(), mappings) {
        let first = without(&orbit.pinned, positions[orbit.members[0].0]);
        for (element, operation) in orbit.members {
            positions[element] = operation.apply(first);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::array::geometry::{SAME_PLACE, positions};
    use crate::spec::Array;

    fn group(axis: Vector, points: &[Vector]) -> PointGroup {
        let finder = Finder::new(points, SAME_PLACE);
        let mut keeps = |operation| Mapping::find(operation, false, points, &finder).is_ok();
        let (orders, mirrors) = PointGroup::candidates(axis, points);
        let group = PointGroup::find(axis, (&orders, &mirrors), &mut keeps);
        assert!(group.operations().all(keeps));
        group
    }

    #[test]
    fn a_regular_polygon_has_as_many_mirrors_as_rotations_in_any_attitude() {
        let (a, b, axis) = ([2.0, 2.0, -1.0], [-1.0, 2.0, 2.0], [2.0, -1.0, 2.0]);
        let tilt = SymmetryOperation([0, 1, 2].map(|i| [a[i] / 3.0, b[i] / 3.0, axis[i] / 3.0]));
        for count in [3, 7, 12, 50] {
            let ring = positions(&Array::Circular { count, radius: 2.0 });
            let ring: Vec<_> = ring.iter().map(|&point| tilt.apply(point)).collect();
            let group = group(scaled(axis, 1.0 / 3.0), &ring);
            assert_eq!((group.order, group.count()), (count, 2 * count));
        }
    }

    #[test]
    fn a_pinwheel_has_no_mirror_and_a_scalene_triangle_no_symmetry() {
        let (z, arm) = ([0.0, 0.0, 1.0], [[1.0, 0.0, 0.0], [1.0, 0.4, 0.0]]);
        let half_turn = arm.map(|point| scaled(point, -1.0));
        let pinwheel = group(z, &[arm, half_turn].concat());
        assert_eq!((pinwheel.order, pinwheel.is_mirrored()), (2, false));
        assert_eq!(group(z, &[arm[0], arm[1], half_turn[0]]), PointGroup::TRIVIAL);
    }
}
