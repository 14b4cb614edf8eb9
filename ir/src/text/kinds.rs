//! How a type is written, with its kind if it is a reference: `int`, `ref`, `string`, `record list?`.

use super::lexer::{Cursor, Parsed};
use super::parser::Scope;
use super::printer::{field_name, spelt};
use crate::{Bounds, Declarations, Kind, Referent, Type};

/// A kind as a file spells it.
pub(crate) fn kind_text(declarations: &Declarations, kind: Kind) -> String {
    let text = match kind.referent() {
        Referent::Any => return "ref".into(),
        Referent::Nothing => return "nil".into(),
        Referent::String => "string".into(),
        Referent::Sequence => "sequence".into(),
        Referent::Array(id) => {
            format!("array {}", spelt(declarations.arrays.get(id).map(|array| &array.name)))
        }
        Referent::Record(id) => {
            format!("record {}", spelt(declarations.records.get(id).map(|record| &record.name)))
        }
        Referent::Having(field) => format!("has {}", field_name(declarations, field)),
    };
    if kind.may_be_nil() { text + "?" } else { text }
}

pub(super) fn type_text(declarations: &Declarations, ty: Type, kind: Kind) -> String {
    if ty == Type::Ref && declarations.has_kinds { kind_text(declarations, kind) } else { ty.to_string() }
}

/// What follows `int` in a field or an array type.
pub(super) fn bounds_text(bounds: Bounds) -> String {
    let Bounds { low, high, is_small } = bounds;
    let promise =
        if Bounds::new(low, high) == Bounds::NONE { String::new() } else { format!(" from {low} to {high}") };
    if is_small { promise + " small" } else { promise }
}

/// Reads that, if the type before it was `int`.
pub(super) fn read_bounds(cursor: &mut Cursor, ty: Type) -> Parsed<Bounds> {
    let mut bounds = Bounds::NONE;
    if ty == Type::Int && cursor.eat("from") {
        bounds.low = cursor.number()?;
        bounds.high = cursor.expect("to").and_then(|()| cursor.number())?;
    }
    bounds.is_small = ty == Type::Int && cursor.eat("small");
    Ok(bounds)
}

/// A type as it was read. Its names are looked up later, as declarations come in any order.
#[derive(Clone, Copy)]
pub(super) struct Written<'t> {
    pub ty: Type,
    word: &'t str,
    names: Cursor<'t>,
    may_be_nil: bool,
}

impl<'t> Written<'t> {
    /// A type that is not written.
    pub(super) fn void(at: Cursor<'t>) -> Self {
        Self { ty: Type::Void, word: "", names: at, may_be_nil: false }
    }

    /// Reads an int or a reference.
    pub(super) fn scalar(cursor: &mut Cursor<'t>, has_kinds: bool) -> Parsed<Self> {
        const KINDS: [&str; 6] = ["nil", "string", "sequence", "array", "record", "has"];
        let mut words = ["int", "ref"].into_iter().chain(KINDS.into_iter().filter(|_| has_kinds));
        let Some(word) = words.find(|word| cursor.eat(word)) else {
            let kinds =
                "`int`, `string`, `array NAME`, `record NAME`, `has FIELD`, `sequence`, `nil` or `ref`";
            return cursor.expected(if has_kinds { kinds } else { "`int` or `ref`" });
        };
        let names = *cursor;
        if matches!(word, "array" | "record" | "has") {
            cursor.name()?;
        }
        if word == "has" {
            cursor.expect("::").and_then(|()| cursor.name())?;
        }
        let may_be_nil = !matches!(word, "int" | "ref" | "nil") && cursor.eat("?");
        Ok(Self { ty: if word == "int" { Type::Int } else { Type::Ref }, word, names, may_be_nil })
    }

    pub(super) fn kind(mut self, scope: &Scope) -> Parsed<Kind> {
        let kind = Kind::of(match self.word {
            "nil" => return Ok(Kind::NIL),
            "string" => Referent::String,
            "sequence" => Referent::Sequence,
            "array" => Referent::Array(scope.array(&mut self.names)?),
            "record" => Referent::Record(scope.record(&mut self.names)?),
            "has" => Referent::Having(scope.field(&mut self.names)?),
            _ => Referent::Any,
        });
        Ok(if self.may_be_nil { kind.or_nil() } else { kind })
    }
}
