//! Deletes the functions that the main program cannot reach (Srivastava, "Unreachable procedures in
//! object-oriented programming", 1992). Every call is direct, so this is a walk of the call graph.

use tigerc_ir::pipeline::InternalError;
use tigerc_ir::{FuncId, Id, IdVec, Module};

use crate::facts::{Site, sites};
use crate::{Changed, ModuleContext, Pass};

pub(crate) const PASS: Pass = Pass::program("dead-functions", "delete functions that are never called", run);

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    let mut calls: IdVec<FuncId, Option<Vec<Site>>> = IdVec::filled(None, module.functions.len());
    let mut pending = vec![module.main()];
    while let Some(id) = pending.pop() {
        if calls[id].is_none() {
            let function = &module.functions[id];
            pending.extend(
                calls[id].insert(sites(function, function.blocks.ids())).iter().map(|site| site.callee),
            );
        }
    }
    if calls.as_slice().iter().all(Option::is_some) {
        return Ok(Changed::Nothing);
    }
    let graphs = context.graphs_mut(module);
    let kept =
        std::mem::take(graphs).into_vec().into_iter().zip(calls.as_slice()).filter(|(_, own)| own.is_some());
    *graphs = kept.map(|(graphs, _)| graphs).collect();
    let trace = &mut *context.trace;
    let mut new_ids = IdVec::<FuncId, FuncId>::new();
    let mut survivors = 0;
    for own in calls.as_slice() {
        new_ids.push(FuncId::new(survivors));
        survivors += usize::from(own.is_some());
    }
    for (mut function, own) in
        std::mem::take(&mut module.functions).into_vec().into_iter().zip(calls.into_vec())
    {
        let Some(own) = own else {
            trace.set_function(&function.name);
            trace.done("functions deleted", function.location, || {
                format!("{} deleted: no call of it is left", function.name)
            });
            continue;
        };
        own.into_iter().for_each(|site| site.redirect(&mut function, new_ids[site.callee]));
        module.functions.push(function);
    }
    Ok(Changed::Instructions)
}
