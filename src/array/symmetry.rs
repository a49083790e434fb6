//! The symmetries of an array, and what they require of its excitations.

use super::direction::{Vector, add, dot, norm, scaled, sin_cos_deg, sub};
use super::geometry::Finder;
use crate::error::{Error, Result};
use crate::spec::Symmetry;

/// How far, in wavelengths, an element may lie from where a symmetry puts it.
const SLACK: f64 = 1e-6;

/// A rotation or a reflection about the origin, by rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Motion(pub [Vector; 3]);

impl Motion {
    pub(crate) const IDENTITY: Self = Self([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);

    pub(crate) fn of(symmetry: Symmetry) -> Self {
        let mut rows = Self::IDENTITY.0;
        match symmetry {
            Symmetry::Center => rows = rows.map(|row| scaled(row, -1.0)),
            Symmetry::Plane(axis) => rows[axis as usize][axis as usize] = -1.0,
            Symmetry::Rotation { axis, order } => {
                let (i, j) = ((axis as usize + 1) % 3, (axis as usize + 2) % 3);
                let (sin, cos) = sin_cos_deg(360.0 / order as f64);
                (rows[i][i], rows[i][j], rows[j][i], rows[j][j]) = (cos, -sin, sin, cos);
            }
        }
        Self(rows)
    }

    pub(crate) fn apply(&self, point: Vector) -> Vector {
        self.0.map(|row| dot(row, point) + 0.0)
    }

    fn column(&self, index: usize) -> Vector {
        self.0.map(|row| row[index])
    }

    /// This motion after `first`.
    fn after(&self, first: &Self) -> Self {
        Self(self.0.map(|row| [0, 1, 2].map(|index| dot(row, first.column(index)))))
    }
}

/// A symmetry as it acts on one array.
#[derive(Clone, Debug)]
pub(crate) struct Mapping {
    pub motion: Motion,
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
        let motion = Motion::of(symmetry);
        let moved = motion.apply(beam);
        let conjugates = norm(add(moved, beam)) < 1e-9;
        if !conjugates && norm(sub(moved, beam)) >= 1e-9 {
            return Err(Error::input("this symmetry neither keeps the beam's direction nor reverses it")
                .help("a plane must hold the beam or be normal to it, and an axis must lie along it (or across it, for order 2)"));
        }
        let finder = Finder::new(positions, SLACK);
        let image = |(index, &position): (usize, &Vector)| {
            finder.find(motion.apply(position)).ok_or_else(|| {
                Error::input(format!("element {} has no partner under this symmetry", index + 1))
                    .help("centre the array on the origin and pair its elements, or remove the symmetry")
            })
        };
        let images = positions.iter().enumerate().map(image).collect::<Result<_>>()?;
        Ok(Self { motion, images, conjugates })
    }
}

/// Elements that the symmetries carry onto one another.
#[derive(Clone, Debug)]
pub(crate) struct Orbit {
    /// Each element, with the motion that takes the first element to it.
    pub members: Vec<(usize, Motion)>,
    /// The directions in which the first element cannot move without leaving a mirror or an axis.
    pub pinned: Vec<Vector>,
}

/// Splits `count` elements into orbits.
pub(crate) fn orbits(count: usize, mappings: &[Mapping]) -> Vec<Orbit> {
    let mut motions: Vec<Option<Motion>> = vec![None; count];
    let mut orbits = Vec::new();
    for first in 0..count {
        if motions[first].is_some() {
            continue;
        }
        motions[first] = Some(Motion::IDENTITY);
        let mut orbit = Orbit { members: vec![(first, Motion::IDENTITY)], pinned: Vec::new() };
        let mut next = 0;
        while let Some(&(element, motion)) = orbit.members.get(next) {
            next += 1;
            for mapping in mappings {
                let (image, moved) = (mapping.images[element], mapping.motion.after(&motion));
                match motions[image] {
                    // Two ways to one element must agree on where it is.
                    Some(known) => (0..3).for_each(|row| {
                        extend_basis(&mut orbit.pinned, sub(known.0[row], moved.0[row]));
                    }),
                    None => {
                        motions[image] = Some(moved);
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
        for (element, motion) in orbit.members {
            positions[element] = motion.apply(first);
        }
    }
}
