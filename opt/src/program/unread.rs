//! Deletes the stores to globals, and to fields, that nothing in the program reads: dead-store
//! elimination with the whole program in view (Sweeney and Tip, "A study of dead data members", 1998).

use tigerc_ir::pipeline::InternalError;
use tigerc_ir::{FieldId, Function, GlobalId, IdVec, Module, Op, Type, Value};

use crate::facts::instructions;
use crate::{Changed, ModuleContext, Pass};

pub(crate) const PASS: Pass =
    Pass::program("unread", "delete stores to globals and fields that are never read", run);

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    let declarations = &module.declarations;
    let mut keeps_global: IdVec<GlobalId, bool> = IdVec::filled(false, declarations.globals.len());
    let mut keeps_field: IdVec<FieldId, bool> = IdVec::filled(false, declarations.fields.len());
    // An object in the program's own record stays there, so that it takes the memory that its author expects.
    let holds_object = |function: &Function, field: FieldId, value: Value| {
        function[value].ty == Type::Ref
            && !function[value].op.is_constant()
            && !declarations.records[declarations.fields[field].record].is_frame
    };
    for function in module.functions.as_slice() {
        for inst in instructions(function) {
            match function[inst].op {
                Op::LoadGlobal(global) => keeps_global[global] = true,
                Op::LoadField(field) => keeps_field[field] = true,
                Op::StoreField(field) => {
                    keeps_field[field] |= holds_object(function, field, function[inst].args[1])
                }
                Op::NewRecord(record) => {
                    for (&field, &initial) in
                        declarations.records[record].fields.iter().zip(&function[inst].args)
                    {
                        keeps_field[field] |= holds_object(function, field, initial);
                    }
                }
                _ => {}
            }
        }
    }
    context.trace.map(module.functions.as_mut_slice().iter_mut().collect(), |function, trace| {
        trace.set_function(&function.name);
        for block in function.blocks.ids() {
            let mut insts = std::mem::take(&mut function[block].insts);
            insts.retain(|&inst| {
                let name = match function[inst].op {
                    Op::StoreGlobal(global) if !keeps_global[global] => &declarations.globals[global].name,
                    Op::StoreField(field) if !keeps_field[field] => &declarations.fields[field].name,
                    Op::NewRecord(record) => {
                        let fields = declarations.records[record].fields.iter().enumerate();
                        let is_frame = declarations.records[record].is_frame;
                        for (index, &field) in fields.filter(|&(_, &field)| {
                            !keeps_field[field] && (is_frame || declarations.fields[field].ty == Type::Int)
                        }) {
                            function[inst].args[index] = function.zero(declarations.fields[field].ty);
                        }
                        return true;
                    }
                    _ => return true,
                };
                trace.done("stores deleted", function[inst].location, || {
                    format!("store deleted: {name} is never read")
                });
                false
            });
            function[block].insts = insts;
        }
        Ok(())
    })?;
    Ok(Changed::Instructions)
}
