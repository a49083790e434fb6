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

    /// Gives the first member `value`, and the others what follows from it.
    pub(crate) fn assign(&self, values: &mut [Complex64], value: Complex64) {
        for &(element, conjugate) in &self.members {
            values[element] = if conjugate { value.conj() } else { value };
        }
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
        let mut conjugated: Vec<Option<bool>> = vec![None; fed.len()];
        let mut classes = Vec::new();
        for first in (0..fed.len()).filter(|&n| fed[n]) {
            if conjugated[first].is_some() {
                continue;
            }
            conjugated[first] = Some(false);
            let mut class = Class { members: vec![(first, false)], real: false };
            let mut next = 0;
            while let Some(&(element, flipped)) = class.members.get(next) {
                next += 1;
                let images = mappings.iter().map(|m| (m.images[element], flipped != m.conjugates));
                for (image, flipped) in images.chain([(next_in_subarray[element], flipped)]) {
                    match conjugated[image] {
                        Some(known) => class.real |= known != flipped,
                        None => {
                            conjugated[image] = Some(flipped);
                            class.members.push((image, flipped));
                        }
                    }
                }
            }
            classes.push(class);
        }
        Self { classes }
    }
}
