//! Full unrolling (Appel, section 18.5): a short loop with a constant count becomes copies of its body.

use tigerc_ir::Function;
use tigerc_ir::pipeline::Param;

use crate::edit::{Duplicator, keep_only_edge, with_nests};
use crate::facts::{Induction, Nests, Trips};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "unroll-fully",
    "replace a short loop of constant count with copies of its body",
    unroll_nests,
)
.with_params(&[UNROLLED_SIZE, GROWTH]);

const UNROLLED_SIZE: Param =
    Param::new("unroll-fully-size", 160, "most instructions in a fully unrolled loop");

const GROWTH: Param =
    Param::new("unroll-fully-growth", 2000, "most instructions that full unrolling adds to one function");

const MOST_COPIES: u64 = 16;
const MOST_LEVELS: usize = 3;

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
            context.trace.held_back(location, "loop not unrolled fully: `unroll-fully-growth` is reached");
            continue;
        };
        *budget = rest;
        context.trace.done("loops unrolled fully", location, || {
            format!("loop replaced with {count} copies of its body")
        });
        let tests = duplicator.peel(function, shape, back_edges, trips.test);
        decided
            .extend(tests.into_iter().map(|test| (test, trips.stay)).chain([(trips.test, 1 - trips.stay)]));
        *is_nested |= nests.forest.parent(shape.id).is_some();
    }
    let changed = duplicator.finish(function) | Changed::control_flow_if(!decided.is_empty());
    decided.into_iter().for_each(|(block, edge)| keep_only_edge(function, block, edge));
    changed
}
