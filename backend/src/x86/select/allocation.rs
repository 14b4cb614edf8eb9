//! Patterns for allocating in line, and for the checks of guessed widths.

use smallvec::{SmallVec, smallvec};
use tigerc_ir::{self as ir, ArrayId, FieldId, RecordId, Region, Type, Value};
use tigerc_runtime::abi::{self, compact::Storage, header};

use super::Selector;
use super::survey::{Share, unsure_operands};
use crate::mir::{Address, Arg, Order, Packed, VReg};
use crate::objects::Reason;
use crate::x86::Op;

impl Selector<'_> {
    pub(super) fn check_guesses(&mut self, inst: Value) {
        for operand in unsure_operands(self.program, self.source, inst) {
            let operand = self.in_reg(operand);
            self.emit(Op::Guess, &[], &[operand], Order::Fence);
        }
    }

    pub(super) fn select_allocation(&mut self, value: Value) {
        let object = self.def(value);
        match self.survey.shares[&value] {
            Share::Leads((wide, compact)) => {
                self.emit(Op::Allocate(wide, compact), &[object], &[], Order::Fence)
            }
            Share::Follows(first, (wide, compact)) => {
                let packed =
                    if wide == compact { Packed::Same } else { Packed::At(Storage::WORD, compact as i16) };
                let address = Address { packed, ..Address::at(self.def(first), wide as i32) };
                self.define(Op::Lea, value, &[Arg::Memory(address)]);
            }
        }
        let inst = &self.source[value];
        match inst.op {
            ir::Op::NewRecord(record) => self.fill_record(object, record, &inst.args),
            ir::Op::NewArray(array) => self.fill_array(object, array, inst.args[0], inst.args[1]),
            other => unreachable!("{other:?} is not allocated in line"),
        }
    }

    fn fill_record(&mut self, object: VReg, record: RecordId, values: &[Value]) {
        let (declarations, layout) = (&self.program.module.declarations, self.program.compact.as_ref().ok());
        let fields = &declarations.records[record].fields;
        let is_reference = |field: FieldId| declarations.fields[field].ty == Type::Ref;
        let is_left_out =
            |field: FieldId| layout.is_some_and(|layout| layout.fields[field].reason == Reason::Unused);
        let bitmap = |fields: &[FieldId]| {
            fields.iter().rfold(0, |bitmap, &field| bitmap << 1 | u64::from(is_reference(field)))
        };
        let offset = |index: usize| abi::FIELDS_OFFSET + index * abi::WORD;
        let mut words: SmallVec<[_; 2]> = SmallVec::new();
        if fields.len() <= header::MAX_NARROW_FIELDS {
            words.push((0, header::record(fields.len(), bitmap(fields))));
        } else {
            words.push((0, header::wide_record(fields.len())));
            words.extend(
                fields
                    .chunks(64)
                    .enumerate()
                    .map(|(index, chunk)| (offset(fields.len() + index), bitmap(chunk))),
            );
        }
        // The collector reads a wide record's references, even those that the program does not.
        words.extend(
            (0..fields.len())
                .filter(|&index| is_left_out(fields[index]) && is_reference(fields[index]))
                .map(|index| (offset(index), 0)),
        );
        self.write_header(object, layout.map_or(0, |layout| layout.record_header(record)), &words);
        for (&field, &initial) in fields.iter().zip(values).filter(|&(&field, _)| !is_left_out(field)) {
            let args = [self.field(object, field), self.reg_or_immediate(initial)];
            self.emit(Op::Store, &[], &args, Order::Writes(Region::Field(field)));
        }
    }

    fn fill_array(&mut self, object: VReg, array: ArrayId, length: Value, fill: Value) {
        let (length, elements) =
            (self.small(length).expect("the length is a small constant"), Region::Elements(array));
        let holds_references = self.program.module.declarations.arrays[array].element == Type::Ref;
        let wide = if holds_references { header::REF_ARRAY } else { header::INT_ARRAY };
        self.write_header(object, self.storage(elements).array_header(), &[(0, wide)]);
        // Loads of a length are in no region, so only a fence keeps them behind this.
        self.emit(Op::Store, &[], &[self.length(object), Arg::Int(length.into())], Order::Fence);
        let (fill, packed) = (self.reg_or_immediate(fill), self.packed_elements(elements));
        for offset in (abi::DATA_OFFSET as i32..).step_by(abi::WORD).take(length as usize) {
            let element = Arg::Memory(Address { packed, ..Address::at(object, offset) });
            self.emit(Op::Store, &[], &[element, fill], Order::Writes(elements));
        }
    }

    fn write_header(&mut self, object: VReg, compact: u32, wide_words: &[(usize, u64)]) {
        let mut args: SmallVec<[Arg; 4]> = smallvec![Arg::Reg(object), Arg::Int(compact.into())];
        args.extend(
            wide_words.iter().flat_map(|&(offset, word)| [Arg::Int(offset as i64), Arg::Int(word as i64)]),
        );
        self.emit(Op::Header, &[], &args, Order::Guarded);
    }
}
