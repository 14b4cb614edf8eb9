//! Rules for comparisons, wherever they stand: in a branch, a select, a check or by themselves.

use smallvec::smallvec;
use tigerc_ir::BinaryOp::{Add, And, Div, Mul, Rem, RemUnsigned, Sub, Xor};
use tigerc_ir::{Cond, Function, Op, Type, Value};

use super::{Algebra, MOST_STEPS, Rewrite};
use crate::facts::{Fact, Interval, operands_of, split_offset, with_constant};

/// A simpler form of a comparison.
#[derive(Clone, Copy)]
pub(super) enum Test {
    Known(bool),
    Same(Cond, Value, Value),
}

const DEPENDENCE_DEPTH: u32 = 3;

fn depends_on(function: &Function, value: Value, source: Value, depth: u32) -> bool {
    value == source
        || (depth > 0
            && function[value].args.iter().take(2).any(|&arg| depends_on(function, arg, source, depth - 1)))
}

fn is_equality(cond: Cond) -> bool {
    matches!(cond, Cond::Eq | Cond::Ne)
}

impl Algebra<'_> {
    pub(super) fn compare(&mut self, cond: Cond, left: Value, right: Value) -> Option<Rewrite> {
        // A truth value tested against zero is itself.
        if cond == Cond::Ne
            && self.function.as_int(right) == Some(0)
            && self.function[left].ty == Type::Int
            && Fact::of(self.function, left).range == Interval::new(0, 1)
        {
            return Some(Rewrite::Value(left));
        }
        Some(match self.test(cond, left, right)? {
            Test::Known(holds) => Rewrite::Int(holds.into()),
            Test::Same(cond, left, right) => Rewrite::Inst(Op::Compare(cond), smallvec![left, right]),
        })
    }

    pub(super) fn select(
        &mut self,
        cond: Cond,
        [left, right, if_true, if_false]: [Value; 4],
    ) -> Option<Rewrite> {
        let picks_an_operand = [if_true, if_false] == [left, right] || [if_true, if_false] == [right, left];
        Some(match (self.function.as_int(if_true), self.function.as_int(if_false)) {
            _ if if_true == if_false => Rewrite::Value(if_true),
            _ if picks_an_operand && is_equality(cond) => {
                Rewrite::Value(if cond == Cond::Eq { if_false } else { if_true })
            }
            (Some(1), Some(0)) => Rewrite::Inst(Op::Compare(cond), smallvec![left, right]),
            (Some(0), Some(1)) => Rewrite::Inst(Op::Compare(cond.negated()), smallvec![left, right]),
            _ if let Some(rewrite) = self.count(cond, [left, right], [if_true, if_false]) => rewrite,
            _ => match self.test(cond, left, right)? {
                Test::Known(holds) => Rewrite::Value(if holds { if_true } else { if_false }),
                Test::Same(cond, left, right) => {
                    Rewrite::Inst(Op::Select(cond), smallvec![left, right, if_true, if_false])
                }
            },
        })
    }

    /// `if c then x + 1 else x` is `x + c`, which puts one cycle on a counter's chain and has a vector form. Not
    /// if `c` depends on `x`: then the whole comparison is on the chain, and a select is the quicker.
    fn count(&mut self, cond: Cond, tested: [Value; 2], [if_true, if_false]: [Value; 2]) -> Option<Rewrite> {
        let function = &*self.function;
        let (cond, counter, step) = [(cond, if_true, if_false), (cond.negated(), if_false, if_true)]
            .into_iter()
            .find_map(|(cond, stepped, same)| {
                let (counter, step) = with_constant(function, stepped, Add)?;
                (counter == same && matches!(step, 1 | -1)).then_some((cond, counter, step))
            })?;
        if function[counter].op != Op::Phi
            || tested.iter().any(|&value| depends_on(function, value, counter, DEPENDENCE_DEPTH))
        {
            return None;
        }
        let truth = self.emit(Op::Compare(cond), &tested, Type::Int);
        Some(Rewrite::Inst(Op::Binary(if step == 1 { Add } else { Sub }), smallvec![counter, truth]))
    }

    /// The simplest form of a comparison, unless it has that form already.
    pub(super) fn test(&mut self, mut cond: Cond, mut left: Value, mut right: Value) -> Option<Test> {
        let mut best = None;
        for _ in 0..MOST_STEPS {
            match self.test_once(cond, left, right) {
                None => break,
                Some(Test::Same(new_cond, new_left, new_right)) => {
                    (cond, left, right) = (new_cond, new_left, new_right)
                }
                known => return known,
            }
            best = Some(Test::Same(cond, left, right));
        }
        best
    }

    /// The outcome of a comparison, if the operands' definitions settle it.
    pub(super) fn decide(&self, cond: Cond, left: Value, right: Value) -> Option<bool> {
        let function = &*self.function;
        if left == right {
            return Some(cond.holds(0, 0));
        }
        if function[left].ty == Type::Ref {
            let (first, second) = (function[left].op, function[right].op);
            let is_new = |op| matches!(op, Op::NewRecord(_) | Op::NewArray(_));
            if is_new(first) && is_new(second) {
                return Some(cond == Cond::Ne);
            }
            return Fact::compare(function, cond, left, right);
        }
        match (split_offset(function, left), split_offset(function, right)) {
            ((None, first), (None, second)) => Some(cond.holds(first, second)),
            ((base, first), (other, second)) if base == other && is_equality(cond) => {
                Some(cond.holds(first, second))
            }
            _ => Fact::compare(function, cond, left, right),
        }
    }

    fn test_once(&mut self, cond: Cond, left: Value, right: Value) -> Option<Test> {
        if let Some(holds) = self.decide(cond, left, right) {
            return Some(Test::Known(holds));
        }
        if self.function[left].op.is_constant() && !self.function[right].op.is_constant() {
            return Some(Test::Same(cond.swapped(), right, left));
        }
        if self.function[left].ty == Type::Ref {
            return self.test_strings(cond, left, right);
        }
        let Some(number) = self.function.as_int(right) else {
            return self.test_multiple(cond, left, right).or_else(|| self.test_multiple(cond, right, left));
        };
        self.test_choice(cond, left, number)
            .or_else(|| self.test_string_order(cond, left, number))
            .or_else(|| self.test_equality(cond, left, number))
    }

    /// A comparison or a select of constants, compared with a constant, is its own comparison or the opposite.
    fn test_choice(&self, cond: Cond, value: Value, number: i64) -> Option<Test> {
        let args = &self.function[value].args;
        let (inner, if_true, if_false) = match self.function[value].op {
            Op::Compare(inner) => (inner, 1, 0),
            Op::Select(inner) => (inner, self.function.as_int(args[2])?, self.function.as_int(args[3])?),
            _ => return None,
        };
        Some(match (cond.holds(if_true, number), cond.holds(if_false, number)) {
            (first, second) if first != second && !self.can_look_through(value, &[]) => return None,
            (true, false) => Test::Same(inner, args[0], args[1]),
            (false, true) => Test::Same(inner.negated(), args[0], args[1]),
            (both, _) => Test::Known(both),
        })
    }

    /// `x / y * y = x` is `x % y = 0`.
    fn test_multiple(&mut self, cond: Cond, product: Value, value: Value) -> Option<Test> {
        let (quotient, divisor) = operands_of(self.function, product, Mul).filter(|_| is_equality(cond))?;
        if operands_of(self.function, quotient, Div)? != (value, divisor) {
            return None;
        }
        let remainder = self.emit(Op::Binary(Rem), &[value, divisor], Type::Int);
        Some(Test::Same(cond, remainder, self.function.int(0)))
    }

    fn test_equality(&mut self, cond: Cond, value: Value, number: i64) -> Option<Test> {
        let Op::Binary(op) = self.function[value].op else { return None };
        let (left, right) = operands_of(self.function, value, op).filter(|_| is_equality(cond))?;
        let (tested, wanted) = match (op, with_constant(self.function, value, op)) {
            (Sub | Xor, _) if number == 0 => return Some(Test::Same(cond, left, right)),
            // Not for a phi: testing a counter's old value would keep it alive beside the new one.
            (Add, Some((base, offset))) if self.function[base].op != Op::Phi => {
                (base, number.wrapping_sub(offset))
            }
            // A remainder by 2^k is the low bits; a positive one also needs a clear sign bit.
            (Rem | RemUnsigned, Some((base, divisor @ 1..)))
                if divisor.count_ones() == 1 && (0..divisor).contains(&number) =>
            {
                let needs_sign = op == Rem && number > 0 && Fact::of(self.function, base).range.low < 0;
                (self.emit_with(And, base, (divisor - 1) | if needs_sign { i64::MIN } else { 0 }), number)
            }
            _ => return None,
        };
        Some(Test::Same(cond, tested, self.function.int(wanted)))
    }
}
