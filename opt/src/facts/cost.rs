//! The vectorizer's cost model: about how many machine instructions an operation takes. Levels below
//! AVX-512 lack 64-bit multiplication and arithmetic shifts, and SSE2 also lacks 64-bit comparison.

use tigerc_ir::pipeline::CpuLevel;
use tigerc_ir::{BinaryOp, Function, Op, Value};

/// The cost of an operation on whole vectors.
pub(crate) fn vector(op: Op, cpu: CpuLevel) -> usize {
    let by_level = |costs: [usize; 4]| costs[cpu as usize - 1];
    match op {
        Op::Binary(BinaryOp::Mul) => by_level([9, 9, 7, 3]),
        Op::Binary(BinaryOp::Sar) => by_level([3, 3, 3, 1]),
        Op::Compare(_) => by_level([8, 2, 2, 2]),
        Op::Select(_) => by_level([11, 4, 2, 2]),
        Op::Splat => 2,
        _ => 1,
    }
}

/// The cost of one scalar instruction, or of the branches behind a phi.
pub(crate) fn scalar(function: &Function, value: Value) -> usize {
    match function[value].op {
        Op::Copy => 0,
        Op::Binary(BinaryOp::Rem) => 6,
        Op::Binary(BinaryOp::MulHighUnsigned) => 3,
        Op::Binary(op) if op.is_division() => 4,
        Op::Binary(BinaryOp::Mul) if function.as_int(function[value].args[1]).is_some() => 1,
        Op::Binary(BinaryOp::Mul) | Op::Select(_) | Op::Compare(_) | Op::Phi => 2,
        _ => 1,
    }
}
