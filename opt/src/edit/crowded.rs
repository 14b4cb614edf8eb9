//! Keeps SSA form from growing as variables times edges.
//!
//! Where each of a thousand arms sets a variable of its own, their join needs a million phi inputs, and then as
//! many moves. Such variables would live in memory anyway, so they go to an array before SSA construction.

use tigerc_ir::pipeline::Trace;
use tigerc_ir::verify::Signatures;
use tigerc_ir::{ArrayId, Block, Function, IdVec, Module, Op, Type, Value, Variable, kinds, ssa};

use super::{Names, rewrite};
use crate::facts::instructions;

/// A variable is dear if its phis have more inputs than this for each block that uses it.
const INPUTS_PER_ACCESS: usize = 32;
/// With more dear variables than this, a function is crowded. A function pass, which cannot declare the array, makes no
/// more variables than this of one record.
pub(crate) const MOST_DEAR: usize = 64;

pub(crate) fn is_possible(function: &Function) -> bool {
    function.variables.len() > MOST_DEAR
}

pub(crate) fn relieve(module: &mut Module, trace: &mut Trace) {
    let signatures = Signatures::new(module);
    for function in module.functions.as_mut_slice().iter_mut().filter(|function| is_possible(function)) {
        let mut dear = ssa::dear_variables(function, INPUTS_PER_ACCESS);
        // The array would keep alive what a dead variable last held.
        if instructions(function).any(|inst| function[inst].op.effects().may_collect) {
            dear.retain(|&variable| function.variables[variable].ty != Type::Ref);
        }
        if dear.len() <= MOST_DEAR {
            continue;
        }
        trace.set_function(&function.name);
        trace.missed(function.location, || {
            format!("{} variables kept in memory: their phis would be too many", dear.len())
        });
        for ty in [Type::Int, Type::Ref] {
            let members: Vec<Variable> =
                dear.iter().copied().filter(|&variable| function.variables[variable].ty == ty).collect();
            if !members.is_empty() {
                let mut names =
                    Names::new(module.declarations.arrays.as_slice().iter().map(|array| &array.name));
                let kind =
                    module.declarations.add_array(names.fresh(&format!("{}.variables", function.name)), ty);
                move_to_array(function, &members, kind, ty);
            }
        }
        kinds::narrow_operands(&module.declarations, &signatures, function);
    }
}

fn move_to_array(function: &mut Function, members: &[Variable], kind: ArrayId, ty: Type) {
    let mut indices: IdVec<Variable, Option<Value>> = IdVec::filled(None, function.variables.len());
    members.iter().zip(0..).for_each(|(&variable, index)| indices[variable] = Some(function.int(index)));
    let shape = [function.int(members.len() as i64), function.zero(ty)];
    let array = function.create(Op::NewArray(kind), &shape, Type::Ref, function.location);
    function[Block::ENTRY].insts.insert(0, array);
    for inst in instructions(function).collect::<Vec<_>>() {
        match function[inst].op {
            Op::Get(variable) if let Some(index) = indices[variable] => {
                rewrite(function, inst, Op::LoadElement(kind), &[array, index]);
            }
            Op::Set(variable) if let Some(index) = indices[variable] => {
                rewrite(function, inst, Op::StoreElement(kind), &[array, index, function[inst].args[0]]);
            }
            _ => {}
        }
    }
}
