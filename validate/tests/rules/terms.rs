//! Rust's integers and truth values, known or as SMT-LIB text. The text fits any width of `i64`.

use std::fmt;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct IntType {
    pub name: &'static str,
    pub is_signed: bool,
    pub bits: u32,
}

pub(crate) const I64: IntType = IntType { name: "i64", is_signed: true, bits: 64 };
pub(crate) const U64: IntType = IntType { name: "u64", is_signed: false, bits: 64 };
pub(crate) const U32: IntType = IntType { name: "u32", is_signed: false, bits: 32 };
pub(crate) const TYPES: [IntType; 6] = [
    I64,
    U64,
    U32,
    IntType { name: "u8", is_signed: false, bits: 8 },
    IntType { name: "i128", is_signed: true, bits: 128 },
    IntType { name: "u128", is_signed: false, bits: 128 },
];

impl IntType {
    pub(crate) fn named(name: &str) -> Option<Self> {
        if name == "usize" { Some(U64) } else { TYPES.into_iter().find(|ty| ty.name == name) }
    }

    pub(crate) fn min(self) -> i128 {
        if self.is_signed { -1 << (self.bits - 1) } else { 0 }
    }

    pub(crate) fn max(self) -> i128 {
        i128::MAX >> (128 - self.bits + u32::from(self.is_signed)).saturating_sub(1)
    }

    pub(crate) fn holds(self, number: i128) -> bool {
        (self.min()..=self.max()).contains(&number)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Int {
    /// A literal has no type until it meets one.
    Known(i128, Option<IntType>),
    Term(Rc<str>, IntType),
}

/// Marks a literal that has no counterpart at a smaller width.
pub(crate) const WIDE_LITERAL: &str = ".from_wide ";

impl Int {
    pub(crate) fn literal(number: i128) -> Self {
        Self::Known(number, None)
    }

    fn stated_type(&self) -> Option<IntType> {
        match *self {
            Self::Known(_, ty) => ty,
            Self::Term(_, ty) => Some(ty),
        }
    }

    pub(crate) fn ty(&self) -> IntType {
        self.stated_type().unwrap_or(I64)
    }

    pub(crate) fn known(&self) -> Option<i128> {
        if let Self::Known(number, _) = *self { Some(number) } else { None }
    }

    /// Rust's `as`.
    pub(crate) fn cast(&self, ty: IntType) -> Self {
        match *self {
            Self::Known(number, from) if from.is_none() || ty.holds(number) && number.abs() < 1 << 32 => {
                Self::Known(number, Some(ty))
            }
            _ if self.ty() == ty => self.clone(),
            _ => Self::Term(format!("({}.as_{} {self})", self.ty().name, ty.name).into(), ty),
        }
    }

    /// Rust has made sure that two operands have one type, so if they seem not to, the narrower is a literal or the
    /// result of `into`.
    pub(crate) fn unify(&self, other: &Self) -> (Self, Self) {
        match [self, other].into_iter().filter_map(Self::stated_type).max_by_key(|ty| ty.bits) {
            Some(ty) => (self.cast(ty), other.cast(ty)),
            None => (self.clone(), other.clone()),
        }
    }

    pub(crate) fn equals(&self, other: &Self) -> Bool {
        match self.unify(other) {
            (Self::Known(left, _), Self::Known(right, _)) => Bool::Known(left == right),
            (left, right) => Bool::term(format!("(= {left} {right})")),
        }
    }

    pub(crate) fn is_below(&self, other: &Self) -> Bool {
        match self.unify(other) {
            (Self::Known(left, _), Self::Known(right, _)) => Bool::Known(left < right),
            (left, right) => Bool::term(format!(
                "({} {left} {right})",
                if left.ty().is_signed { "bvslt" } else { "bvult" }
            )),
        }
    }

    /// An SMT-LIB function of two operands, with a result of their type.
    pub(crate) fn combine(&self, function: &str, other: &Self) -> Self {
        let (left, right) = self.unify(other);
        let ty = left.stated_type();
        let folded = left.known().zip(right.known()).and_then(|(left, right)| match function {
            "bvadd" => left.checked_add(right),
            "bvsub" => left.checked_sub(right),
            "bvand" => Some(left & right),
            "bvor" => Some(left | right),
            "bvxor" => Some(left ^ right),
            _ => None,
        });
        match folded.filter(|&number| left.ty().holds(number)) {
            Some(number) => Self::Known(number, ty),
            None => Self::Term(format!("({function} {left} {right})").into(), left.ty()),
        }
    }
}

impl fmt::Display for Int {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (ty, name) = (self.ty(), self.ty().name);
        match *self {
            Self::Term(ref text, _) => out.write_str(text),
            Self::Known(number, _) if number == ty.min() => write!(out, "{name}.min"),
            Self::Known(number, _) if number == ty.max() => write!(out, "{name}.max"),
            // Shift counts follow the width.
            Self::Known(64, _) => write!(out, "{name}.word_bits"),
            Self::Known(63, _) => write!(out, "(bvsub {name}.word_bits ({name}.from (_ bv1 128)))"),
            Self::Known(number @ -7..0, _) => write!(out, "(bvneg ({name}.from (_ bv{} 128)))", -number),
            Self::Known(number @ 0..=4, _) => write!(out, "({name}.from (_ bv{number} 128))"),
            Self::Known(number, _) => write!(out, "({name}{WIDE_LITERAL}(_ bv{} 128))", number as u128),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Bool {
    Known(bool),
    Term(Rc<str>),
}

impl Bool {
    pub(crate) fn term(text: String) -> Self {
        Self::Term(text.into())
    }

    pub(crate) fn not(&self) -> Self {
        match self {
            Self::Known(truth) => Self::Known(!truth),
            Self::Term(text) => match text.strip_prefix("(not ") {
                Some(rest) => Self::Term(rest[..rest.len() - 1].into()),
                None => Self::term(format!("(not {text})")),
            },
        }
    }

    pub(crate) fn and(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Known(false), _) | (_, Self::Known(true)) => self.clone(),
            (Self::Known(true), _) | (_, Self::Known(false)) => other.clone(),
            _ => Self::term(format!("(and {self} {other})")),
        }
    }

    pub(crate) fn or(&self, other: &Self) -> Self {
        self.not().and(&other.not()).not()
    }

    pub(crate) fn equals(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Known(truth), other) | (other, Self::Known(truth)) => {
                if *truth {
                    other.clone()
                } else {
                    other.not()
                }
            }
            _ => Self::term(format!("(= {self} {other})")),
        }
    }

    pub(crate) fn pick(&self, yes: &Int, no: &Int) -> Int {
        let (yes, no) = yes.unify(no);
        match self {
            Self::Known(truth) => {
                if *truth {
                    yes
                } else {
                    no
                }
            }
            _ => Int::Term(format!("(ite {self} {yes} {no})").into(), yes.ty()),
        }
    }

    pub(crate) fn as_int(&self) -> Int {
        self.pick(&Int::literal(1), &Int::literal(0))
    }
}

impl fmt::Display for Bool {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Known(truth) => truth.fmt(out),
            Self::Term(text) => out.write_str(text),
        }
    }
}
