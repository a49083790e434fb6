//! The arithmetic of `SY` cards and of fields, as 4nec2 has it.

use std::collections::HashMap;
use std::f64::consts::PI;

use super::raw::LINES;
use crate::limits::NESTING;

/// A value, or what is wrong with its expression.
type Evaluated<T = f64> = Result<T, String>;

/// The names that need no definition. Units turn their number into metres, farads or henries.
fn constant(name: &str) -> Option<f64> {
    Some(match name {
        "pi" => PI,
        "m" => 1.0,
        "cm" => 1e-2,
        "mm" | "mh" => 1e-3,
        "in" => 0.0254,
        "ft" => 0.3048,
        "uf" | "uh" => 1e-6,
        "nf" | "nh" => 1e-9,
        "pf" => 1e-12,
        _ => return None,
    })
}

/// Angles are in degrees, and `sqr` is the square root, as in BASIC.
fn function(name: &str, x: f64) -> Option<f64> {
    Some(match name {
        "sin" => x.to_radians().sin(),
        "cos" => x.to_radians().cos(),
        "tan" => x.to_radians().tan(),
        "atn" | "atan" => x.atan().to_degrees(),
        "sqr" | "sqrt" => x.sqrt(),
        "exp" => x.exp(),
        "log" | "ln" => x.ln(),
        "log10" => x.log10(),
        "abs" => x.abs(),
        "sgn" => f64::from(i8::from(x > 0.0) - i8::from(x < 0.0)),
        "int" => x.round(),
        "fix" => x.trunc(),
        _ => return None,
    })
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// Named values, in any letter case.
#[derive(Debug, Default)]
pub(super) struct Symbols(HashMap<String, f64>);

impl Symbols {
    /// Takes in `name = expression`, or several with commas between them.
    pub(super) fn define(&mut self, assignments: &str) -> Evaluated<()> {
        for assignment in assignments.split(',').map(str::trim).filter(|text| !text.is_empty()) {
            let Some((name, expression)) = assignment.split_once('=') else {
                return Err(format!("`{assignment}` is not of the form name = value"));
            };
            let name = name.trim();
            if !name.starts_with(starts_name) || !name.chars().all(is_in_name) {
                return Err(format!("`{name}` is not a name"));
            }
            if self.0.len() == LINES {
                return Err(format!("a deck is limited to {LINES} symbols"));
            }
            self.0.insert(name.to_lowercase(), self.evaluate(expression)?);
        }
        Ok(())
    }

    pub(super) fn evaluate(&self, expression: &str) -> Evaluated {
        let text = expression.to_lowercase().replace('−', "-");
        let mut parser = Parser { rest: &text, symbols: self, depth: 0 };
        let value = parser.sum()?;
        match parser.rest.trim() {
            "" if value.is_finite() => Ok(value),
            "" => Err(format!("`{}` has no finite value", expression.trim())),
            rest => Err(format!("`{rest}` is out of place in `{}`", expression.trim())),
        }
    }
}

struct Parser<'a> {
    rest: &'a str,
    symbols: &'a Symbols,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, sign: char) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) =
            self.rest.split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn sum(&mut self) -> Evaluated {
        let mut value = self.product()?;
        loop {
            match () {
                () if self.eat('+') => value += self.product()?,
                () if self.eat('-') => value -= self.product()?,
                () => return Ok(value),
            }
        }
    }

    fn product(&mut self) -> Evaluated {
        let mut value = self.power()?;
        loop {
            match () {
                () if self.eat('*') => value *= self.power()?,
                () if self.eat('/') => value /= self.power()?,
                () => return Ok(value),
            }
        }
    }

    fn sign(&mut self) -> f64 {
        let signs = self.take(|c| c == '+' || c == '-' || c.is_whitespace());
        if signs.matches('-').count().is_multiple_of(2) { 1.0 } else { -1.0 }
    }

    /// As in BASIC, powers group from the left and bind tighter than a sign.
    fn power(&mut self) -> Evaluated {
        let (sign, mut value) = (self.sign(), self.primary()?);
        while self.eat('^') {
            value = value.powf(self.sign() * self.primary()?);
        }
        Ok(sign * value)
    }

    /// What follows an opening bracket.
    fn bracketed(&mut self) -> Evaluated {
        self.depth += 1;
        if self.depth > NESTING {
            return Err(format!("brackets are limited to a depth of {NESTING}"));
        }
        let value = self.sum()?;
        self.depth -= 1;
        if self.eat(')') { Ok(value) } else { Err("a bracket is not closed".into()) }
    }

    fn primary(&mut self) -> Evaluated {
        if self.eat('(') {
            return self.bracketed();
        }
        if self.eat('#') {
            // The radius, in metres, of this American wire gauge.
            return Ok(63.5e-6 * 92f64.powf((36.0 - self.number()?) / 39.0));
        }
        if !self.rest.starts_with(starts_name) {
            let value = self.number()?;
            self.rest = self.rest.trim_start();
            return match self.take(char::is_alphabetic) {
                "" => Ok(value),
                unit => {
                    Ok(value * constant(unit).ok_or_else(|| format!("`{unit}` is not a unit"))?)
                }
            };
        }
        let name = self.take(is_in_name);
        if self.eat('(') {
            return function(name, self.bracketed()?)
                .ok_or_else(|| format!("`{name}` is not a function"));
        }
        let value = self.symbols.0.get(name).copied().or_else(|| constant(name));
        value.ok_or_else(|| format!("`{name}` is not defined"))
    }

    fn number(&mut self) -> Evaluated {
        let start = self.rest;
        self.take(|c| c.is_ascii_digit() || c == '.');
        // Fortran writes the exponent of a double with a D.
        if let Some(exponent) = self.rest.strip_prefix(['e', 'd']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(|c: char| c.is_ascii_digit()) {
                self.rest = digits;
                self.take(|c| c.is_ascii_digit());
            }
        }
        let number = start[..start.len() - self.rest.len()].replace('d', "e");
        number.parse().map_err(|_| match start {
            "" => "a number is missing".into(),
            _ => format!("`{start}` is not a number"),
        })
    }
}
