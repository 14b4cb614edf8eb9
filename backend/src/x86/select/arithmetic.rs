//! Patterns for arithmetic and comparisons on ints.

use tigerc_ir::pipeline::CpuLevel;
use tigerc_ir::{self as ir, BinaryOp, Cond, Fault, Value};

use super::Selector;
use crate::mir::{Address, Arg, Kind, Order, VReg};
use crate::x86::Op;
use crate::x86::opcode::{Alu, Shift, Test, Wanted};

pub(super) fn alu(op: BinaryOp) -> Option<Alu> {
    match op {
        BinaryOp::Add => Some(Alu::Add),
        BinaryOp::Sub => Some(Alu::Sub),
        BinaryOp::And => Some(Alu::And),
        BinaryOp::Or => Some(Alu::Or),
        BinaryOp::Xor => Some(Alu::Xor),
        BinaryOp::Mul => Some(Alu::Mul),
        _ => None,
    }
}

/// `value * factor` for a factor of 2, 3, 5 or 9, as an address.
fn times(value: VReg, factor: i64) -> Arg {
    Arg::Memory(Address { index: Some(value), scale: factor as u8 - 1, ..Address::at(value, 0) })
}

impl Selector<'_> {
    pub(super) fn select_binary(&mut self, value: Value, op: BinaryOp) {
        let (mut left, mut right) = (self.source[value].args[0], self.source[value].args[1]);
        if op.is_commutative() && self.source.as_int(left).is_some() {
            (left, right) = (right, left);
        }
        let constant = self.source.as_int(right);
        match op {
            BinaryOp::Add if self.select_lea(value, left, right) => {}
            BinaryOp::Mul
                if constant.is_some_and(|factor| self.select_cheap_multiply(value, left, factor)) => {}
            BinaryOp::Sub if self.small(left) == Some(0) => self.select_unary(Op::Negate, value, right),
            BinaryOp::And if constant == Some(u32::MAX.into()) => {
                self.select_unary(Op::ZeroExtend32, value, left)
            }
            BinaryOp::Shl => self.select_shift(value, Shift::Shl, left, right),
            BinaryOp::Shr => self.select_shift(value, Shift::Shr, left, right),
            BinaryOp::Sar => match self.swallow(left, BinaryOp::Shl) {
                Some((low, count)) if count == right && constant == Some(32) => {
                    self.select_unary(Op::SignExtend32, value, low)
                }
                _ => self.select_shift(value, Shift::Sar, left, right),
            },
            BinaryOp::MulHigh | BinaryOp::MulHighUnsigned => {
                let args = [self.any(right), self.in_reg(left)];
                self.define(Op::MulHigh { signed: op == BinaryOp::MulHigh }, value, &args);
            }
            BinaryOp::MulLow32 => {
                let args = [left, right].map(|operand| {
                    let whole = self.in_reg(operand);
                    Arg::Reg(self.temporary(Op::ZeroExtend32, Kind::Int, &[whole]))
                });
                self.define(Op::Alu(Alu::Mul), value, &args);
            }
            _ => match alu(op) {
                Some(alu) => {
                    let args = self.pair(left, right);
                    self.define(Op::Alu(alu), value, &args);
                }
                None => self.select_division(value, op, left, right),
            },
        }
    }

    fn select_unary(&mut self, op: Op, value: Value, operand: Value) {
        let operand = self.in_reg(operand);
        self.define(op, value, &[operand]);
    }

    /// Matches `index << 1`, 2 or 3.
    fn scaled(&self, value: Value) -> Option<(Value, u8)> {
        let (index, count) = self.swallow(value, BinaryOp::Shl)?;
        self.small(count).filter(|count| (1..=3).contains(count)).map(|count| (index, 1 << count))
    }

    /// Sums of two registers with a scale or a constant. A plainer sum becomes `lea` later, if need be.
    fn select_lea(&mut self, value: Value, left: Value, right: Value) -> bool {
        let (first, second, offset) = match (self.small(right), self.swallow(left, BinaryOp::Add)) {
            (Some(offset), Some((first, second))) => (first, second, offset),
            _ => (left, right, 0),
        };
        let (base, index, scale) = match (self.scaled(first), self.scaled(second)) {
            (_, Some((index, scale))) => (first, index, scale),
            (Some((index, scale)), None) => (second, index, scale),
            (None, None) => (first, second, 1),
        };
        let loads = self.is_foldable_load(base) || self.is_foldable_load(index);
        if (scale == 1 && (offset == 0 || loads))
            || self.source[base].op.is_constant()
            || self.source[index].op.is_constant()
        {
            return false;
        }
        let address = Address { index: Some(self.reg(index)), scale, ..Address::at(self.reg(base), offset) };
        self.define(Op::Lea, value, &[Arg::Memory(address)]);
        true
    }

    /// Multiplies in at most two one-cycle instructions, where `imul` takes three cycles.
    fn select_cheap_multiply(&mut self, value: Value, operand: Value, factor: i64) -> bool {
        let is_power = |number: i64| number > 1 && (number as u64).is_power_of_two();
        let shift = |number: i64| Arg::Int(number.trailing_zeros().into());
        let odd_part = factor >> (factor.trailing_zeros() % 64);
        if matches!(odd_part, 3 | 5 | 9) {
            let product = times(self.reg(operand), odd_part);
            if odd_part == factor {
                self.define(Op::Lea, value, &[product]);
            } else {
                let product = Arg::Reg(self.temporary(Op::Lea, Kind::Int, &[product]));
                self.define(Op::Shift(Shift::Shl), value, &[product, shift(factor)]);
            }
        } else if is_power(factor) {
            let operand = self.in_reg(operand);
            self.define(Op::Shift(Shift::Shl), value, &[operand, shift(factor)]);
        } else if let Some((power, op)) =
            [(factor.wrapping_add(1), Alu::Sub), (factor.wrapping_sub(1), Alu::Add)]
                .into_iter()
                .find(|&(power, _)| is_power(power))
        {
            let operand = self.in_reg(operand);
            let shifted =
                Arg::Reg(self.temporary(Op::Shift(Shift::Shl), Kind::Int, &[operand, shift(power)]));
            self.define(Op::Alu(op), value, &[shifted, operand]);
        } else {
            return false;
        }
        true
    }

    fn select_shift(&mut self, value: Value, shift: Shift, operand: Value, count: Value) {
        let operand = self.in_reg(operand);
        if let Some(count) = self.source.as_int(count) {
            return self.define(Op::Shift(shift), value, &[operand, Arg::Int(count & 63)]);
        }
        let count = self.in_reg(count);
        if self.program.cpu >= CpuLevel::V3 {
            self.define(Op::Shift(shift), value, &[operand, count]);
        } else {
            self.define(Op::ShiftByCl(shift), value, &[count, operand]);
        }
    }

    fn select_division(&mut self, value: Value, op: BinaryOp, dividend: Value, divisor: Value) {
        if self.survey.has_earlier_division(value) {
            return;
        }
        let is_quotient = matches!(op, BinaryOp::Div | BinaryOp::DivUnsigned);
        let mut defs = vec![self.def(value)];
        defs.extend(self.survey.later_division(value).and_then(|twin| self.registers[twin]));
        let wanted = match (defs.len(), is_quotient) {
            (1, true) => Wanted::Quotient,
            (1, false) => Wanted::Remainder,
            _ => Wanted::Both,
        };
        if !is_quotient {
            defs.reverse();
        }
        let args = [self.any(dividend), self.in_reg(divisor)];
        self.emit(
            Op::Divide { signed: matches!(op, BinaryOp::Div | BinaryOp::Rem), wanted },
            &defs,
            &args,
            Order::Guarded,
        );
    }

    pub(super) fn select_compare(&mut self, value: Value, cond: Cond) {
        let (test, args) = self.test(cond, self.source[value].args[0], self.source[value].args[1]);
        self.define(Op::Set(test), value, &args);
    }

    pub(super) fn select_select(&mut self, value: Value, cond: Cond) {
        let args = &self.source[value].args;
        // No load is folded: with four operands, its address would need a fifth register.
        let (test, left, right) = match self.swallow(args[0], BinaryOp::And) {
            Some((bits, mask)) if matches!(cond, Cond::Eq | Cond::Ne) && self.small(args[1]) == Some(0) => {
                (Test::Bits(cond), bits, mask)
            }
            _ => (Test::Compare(cond), args[0], args[1]),
        };
        let args =
            [self.in_reg(left), self.reg_or_immediate(right), self.in_reg(args[2]), self.in_reg(args[3])];
        self.define(Op::Select(test), value, &args);
    }

    pub(super) fn select_check(&mut self, value: Value, cond: Cond, fault: Fault) {
        let ir::Inst { args, .. } = &self.source[value];
        let args = self.compared(cond, args[0], args[1]);
        self.emit(Op::Check(Test::Compare(cond), fault), &[], &args, Order::Check(None));
    }
}
