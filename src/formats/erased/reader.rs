//! The side that is compiled once for each type.

use std::fmt;

use serde::de::Unexpected::{self, Bool, Float, Signed, Str, Unit, Unsigned};
use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, Error, Expected, MapAccess, SeqAccess,
    VariantAccess, Visitor,
};

use super::Token::{self, Scalar};
use super::{Fault, Items, Names, Part, Reader, Request, Sink, Step};

struct Slot<V, T> {
    visitor: Option<V>,
    visit: fn(V, Token<'_>) -> Result<T, Fault>,
    value: Option<T>,
}

impl<V: Expected, T> Sink for Slot<V, T> {
    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.visitor.as_ref().map_or(Ok(()), |visitor| visitor.fmt(f))
    }

    fn accept(&mut self, token: Token<'_>) -> Step {
        self.value = Some((self.visit)(self.visitor.take().ok_or_else(absent)?, token)?);
        Ok(())
    }
}

#[cold]
fn absent() -> Fault {
    Fault::custom("a value is missing")
}

#[cold]
fn mismatch(token: &Token<'_>, wanted: &dyn Expected) -> Fault {
    let found = match token {
        Token::Scalar(value) => *value,
        Token::Some(_) => Unexpected::Option,
        Token::Seq(_) => Unexpected::Seq,
        Token::Map(_) => Unexpected::Map,
        Token::Enum(_) => Unexpected::Enum,
    };
    Fault::invalid_type(found, wanted)
}

impl Reader<'_> {
    fn ask<V: Expected, T>(
        self,
        request: Request,
        visitor: V,
        visit: fn(V, Token<'_>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut slot = Slot { visitor: Some(visitor), visit, value: None };
        self.0(request, &mut slot)?;
        slot.value.ok_or_else(absent)
    }
}

/// Each method passes on only the tokens that it can expect, so that the rest of a derived
/// visitor is never compiled.
macro_rules! requests {
    ($($method:ident($($arg:ident: $type:ty),*) => $request:expr,
       [$($token:pat => $visit:ident($($value:expr)?)),+];)*) => {$(
        fn $method<V: Visitor<'de>>(self, $($arg: $type,)* visitor: V) -> Result<V::Value, Fault> {
            self.ask($request, visitor, |visitor, token| match token {
                $($token => visitor.$visit($($value)?),)+
                other => Err(mismatch(&other, &visitor)),
            })
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Fault;

    requests! {
        deserialize_any() => Request::Any, [
            Scalar(Bool(x)) => visit_bool(x), Scalar(Unsigned(x)) => visit_u64(x),
            Scalar(Signed(x)) => visit_i64(x), Scalar(Float(x)) => visit_f64(x),
            Scalar(Str(x)) => visit_str(x), Scalar(Unit) => visit_unit(),
            Token::Seq(items) => visit_seq(items), Token::Map(items) => visit_map(items)
        ];
        deserialize_ignored_any() => Request::Ignored, [Scalar(Unit) => visit_unit()];
        deserialize_bool() => Request::Bool, [Scalar(Bool(x)) => visit_bool(x)];
        deserialize_u32() => Request::U32,
            [Scalar(Unsigned(x)) => visit_u64(x), Scalar(Signed(x)) => visit_i64(x)];
        deserialize_u64() => Request::U64,
            [Scalar(Unsigned(x)) => visit_u64(x), Scalar(Signed(x)) => visit_i64(x)];
        deserialize_f64() => Request::F64, [
            Scalar(Float(x)) => visit_f64(x), Scalar(Unsigned(x)) => visit_u64(x),
            Scalar(Signed(x)) => visit_i64(x)
        ];
        deserialize_string() => Request::Str, [Scalar(Str(x)) => visit_str(x)];
        deserialize_identifier() => Request::Str, [Scalar(Str(x)) => visit_str(x)];
        deserialize_option() => Request::Option,
            [Scalar(Unexpected::Option) => visit_none(), Token::Some(inner) => visit_some(inner)];
        deserialize_seq() => Request::Seq, [Token::Seq(items) => visit_seq(items)];
        deserialize_tuple(len: usize) => Request::Tuple(len), [Token::Seq(items) => visit_seq(items)];
        deserialize_struct(name: &'static str, fields: Names) => Request::Struct(name, fields),
            [Token::Map(items) => visit_map(items)];
        deserialize_enum(name: &'static str, variants: Names) => Request::Enum(name, variants),
            [Token::Enum(items) => visit_enum(items)];
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 f32 char str bytes byte_buf unit unit_struct newtype_struct
        tuple_struct map
    }
}

impl Items<'_> {
    /// `None` after the last item.
    fn next<T>(
        &mut self,
        part: Part,
        read: impl FnOnce(Reader<'_>) -> Result<T, Fault>,
    ) -> Result<Option<T>, Fault> {
        let (mut read, mut value) = (Some(read), None);
        self.0(part, &mut |reader| {
            value = Some(read.take().ok_or_else(absent)?(reader)?);
            Ok(())
        })?;
        Ok(value)
    }

    fn seeded<'de, S: DeserializeSeed<'de>>(&mut self, part: Part, seed: S) -> Next<S::Value> {
        self.next(part, |reader| seed.deserialize(reader))
    }

    fn content<T>(mut self, read: impl FnOnce(Reader<'_>) -> Result<T, Fault>) -> Result<T, Fault> {
        self.next(Part::Content, read)?.ok_or_else(absent)
    }
}

type Next<T> = Result<Option<T>, Fault>;

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Next<S::Value> {
        self.seeded(Part::Value, seed)
    }
}

impl<'de> MapAccess<'de> for Items<'_> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Next<S::Value> {
        self.seeded(Part::Key, seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        self.seeded(Part::Value, seed)?.ok_or_else(absent)
    }
}

impl<'de> EnumAccess<'de> for Items<'_> {
    type Error = Fault;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(mut self, seed: S) -> Result<(S::Value, Self), Fault> {
        Ok((self.seeded(Part::Key, seed)?.ok_or_else(absent)?, self))
    }
}

impl<'de> VariantAccess<'de> for Items<'_> {
    type Error = Fault;

    fn unit_variant(self) -> Step {
        self.content(|reader| reader.ask(Request::Ignored, "a unit variant", |_, _| Ok(())))
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(mut self, seed: S) -> Result<S::Value, Fault> {
        self.next_value_seed(seed)
    }

    fn tuple_variant<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Fault> {
        self.content(|reader| reader.deserialize_tuple(len, visitor))
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: Names, visitor: V) -> Result<V::Value, Fault> {
        self.content(|reader| reader.deserialize_struct("", fields, visitor))
    }
}
