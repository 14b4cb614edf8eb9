//! Who calls whom. Every call is direct, so the graph is exact.

use std::borrow::Cow;

use petgraph::graph::{DiGraph, NodeIndex};

use super::{Cfg, Groups};
use crate::{Block, FuncId, Id, IdVec, Module};

/// The call graph and its strongly connected components.
#[derive(Clone, Debug)]
pub struct CallGraph {
    callees: Groups<FuncId, FuncId>,
    callers: Groups<FuncId, FuncId>,
    components: Vec<Vec<FuncId>>,
    component_of: IdVec<FuncId, usize>,
}

impl CallGraph {
    /// The calls and tail calls in each function's reachable blocks.
    pub fn new(module: &Module) -> Self {
        Self::with_graphs(module, |id| Cow::Owned(Cfg::new(&module.functions[id])))
    }

    /// The same, given each function's graph.
    pub fn with_graphs<'a>(module: &Module, cfg: impl Fn(FuncId) -> Cow<'a, Cfg> + Sync + Send) -> Self {
        let count = module.functions.len();
        let callees = module.map_ids(|id| {
            let function = &module.functions[id];
            let calls_from = |&block: &Block| function.callees(block);
            if function.blocks.ids().all(|block| calls_from(&block).next().is_none()) {
                return Vec::new();
            }
            let mut callees: Vec<_> = cfg(id).reverse_postorder().iter().flat_map(calls_from).collect();
            callees.sort_unstable();
            callees.dedup();
            callees
        });
        let calls: Vec<_> = callees
            .iter()
            .flat_map(|(caller, own)| own.iter().map(move |&callee| (caller, callee)))
            .collect();

        let mut graph = DiGraph::<(), ()>::with_capacity(count, calls.len());
        for _ in 0..count {
            graph.add_node(());
        }
        for (caller, callee) in &calls {
            graph.add_edge(NodeIndex::new(caller.index()), NodeIndex::new(callee.index()), ());
        }
        // Kosaraju's, as petgraph's Tarjan recurses on the length of a call chain.
        let mut components: Vec<Vec<FuncId>> = petgraph::algo::kosaraju_scc(&graph)
            .into_iter()
            .map(|nodes| nodes.into_iter().map(|node| FuncId::new(node.index())).collect())
            .collect();
        let mut component_of = IdVec::filled(0, count);
        for (index, members) in components.iter_mut().enumerate() {
            members.sort_unstable();
            members.iter().for_each(|&member| component_of[member] = index);
        }
        let reversed: Vec<_> = calls.iter().map(|&(caller, callee)| (callee, caller)).collect();
        Self {
            callees: Groups::new(count, &calls),
            callers: Groups::new(count, &reversed),
            components,
            component_of,
        }
    }

    /// The functions that it calls, each once and in order.
    pub fn callees(&self, caller: FuncId) -> &[FuncId] {
        &self.callees[caller]
    }

    /// The functions that call it, each once.
    pub fn callers(&self, callee: FuncId) -> &[FuncId] {
        &self.callers[callee]
    }

    /// The strongly connected components, callees before callers.
    pub fn components(&self) -> &[Vec<FuncId>] {
        &self.components
    }

    /// The position of the function's component.
    pub fn component_of(&self, function: FuncId) -> usize {
        self.component_of[function]
    }

    /// Whether it can be called while it is running.
    pub fn is_recursive(&self, function: FuncId) -> bool {
        self.components[self.component_of[function]].len() > 1
            || self.callees(function).binary_search(&function).is_ok()
    }
}
