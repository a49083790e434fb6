//! Which elements share an excitation, through symmetry or a common feed.

use num_complex::Complex64;

use super::symmetry::Mapping;

/// Elements whose excitations are one complex number or its conjugate.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Class {
    /// Each element, and whether it takes the conjugate. The first never does.
    pub members: Vec<(usize, bool)>,
    /// The excitation must equal its own conjugate.
    pub real: bool,
}

impl Class {
    /// The element that stands for the class.
    pub(crate) fn first(&self) -> usize {
        self.members[0].0
    }

    /// Each member's excitation, when that of the first is `value`.
    pub(crate) fn excitations(&self, value: Complex64) -> impl Iterator<Item = (usize, Complex64)> {
        self.members
            .iter()
            .map(move |&(n, conjugate)| (n, if conjugate { value.conj() } else { value }))
    }

    /// Gives the first member `value`, and the others what follows from it.
    pub(crate) fn assign(&self, values: &mut [Complex64], value: Complex64) {
        self.excitations(value).for_each(|(element, own)| values[element] = own);
    }
}

/// The independent excitations of an array. An element in no class is not fed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ties {
    pub classes: Vec<Class>,
}

impl Ties {
    /// Every one of `count` elements fed on its own.
    pub(crate) fn none(count: usize) -> Self {
        let classes = (0..count).map(|n| Class { members: vec![(n, false)], real: false });
        Self { classes: classes.collect() }
    }

    /// Ties the elements that are `fed` through the symmetries and the subarrays, which must
    /// hold fed elements only.
    pub(crate) fn new(fed: &[bool], mappings: &[Mapping], subarrays: &[Vec<usize>]) -> Self {
        let mut next_in_subarray: Vec<usize> = (0..fed.len()).collect();
        for subarray in subarrays {
            for (place, &element) in subarray.iter().enumerate() {
                next_in_subarray[element] = subarray[(place + 1) % subarray.len()];
            }
        }
        let images = |n: usize| {
            let by_symmetry = mappings.iter().map(move |m| (m.images[n], m.conjugates));
            by_symmetry.chain([(next_in_subarray[n], false)])
        };
        let mut classes = signed_orbits(fed.len(), images);
        classes.retain(|class| fed[class.first()]);
        Self { classes }
    }
}

/// The orbits of `count` items under some permutations. `images` gives the image of an item under
/// each, and whether that flips it: conjugates it, or negates it. An orbit whose items must equal
/// their own flips is marked `real`.
pub(crate) fn signed_orbits<I: Iterator<Item = (usize, bool)>>(
    count: usize,
    images: impl Fn(usize) -> I,
) -> Vec<Class> {
    let (mut flips, mut classes) = (vec![None; count], Vec::new());
    for first in 0..count {
        if flips[first].is_some() {
            continue;
        }
        flips[first] = Some(false);
        let (mut class, mut next) = (Class { members: vec![(first, false)], real: false }, 0);
        while let Some(&(item, flipped)) = class.members.get(next) {
            next += 1;
            for (image, flipped) in images(item).map(|(image, flips)| (image, flips != flipped)) {
                match flips[image] {
                    Some(known) => class.real |= known != flipped,
                    None => {
                        flips[image] = Some(flipped);
                        class.members.push((image, flipped));
                    }
                }
            }
        }
        classes.push(class);
    }
    classes
}
