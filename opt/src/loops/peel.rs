//! Loop peeling (Bacon, Graham and Sharp, "Compiler transformations for high-performance computing", 1994):
//! the first iterations run as copies ahead of the loop.
//!
//! `peel` takes one iteration, where only that one goes a different way at some comparison, as in
//! `if i > 0`; range analysis then settles the comparison in the loop. `unroll-fully` takes all iterations of
//! a short loop with a constant count.

use tigerc_ir::pipeline::Param;
use tigerc_ir::{Block, Cond, Exit, Function, Op, Value};

use super::analysis::{Induction, Nests, Shape, Trips, staying_condition, with_nests};
use super::edit::Duplicator;
use crate::edit::keep_only_edge;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("peel", "run a first iteration that differs ahead of its loop", |function, context| {
        with_nests(function, context, peel_first)
    })
    .with_params(&[PEEL_SIZE]);

pub(crate) const UNROLL_FULLY: Pass = Pass::function(
    "unroll-fully",
    "replace a short loop of constant count with copies of its body",
    unroll_nests,
)
.with_params(&[UNROLLED_SIZE, GROWTH]);

const PEEL_SIZE: Param =
    Param::new("peel-size", 40, "most instructions in a loop whose first iteration is peeled");
const UNROLLED_SIZE: Param =
    Param::new("unroll-fully-size", 160, "most instructions in a fully unrolled loop");

const GROWTH: Param =
    Param::new("unroll-fully-growth", 2000, "most instructions that full unrolling adds to one function");

const MOST_COPIES: u64 = 16;
const MOST_LEVELS: usize = 3;

/// Puts copies of the body ahead of the loop, and returns what each made of `marker`.
fn peel(
    function: &mut Function,
    shape: Shape,
    duplicator: &mut Duplicator,
    count: u64,
    marker: Block,
) -> Vec<Block> {
    let mut from = (shape.preheader, 0);
    let copy_once = |_| {
        let copies = duplicator.copy(function, shape.blocks);
        function[from.0].terminator.edges[from.1].target = copies.block(shape.header);
        from = (copies.block(shape.latch), shape.back_edge);
        function[from.0].terminator.edges[from.1].target = shape.header;
        copies.block(marker)
    };
    (0..count).map(copy_once).collect()
}

fn peel_first(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut duplicator = Duplicator::default();
    for shape in nests.innermost() {
        if !first_iteration_differs(function, shape) || shape.is_cold(function) {
            continue;
        }
        let (size, location) = (shape.size(function), shape.location(function));
        if size > context.param(&PEEL_SIZE) {
            context.trace.missed(location, || format!("loop not peeled: it has {size} instructions"));
        } else {
            context.trace.done("loops peeled", location, || "first iteration peeled".to_owned());
            peel(function, shape, &mut duplicator, 1, shape.header);
        }
    }
    duplicator.finish(function)
}

fn first_iteration_differs(function: &Function, shape: Shape) -> bool {
    let branches = shape.blocks.iter().filter_map(|&block| match &function[block].terminator {
        terminator if staying_condition(function, shape, block).is_none() => match terminator.exit {
            Exit::Branch(cond) => Some((cond, &terminator.args)),
            _ => None,
        },
        _ => None,
    });
    let selects = shape.insts(function).filter_map(|inst| match function[inst].op {
        Op::Select(cond) => Some((cond, &function[inst].args)),
        _ => None,
    });
    let mut induction = None;
    branches.chain(selects).any(|(cond, args)| {
        let induction = induction.get_or_insert_with(|| Induction::new(function, shape));
        flips_after_first(function, induction, cond, args[0], args[1]) == Some(true)
    })
}

fn flips_after_first(
    function: &Function,
    induction: &Induction,
    cond: Cond,
    left: Value,
    right: Value,
) -> Option<bool> {
    let (left, right) = (induction.evolution(function, left)?, induction.evolution(function, right)?);
    let (gap, step) =
        (left.start.minus(&right.start).as_constant()?, left.step.minus(&right.step).as_constant()?);
    let holds = |iteration: i64| cond.holds(gap.wrapping_add(step.wrapping_mul(iteration)), 0);
    Some(holds(0) != holds(1) && holds(1) == holds(2))
}

/// Unrolling a loop may make the one around it innermost.
fn unroll_nests(function: &mut Function, context: &mut Context) -> Changed {
    let (mut changed, mut budget) = (Changed::Nothing, context.param(&GROWTH));
    for _ in 0..MOST_LEVELS {
        let mut is_nested = false;
        changed |= with_nests(function, context, |function, nests, context| {
            unroll(function, nests, context, &mut budget, &mut is_nested)
        });
        if !is_nested {
            break;
        }
    }
    changed
}

fn unroll(
    function: &mut Function,
    nests: &Nests,
    context: &mut Context,
    budget: &mut usize,
    is_nested: &mut bool,
) -> Changed {
    let (mut duplicator, mut decided) = (Duplicator::default(), Vec::new());
    for shape in nests.innermost() {
        let trips = Trips::find(function, &Induction::new(function, shape));
        let Some((back_edges, trips)) = trips.and_then(|trips| Some((trips.constant()?, trips))) else {
            continue;
        };
        let (location, count) = (shape.location(function), u128::from(back_edges) + 1);
        // Inside another loop, as a walk over a cell's neighbours is, the copies run often enough to earn more.
        let most_size =
            context.param(&UNROLLED_SIZE) * if nests.forest.parent(shape.id).is_some() { 2 } else { 1 };
        let is_small = back_edges < MOST_COPIES && count as usize * shape.size(function) <= most_size;
        if back_edges > 0 && !is_small {
            context
                .trace
                .missed(location, || format!("loop not unrolled fully: {count} copies would be too large"));
            continue;
        }
        let Some(rest) = budget.checked_sub(back_edges as usize * shape.size(function)) else {
            context
                .trace
                .missed(location, || "loop not unrolled fully: `unroll-fully-growth` is reached".to_owned());
            continue;
        };
        *budget = rest;
        context.trace.done("loops unrolled fully", location, || {
            format!("loop replaced with {count} copies of its body")
        });
        let tests = peel(function, shape, &mut duplicator, back_edges, trips.test);
        decided
            .extend(tests.into_iter().map(|test| (test, trips.stay)).chain([(trips.test, 1 - trips.stay)]));
        *is_nested |= nests.forest.parent(shape.id).is_some();
    }
    let changed = duplicator.finish(function) | Changed::control_flow_if(!decided.is_empty());
    decided.into_iter().for_each(|(block, edge)| keep_only_edge(function, block, edge));
    changed
}
