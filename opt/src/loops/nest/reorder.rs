//! Runs the iterations of a nest in another order, for `interchange` and `cache-block`.
//!
//! An access is *far* along a loop if each iteration takes it to another row or over a long stride. If fewer
//! accesses are far along the outer loop than along the inner one, the loops change places. If some are far
//! either way, as in a transposition, the rectangle is walked tile by tile instead.
//!
//! Once the [`Survey`]'s guards pass, a reordered copy with no checks does all outer iterations but the
//! last. The original does that one, or all of them if a guard fails.

use tigerc_ir::{BinaryOp, Block, Cond, Function, Op, Type, Value};

use super::pair::{Pair, Refusal};
use super::survey::{INNER, OUTER, Survey, is_check};
use crate::edit::{Emitter, Odds, keep_only_edge};
use crate::facts::{Access, Linear, Nests, Use, User, reduction, uses};
use crate::{Changed, Context};

/// A constant stride above this leaves the cache line in every iteration.
const NEAR_STRIDE: u64 = 4;
/// Shorter loops do not repay the guards.
const FEWEST_ITERATIONS: i64 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Exchanged,
    /// In squares of `side`, if the inner loop runs at `least` this often.
    Tiled {
        side: i64,
        least: i64,
    },
}

pub(crate) fn reorder_nests(
    function: &mut Function,
    nests: &Nests,
    context: &mut Context,
    order: Order,
) -> Changed {
    let mut changed = Changed::Nothing;
    let (what, verb) = if order == Order::Exchanged {
        ("nests interchanged", "interchanged")
    } else {
        ("nests blocked", "blocked")
    };
    for shape in nests.up_to_height(1).filter(|shape| !nests.forest.is_innermost(shape.id)) {
        if shape.is_cold(function) {
            continue;
        }
        let location = shape.location(function);
        match Pair::new(function, shape).and_then(|pair| reorder(function, &pair, order)) {
            Ok(()) => {
                context.trace.done(what, location, || format!("loops {verb}"));
                changed = Changed::ControlFlow;
            }
            Err(reason) => context.trace.missed(location, || format!("loops not {verb}: {reason}")),
        }
    }
    changed
}

fn reorder(function: &mut Function, pair: &Pair, order: Order) -> Result<(), Refusal> {
    let mut survey = Survey::new(function, pair);
    let accesses = Access::all(function, &pair.outer);
    let far = [OUTER, INNER]
        .map(|along| accesses.iter().filter(|access| is_far(function, &survey, access, along)).count());
    match order {
        _ if far[INNER] == 0 => return Err("the inner loop walks along rows already"),
        Order::Exchanged if far[OUTER] >= far[INNER] => return Err("the other order is no better"),
        Order::Tiled { .. } if far[OUTER] == 0 => return Err("the other order needs no tiles"),
        _ => {}
    }
    require_perfect(function, pair)?;
    let checks: Vec<Value> =
        pair.outer.shape.insts(function).filter(|&inst| is_check(function, inst)).collect();
    checks.iter().try_for_each(|&check| survey.add_check(function, check))?;
    for (place, first) in accesses.iter().enumerate() {
        let mut conflicts = accesses[place..].iter().filter(|second| first.conflicts_with(function, second));
        conflicts.try_for_each(|second| survey.add_conflict(function, first, second))?;
    }

    let outer = pair.outer.shape;
    let mut values = outer.entry(function).args.to_vec();
    let mut emitter = Emitter::ahead_of(function, outer, Odds::Likely);
    let least = if let Order::Tiled { side, least } = order {
        [2 * side, (least - 1).max(2 * side)]
    } else {
        [FEWEST_ITERATIONS; 2]
    };
    let lasts = pair.open(&mut emitter, least.map(|count| count.min(1 << 30)));
    emitter.odds = Odds::Certain;
    survey.emit(&mut emitter, lasts);
    let (zero, ends) = (emitter.int(0), [lasts[OUTER], emitter.binary_with(BinaryOp::Add, lasts[INNER], 1)]);
    let body =
        |emitter: &mut Emitter, at, values: &[Value]| emit_iteration(emitter, pair, &checks, at, values);
    values = match order {
        Order::Exchanged => emitter.count((zero, ends[INNER], 1), &values, |emitter, inner, values| {
            emitter.count((zero, ends[OUTER], 1), values, |emitter, outer, values| {
                body(emitter, [outer, inner], values)
            })
        }),
        Order::Tiled { side, .. } => emit_tiles(&mut emitter, (ends, side), &values, body),
    };
    emitter.set_indices(&pair.outer, &Linear::atom(lasts[OUTER]), &mut values);
    emitter.jump(outer.header, &values);
    emitter.conclude("it is too small, or another guard would always fail")?;
    pair.outer_trips.leave_remainder(function, 2);
    Ok(())
}

fn is_far(function: &Function, survey: &Survey, access: &Access, along: usize) -> bool {
    let plane = survey.plane(function, function[access.inst].args[1]);
    survey.varies_with(&[access.array]).is_some_and(|loops| loops[along])
        || plane.is_some_and(|plane| {
            plane.steps[along].as_constant().is_none_or(|step| step.unsigned_abs() > NEAR_STRIDE)
        })
}

/// All the work must be in the inner loop, with nothing carried but indices and reductions over the whole nest.
fn require_perfect(function: &Function, pair: &Pair) -> Result<(), Refusal> {
    let (outer, inner) = (pair.outer.shape, pair.inner.shape);
    for inst in outer.insts(function) {
        let (op, is_inside) = (function[inst].op, inner.defines(inst));
        let is_leading = outer.home(inst).is_some_and(|home| pair.lead.contains(&home));
        match op {
            Op::StoreElement(_) if is_inside => {}
            Op::Check(..) if is_inside || is_leading => {}
            _ if is_inside && (op.effects().is_required() || op.effects().may_collect) => {
                return Err("it calls, allocates or stores to variables");
            }
            _ if is_inside || (is_leading && op.effects().is_pure()) => {}
            Op::LoadElement(_) | Op::LoadField(_) | Op::LoadGlobal(_)
                if is_leading && function[inst].ty == Type::Ref => {}
            _ if op.effects() == Default::default() && pair.outer.evolution(function, inst).is_some() => {}
            _ => return Err("the outer loop does work of its own"),
        }
    }
    let carried = "a variable needs the iterations in order";
    let mut totals: Vec<usize> = (0..function[outer.header].phis.len()).collect();
    totals.retain(|&place| pair.outer.basic(function[outer.header].phis[place]).is_none());
    for (place, _) in
        function[inner.header].phis.iter().enumerate().filter(|&(_, &phi)| !pair.is_inner_index(phi))
    {
        reduction(function, inner, &pair.flat, place).ok_or(carried)?;
        let own =
            totals.iter().position(|&total| is_threaded(function, pair, total, place)).ok_or(carried)?;
        totals.remove(own);
    }
    if totals.is_empty() { Ok(()) } else { Err(carried) }
}

/// Whether an outer phi does nothing but carry an inner one from each run of the inner loop to the next.
fn is_threaded(function: &Function, pair: &Pair, outer_place: usize, inner_place: usize) -> bool {
    let (outer, inner) = (pair.outer.shape, pair.inner.shape);
    let (total, result) =
        (function[outer.header].phis[outer_place], inner.next_values(function)[inner_place]);
    let next = outer.next_values(function)[outer_place];
    // A phi may merge the result with the total itself, from a branch around the inner loop.
    let merges = |home: Block| {
        let place = function[home].phis.iter().position(|&phi| phi == next);
        place.is_some_and(|place| {
            outer.nests.cfg.incoming(home).iter().all(|edge| {
                let input = function[edge.source].terminator.edges[edge.index as usize].args[place];
                input == result
                    || (input == total
                        && !outer.nests.dominators.dominates(inner.header, edge.source)
                        && pair.lead.contains(&edge.source))
            })
        })
    };
    let (first, entry) = (function[inner.header].phis[inner_place], inner.entry(function));
    let only_carries = |each: Use| match each.user {
        User::Phi(phi, _) => {
            phi == first && each.block == inner.preheader
                || phi == next && !inner.defines(phi)
                || !outer.defines(phi)
        }
        _ => false,
    };
    entry.args[inner_place] == total
        && uses(function, outer.blocks.iter().copied()).filter(|each| each.value == total).all(only_carries)
        && (next == result
            || outer
                .home(next)
                .is_some_and(|home| home != outer.header && !inner.contains(home) && merges(home)))
}

/// Emits a copy of the outer body in which the inner loop runs one iteration.
fn emit_iteration(
    emitter: &mut Emitter,
    pair: &Pair,
    checks: &[Value],
    at: [Value; 2],
    values: &[Value],
) -> Vec<Value> {
    let (outer, inner) = (pair.outer.shape, pair.inner.shape);
    let (mut values, mut firsts) = (values.to_vec(), inner.entry(emitter.function).args.to_vec());
    emitter.set_indices(&pair.outer, &Linear::atom(at[OUTER]), &mut values);
    for (phi, first) in emitter.function[inner.header].phis.clone().into_iter().zip(&mut firsts) {
        if let Some(index) = pair.inner.basic(phi).filter(|_| pair.is_inner_index(phi)) {
            *first = emitter.at(index, &Linear::atom(at[INNER]));
        }
    }
    let (copies, nexts) = emitter.iterate(outer, &pair.outer_trips, outer.blocks, &values);
    let hoisted: Vec<Value> =
        outer.insts(emitter.function).filter(|inst| emitter.values.contains_key(inst)).collect();
    emitter.strip(&copies, outer.blocks, checks.iter().copied().chain(hoisted));
    for step in pair.lead.windows(2) {
        let edge = outer.nests.cfg.incoming(step[1])[0].index as usize;
        keep_only_edge(emitter.function, copies.block(step[0]), edge);
    }
    let entry = &mut emitter.function[copies.block(inner.preheader)].terminator.edges[0];
    entry.args = firsts.into_iter().map(|first| copies.value(first)).collect();
    keep_only_edge(emitter.function, copies.block(pair.inner_trips.test), 1 - pair.inner_trips.stay);
    nexts
}

fn emit_tiles(
    emitter: &mut Emitter,
    (ends, side): ([Value; 2], i64),
    values: &[Value],
    body: impl FnOnce(&mut Emitter, [Value; 2], &[Value]) -> Vec<Value>,
) -> Vec<Value> {
    let zero = emitter.int(0);
    let tile = |emitter: &mut Emitter, along: usize, from: Value| {
        let past = emitter.binary_with(BinaryOp::Add, from, side);
        (from, emitter.emit(Op::Select(Cond::Lt), &[past, ends[along], past, ends[along]], Type::Int), 1)
    };
    emitter.count((zero, ends[OUTER], side), values, |emitter, top, values| {
        let rows = tile(emitter, OUTER, top);
        emitter.count((zero, ends[INNER], side), values, |emitter, left, values| {
            let columns = tile(emitter, INNER, left);
            emitter.count(rows, values, |emitter, outer, values| {
                emitter.count(columns, values, |emitter, inner, values| body(emitter, [outer, inner], values))
            })
        })
    })
}
