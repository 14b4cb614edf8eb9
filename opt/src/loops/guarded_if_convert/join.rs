//! Makes one branch of `a[j] < x & b[j] > y`. A comparison of data is often guessed wrong, where the two
//! together seldom hold (Ross, "Conjunctive selection conditions in main memory", 2002).
//!
//! ```text
//! head -> guards -> both hold? -- no --> where either test fails to
//!            \__________\__ yes --> the original tests, now easy to guess
//! ```

use tigerc_ir::{Block, Cond, Edge, Function, Op, Type, Value};

use super::{open, schedule};
use crate::facts::{Shape, is_predictable};

/// The most instructions between the two tests.
const MOST_BETWEEN: usize = 8;

type Comparison = (Cond, Value, Value);

pub(super) struct Conjunction {
    head: Block,
    /// The block of the second test.
    middle: Block,
    tests: [Comparison; 2],
    /// The way on if either fails.
    otherwise: Edge,
}

pub(super) fn find_conjunction(function: &Function, shape: Shape, head: Block) -> Option<Conjunction> {
    let first = &function[head].terminator;
    // A constant is mostly a limit that the data seldom passes.
    if is_predictable(first) || first.args.iter().any(|&arg| function[arg].op.is_constant()) {
        return None;
    }
    (0..2).find_map(|side| {
        let (middle, otherwise) = (first.edges[side].target, &first.edges[1 - side]);
        let data = &function[middle];
        let is_plain = shape.contains(otherwise.target)
            && shape.contains(middle)
            && middle != shape.header
            && data.phis.is_empty()
            && data.insts.len() <= MOST_BETWEEN
            && schedule(function, shape, &data.insts).is_ok_and(|schedule| schedule.late.is_empty());
        let mut edges = data.terminator.edges.iter().filter(|_| is_plain);
        let failing =
            edges.position(|edge| edge.target == otherwise.target && edge.args == otherwise.args)?;
        let tests = [first.condition(side)?, data.terminator.condition(usize::from(failing == 0))?];
        Some(Conjunction { head, middle, tests, otherwise: otherwise.clone() })
    })
}

pub(super) fn join(
    function: &mut Function,
    shape: Shape,
    Conjunction { head, middle, tests, otherwise }: Conjunction,
) {
    let mut emitter = open(function, shape, head);
    for inst in emitter.function[middle].insts.clone() {
        emitter.hoist(inst);
    }
    let [(first_cond, first_left, first_right), (mut cond, left, right)] = tests;
    let mut operands = [left, right].map(|operand| emitter.value(operand));
    // Equal operands must fail the second test, so that the first can fail it by making them equal.
    if cond.holds(0, 0) {
        operands = [emitter.emit(Op::Compare(cond), &operands, Type::Int), emitter.int(0)];
        cond = Cond::Ne;
    }
    let ty = emitter.function[operands[0]].ty;
    operands[0] =
        emitter.emit(Op::Select(first_cond), &[first_left, first_right, operands[0], operands[1]], ty);
    emitter.branch(cond, operands, [(Edge::to(emitter.bail), 2), (otherwise, 8)]);
    emitter.commit();
}
