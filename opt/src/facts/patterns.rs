//! Small questions about the shape of code.

use tigerc_ir::analysis::Incoming;
use tigerc_ir::{BinaryOp, Edge, Function, Op, Value};

/// The operands, if the value is the result of this operation.
#[inline]
pub(crate) fn operands_of(function: &Function, value: Value, op: BinaryOp) -> Option<(Value, Value)> {
    let inst = &function[value];
    matches!(inst.op, Op::Binary(found) if found == op).then(|| (inst.args[0], inst.args[1]))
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

/// The edge that a switch takes for a number.
pub(crate) fn switch_edge(cases: &[i64], number: i64) -> usize {
    cases.binary_search(&number).unwrap_or(cases.len())
}

/// The instructions of all blocks, reachable or not.
pub(crate) fn instructions(function: &Function) -> impl Iterator<Item = Value> {
    function.blocks.as_slice().iter().flat_map(|block| block.insts.iter().copied())
}
