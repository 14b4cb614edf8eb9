//! Syntax-directed definitions over ints and strings (Dragon book, 5.1 and 5.2).
//!
//! A rule that defines an attribute of the head is synthesized, and one that defines an attribute
//! of a symbol in the body is inherited. Expressions are kept in postfix order.

mod evaluate;
mod read;
mod value;

pub(crate) use evaluate::{Annotations, evaluate};
pub(crate) use read::{Occurrences, closing_brace, read, split_subscript, starts_rule};
use value::Operator;
pub(crate) use value::Value;

/// An attribute of one symbol of a production.
#[derive(Clone, PartialEq, Eq)]
struct Reference {
    /// 0 for the head, and from 1 for the body.
    position: usize,
    attribute: String,
    /// Where it stands in the source.
    offset: usize,
}

#[derive(Clone)]
enum Instruction {
    Constant(Value),
    Load(Reference),
    /// With its offset in the source.
    Apply(Operator, usize),
}

#[derive(Clone)]
pub(crate) struct Rule {
    target: Reference,
    code: Vec<Instruction>,
}
