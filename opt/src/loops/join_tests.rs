//! Makes one branch of `a[j] < x & b[j] > y`. A comparison of data is often guessed wrong, where the two
//! together seldom hold (Ross, "Conjunctive selection conditions in main memory", 2002).
//!
//! ```text
//! head -> guards -> both hold? -- no --> where either test fails to
//!            \__________\__ yes --> the original tests, now easy to guess
//! ```

use tigerc_ir::{Block, Cond, Edge, Function, Op, Type, Value};

use super::analysis::{Nests, Shape, edge_condition, with_nests};
use super::edit::{Emitter, Odds};
use super::predicate::orders_data;
use crate::scalar::diamond::is_predictable;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("join-tests", "make one branch of two comparisons of data", |function, context| {
        with_nests(function, context, run)
    })
    .without_summaries();

/// The most instructions between the two tests.
const MOST_BETWEEN: usize = 8;

type Comparison = (Cond, Value, Value);

struct Conjunction {
    head: Block,
    /// The block of the second test.
    middle: Block,
    tests: [Comparison; 2],
    /// The way on if either fails.
    otherwise: Edge,
}

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    for shape in nests.innermost().filter(|_| nests.exact_types) {
        let found = shape.blocks.iter().find_map(|&head| find_conjunction(function, shape, head));
        if let Some(conjunction) = found.filter(|_| !shape.is_cold(function) && !shape.has_vectors(function))
        {
            context.trace.done("tests joined", function[conjunction.head].terminator.location, || {
                "two tests made one branch".to_owned()
            });
            join(function, shape, conjunction);
        }
    }
    Changed::Nothing
}

fn find_conjunction(function: &Function, shape: Shape, head: Block) -> Option<Conjunction> {
    let first = &function[head].terminator;
    // A constant is mostly a limit that the data seldom passes.
    if !orders_data(function, shape, head)
        || is_predictable(first)
        || first.args.iter().any(|&arg| function[arg].op.is_constant())
    {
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
            && data.insts.iter().all(|&inst| can_run_under_guards(function[inst].op));
        let mut edges = data.terminator.edges.iter().filter(|_| is_plain);
        let failing =
            edges.position(|edge| edge.target == otherwise.target && edge.args == otherwise.args)?;
        let tests =
            [edge_condition(first, side)?, edge_condition(&data.terminator, usize::from(failing == 0))?];
        Some(Conjunction { head, middle, tests, otherwise: otherwise.clone() })
    })
}

fn can_run_under_guards(op: Op) -> bool {
    match op {
        Op::Binary(op) => !op.is_division(),
        _ => matches!(
            op,
            Op::Check(..) | Op::Length | Op::LoadElement(_) | Op::LoadField(_) | Op::LoadGlobal(_)
        ),
    }
}

fn join(function: &mut Function, shape: Shape, Conjunction { head, middle, tests, otherwise }: Conjunction) {
    let location = function[head].terminator.location;
    function.split_block(head, function[head].insts.len());
    let mut emitter = Emitter::after(function, shape, head, Odds::Certain);
    emitter.location = location;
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
