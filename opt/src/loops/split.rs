//! Index-set splitting (Griebl, Feautrier and Lengauer, "Index set splitting", 2000).
//!
//! A comparison of an induction variable with an invariant changes its outcome at most once. So one copy of
//! the loop runs up to that iteration and another from it on, each with the outcome fixed. That frees the
//! checks under `if weight > room` or `if j < n - 1` for versioning, and the loops for the vectorizer.
//!
//! The original has the last iteration, so a comparison that changes only there needs no second copy.

use tigerc_ir::pipeline::Param;
use tigerc_ir::{Block, Cond, Exit, Function, Op, Type, Value};

use crate::edit::{Emitter, Odds, keep_only_edge, with_nests};
use crate::facts::{Induction, Linear, Nests, Trips, staying_condition};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("split", "cut a loop where a comparison of its index changes", |function, context| {
        with_nests(function, context, run)
    })
    .with_params(&[SIZE]);

const SIZE: Param = Param::new("split-size", 200, "most instructions in a loop that is split");

/// Sums of a few numbers of this size do not overflow.
const SAFE_SIZE: i64 = 1 << 60;

/// A cut this early leaves a first loop that is not worth improving.
const FEW_ITERATIONS: i64 = 4;

/// A branch that takes one edge in the iterations before `turn`, and the other from there on.
struct Turn {
    block: Block,
    first_edge: usize,
    turn: Linear,
    /// The first values of the two sides.
    sides: [Linear; 2],
}

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut changed = Changed::Nothing;
    for shape in nests.innermost() {
        let touches_arrays =
            |inst: Value| matches!(function[inst].op, Op::LoadElement(_) | Op::StoreElement(_));
        if shape.is_one_path() || !shape.insts(function).any(touches_arrays) || shape.is_cold(function) {
            continue;
        }
        let mut induction = Induction::new(function, shape);
        let always = shape.blocks.iter().filter(|&&block| shape.always_runs(block));
        for &inst in always.flat_map(|&block| &function[block].insts).take(context.param(&SIZE)) {
            induction.admit(function, inst);
        }
        let turns: Vec<Turn> =
            shape.blocks.iter().filter_map(|&block| Turn::at(function, &induction, block)).collect();
        let Some(location) = turns.first().map(|turn| function[turn.block].terminator.location) else {
            continue;
        };
        let trips = Trips::exact(function, &induction).and_then(|trips| match () {
            () if shape.size(function) > context.param(&SIZE) => Err("it is too large"),
            () if shape.insts(function).any(|inst| function[inst].op.effects().observable) => Err("it calls"),
            () if trips.stride != 1.into() || trips.expected(function).is_some_and(|count| count < 8) => {
                Err("it is short or takes long steps")
            }
            () => Ok(trips),
        });
        match trips {
            Ok(trips) => {
                let is_late = |turn: &Turn| {
                    turn.turn
                        .minus(&trips.distance)
                        .as_constant()
                        .is_some_and(|past| (0..SAFE_SIZE).contains(&past))
                };
                let (late, turns): (Vec<Turn>, Vec<Turn>) = turns.into_iter().partition(is_late);
                if split(function, &induction, &trips, &late, turns).is_ok() {
                    context.trace.did("loops split", location, "loop split where this comparison changes");
                    changed = Changed::ControlFlow;
                }
            }
            Err(reason) => context.trace.missed(location, || format!("loop not split: {reason}")),
        }
    }
    changed
}

impl Turn {
    fn at(function: &Function, induction: &Induction, block: Block) -> Option<Self> {
        let terminator = &function[block].terminator;
        let Exit::Branch(cond) = terminator.exit else { return None };
        if staying_condition(function, induction.shape, block).is_some() {
            return None;
        }
        let (left, right) = (
            induction.evolution(function, terminator.args[0])?,
            induction.evolution(function, terminator.args[1])?,
        );
        // Written so that the gap between the two sides, `gap + k`, rises and is compared with 0.
        let (cond, gap) = match (left.step.as_constant()?, right.step.as_constant()?) {
            (1, 0) | (0, -1) => (cond, left.start.minus(&right.start)),
            (-1, 0) | (0, 1) => (cond.swapped(), right.start.minus(&left.start)),
            _ => return None,
        };
        let (first_edge, delay) = match cond {
            Cond::Lt => (0, 0),
            Cond::Le => (0, 1),
            Cond::Ge => (1, 0),
            Cond::Gt => (1, 1),
            _ => return None,
        };
        Some(Self { block, first_edge, turn: gap.scaled(-1).offset(delay), sides: [left.start, right.start] })
    }
}

/// Keeps the turns that one cut settles, and returns it: after all those of the first few iterations, if
/// there are any, or else at the first branch's.
fn choose_cut(turns: &mut Vec<Turn>) -> Option<Linear> {
    let early =
        |turn: &Turn| turn.turn.as_constant().filter(|iteration| (0..=FEW_ITERATIONS).contains(iteration));
    if let Some(last) = turns.iter().filter_map(early).max() {
        turns.retain(|turn| early(turn).is_some());
        return Some(last.into());
    }
    let cut = turns.first()?.turn.clone();
    turns.retain(|turn| turn.turn == cut);
    Some(cut)
}

/// The `late` branches do not turn before the last iteration.
fn split(
    function: &mut Function,
    induction: &Induction,
    trips: &Trips,
    late: &[Turn],
    mut turns: Vec<Turn>,
) -> Result<(), &'static str> {
    let (shape, cut) = (induction.shape, choose_cut(&mut turns));
    let sides = || late.iter().chain(&turns).flat_map(|turn| &turn.sides);
    let firsts = shape.entry(function).args.to_vec();
    let mut emitter = Emitter::ahead_of(function, shape, Odds::Likely);
    let premises = trips.premises.iter().flat_map(|premise| [&premise.1, &premise.2]);
    let sums = premises.chain([&trips.distance]).chain(sides());
    sums.flat_map(Linear::atoms).for_each(|atom| emitter.hoist_invariant(induction, atom));
    let count = emitter.back_edges(trips);
    emitter.require_relation(&(Cond::Ult, count.offset(-1), SAFE_SIZE.into()));
    for side in sides() {
        emitter.require_relation(&(Cond::Ult, side.offset(SAFE_SIZE), (2 * SAFE_SIZE).into()));
    }
    let (zero, end) = (emitter.int(0), emitter.linear(&count));
    let middle = cut.as_ref().map_or(end, |cut| {
        let turn = emitter.linear(cut);
        let started = emitter.emit(Op::Select(Cond::Gt), &[turn, zero, turn, zero], Type::Int);
        emitter.emit(Op::Select(Cond::Lt), &[started, end, started, end], Type::Int)
    });
    let unturned = |turn: &Turn| (turn.block, turn.first_edge);
    let before: Vec<_> = late
        .iter()
        .chain(turns.iter().filter(|turn| Some(&turn.turn) == cut.as_ref()))
        .map(unturned)
        .collect();
    let usual = emitter.iterations;
    if cut.as_ref().and_then(Linear::as_constant).is_some_and(|cut| cut <= FEW_ITERATIONS) {
        emitter.iterations = 2;
    }
    let mut values = emit_range(&mut emitter, induction, trips, (zero, middle), &before, &firsts);
    emitter.iterations = usual;
    if cut.is_some() {
        let after: Vec<_> = late
            .iter()
            .map(unturned)
            .chain(turns.iter().map(|turn| (turn.block, 1 - turn.first_edge)))
            .collect();
        values = emit_range(&mut emitter, induction, trips, (middle, end), &after, &values);
    }
    emitter.set_indices(induction, &count, &mut values);
    emitter.jump(shape.header, &values);
    emitter.conclude("a guard would always fail").map(|()| trips.leave_remainder(function, 1))
}

/// Emits a loop over some iterations, perhaps none, in which some branches take given edges.
fn emit_range(
    emitter: &mut Emitter,
    induction: &Induction,
    trips: &Trips,
    (from, to): (Value, Value),
    edges: &[(Block, usize)],
    values: &[Value],
) -> Vec<Value> {
    let shape = induction.shape;
    emitter.count_if_any((from, to, 1), values, |emitter, iteration, values| {
        let mut values = values.to_vec();
        emitter.set_indices(induction, &Linear::atom(iteration), &mut values);
        let (copies, nexts) = emitter.iterate(shape, trips, shape.blocks, &values);
        edges.iter().for_each(|&(block, edge)| keep_only_edge(emitter.function, copies.block(block), edge));
        nexts
    })
}
