//! Makes one branch of `a[j] < x & b[j] > y`, or of `a[i] = 0 & b[j] = 0 & c[k] = 0`. A comparison of data is often
//! guessed wrong, where all together seldom hold (Ross, "Conjunctive selection conditions in main memory", 2002).
//!
//! ```text
//! head -> guards -> both hold? -- no --> where either test fails to
//!            \__________\__ yes --> the original tests, now easy to guess
//! ```

use tigerc_ir::{BinaryOp, Block, Cond, Edge, Function, Op, Type, Value};

use super::{open, schedule};
use crate::edit::Emitter;
use crate::facts::{Shape, is_predictable};

/// The most instructions between the two tests.
const MOST_BETWEEN: usize = 8;
const MOST_FLAGS: usize = 4;

type Comparison = (Cond, Value, Value);

pub(super) struct Conjunction {
    head: Block,
    /// The blocks of the tests after the first.
    middles: Vec<Block>,
    tests: Vec<Comparison>,
    /// The way on if any fails.
    otherwise: Edge,
}

/// Whether a comparison says that an element is 0.
pub(super) fn is_clear_flag(function: &Function, (cond, left, right): Comparison) -> bool {
    cond == Cond::Eq && matches!(function[left].op, Op::LoadElement(_)) && function.as_int(right) == Some(0)
}

pub(super) fn find_conjunction(function: &Function, shape: Shape, head: Block) -> Option<Conjunction> {
    let first = &function[head].terminator;
    (0..2).filter(|_| !is_predictable(first)).find_map(|side| {
        let (test, otherwise) = (first.condition(side)?, &first.edges[1 - side]);
        let is_flag = is_clear_flag(function, test);
        // Any other constant is mostly a limit that the data seldom passes.
        if !shape.contains(otherwise.target)
            || !is_flag && first.args.iter().any(|&arg| function[arg].op.is_constant())
        {
            return None;
        }
        let (mut middles, mut tests, mut middle) = (Vec::new(), vec![test], first.edges[side].target);
        while tests.len() < if is_flag { MOST_FLAGS } else { 2 }
            && let Some((test, next)) = next_test(function, shape, middle, otherwise)
            && (!is_flag || is_clear_flag(function, test))
        {
            middles.push(std::mem::replace(&mut middle, next));
            tests.push(test);
        }
        (!middles.is_empty()).then(|| Conjunction { head, middles, tests, otherwise: otherwise.clone() })
    })
}

/// If a block only leads up to a test that fails the same way: that test, and where it goes if it holds.
fn next_test(
    function: &Function,
    shape: Shape,
    middle: Block,
    otherwise: &Edge,
) -> Option<(Comparison, Block)> {
    let data = &function[middle];
    let is_plain = shape.contains(middle)
        && middle != shape.header
        && data.phis.is_empty()
        && data.insts.len() <= MOST_BETWEEN
        && schedule(function, shape, &data.insts).is_ok_and(|schedule| schedule.late.is_empty());
    let mut edges = data.terminator.edges.iter().filter(|_| is_plain);
    let holding = usize::from(
        edges.position(|edge| edge.target == otherwise.target && edge.args == otherwise.args)? == 0,
    );
    Some((data.terminator.condition(holding)?, data.terminator.edges[holding].target))
}

pub(super) fn join(
    function: &mut Function,
    shape: Shape,
    Conjunction { head, middles, tests, otherwise }: Conjunction,
) {
    let mut emitter = open(function, shape, head);
    for inst in
        middles.into_iter().flat_map(|middle| emitter.function[middle].insts.clone()).collect::<Vec<_>>()
    {
        emitter.hoist(inst);
    }
    let (cond, operands) = if is_clear_flag(emitter.function, tests[0]) {
        let any = tests[1..]
            .iter()
            .fold(tests[0].1, |any, test| emitter.binary(BinaryOp::Or, any, emitter.value(test.1)));
        (Cond::Eq, [any, emitter.int(0)])
    } else {
        both(&mut emitter, tests[0], tests[1])
    };
    emitter.branch(cond, operands, [(Edge::to(emitter.bail), 2), (otherwise, 8)]);
    emitter.commit();
}

/// One comparison that holds if two do.
fn both(
    emitter: &mut Emitter,
    (first_cond, first_left, first_right): Comparison,
    (mut cond, left, right): Comparison,
) -> (Cond, [Value; 2]) {
    let mut operands = [left, right].map(|operand| emitter.value(operand));
    // Equal operands must fail the second test, so that the first can fail it by making them equal.
    if cond.holds(0, 0) {
        operands = [emitter.emit(Op::Compare(cond), &operands, Type::Int), emitter.int(0)];
        cond = Cond::Ne;
    }
    let ty = emitter.function[operands[0]].ty;
    operands[0] =
        emitter.emit(Op::Select(first_cond), &[first_left, first_right, operands[0], operands[1]], ty);
    (cond, operands)
}
