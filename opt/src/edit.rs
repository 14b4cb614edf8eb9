//! Small queries and edits that many passes share.

use std::mem::take;

use tigerc_ir::Edge;
use tigerc_ir::analysis::{Cfg, Incoming};
use tigerc_ir::{BinaryOp, Block, Cond, Exit, Function, Op, Substitution, Terminator, Type, Value};

/// The operands, if the value is the result of this operation.
#[inline]
pub(crate) fn operands_of(function: &Function, value: Value, op: BinaryOp) -> Option<(Value, Value)> {
    let inst = &function[value];
    (inst.op == Op::Binary(op)).then(|| (inst.args[0], inst.args[1]))
}

/// The same, if the right operand is a constant.
#[inline]
pub(crate) fn with_constant(function: &Function, value: Value, op: BinaryOp) -> Option<(Value, i64)> {
    let (left, right) = operands_of(function, value, op)?;
    Some((left, function.as_int(right)?))
}

/// The value as `base + offset`; a constant has no base.
#[inline]
pub(crate) fn split_offset(function: &Function, value: Value) -> (Option<Value>, i64) {
    match (function.as_int(value), with_constant(function, value, BinaryOp::Add)) {
        (Some(number), _) => (None, number),
        (_, Some((base, offset))) => (Some(base), offset),
        _ => (Some(value), 0),
    }
}

/// An edge, found from its target.
#[inline]
pub(crate) fn edge_of(function: &Function, incoming: Incoming) -> &Edge {
    &function[incoming.source].terminator.edges[incoming.index as usize]
}

/// The same, to change.
pub(crate) fn edge_mut(function: &mut Function, incoming: Incoming) -> &mut Edge {
    &mut function[incoming.source].terminator.edges[incoming.index as usize]
}

/// The comparison that holds on an edge, if its block ends in a two-way branch.
pub(crate) fn edge_condition(function: &Function, edge: Incoming) -> Option<(Cond, Value, Value)> {
    let terminator = &function[edge.source].terminator;
    let Exit::Branch(cond) = terminator.exit else { return None };
    Some((if edge.index == 0 { cond } else { cond.negated() }, terminator.args[0], terminator.args[1]))
}

/// The edge that a switch takes for a number.
pub(crate) fn switch_edge(cases: &[i64], number: i64) -> usize {
    cases.binary_search(&number).unwrap_or(cases.len())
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

/// The instructions of all blocks, reachable or not.
pub(crate) fn instructions(function: &Function) -> impl Iterator<Item = Value> {
    function.blocks.as_slice().iter().flat_map(|block| block.insts.iter().copied())
}

/// Empties the unreachable blocks, passing quickly over the many that already are.
pub(crate) fn clear_unreachable(function: &mut Function, cfg: &Cfg) {
    for block in function.blocks.ids().filter(|&block| !cfg.is_reachable(block)) {
        let data = &mut function[block];
        if !(data.phis.is_empty()
            && data.insts.is_empty()
            && matches!(data.terminator.exit, Exit::Unreachable))
        {
            *data = Default::default();
        }
    }
}

/// Changes an instruction in place.
pub(crate) fn rewrite(function: &mut Function, inst: Value, op: Op, args: &[Value]) {
    function[inst].op = op;
    function[inst].args = args.into();
}

/// Turns a block's tail call, if it has one, into a call with this result type and a return.
pub(crate) fn undo_tail_call(function: &mut Function, block: Block, result: Type) {
    if let Exit::TailCall(callee) = function[block].terminator.exit {
        let old = take(&mut function[block].terminator);
        let call = function.append(block, Op::Call(callee), &old.args, result, old.location);
        let returned = (result != Type::Void).then_some(call);
        function[block].terminator = Terminator::new(Exit::Return, returned.as_slice(), [], old.location);
    }
}
