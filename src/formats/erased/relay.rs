//! The side that is compiled once for each format.

use std::fmt;

use serde::de::{
    self, Deserialize, DeserializeSeed, Deserializer, EnumAccess, IgnoredAny, MapAccess, SeqAccess,
    Unexpected, VariantAccess, Visitor,
};

use super::{Cause, Fault, Items, Part, Read, Reader, Request, Sink, Step, Token};

/// Holds the format's error while a [`Fault`] stands in for it.
struct Kept<E>(Option<E>);

impl<E: de::Error> Kept<E> {
    fn keep<T>(&mut self, result: Result<T, E>) -> Step {
        result.map(drop).map_err(|error| {
            self.0 = Some(error);
            Fault(Box::new(Cause::Format))
        })
    }

    #[inline(never)]
    fn restore(self, step: Step) -> Result<(), E> {
        step.map_err(|fault| match *fault.0 {
            Cause::Format => self.0.unwrap_or_else(|| E::custom("a value was read twice")),
            Cause::Message(message) => E::custom(message),
            Cause::Type(found, wanted) => E::invalid_type(found, &wanted.as_str()),
            Cause::Length(len, wanted) => E::invalid_length(len, &wanted.as_str()),
            Cause::UnknownVariant(name, known) => E::unknown_variant(&name, known),
            Cause::UnknownField(name, known) => E::unknown_field(&name, known),
            Cause::MissingField(name) => E::missing_field(name),
            Cause::DuplicateField(name) => E::duplicate_field(name),
        })
    }
}

/// Lets `read` make one request, which `answer` puts to the format.
fn serve<E: de::Error>(
    read: Read<'_>,
    answer: impl FnOnce(Request, Relay<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let (mut kept, mut answer) = (Kept(None), Some(answer));
    let step = read(Reader(&mut |request, sink| match answer.take() {
        Some(answer) => kept.keep(answer(request, Relay(sink))),
        None => Err(Fault(Box::new(Cause::Format))),
    }));
    kept.restore(step)
}

struct KeySeed<'a>(Read<'a>);
pub(super) struct ValueSeed<'a>(pub Read<'a>);

impl<'de> DeserializeSeed<'de> for KeySeed<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, format: D) -> Result<(), D::Error> {
        serve(self.0, |_, relay| format.deserialize_identifier(relay))
    }
}

impl<'de> DeserializeSeed<'de> for ValueSeed<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, format: D) -> Result<(), D::Error> {
        serve(self.0, |request, relay| match request {
            Request::Any => format.deserialize_any(relay),
            Request::Ignored => IgnoredAny::deserialize(format).and_then(|_| relay.visit_unit()),
            Request::Bool => format.deserialize_bool(relay),
            Request::U32 => format.deserialize_u32(relay),
            Request::U64 => format.deserialize_u64(relay),
            Request::F64 => format.deserialize_f64(relay),
            Request::Str => format.deserialize_str(relay),
            Request::Option => format.deserialize_option(relay),
            Request::Seq => format.deserialize_seq(relay),
            Request::Tuple(len) => format.deserialize_tuple(len, relay),
            Request::Struct(name, fields) => format.deserialize_struct(name, fields, relay),
            Request::Enum(name, variants) => format.deserialize_enum(name, variants, relay),
        })
    }
}

/// The one visitor that a format sees.
struct Relay<'a>(&'a mut dyn Sink);

impl Relay<'_> {
    fn scalar<E: de::Error>(self, value: Unexpected<'_>) -> Result<(), E> {
        Kept(None).restore(self.0.accept(Token::Scalar(value)))
    }

    fn items<E: de::Error>(
        self,
        token: for<'a> fn(Items<'a>) -> Token<'a>,
        next: &mut dyn FnMut(Part, Read<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut kept = Kept(None);
        let step = self.0.accept(token(Items(&mut |part, read| kept.keep(next(part, read)))));
        kept.restore(step)
    }
}

macro_rules! scalars {
    ($($method:ident($($value:ident: $type:ty)?) => $kind:ident;)*) => {$(
        fn $method<E: de::Error>(self $(, $value: $type)?) -> Result<(), E> {
            self.scalar(Unexpected::$kind$(($value))?)
        }
    )*};
}

#[expect(clippy::redundant_closure, reason = "a variant alone is not generic over its lifetime")]
impl<'de> Visitor<'de> for Relay<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.expecting(f)
    }

    scalars! {
        visit_bool(value: bool) => Bool;
        visit_u64(value: u64) => Unsigned;
        visit_i64(value: i64) => Signed;
        visit_f64(value: f64) => Float;
        visit_str(value: &str) => Str;
        visit_unit() => Unit;
        visit_none() => Option;
    }

    fn visit_some<D: Deserializer<'de>>(self, format: D) -> Result<(), D::Error> {
        ValueSeed(&mut |reader| self.0.accept(Token::Some(reader))).deserialize(format)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<(), A::Error> {
        self.items(|items| Token::Seq(items), &mut |_, read| {
            seq.next_element_seed(ValueSeed(read)).map(drop)
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        self.items(|items| Token::Map(items), &mut |part, read| match part {
            Part::Key => map.next_key_seed(KeySeed(read)).map(drop),
            Part::Value | Part::Content => map.next_value_seed(ValueSeed(read)),
        })
    }

    fn visit_enum<A: EnumAccess<'de>>(self, access: A) -> Result<(), A::Error> {
        let (mut access, mut content) = (Some(access), None);
        self.items(|items| Token::Enum(items), &mut |part, read| match (
            access.take(),
            content.take(),
            part,
        ) {
            (Some(access), ..) => access.variant_seed(KeySeed(read)).map(|v| content = Some(v.1)),
            (None, Some(content), Part::Value) => content.newtype_variant_seed(ValueSeed(read)),
            (None, Some(content), _) => serve(read, |request, relay| match request {
                Request::Tuple(len) => content.tuple_variant(len, relay),
                Request::Struct(_, fields) => content.struct_variant(fields, relay),
                _ => content.unit_variant().and_then(|()| relay.visit_unit()),
            }),
            (None, None, _) => Ok(()),
        })
    }
}
