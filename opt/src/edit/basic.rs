//! Small edits that many passes share.

use std::mem::take;

use rustc_hash::FxHashSet;
use tigerc_ir::analysis::Incoming;
use tigerc_ir::{Block, Edge, Function, Op, Substitution, Terminator, Value};

/// The same, to change.
pub(crate) fn edge_mut(function: &mut Function, incoming: Incoming) -> &mut Edge {
    &mut function[incoming.source].terminator.edges[incoming.index as usize]
}

/// Replaces a block's branch or switch with a jump along one of its edges.
pub(crate) fn keep_only_edge(function: &mut Function, block: Block, index: usize) {
    let mut old = take(&mut function[block].terminator);
    let mut edge = old.edges.swap_remove(index);
    edge.weight = 0;
    function[block].terminator = Terminator::jump(edge, old.location);
}

/// Puts instructions where they run just when an edge is taken. Says whether that took a new block.
pub(crate) fn insert_on_edge(function: &mut Function, edge: Incoming, insts: &[Value]) -> bool {
    let is_shared = function[edge.source].terminator.edges.len() > 1;
    let block = if is_shared { function.split_edge(edge.source, edge.index as usize) } else { edge.source };
    function[block].insts.extend(insts);
    is_shared
}

/// Brings an instruction's operands up to date with the replacements queued so far.
#[inline]
pub(crate) fn resolve_operands(function: &mut Function, inst: Value, replaced: &mut Substitution) {
    function[inst].args.iter_mut().for_each(|arg| *arg = replaced.resolve(*arg));
}

/// Rewrites every use in the given blocks, and deletes nothing.
pub(crate) fn map_uses(
    function: &mut Function,
    blocks: impl Iterator<Item = Block>,
    mut map: impl FnMut(Value) -> Value,
) {
    for block in blocks {
        let data = &mut function.blocks[block];
        for &inst in &data.insts {
            function.values[inst].args.iter_mut().for_each(|arg| *arg = map(*arg));
        }
        data.terminator.uses_mut().for_each(|arg| *arg = map(*arg));
    }
}

/// Changes an instruction in place.
pub(crate) fn rewrite(function: &mut Function, inst: Value, op: Op, args: &[Value]) {
    function[inst].op = op;
    function[inst].args = args.into();
}

/// Hands out names that are not yet taken.
pub(crate) struct Names(FxHashSet<String>);

impl Names {
    pub(crate) fn new<'a>(taken: impl Iterator<Item = &'a String>) -> Self {
        Self(taken.cloned().collect())
    }

    /// The wanted name, or it with the first free number.
    pub(crate) fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        let mut number = 0;
        while !self.0.insert(name.clone()) {
            number += 1;
            name = format!("{wanted}.{number}");
        }
        name
    }
}
