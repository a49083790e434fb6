//! Which elements share an excitation, through symmetry or a common feed.

/// Elements whose excitations are one complex number or its conjugate.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Class {
    /// Each element, and whether it takes the conjugate. The first never does.
    pub members: Vec<(usize, bool)>,
    /// The excitation must equal its own conjugate.
    pub real: bool,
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
}
