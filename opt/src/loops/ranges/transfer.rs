//! What each instruction says about its result.

use tigerc_ir::{BinaryOp, Builtin, Cond, Op, Type, Value};

use super::{Fact, Interval, Knowledge};

impl Knowledge<'_> {
    /// The fact about a result that follows from the operands.
    pub(super) fn evaluate(&mut self, inst: Value) -> Fact {
        let data = &self.function[inst];
        let args = &data.args;
        let int = |low, high| Fact::int(Interval::new(low, high));
        match data.op {
            _ if matches!(data.ty, Type::Vector(_)) => Fact::ANY,
            Op::Copy => self.fact(args[0]),
            Op::Binary(BinaryOp::Mul) if args[0] == args[1] => {
                let square = Interval::apply(BinaryOp::Mul, self.range(args[0]), self.range(args[0]));
                Fact::int(if square == Interval::ALL {
                    square
                } else {
                    square.meet(Interval::new(0, i64::MAX))
                })
            }
            Op::Binary(op) => Fact::int(Interval::apply(op, self.range(args[0]), self.range(args[1]))),
            Op::Compare(_) | Op::Builtin(Builtin::StringEqual) => int(0, 1),
            Op::Select(cond) => self
                .arm((cond, args[0], args[1]), args[2])
                .join(self.arm((cond.negated(), args[0], args[1]), args[3])),
            Op::Length => Fact::int(self.range(args[0]).meet(Interval::LENGTHS)),
            Op::LoadByte => int(0, 255),
            Op::FirstByte | Op::Builtin(Builtin::ReadByte) => int(-1, 255),
            Op::Builtin(Builtin::StringCompare) => int(-1, 1),
            Op::NewRecord(_) | Op::Builtin(Builtin::Concat) => Fact::object(Interval::LENGTHS),
            Op::NewArray(_) => Fact::object(self.range(args[0])),
            Op::Builtin(Builtin::Substring) => Fact::object(self.range(args[2])),
            Op::ShortString => Fact::object(Interval::new(self.range(args[0]).is_natural().into(), 1)),
            _ => Fact::ANY,
        }
    }

    /// What is known of a value when a comparison holds.
    fn arm(&mut self, comparison: (Cond, Value, Value), value: Value) -> Fact {
        let mark = self.mark();
        self.assume(comparison);
        let fact = self.fact(value);
        self.restore(mark);
        fact
    }

    /// Records the bounds between a result and its operands.
    pub(super) fn relate(&mut self, inst: Value) {
        use BinaryOp::*;
        let function = self.function;
        let args = &function[inst].args;
        match function[inst].op {
            _ if function[inst].ty != Type::Int => {}
            Op::Binary(op) => {
                let (left, right) = (self.range(args[0]), self.range(args[1]));
                match op {
                    Rem | RemUnsigned if right.is_natural() => self.bound(inst, args[1], -1),
                    Div | DivUnsigned | Shr | Sar | And if left.is_natural() && right.is_natural() => {
                        self.bound(inst, args[0], 0)
                    }
                    Sub if right.is_natural() && right.as_point().is_none() => {
                        self.relate_difference(inst, args[0], args[1])
                    }
                    _ => {}
                }
            }
            Op::Select(cond) if args[..2] == args[2..] || args[..2] == [args[3], args[2]] => {
                match if args[0] == args[2] { cond } else { cond.swapped() } {
                    Cond::Lt | Cond::Le => args[2..].iter().for_each(|&arm| self.bound(inst, arm, 0)),
                    Cond::Gt | Cond::Ge => args[2..].iter().for_each(|&arm| self.bound(arm, inst, 0)),
                    _ => {}
                }
            }
            Op::Length if matches!(function[args[0]].op, Op::NewArray(_)) => {
                self.equate(inst, function[args[0]].args[0], 0)
            }
            _ => {}
        }
    }

    /// For `left - right`, where `right` is not negative.
    fn relate_difference(&mut self, difference: Value, left: Value, right: Value) {
        let least = [1, 0].into_iter().find(|&gap| self.is_at_most(right, left, -i128::from(gap)));
        if let Some(least) = least {
            self.confine(difference, Interval::new(least, self.range(left).high));
        }
        if least.is_some() || self.range(left).is_natural() {
            self.bound(difference, left, -i128::from(self.range(right).low));
        }
    }
}
