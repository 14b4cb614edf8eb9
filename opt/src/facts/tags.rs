//! Tags: a record's first field, if it is an int that the program never stores to. That is how closures and
//! objects say what they are, and how programs spell their own variants.

use tigerc_ir::{FieldId, Function, IdVec, Module, Op, RecordId, Type, Value};

use super::instructions;

pub(crate) struct Tags {
    is_tag: IdVec<FieldId, bool>,
    has_tag: IdVec<RecordId, bool>,
}

impl Tags {
    pub(crate) fn new(module: &Module) -> Self {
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

    pub(crate) fn has_tag(&self, record: RecordId) -> bool {
        self.has_tag[record]
    }

    /// The tag, if the value is an allocation with a constant one.
    pub(crate) fn of_new(&self, function: &Function, value: Value) -> Option<i64> {
        let value = function.unnarrowed(value);
        match function[value].op {
            Op::NewRecord(record) if self.has_tag[record] => function.as_int(function[value].args[0]),
            _ => None,
        }
    }

    /// The record, if the value is a load of its tag.
    pub(crate) fn record_read_by(&self, function: &Function, value: Value) -> Option<Value> {
        matches!(function[value].op, Op::LoadField(field) if self.is_tag[field])
            .then(|| function.unnarrowed(function[value].args[0]))
    }
}
