//! Checks on one value, whose errors name its field.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};

/// No quantity in a real problem comes near these, and products of those within them stay finite.
const LARGEST: f64 = 1e15;
const SMALLEST: f64 = 1e-15;

/// The path of a field of the problem, such as `vary.0.min_spacing`.
#[derive(Clone)]
pub(super) struct FieldPath(pub String);

impl FieldPath {
    pub(super) fn new(name: &str) -> Self {
        Self(name.to_owned())
    }

    pub(super) fn at(&self, part: impl std::fmt::Display) -> Self {
        Self(format!("{}.{part}", self.0))
    }

    pub(super) fn fail(&self, message: &str, help: &str) -> Result<()> {
        Err(Error::input(message).help(help).field(&self.0))
    }

    pub(super) fn require(&self, holds: bool, message: &str, help: &str) -> Result<()> {
        if holds { Ok(()) } else { self.fail(message, help) }
    }

    fn refuse(&self, value: impl std::fmt::Debug, wanted: &str) -> Result<()> {
        let name = self.0.rsplit('.').find(|part| part.parse::<usize>().is_err());
        let message = format!("`{}` cannot have the value {value:?}", name.unwrap_or_default());
        self.fail(&message, &format!("give {wanted}"))
    }

    /// Checks each item of a list, under its own path.
    pub(super) fn each<T>(
        &self,
        items: &[T],
        check: impl Fn(&Self, &T) -> Result<()>,
    ) -> Result<()> {
        items.iter().enumerate().try_for_each(|(index, item)| check(&self.at(index), item))
    }

    pub(super) fn within(&self, value: f64, range: RangeInclusive<f64>) -> Result<()> {
        if range.contains(&value) {
            return Ok(());
        }
        self.refuse(value, &format!("a value from {:?} to {:?}", range.start(), range.end()))
    }

    pub(super) fn number(&self, value: f64) -> Result<()> {
        if value.abs() <= LARGEST {
            Ok(())
        } else {
            self.refuse(value, "a value no larger than 1e15")
        }
    }

    pub(super) fn positive(&self, value: f64) -> Result<()> {
        if value > 0.0 {
            self.within(value, SMALLEST..=LARGEST)
        } else {
            self.refuse(value, "a value above zero")
        }
    }

    pub(super) fn not_negative(&self, value: f64) -> Result<()> {
        if value >= 0.0 { self.number(value) } else { self.refuse(value, "zero or more") }
    }

    pub(super) fn count(&self, value: usize, range: RangeInclusive<usize>) -> Result<()> {
        if range.contains(&value) {
            return Ok(());
        }
        self.refuse(value, &format!("a whole number from {} to {}", range.start(), range.end()))
    }

    pub(super) fn theta(&self, value: f64) -> Result<()> {
        self.within(value, -180.0..=180.0)
    }

    pub(super) fn phi(&self, value: f64) -> Result<()> {
        self.within(value, -360.0..=360.0)
    }

    pub(super) fn ordered(&self, low: f64, high: f64) -> Result<()> {
        let message = format!("the lower limit {low} is above the upper limit {high}");
        self.require(low <= high, &message, "swap them, or widen the range")
    }

    /// A table of `(x, y)` whose `x` never falls.
    pub(super) fn curve(
        &self,
        points: &[(f64, f64)],
        y: impl Fn(&Self, f64) -> Result<()>,
    ) -> Result<()> {
        if points.len() < 2 {
            return self.fail("this list needs at least two points", "give both ends of its range");
        }
        for (index, point) in points.iter().enumerate() {
            let here = self.at(index);
            here.number(point.0)?;
            y(&here, point.1)?;
            let rising = index == 0 || point.0 >= points[index - 1].0;
            let help = "list the points in rising order of their first value";
            here.require(rising, "this point is out of order", help)?;
        }
        Ok(())
    }

    pub(super) fn unread(&self) -> Result<()> {
        self.fail("a saved problem cannot name a file", "solve the original problem file again")
    }

    pub(super) fn optional(
        &self,
        value: Option<f64>,
        check: impl Fn(&Self, f64) -> Result<()>,
    ) -> Result<()> {
        value.map_or(Ok(()), |value| check(self, value))
    }

    /// Optional limits under two names, each valid and the two in order.
    pub(super) fn range(
        &self,
        names: [&str; 2],
        values: [Option<f64>; 2],
        check: impl Fn(&Self, f64) -> Result<()>,
    ) -> Result<()> {
        self.at(names[0]).optional(values[0], &check)?;
        self.at(names[1]).optional(values[1], &check)?;
        values[0].zip(values[1]).map_or(Ok(()), |(low, high)| self.at(names[0]).ordered(low, high))
    }

    pub(super) fn intervals(
        &self,
        intervals: Option<&[(f64, f64)]>,
        check: impl Fn(&Self, f64) -> Result<()>,
    ) -> Result<()> {
        self.each(intervals.unwrap_or_default(), |here, &(low, high)| {
            here.range(["0", "1"], [Some(low), Some(high)], &check)
        })
    }

    pub(super) fn elements(&self, numbers: &[usize], seen: &mut [bool]) -> Result<()> {
        for (index, &number) in numbers.iter().enumerate() {
            let here = self.at(index);
            let help = format!("elements are numbered from 1 to {}", seen.len());
            let exists = (1..=seen.len()).contains(&number);
            here.require(exists, &format!("there is no element {number}"), &help)?;
            let repeated = std::mem::replace(&mut seen[number - 1], true);
            here.require(!repeated, &format!("element {number} is listed twice"), "list it once")?;
        }
        Ok(())
    }

    pub(super) fn one_each(&self, given: usize, count: usize) -> Result<()> {
        let message = format!("there are {given} values for {count} elements");
        self.require(given == count, &message, "give one for each element, in order")
    }
}
