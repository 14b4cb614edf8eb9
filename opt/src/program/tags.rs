//! Tags: a record's first field, if it is an int that the program never stores to. That is how closures and
//! objects say what they are, and how programs spell their own variants.

use tigerc_ir::{FieldId, Function, IdVec, Module, Op, RecordId, Type, Value};

use crate::edit::instructions;

pub(super) struct Tags {
    is_tag: IdVec<FieldId, bool>,
    has_tag: IdVec<RecordId, bool>,
}

impl Tags {
    pub(super) fn new(module: &Module) -> Self {
        let declarations = &module.declarations;
        let mut is_tag: IdVec<FieldId, bool> =
            declarations.fields.iter().map(|(_, field)| field.index == 0 && field.ty == Type::Int).collect();
        for function in module.functions.as_slice() {
            for inst in instructions(function) {
                if let Op::StoreField(field) = function[inst].op {
                    is_tag[field] = false;
                }
            }
        }
        let has_tag = declarations
            .records
            .iter()
            .map(|(_, record)| record.fields.first().is_some_and(|&first| is_tag[first]))
            .collect();
        Self { is_tag, has_tag }
    }

    /// The tag, if the value is an allocation with a constant one.
    pub(super) fn of_new(&self, function: &Function, value: Value) -> Option<i64> {
        match function[value].op {
            Op::NewRecord(record) if self.has_tag[record] => function.as_int(function[value].args[0]),
            _ => None,
        }
    }

    /// The record, if the value is a load of its tag.
    pub(super) fn record_read_by(&self, function: &Function, value: Value) -> Option<Value> {
        matches!(function[value].op, Op::LoadField(field) if self.is_tag[field])
            .then(|| function[value].args[0])
    }
}
