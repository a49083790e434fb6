//! Checks on one value, whose errors name its field.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};

/// No quantity in a real problem comes near these, and products of those within them stay finite.
const LARGEST: f64 = 1e15;
const SMALLEST: f64 = 1e-15;

/// The path of a field of the problem, such as `vary.0.min_spacing`.
#[derive(Clone)]
pub(super) struct FieldPath(String);

impl FieldPath {
    pub(super) fn new(name: &str) -> Self {
        Self(name.to_owned())
    }

    pub(super) fn at(&self, part: impl std::fmt::Display) -> Self {
        Self(format!("{}.{part}", self.0))
    }

    fn name(&self) -> &str {
        self.0.rsplit('.').find(|part| part.parse::<usize>().is_err()).unwrap_or_default()
    }

    pub(super) fn require(&self, holds: bool, message: &str, help: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(Error::input(message).help(help).field(&self.0)) }
    }

    fn refuse(&self, value: impl std::fmt::Debug, wanted: &str) -> Result<()> {
        let name = self.name();
        self.require(
            false,
            &format!("`{name}` cannot have the value {value:?}"),
            &format!("give {wanted}"),
        )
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
        self.require(
            low <= high,
            &format!("the lower limit {low} is above the upper limit {high}"),
            "swap them, or widen the range",
        )
    }

    /// A table of `(x, y)` whose `x` never falls.
    pub(super) fn curve(
        &self,
        points: &[(f64, f64)],
        y: impl Fn(&Self, f64) -> Result<()>,
    ) -> Result<()> {
        self.require(
            points.len() >= 2,
            "this list needs at least two points",
            "give both ends of its range",
        )?;
        for (index, point) in points.iter().enumerate() {
            let here = self.at(index);
            here.number(point.0)?;
            y(&here, point.1)?;
            let rising = index == 0 || point.0 >= points[index - 1].0;
            here.require(
                rising,
                "this point is out of order",
                "list the points in rising order of their first value",
            )?;
        }
        Ok(())
    }

    pub(super) fn unread(&self) -> Result<()> {
        self.require(
            false,
            "a saved problem cannot name a file",
            "solve the original problem file again",
        )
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
        let mut each = intervals.unwrap_or_default().iter().enumerate();
        each.try_for_each(|(index, &(low, high))| {
            self.at(index).range(["0", "1"], [Some(low), Some(high)], &check)
        })
    }

    pub(super) fn elements(&self, numbers: &[usize], seen: &mut [bool]) -> Result<()> {
        for (index, &number) in numbers.iter().enumerate() {
            let here = self.at(index);
            let help = format!("elements are numbered from 1 to {}", seen.len());
            here.require(
                (1..=seen.len()).contains(&number),
                &format!("there is no element {number}"),
                &help,
            )?;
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
