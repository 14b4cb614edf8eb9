//! Patterns for loads, stores, strings and record allocation.

use tigerc_ir::{self as ir, Cond, Region, Type, Value};
use tigerc_runtime::abi::{self, header};

use super::Selector;
use super::arithmetic::alu;
use super::operands::short_string;
use super::survey::Share;
use crate::mir::{Address, Arg, Kind, Order, Symbol, VReg};
use crate::x86::Op;
use crate::x86::opcode::{Alu, Shift, Test};

impl Selector<'_> {
    pub(super) fn select_memory(&mut self, value: Value) {
        let inst = &self.source[value];
        match (inst.op, inst.op.effects().writes) {
            (ir::Op::NewRecord(record), _) => self.select_record(value, record),
            (ir::Op::FirstByte, _) => self.select_first_byte(value),
            (ir::Op::ShortString, _) => {
                let code = self.in_reg(inst.args[0]);
                let stride = Arg::Int(abi::SHORT_STRING_STRIDE.trailing_zeros().into());
                let offset = self.temporary(Op::Shift(Shift::Shl), Kind::Int, &[code, stride]);
                let table = self.temporary(Op::Move, Kind::Int, &[short_string(0)]);
                self.define(Op::Alu(Alu::Add), value, &[Arg::Reg(offset), Arg::Reg(table)]);
            }
            (ir::Op::Count(counter), _) => {
                let counter = Arg::Static(Symbol::ProfileCounters, counter as i32 * abi::WORD as i32);
                self.emit(Op::Update(Alu::Add), &[], &[counter, Arg::Int(1)], Order::Fence);
            }
            (ir::Op::PrefetchField(field), _) => {
                let place = self.field(self.source[value].args[0], field);
                self.emit(Op::Prefetch, &[], &[place], Order::Free);
            }
            (ir::Op::Prefetch(_), _) => {
                let place = self.place(value);
                self.emit(Op::Prefetch, &[], &[place], Order::Free);
            }
            (_, Some(region)) => self.select_store(value, region),
            (op, None) => {
                let place = self.place(value);
                self.define(if op == ir::Op::LoadByte { Op::LoadByte } else { Op::Move }, value, &[place]);
            }
        }
    }

    fn select_first_byte(&mut self, value: Value) {
        let string = self.reg(self.source[value].args[0]);
        let word_at = |offset: usize| Arg::Memory(Address::at(string, offset as i32));
        // The empty string is padded, so its first byte can be read before it is ruled out.
        self.folded_order = Order::Guarded;
        let byte = self.temporary(Op::LoadByte, Kind::Int, &[word_at(abi::DATA_OFFSET)]);
        let length = self.temporary(Op::Move, Kind::Int, &[word_at(abi::LENGTH_OFFSET)]);
        let none = self.temporary(Op::Move, Kind::Int, &[Arg::Int(-1)]);
        let args = [Arg::Reg(length), Arg::Int(0), Arg::Reg(byte), Arg::Reg(none)];
        self.define(Op::Select(Test::Compare(Cond::Ne)), value, &args);
    }

    fn select_store(&mut self, store: Value, region: Region) {
        let (&stored, address) = self.source[store].args.split_last().expect("a store has a value");
        let (op, operand) = self
            .as_update(stored, region, address)
            .map_or((Op::Store, stored), |(op, operand)| (Op::Update(op), operand));
        let args = [self.place(store), self.reg_or_immediate(operand)];
        self.emit(op, &[], &args, Order::Writes(region));
        if address.first().is_some_and(|&object| self.needs_barrier(object, stored)) {
            self.emit(Op::WriteBarrier { is_element: address.len() == 2 }, &[], &args, Order::Writes(region));
        }
    }

    /// Matches `place := place op operand`.
    fn as_update(&self, stored: Value, region: Region, address: &[Value]) -> Option<(Alu, Value)> {
        let inst = &self.source[stored];
        let ir::Op::Binary(op) = inst.op else { return None };
        let alu =
            alu(op).filter(|&alu| alu != Alu::Mul && inst.ty == Type::Int && self.is_swallowable(stored))?;
        let is_old_value = |load: Value| {
            let inst = &self.source[load];
            inst.op.effects().reads == Some(region)
                && inst.args[..] == *address
                && self.is_foldable_load(load)
        };
        match (inst.args[0], inst.args[1]) {
            (old, operand) if is_old_value(old) => Some((alu, operand)),
            (operand, old) if op.is_commutative() && is_old_value(old) => Some((alu, operand)),
            _ => None,
        }
    }

    /// No barrier is needed for what is never young, or in a record made since the last safepoint.
    fn needs_barrier(&self, object: Value, stored: Value) -> bool {
        let is_fresh = matches!(self.source[object].op, ir::Op::NewRecord(_))
            && self.survey.position(object).safepoints == self.position.safepoints;
        let stored = &self.source[stored];
        stored.ty == Type::Ref && !stored.op.is_constant() && stored.op != ir::Op::ShortString && !is_fresh
    }

    fn select_record(&mut self, value: Value, record: ir::RecordId) {
        let object = self.def(value);
        match self.survey.shares[&value] {
            Share::Leads(bytes) => self.emit(Op::Allocate(bytes), &[object], &[], Order::Fence),
            Share::Follows(first, offset) => {
                let address = Address::at(self.def(first), offset as i32);
                self.define(Op::Lea, value, &[Arg::Memory(address)]);
            }
        }
        let declarations = &self.program.module.declarations;
        let fields = &declarations.records[record].fields;
        let bitmap = |fields: &[ir::FieldId]| {
            let bits = fields.iter().map(|&field| u64::from(declarations.fields[field].ty == Type::Ref));
            bits.rev().fold(0, |bitmap, bit| bitmap << 1 | bit)
        };
        if fields.len() <= header::MAX_NARROW_FIELDS {
            self.store_word(object, 0, header::record(fields.len(), bitmap(fields)));
        } else {
            self.store_word(object, 0, header::wide_record(fields.len()));
            for (index, chunk) in fields.chunks(64).enumerate() {
                self.store_word(
                    object,
                    abi::FIELDS_OFFSET + (fields.len() + index) * abi::WORD,
                    bitmap(chunk),
                );
            }
        }
        for (index, (&field, &initial)) in fields.iter().zip(&self.source[value].args).enumerate() {
            let place = Arg::Memory(Address::at(object, (abi::FIELDS_OFFSET + index * abi::WORD) as i32));
            let initial = self.reg_or_immediate(initial);
            self.emit(Op::Store, &[], &[place, initial], Order::Writes(Region::Field(field)));
        }
    }

    fn store_word(&mut self, object: VReg, offset: usize, word: u64) {
        let word = self.immediate(word as i64);
        self.emit(Op::Store, &[], &[Arg::Memory(Address::at(object, offset as i32)), word], Order::Guarded);
    }

    /// A number as an immediate if it fits, or else in a register.
    pub(super) fn immediate(&mut self, number: i64) -> Arg {
        if i32::try_from(number).is_ok() {
            Arg::Int(number)
        } else {
            Arg::Reg(self.temporary(Op::Move, Kind::Int, &[Arg::Int(number)]))
        }
    }
}
