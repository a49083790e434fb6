//! A serde deserialiser behind dynamic calls, so that each type's reader is compiled once for all
//! formats, and each format's parser once for all types. Compiled for each pair,
//! they would be a fifth of the crate's code.
//!
//! `erased-serde` does this for writing. For reading it turns the format's errors into text, and
//! the advice on a problem file depends on their kind.

mod reader;
mod relay;

use std::fmt;

use serde::de::{
    self, Deserialize, DeserializeOwned, DeserializeSeed, Deserializer, Expected, Unexpected,
};

/// Reads a `T` as its own `Deserialize` does. It may hold no newtype or tuple structs.
pub(crate) struct Erased<T>(pub T);

impl<'de, T: DeserializeOwned> Deserialize<'de> for Erased<T> {
    fn deserialize<D: Deserializer<'de>>(format: D) -> Result<Self, D::Error> {
        let mut value = None;
        let read = &mut |reader: Reader<'_>| T::deserialize(reader).map(|read| value = Some(read));
        relay::ValueSeed(read).deserialize(format)?;
        value.map(Self).ok_or_else(|| de::Error::custom("no value"))
    }
}

type Names = &'static [&'static str];
type Step = Result<(), Fault>;
/// Reads one value from a [`Reader`], and keeps it.
type Read<'a> = &'a mut dyn FnMut(Reader<'_>) -> Step;

/// The one deserialiser that a type sees.
struct Reader<'a>(&'a mut dyn FnMut(Request, &mut dyn Sink) -> Step);

/// The items of a list, the fields of a struct, or the name and the content of a variant.
struct Items<'a>(&'a mut dyn FnMut(Part, Read<'_>) -> Step);

/// What a type asks of the format.
enum Request {
    Any,
    Ignored,
    Bool,
    U32,
    U64,
    F64,
    Str,
    Option,
    Seq,
    Tuple(usize),
    Struct(&'static str, Names),
    Enum(&'static str, Names),
}

/// What the format answers.
enum Token<'a> {
    /// A number, a string or the like.
    Scalar(Unexpected<'a>),
    Some(Reader<'a>),
    Seq(Items<'a>),
    Map(Items<'a>),
    Enum(Items<'a>),
}

enum Part {
    /// The name of a field or a variant.
    Key,
    /// An item, a field's value, or what a newtype variant holds.
    Value,
    /// What any other variant holds.
    Content,
}

/// The error of the types' side, which becomes the format's own as it is handed back.
#[derive(Debug, thiserror::Error)]
#[error("{0:?}")]
struct Fault(Box<Cause>);

#[derive(Debug)]
enum Cause {
    /// The format failed, and the caller has kept its error.
    Format,
    Message(String),
    Type(Unexpected<'static>, String),
    Length(usize, String),
    UnknownVariant(String, Names),
    UnknownField(String, Names),
    MissingField(&'static str),
    DuplicateField(&'static str),
}

macro_rules! causes {
    ($($method:ident($($arg:ident: $type:ty),*) => $cause:expr;)*) => {$(
        #[cold]
        fn $method($($arg: $type),*) -> Self {
            Self(Box::new($cause))
        }
    )*};
}

impl de::Error for Fault {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(Box::new(Cause::Message(message.to_string())))
    }

    causes! {
        invalid_length(len: usize, wanted: &dyn Expected) => Cause::Length(len, wanted.to_string());
        unknown_variant(name: &str, known: Names) => Cause::UnknownVariant(name.into(), known);
        unknown_field(name: &str, known: Names) => Cause::UnknownField(name.into(), known);
        missing_field(name: &'static str) => Cause::MissingField(name);
        duplicate_field(name: &'static str) => Cause::DuplicateField(name);
    }

    fn invalid_type(found: Unexpected<'_>, wanted: &dyn Expected) -> Self {
        let found = match found {
            Unexpected::Bool(value) => Unexpected::Bool(value),
            Unexpected::Unsigned(value) => Unexpected::Unsigned(value),
            Unexpected::Signed(value) => Unexpected::Signed(value),
            Unexpected::Float(value) => Unexpected::Float(value),
            Unexpected::Unit => Unexpected::Unit,
            Unexpected::Option => Unexpected::Option,
            Unexpected::Seq => Unexpected::Seq,
            Unexpected::Map => Unexpected::Map,
            other => return Self::custom(format!("invalid type: {other}, expected {wanted}")),
        };
        Self(Box::new(Cause::Type(found, wanted.to_string())))
    }
}

/// A type's own visitor, and the place for what it returns.
trait Sink {
    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result;
    fn accept(&mut self, token: Token<'_>) -> Step;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::tables::Column;

    #[derive(Debug, PartialEq, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    enum Sample {
        Bare,
        Inner(Option<Column>),
        Pair(f64, u32),
        Named { on: bool, items: Vec<(usize, String)> },
    }

    /// Every prefix of each text, and each with one character left out.
    fn damaged(texts: &[&str]) -> Vec<String> {
        let forms = |text: &&str| {
            let cut = |at: usize| [text[..=at].to_owned(), [&text[..at], &text[at + 1..]].concat()];
            (0..text.len()).flat_map(cut).collect::<Vec<_>>()
        };
        texts.iter().flat_map(forms).collect()
    }

    #[test]
    fn values_and_errors_are_those_of_the_format_itself() {
        let named = r#"Named(on: true, items: [(1, "a"), (20, "")])"#;
        let others = ["Bare", "Inner(Some(-1.5))", "Inner(None)", "Pair(1, -2)", "Pair(0.5, 2)"];
        for text in damaged(&[&others[..], &[named, "Named(on: true, on: true)"]].concat()) {
            let erased = ron::from_str(&text).map(|Erased(value)| value);
            assert_eq!(erased, ron::from_str::<Sample>(&text), "{text}");
        }
        let named = r#"{"Named": {"on": true, "items": [[1, "a"], [2.5, ""]]}}"#;
        for text in damaged(&[named, r#""Bare""#, r#"{"Inner": [null]}"#, r#"{"Pair": [1,-2]}"#]) {
            let erased = crate::formats::json::read(&text).map_err(|error| error.to_string());
            let plain = serde_json::from_str::<Sample>(&text).map_err(|error| error.to_string());
            assert_eq!(erased, plain, "{text}");
        }
    }
}
