//! Turns the frame of a function that is not recursive into globals: Fortran's static allocation (Aho, Lam,
//! Sethi and Ullman, section 7.1). One activation exists at a time, so its escaping variables need no record,
//! and nested functions need no static link to it; later passes drop the link.
//!
//! The owner clears the references on its way out, so that they keep no garbage alive.

use tigerc_ir::analysis::CallGraph;
use tigerc_ir::pipeline::{InternalError, Trace};
use tigerc_ir::{
    Block, Builder, Declarations, Edge, Exit, FieldId, FuncId, Function, GlobalId, IdVec, Module, Op,
    RecordId, Terminator, Type,
};

use super::Names;
use crate::Pass;
use crate::edit::{instructions, rewrite, undo_tail_call};

pub(crate) const PASS: Pass =
    Pass::module("frames", "keep the frames of non-recursive functions in globals", run);

/// More references than this are cleared in one place, not at each return.
const FEW_REFERENCES: usize = 4;

fn run(module: &mut Module, trace: &mut Trace) -> Result<(), InternalError> {
    let owners = owners(module);
    if owners.as_slice().iter().all(Vec::is_empty) {
        return Ok(());
    }
    let calls = CallGraph::new(module);
    let declarations = &mut module.declarations;
    let mut names = Names::new(declarations.globals.as_slice().iter().map(|global| &global.name));
    let mut globals: IdVec<FieldId, Option<GlobalId>> = IdVec::filled(None, declarations.fields.len());
    let mut is_static = IdVec::filled(false, declarations.records.len());
    for (frame, owners) in owners.iter() {
        // Only an inliner can have made more, and then two may be in use at once.
        let &[owner] = &owners[..] else { continue };
        let function = &mut module.functions[owner];
        trace.set_function(&function.name);
        if calls.is_recursive(owner) {
            trace.missed(function.location, || {
                format!("the frame of {} stays a record: it is recursive", function.name)
            });
            continue;
        }
        is_static[frame] = true;
        let mut references = Vec::new();
        for field in declarations.records[frame].fields.clone() {
            let (ty, name) = (declarations.fields[field].ty, &declarations.fields[field].name);
            let global = declarations.add_global(names.fresh(&format!("{}.{name}", function.name)), ty);
            globals[field] = Some(global);
            references.extend((ty == Type::Ref).then_some(global));
        }
        clear_on_exit(function, &references);
        trace.done("frames made global", function.location, || {
            format!("the frame of {} is now globals", function.name)
        });
    }
    for function in module.functions.as_mut_slice() {
        use_globals(function, declarations, &is_static, &globals);
    }
    Ok(())
}

/// For each kind of frame, the function of each instruction that makes one.
fn owners(module: &Module) -> IdVec<RecordId, Vec<FuncId>> {
    let mut owners = IdVec::filled(Vec::new(), module.declarations.records.len());
    for (id, function) in module.functions.iter() {
        for inst in instructions(function) {
            if let Op::NewRecord(record) = function[inst].op
                && module.declarations.records[record].is_frame
            {
                owners[record].push(id);
            }
        }
    }
    owners
}

fn clear_on_exit(function: &mut Function, references: &[GlobalId]) {
    if references.is_empty() {
        return;
    }
    // The owner is on the stack at most once, so its calls cannot pile up.
    function.blocks.ids().for_each(|block| undo_tail_call(function, block, function.result));
    let mut exits: Vec<Block> =
        function.blocks.ids().filter(|&block| function[block].terminator.exit == Exit::Return).collect();
    if exits.len() > 1 && references.len() > FEW_REFERENCES {
        exits = vec![join_returns(function, &exits)];
    }
    for block in exits {
        let (nil, location) = (function.nil(), function[block].terminator.location);
        for &global in references {
            function.append(block, Op::StoreGlobal(global), &[nil], Type::Void, location);
        }
    }
}

fn join_returns(function: &mut Function, returns: &[Block]) -> Block {
    let (exit, location) = (function.add_block(), function.location);
    for &block in returns {
        let terminator = &mut function[block].terminator;
        *terminator = Terminator::jump(Edge::with(exit, &terminator.args), terminator.location);
    }
    let result = (function.result != Type::Void).then(|| function.add_phi(exit, function.result));
    Builder::new(function, exit, location).ret(result);
    exit
}

fn use_globals(
    function: &mut Function,
    declarations: &Declarations,
    is_static: &IdVec<RecordId, bool>,
    globals: &IdVec<FieldId, Option<GlobalId>>,
) {
    for block in function.blocks.ids() {
        for inst in std::mem::take(&mut function[block].insts) {
            match function[inst].op {
                Op::LoadField(field) if let Some(global) = globals[field] => {
                    rewrite(function, inst, Op::LoadGlobal(global), &[])
                }
                Op::StoreField(field) if let Some(global) = globals[field] => {
                    rewrite(function, inst, Op::StoreGlobal(global), &[function[inst].args[1]]);
                }
                Op::NewRecord(record) if is_static[record] => {
                    let own_globals =
                        declarations.records[record].fields.iter().filter_map(|&field| globals[field]);
                    for (global, value) in own_globals.zip(function[inst].args.clone()) {
                        function.append(
                            block,
                            Op::StoreGlobal(global),
                            &[value],
                            Type::Void,
                            function[inst].location,
                        );
                    }
                    let nil = function.nil();
                    rewrite(function, inst, Op::Copy, &[nil]);
                }
                _ => {}
            }
            function[block].insts.push(inst);
        }
    }
}
