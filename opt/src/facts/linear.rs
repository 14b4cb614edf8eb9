//! Sums of multiples of values, in arithmetic that wraps as the IR's does.
//!
//! Ints modulo 2^64 form a ring, so rearranging a sum is exact whatever overflows. Nothing here says that
//! one value is less than another: order needs a proof or a run-time test.

use smallvec::SmallVec;
use tigerc_ir::{BinaryOp, Function, Op, Value};

/// How many instructions one expansion looks through.
const EXPANSION_FUEL: u32 = 24;

/// A value, or the product of two, the greater first.
pub(crate) type Term = (Value, Option<Value>);

/// A constant plus multiples of terms, which are sorted and distinct.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Linear {
    pub(crate) constant: i64,
    pub(crate) terms: SmallVec<[(Term, i64); 2]>,
}

impl From<i64> for Linear {
    fn from(constant: i64) -> Self {
        Self { constant, terms: SmallVec::new() }
    }
}

impl Linear {
    /// A value, not looked into.
    pub(crate) fn atom(value: Value) -> Self {
        Self { constant: 0, terms: [((value, None), 1)].into_iter().collect() }
    }

    /// A value, looking through the arithmetic that `opens` admits and through any added constant.
    pub(crate) fn expand(function: &Function, value: Value, opens: &impl Fn(Value) -> bool) -> Self {
        Self::expand_within(function, value, opens, &mut { EXPANSION_FUEL })
    }

    fn expand_within(
        function: &Function,
        value: Value,
        opens: &impl Fn(Value) -> bool,
        fuel: &mut u32,
    ) -> Self {
        use BinaryOp::{Add, Mul, Shl, Sub};
        let inst = &function[value];
        let op = match inst.op {
            Op::Int(number) => return number.into(),
            Op::Binary(op @ (Add | Sub | Mul | Shl)) if *fuel > 0 => op,
            _ => return Self::atom(value),
        };
        if !(opens(value) || (matches!(op, Add | Sub) && function.as_int(inst.args[1]).is_some())) {
            return Self::atom(value);
        }
        *fuel -= 1;
        let left = Self::expand_within(function, inst.args[0], opens, fuel);
        let right = Self::expand_within(function, inst.args[1], opens, fuel);
        let result = match op {
            Add => Some(left.plus(&right)),
            Sub => Some(left.minus(&right)),
            Mul => left.times(&right),
            _ => right.as_constant().map(|count| left.scaled(1_i64.wrapping_shl(count as u32))),
        };
        result.unwrap_or_else(|| Self::atom(value))
    }

    pub(crate) fn as_constant(&self) -> Option<i64> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.as_constant() == Some(0)
    }

    /// The values that it mentions.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = Value> {
        self.terms.iter().flat_map(|&((first, second), _)| [Some(first), second]).flatten()
    }

    pub(crate) fn add_term(&mut self, term: Term, factor: i64) {
        match self.terms.binary_search_by_key(&term, |&(known, _)| known) {
            Ok(index) => {
                self.terms[index].1 = self.terms[index].1.wrapping_add(factor);
                if self.terms[index].1 == 0 {
                    self.terms.remove(index);
                }
            }
            Err(index) if factor != 0 => self.terms.insert(index, (term, factor)),
            Err(_) => {}
        }
    }

    fn plus_multiple(&self, other: &Self, factor: i64) -> Self {
        let mut sum = self.offset(other.constant.wrapping_mul(factor));
        other.terms.iter().for_each(|&(term, own)| sum.add_term(term, own.wrapping_mul(factor)));
        sum
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        self.plus_multiple(other, 1)
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        self.plus_multiple(other, -1)
    }

    pub(crate) fn scaled(&self, factor: i64) -> Self {
        Self::default().plus_multiple(self, factor)
    }

    pub(crate) fn offset(&self, amount: i64) -> Self {
        Self { constant: self.constant.wrapping_add(amount), terms: self.terms.clone() }
    }

    /// The product, unless it would multiply three values or have many terms.
    pub(crate) fn times(&self, other: &Self) -> Option<Self> {
        if self.terms.len() * other.terms.len() > 6 {
            return None;
        }
        let mut product = self.scaled(other.constant);
        for &(term, factor) in &other.terms {
            product.add_term(term, factor.wrapping_mul(self.constant));
            for &(own, own_factor) in &self.terms {
                let ((first, None), (second, None)) = (own, term) else { return None };
                product
                    .add_term((first.max(second), Some(first.min(second))), own_factor.wrapping_mul(factor));
            }
        }
        Some(product)
    }

    /// The sum as text, with `name` for its values.
    pub(crate) fn describe(&self, name: impl Fn(Value) -> String) -> String {
        let mut text = String::new();
        let mut append = |factor: i64, what: Option<String>| {
            text += match (text.is_empty(), factor < 0) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            text += &match (factor.unsigned_abs(), what) {
                (1, Some(what)) => what,
                (size, Some(what)) => format!("{size} * {what}"),
                (size, None) => size.to_string(),
            };
        };
        for &((first, second), factor) in &self.terms {
            let second = second.map(|second| format!(" * {}", name(second)));
            append(factor, Some(name(first) + &second.unwrap_or_default()));
        }
        if self.constant != 0 || self.terms.is_empty() {
            append(self.constant, None);
        }
        text
    }
}
