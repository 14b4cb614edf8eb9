//! Turns a global into a local variable of each function that uses it, when it carries nothing between them
//! (Wall, "Global register allocation at link time", 1986). After inlining that is true of most of them.
//!
//! It carries nothing if every function but the main program writes it before reading it, and none of its readers
//! calls anything that writes it.

use rustc_hash::FxHashMap;
use tigerc_ir::pipeline::{InternalError, Trace};
use tigerc_ir::{
    Block, Declarations, FuncId, Function, GlobalId, Id, IdVec, Location, Module, Name, Op, Region,
};

use crate::facts::instructions;
use crate::manager::Graphs;
use crate::{Changed, ModuleContext, Pass};

pub(crate) const PASS: Pass =
    Pass::program("localize", "turn globals that carry nothing between functions into locals", run);

/// How the program uses a global.
#[derive(Clone, Default)]
struct Usage {
    users: Vec<FuncId>,
    readers: Vec<FuncId>,
    /// A read that may see what another activation wrote.
    exposed_read: Option<(FuncId, Location)>,
}

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    let mut usages: IdVec<GlobalId, Usage> =
        IdVec::filled(Usage::default(), module.declarations.globals.len());
    let graphs = context.graphs();
    module.functions.iter().for_each(|(id, function)| add_usage(id, function, &graphs[id], &mut usages));
    let mut chosen = Vec::new();

    for (global, usage) in usages.iter() {
        let is_shared_with_callee = |&user: &FuncId| {
            let (summaries, calls, region) =
                (context.summaries(module), context.calls(module), Region::Global(global));
            let mut ops = calls.callees(user).iter().map(|&callee| Op::Call(callee));
            ops.any(|call| summaries.may_write(call, region))
        };
        let name = &module.declarations.globals[global].name;
        if let Some((reader, location)) = usage.exposed_read {
            context.trace.set_function(&module.functions[reader].name);
            context.trace.missed(location, || {
                format!("{name} stays in memory: this read may see another function's write")
            });
        } else if usage.users == [module.main()]
            || !(usage.users.is_empty() || usage.readers.iter().any(is_shared_with_callee))
        {
            chosen.push(global);
        }
    }
    let changed = Changed::instructions_if(!chosen.is_empty());
    let mut names: IdVec<GlobalId, Option<Name>> = IdVec::filled(None, usages.len());
    let mut users = Vec::new();
    for global in chosen {
        names[global] =
            Some(module.declarations.names.push(module.declarations.globals[global].name.clone()));
        users.extend_from_slice(&usages[global].users);
    }
    users.sort_unstable();
    users.dedup();
    users.into_iter().for_each(|user| {
        use_variables(&mut module.functions[user], &module.declarations, &names, context.trace)
    });
    Ok(changed)
}

fn add_usage(id: FuncId, function: &Function, graphs: &Graphs, usages: &mut IdVec<GlobalId, Usage>) {
    let mut stores: FxHashMap<GlobalId, Option<Block>> = FxHashMap::default();
    for inst in instructions(function) {
        let (Op::LoadGlobal(global) | Op::StoreGlobal(global)) = function[inst].op else { continue };
        if usages[global].users.last() != Some(&id) {
            usages[global].users.push(id);
        }
        if function[inst].op == Op::StoreGlobal(global) {
            stores.extend(usages[global].exposed_read.is_none().then_some((global, None)));
        } else if usages[global].readers.last() != Some(&id) {
            usages[global].readers.push(id);
        }
    }
    if id.index() == 0 {
        return;
    }
    let dominators = (!stores.is_empty()).then(|| graphs.dominators(function));
    let blocks: Vec<Block> =
        dominators.as_ref().map_or_else(|| function.blocks.ids().collect(), |tree| tree.preorder().to_vec());
    for block in blocks {
        let covers = |store: &Option<Block>| {
            store.zip(dominators.as_ref()).is_some_and(|(store, tree)| tree.dominates(store, block))
        };
        for &inst in &function[block].insts {
            match function[inst].op {
                Op::StoreGlobal(global) => {
                    stores
                        .get_mut(&global)
                        .into_iter()
                        .filter(|store| !covers(store))
                        .for_each(|store| *store = Some(block));
                }
                Op::LoadGlobal(global) if !stores.get(&global).is_some_and(covers) => {
                    usages[global].exposed_read.get_or_insert((id, function[inst].location));
                }
                _ => {}
            }
        }
    }
}

fn use_variables(
    function: &mut Function,
    declarations: &Declarations,
    names: &IdVec<GlobalId, Option<Name>>,
    trace: &mut Trace,
) {
    trace.set_function(&function.name);
    let mut variables = FxHashMap::default();
    for inst in instructions(function).collect::<Vec<_>>() {
        let (op, location) = (function[inst].op, function[inst].location);
        let (Op::LoadGlobal(global) | Op::StoreGlobal(global)) = op else { continue };
        if names[global].is_some() {
            let declared = &declarations.globals[global];
            let variable = *variables.entry(global).or_insert_with(|| {
                trace.done("globals made local", location, || {
                    format!("{} is now a local variable", declared.name)
                });
                function.add_variable(declared.ty, names[global], location)
            });
            function[inst].op =
                if op == Op::LoadGlobal(global) { Op::Get(variable) } else { Op::Set(variable) };
        }
    }
}
