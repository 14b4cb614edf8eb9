//! The forms that a value can take as an operand: a constant, a register, or a load folded in.

use tigerc_ir::{self as ir, BinaryOp, Cond, Region, Value};
use tigerc_runtime::abi;

use super::{Selector, kind_of};
use crate::mir::{Address, Arg, Order, Runtime, Symbol, VReg};
use crate::x86::Op;
use crate::x86::opcode::Test;

/// The short string of a byte, or of -1.
pub(super) fn short_string(code: i64) -> Arg {
    Arg::AddressOf(
        Symbol::Runtime(Runtime::ShortStrings),
        (code as i32).wrapping_add(1).wrapping_mul(abi::SHORT_STRING_STRIDE as i32),
    )
}

impl Selector<'_> {
    fn constant(&self, value: Value) -> Option<Arg> {
        match self.source[value].op {
            ir::Op::Int(number) => Some(Arg::Int(number)),
            ir::Op::Nil => Some(Arg::Int(0)),
            ir::Op::String(literal) => Some(match self.program.module.declarations.strings[literal][..] {
                [] => short_string(-1),
                [byte] => short_string(byte.into()),
                _ => Arg::AddressOf(Symbol::String(literal), 0),
            }),
            // A code out of range stands behind a check that fails, and its offset might not fit.
            ir::Op::ShortString => self
                .source
                .as_int(self.source[value].args[0])
                .filter(|code| (-1..=255).contains(code))
                .map(short_string),
            _ => None,
        }
    }

    /// The value, if it fits an instruction's 32-bit immediate.
    pub(super) fn small(&self, value: Value) -> Option<i32> {
        match self.constant(value)? {
            Arg::Int(number) => number.try_into().ok(),
            _ => None,
        }
    }

    /// Any constant, or a register.
    pub(super) fn any(&mut self, value: Value) -> Arg {
        self.constant(value).unwrap_or_else(|| Arg::Reg(self.def(value)))
    }

    pub(super) fn reg(&mut self, value: Value) -> VReg {
        match self.constant(value) {
            Some(constant) => self.temporary(Op::Move, kind_of(self.source[value].ty), &[constant]),
            None => self.def(value),
        }
    }

    pub(super) fn in_reg(&mut self, value: Value) -> Arg {
        Arg::Reg(self.reg(value))
    }

    pub(super) fn reg_or_immediate(&mut self, value: Value) -> Arg {
        self.small(value).map_or_else(|| self.in_reg(value), |number| Arg::Int(number.into()))
    }

    /// A register, an immediate or memory.
    pub(super) fn operand(&mut self, value: Value) -> Arg {
        if self.is_foldable_load(value) { self.place(value) } else { self.reg_or_immediate(value) }
    }

    /// Whether the instruction in hand is the value's one user, in its block.
    pub(super) fn is_swallowable(&self, value: Value) -> bool {
        self.survey.uses[value] == 1 && self.survey.position(value).block == self.position.block
    }

    /// The operands of a value that this operation makes, if a pattern may swallow it.
    pub(super) fn swallow(&self, value: Value, op: BinaryOp) -> Option<(Value, Value)> {
        let inst = &self.source[value];
        (inst.op == ir::Op::Binary(op) && self.is_swallowable(value)).then(|| (inst.args[0], inst.args[1]))
    }

    /// Whether the value is a load that would read the same here. It may not pass a safepoint, even if it reads
    /// what never changes, as its object would stay alive across that.
    pub(super) fn is_foldable_load(&self, value: Value) -> bool {
        let (op, position) = (self.source[value].op, self.survey.position(value));
        let is_unchanged =
            op == ir::Op::Length || (op.effects().reads.is_some() && position.writes == self.position.writes);
        is_unchanged && position.safepoints == self.position.safepoints && self.is_swallowable(value)
    }

    /// The memory that a load or a store names. The next instruction emitted is taken to read it.
    pub(super) fn place(&mut self, access: Value) -> Arg {
        let inst = &self.source[access];
        let effects = inst.op.effects();
        let region = effects.reads.or(effects.writes);
        let place = match region {
            Some(Region::Variable(variable)) => Arg::Home(variable),
            Some(Region::Global(global)) => Arg::Static(Symbol::Global(global), 0),
            Some(Region::Field(field)) => self.field(inst.args[0], field),
            Some(_) => self.indexed(inst.args[0], inst.args[1], abi::WORD as u8),
            None if inst.op == ir::Op::LoadByte => self.indexed(inst.args[0], inst.args[1], 1),
            None => Arg::Memory(Address::at(self.reg(inst.args[0]), abi::LENGTH_OFFSET as i32)),
        };
        self.folded_order = region.map_or(Order::Guarded, Order::Reads);
        place
    }

    pub(super) fn field(&mut self, record: Value, field: ir::FieldId) -> Arg {
        let index = self.program.module.declarations.fields[field].index as usize;
        Arg::Memory(Address::at(self.reg(record), (abi::FIELDS_OFFSET + index * abi::WORD) as i32))
    }

    fn indexed(&mut self, object: Value, index: Value, scale: u8) -> Arg {
        let offset_of = |items: i32| items.checked_mul(scale.into())?.checked_add(abi::DATA_OFFSET as i32);
        let base = self.reg(object);
        if let Some(offset) = self.small(index).and_then(offset_of) {
            return Arg::Memory(Address::at(base, offset));
        }
        let is_only_an_index = self.survey.index_uses[index] == self.survey.uses[index];
        let split = self.plus_constant(index).filter(|_| is_only_an_index);
        let (index, offset) = split
            .and_then(|(rest, items)| Some((rest, offset_of(items)?)))
            .unwrap_or((index, abi::DATA_OFFSET as i32));
        Arg::Memory(Address { base, index: Some(self.reg(index)), scale, offset })
    }

    /// Matches `value + constant`.
    pub(super) fn plus_constant(&self, sum: Value) -> Option<(Value, i32)> {
        let inst = &self.source[sum];
        match inst.op {
            ir::Op::Binary(BinaryOp::Add) => Some((inst.args[0], self.small(inst.args[1])?)),
            ir::Op::Binary(BinaryOp::Sub) => Some((inst.args[0], self.small(inst.args[1])?.checked_neg()?)),
            _ => None,
        }
    }

    /// Two operands, of which one at most is in memory and one at most an immediate.
    pub(super) fn pair(&mut self, left: Value, right: Value) -> [Arg; 2] {
        if self.is_foldable_load(right) {
            [self.reg_or_immediate(left), self.place(right)]
        } else if self.small(left).is_some() && self.small(right).is_some() {
            [self.in_reg(left), self.reg_or_immediate(right)]
        } else {
            let right = self.reg_or_immediate(right);
            [self.operand(left), right]
        }
    }

    /// The condition and operands of a comparison.
    pub(super) fn test(&mut self, cond: Cond, left: Value, right: Value) -> (Test, [Arg; 2]) {
        match self.swallow(left, BinaryOp::And) {
            Some((bits, mask)) if matches!(cond, Cond::Eq | Cond::Ne) && self.small(right) == Some(0) => {
                (Test::Bits(cond), self.pair(bits, mask))
            }
            _ => (Test::Compare(cond), self.pair(left, right)),
        }
    }
}
