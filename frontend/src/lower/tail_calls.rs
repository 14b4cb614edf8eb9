//! Guaranteed tail calls (Appel, section 15.6).
//!
//! Only a cycle of calls in tail position can use unbounded stack, so only the calls on one become jumps.
//! The others stay calls, and their callers stay in backtraces.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;
use tigerc_ir::{Block, Exit, FuncId, Function, Id, Module, Op, Terminator};

/// `sites` are the blocks that end with a call and a return of its result.
pub(super) fn mark_cycles(module: &mut Module, sites: &[(FuncId, Block)]) {
    let calls = sites
        .iter()
        .filter_map(|&(caller, block)| Some((caller, last_callee(&module.functions[caller], block)?)));
    let edges =
        calls.chain(jumps(module)).map(|(caller, callee)| (caller.index() as u32, callee.index() as u32));
    let graph = DiGraph::<(), ()>::from_edges(edges);
    let mut components = vec![0; graph.node_count()];
    for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
        members.into_iter().for_each(|member| components[member.index()] = number);
    }
    for &(caller, block) in sites {
        let function = &mut module.functions[caller];
        if let Some(callee) = last_callee(function, block)
            && components[callee.index()] == components[caller.index()]
            && let Some(call) = function[block].insts.pop()
        {
            let call = &function[call];
            function[block].terminator =
                Terminator::new(Exit::TailCall(callee), &call.args, [], call.location);
        }
    }
}

/// A tail call leaves no place to narrow an erased result. So its caller declares as wide a kind, and the callers
/// of that narrow it.
pub(super) fn widen_results(module: &mut Module) {
    let (mut callers, mut pending) = (FxHashMap::<FuncId, Vec<FuncId>>::default(), Vec::new());
    for (caller, callee) in jumps(module) {
        callers.entry(callee).or_default().push(caller);
        pending.push((caller, callee));
    }
    while let Some((caller, callee)) = pending.pop() {
        let [declared, returned] = [caller, callee].map(|id| module.functions[id].result_kind);
        if !module.declarations.fits(returned, declared) {
            module.functions[caller].result_kind = module.declarations.join(declared, returned);
            pending.extend(callers.get(&caller).into_iter().flatten().map(|&earlier| (earlier, caller)));
        }
    }
}

/// The caller and the callee of each tail call.
fn jumps(module: &Module) -> impl Iterator<Item = (FuncId, FuncId)> {
    module.functions.iter().flat_map(|(caller, function)| {
        function.blocks.as_slice().iter().filter_map(move |block| match block.terminator.exit {
            Exit::TailCall(callee) => Some((caller, callee)),
            _ => None,
        })
    })
}

fn last_callee(function: &Function, block: Block) -> Option<FuncId> {
    match function[*function[block].insts.last()?].op {
        Op::Call(callee) => Some(callee),
        _ => None,
    }
}
