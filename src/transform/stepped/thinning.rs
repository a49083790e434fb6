//! Which elements are on. A variable is a class's priority for being on; repair makes it 0 or 1.

use std::cell::RefCell;
use std::collections::BTreeMap;

use num_complex::Complex64;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::Quantiser;
use crate::array::design::Design;
use crate::array::ties::Class;
use crate::error::{Error, Result};
use crate::model::array_model::ArrayModel;
use crate::search::program::Variable;
use crate::transform::{DesignMap, Freedom};

thread_local! {
    /// The classes by falling priority. It is kept so that a repair allocates nothing.
    static ORDER: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

/// The classes that have one number of elements.
struct SizeGroup {
    size: usize,
    classes: usize,
    /// Whether the smaller classes can make up each number of elements.
    rest_can_make: Vec<bool>,
}

pub(crate) struct Thinning {
    classes: Vec<Class>,
    keep: Option<usize>,
    /// By rising size.
    groups: Vec<SizeGroup>,
}

impl Thinning {
    pub(crate) fn freedom(
        array: &ArrayModel,
        base: &Design,
        keep: Option<usize>,
    ) -> Result<Freedom> {
        let classes = array.ties.classes.clone();
        if let Some(class) = classes.iter().find(|class| base.weights[class.first()].norm() == 0.0)
        {
            return Err(Error::input(format!(
                "element {} starts with amplitude zero, so switching it on would do nothing",
                class.first() + 1
            ))
            .help("give it an amplitude in `excitation`, or list it in `failed` to keep it off"));
        }
        let (groups, can_make) = groups(&classes);
        if let Some(keep) = keep.filter(|&keep| can_make.get(keep) != Some(&true)) {
            return Err(unreachable_count(keep, &can_make));
        }
        let variables = vec![Variable { low: 0.0, high: 1.0, scale: 0.5 }; classes.len()];
        Ok(Freedom::stepped(variables, Self { classes, keep, groups }, Quantiser::Switch { keep }))
    }

    /// Switches on exactly `keep` elements. Of each size it takes the highest priorities, as nearly
    /// as many as a choice by priority alone would take.
    fn select(&self, mut keep: usize, order: &[usize], point: &mut [f64]) {
        let size_of = |class: usize| self.classes[class].members.len();
        for group in self.groups.iter().rev() {
            let (mut room, mut wanted) = (keep, 0_usize);
            for size in order.iter().map(|&class| size_of(class)) {
                if size <= group.size.min(room) {
                    room -= size;
                    wanted += usize::from(size == group.size);
                }
            }
            let taken = (0..=group.classes.min(keep / group.size))
                .filter(|count| group.rest_can_make.get(keep - count * group.size) == Some(&true))
                .min_by_key(|count| count.abs_diff(wanted))
                .unwrap_or(0);
            let members = order.iter().filter(|&&class| size_of(class) == group.size);
            members.enumerate().for_each(|(rank, &class)| point[class] = f64::from(rank < taken));
            keep -= taken * group.size;
        }
    }
}

/// The groups, and whether all of them together can make up each number of elements.
fn groups(classes: &[Class]) -> (Vec<SizeGroup>, Vec<bool>) {
    let mut counts = BTreeMap::new();
    classes.iter().for_each(|class| *counts.entry(class.members.len()).or_insert(0) += 1);
    let (mut groups, mut can_make) = (Vec::new(), vec![true]);
    for (size, classes) in counts {
        // The fewest classes of this size with which each number can be made.
        let mut fewest = vec![usize::MAX; can_make.len() + size * classes];
        for total in 0..fewest.len() {
            if can_make.get(total) == Some(&true) {
                fewest[total] = 0;
            } else if total >= size {
                fewest[total] = fewest[total - size].saturating_add(1);
            }
        }
        groups.push(SizeGroup { size, classes, rest_can_make: can_make });
        can_make = fewest.iter().map(|&needed| needed <= classes).collect();
    }
    (groups, can_make)
}

fn unreachable_count(keep: usize, can_make: &[bool]) -> Error {
    let fed = can_make.len() - 1;
    if keep > fed {
        return Error::input(format!("{keep} elements cannot be kept, for only {fed} are fed"))
            .help(format!("keep at most {fed}"));
    }
    let nearest = [(1..keep).rfind(|&n| can_make[n]), (keep..=fed).find(|&n| can_make[n])];
    let nearest: Vec<_> = nearest.iter().flatten().map(usize::to_string).collect();
    Error::input(format!(
        "elements tied by symmetry or subarrays switch together, and cannot add up to {keep}"
    ))
    .help(format!("keep {}, or tie fewer elements", nearest.join(" or ")))
}

impl DesignMap for Thinning {
    fn write(&self, point: &[f64], design: &mut Design) {
        for (class, _) in self.classes.iter().zip(point).filter(|(_, priority)| **priority < 0.5) {
            class.assign(&mut design.weights, Complex64::ZERO);
        }
    }

    fn read(&self, design: &Design, point: &mut [f64]) {
        let largest = design.largest_amplitude();
        for (class, priority) in self.classes.iter().zip(point) {
            let share = design.weights[class.first()].norm() / largest;
            *priority = if share > 0.0 { 0.5 + 0.5 * share } else { 0.0 };
        }
    }

    fn repair(&self, _: &[Variable], point: &mut [f64]) {
        let by_priority = |a: &usize, b: &usize| point[*b].total_cmp(&point[*a]).then(a.cmp(b));
        let Some(keep) = self.keep else {
            let highest = (0..point.len()).min_by(by_priority);
            for (class, priority) in point.iter_mut().enumerate() {
                *priority = f64::from(*priority >= 0.5 || Some(class) == highest);
            }
            return;
        };
        let mut order = ORDER.take();
        order.clear();
        order.extend(0..point.len());
        order.sort_unstable_by(by_priority);
        self.select(keep, &order, point);
        ORDER.set(order);
    }

    fn draw(&self, _: &[Variable], rng: &mut ChaCha8Rng, point: &mut [f64]) {
        let least = rng.random_range(0.0..0.4);
        point.iter_mut().for_each(|priority| *priority = rng.random_range(least..1.0));
    }
}
