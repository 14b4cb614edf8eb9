//! Rules for arithmetic. In the comments, `x` and `y` are any values and `c` and `d` are constants.

use smallvec::smallvec;
use tigerc_ir::BinaryOp::{
    self, Add, And, Div, DivUnsigned, Mul, Or, Rem, RemUnsigned, Sar, Shl, Shr, Sub, Xor,
};
use tigerc_ir::{Op, Value};

use super::{Algebra, Rewrite};
use crate::facts::{Fact, operands_of, split_offset, with_constant};

fn apply(op: BinaryOp, left: Value, right: Value) -> Option<Rewrite> {
    Some(Rewrite::Inst(Op::Binary(op), smallvec![left, right]))
}

impl Algebra<'_> {
    pub(super) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Option<Rewrite> {
        match (self.function.as_int(left), self.function.as_int(right)) {
            (Some(left), Some(right)) => op.apply(left, right).map(Rewrite::Int),
            (Some(_), None) if op.is_commutative() => apply(op, right, left),
            (None, Some(number)) => {
                self.identity(op, left, number).or_else(|| self.combine(op, left, number))
            }
            (Some(0), None) if op.is_division() || op.is_shift() => Some(Rewrite::Int(0)),
            _ => match op {
                Add => self.add(left, right).or_else(|| self.add(right, left)),
                Sub => self.subtract(left, right),
                And | Or if left == right => Some(Rewrite::Value(left)),
                Xor | Rem | RemUnsigned if left == right => Some(Rewrite::Int(0)),
                _ => None,
            },
        }
    }

    fn apply_with(&mut self, op: BinaryOp, left: Value, right: i64) -> Option<Rewrite> {
        apply(op, left, self.function.int(right))
    }

    fn subtract_from(&mut self, left: i64, right: Value) -> Option<Rewrite> {
        apply(Sub, self.function.int(left), right)
    }

    /// `x op c`, for a special `c`.
    fn identity(&mut self, op: BinaryOp, value: Value, number: i64) -> Option<Rewrite> {
        let lies_in = |low, high| {
            let bounds = Fact::of(self.function, value).range;
            low <= bounds.low && bounds.high <= high
        };
        match (op, number) {
            (Add | Sub | Or | Xor | Shl | Shr | Sar, 0) | (Mul | Div | DivUnsigned, 1) | (And, -1) => {
                Some(Rewrite::Value(value))
            }
            (Mul | And, 0) | (Rem | RemUnsigned, 1) | (Rem, -1) => Some(Rewrite::Int(0)),
            (Or, -1) => Some(Rewrite::Int(-1)),
            (Mul | Div, -1) => self.subtract_from(0, value),
            (Sub, _) => self.apply_with(Add, value, number.wrapping_neg()),
            (Rem, 2..) if lies_in(1 - number, number - 1) => Some(Rewrite::Value(value)),
            (Div, 2..) if lies_in(1 - number, number - 1) => Some(Rewrite::Int(0)),
            _ => None,
        }
    }

    /// `(x op c) op d`, and its relatives.
    fn combine(&mut self, op: BinaryOp, value: Value, outer: i64) -> Option<Rewrite> {
        // (c - x) + d = (c + d) - x
        if op == Add
            && let Some((left, right)) = operands_of(self.function, value, Sub)
            && let Some(inner) = self.function.as_int(left)
        {
            return self.subtract_from(inner.wrapping_add(outer), right);
        }
        let (base, inner) = with_constant(self.function, value, op)?;
        let is_count = |count| (0..64).contains(&count);
        match op {
            Add | Mul | And | Or | Xor => self.apply_with(op, base, op.apply(inner, outer)?),
            Div if inner > 0 && outer > 0 => self.apply_with(Div, base, inner.checked_mul(outer)?),
            Rem if inner > 0 && outer > 0 && inner % outer == 0 => self.apply_with(Rem, base, outer),
            Shl | Shr | Sar if is_count(inner) && is_count(outer) && is_count(inner + outer) => {
                self.apply_with(op, base, inner + outer)
            }
            _ => None,
        }
    }

    /// `left + right`; the caller tries both orders.
    fn add(&mut self, left: Value, right: Value) -> Option<Rewrite> {
        match operands_of(self.function, right, Sub) {
            // y + (x - y) = x
            Some((minuend, subtrahend)) if subtrahend == left => Some(Rewrite::Value(minuend)),
            // x + (0 - y) = x - y
            Some((minuend, subtrahend)) if self.function.as_int(minuend) == Some(0) => {
                apply(Sub, left, subtrahend)
            }
            _ => self.collect_multiples(Add, left, right),
        }
    }

    /// `x * c ± x * d = x * (c ± d)`, where one factor may be missing.
    fn collect_multiples(&mut self, op: BinaryOp, left: Value, right: Value) -> Option<Rewrite> {
        let multiple = |value| with_constant(self.function, value, Mul).unwrap_or((value, 1));
        let ((base, first), (other, second)) = (multiple(left), multiple(right));
        if base == other { self.apply_with(Mul, base, op.apply(first, second)?) } else { None }
    }

    fn subtract(&mut self, left: Value, right: Value) -> Option<Rewrite> {
        match (split_offset(self.function, left), split_offset(self.function, right)) {
            // (x + c) - (x + d) = c - d
            ((base, first), (other, second)) if base == other => {
                return Some(Rewrite::Int(first.wrapping_sub(second)));
            }
            // c - (x + d) = (c - d) - x
            ((None, first), (Some(base), second)) if base != right => {
                return self.subtract_from(first.wrapping_sub(second), base);
            }
            _ => {}
        }
        self.remainder(left, right)
            .or_else(|| self.cancel(left, right))
            .or_else(|| self.collect_multiples(Sub, left, right))
    }

    /// `x - x / y * y`: the language has no remainder, so this is how programs spell it.
    fn remainder(&self, left: Value, right: Value) -> Option<Rewrite> {
        let (first, second) = operands_of(self.function, right, Mul)?;
        [(first, second), (second, first)].into_iter().find_map(|(quotient, divisor)| {
            let divides = |op| operands_of(self.function, quotient, op) == Some((left, divisor));
            let (_, remainder) =
                [(Div, Rem), (DivUnsigned, RemUnsigned)].into_iter().find(|&(op, _)| divides(op))?;
            apply(remainder, left, divisor)
        })
    }

    /// A difference in which a term appears on both sides, or two negations meet.
    fn cancel(&mut self, left: Value, right: Value) -> Option<Rewrite> {
        let function = &*self.function;
        let other_term = |sum, term| match operands_of(function, sum, Add)? {
            (first, second) if first == term => Some(second),
            (first, second) => (second == term).then_some(first),
        };
        // (x + y) - x = y
        if let Some(rest) = other_term(left, right) {
            return Some(Rewrite::Value(rest));
        }
        // x - (x + y) = 0 - y
        if let Some(rest) = other_term(right, left) {
            return self.subtract_from(0, rest);
        }
        match operands_of(function, right, Sub)? {
            // x - (x - y) = y
            (first, second) if first == left => Some(Rewrite::Value(second)),
            // x - (0 - y) = x + y
            (first, second) if function.as_int(first) == Some(0) => apply(Add, left, second),
            // 0 - (x - y) = y - x
            (first, second) if function.as_int(left) == Some(0) => apply(Sub, second, first),
            _ => None,
        }
    }
}
