//! Inlines a small function into its own calls, which unrolls the recursion (Rugina and Rinard, "Recursion
//! unrolling for divide and conquer programs", 2000), and then guards the calls that remain with the
//! function's [early exit](super::early_exit). In a tree of calls most are leaves, and those then cost no call.

use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::Param;
use tigerc_ir::{FuncId, Function, Region, Value};

use super::body::{Body, Site, sites};
use super::early_exit::early_exit;
use crate::analysis::dataflow::liveness::Liveness;
use crate::edit::instructions;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("inline-recursion", "inline a small function, or its early exit, into itself", run)
        .with_params(&[SIZE, DEPTH, LIVE])
        .without_summaries();

const SIZE: Param =
    Param::new("recursion-size", 120, "largest size to which a function is inlined into itself");
const DEPTH: Param = Param::new("recursion-depth", 3, "most times that a function is inlined into itself");
const LIVE: Param = Param::new(
    "recursion-live",
    12,
    "most values kept across a call after a function is inlined into itself",
);

/// Only so many calls get a copy of the early exit.
const MOST_GUARDS: usize = 16;

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let (id, cfg) = (context.id(), context.cfg(function));
    let mut remaining = own_calls(function, &cfg, id);
    if remaining.is_empty() {
        return Changed::Nothing;
    }
    let (location, stub) = (function.location, early_exit(function, id));
    let depth = depth_that_pays(function, &cfg, &remaining, context);
    if depth == 0 {
        context.trace.missed(location, || {
            "not inlined into itself: it uses the heap, or is over a recursion limit".to_owned()
        });
    } else {
        context.trace.done("functions unrolled", location, || format!("inlined into itself {depth} deep"));
        let original = function.clone();
        let body = Body::new(&original);
        for _ in 0..depth {
            remaining.iter().rev().for_each(|&site| body.splice(function, site));
            remaining = own_calls(function, &Cfg::new(function), id);
        }
    }
    let stub = stub.filter(|_| remaining.len() <= MOST_GUARDS);
    if let Some(stub) = stub.as_ref().map(Body::new) {
        context
            .trace
            .done("early exits inlined", location, || "its early exit inlined into its own calls".to_owned());
        remaining.iter().rev().for_each(|&site| stub.splice(function, site));
    }
    Changed::control_flow_if(depth > 0 || stub.is_some())
}

pub(super) fn own_calls(function: &Function, cfg: &Cfg, id: FuncId) -> Vec<Site> {
    let mut found = sites(function, cfg.reverse_postorder().iter().copied());
    found.retain(|site| site.callee == id);
    found
}

/// Each level multiplies the copies by the number of calls, and adds to what must be kept across the last.
fn depth_that_pays(function: &Function, cfg: &Cfg, calls: &[Site], context: &Context) -> usize {
    let (size, limit) = (super::size_of(function, cfg.reverse_postorder()), context.param(&SIZE));
    // Where there is memory to wait for, the early exit alone gains as much.
    let uses_heap = |inst: Value| {
        let effects = function[inst].op.effects();
        !effects.calls
            && (effects.may_collect || matches!(effects.reads, Some(Region::Field(_) | Region::Elements(_))))
    };
    if size * (1 + calls.len()) > limit || instructions(function).any(uses_heap) {
        return 0;
    }
    let liveness = Liveness::new(function, cfg);
    let kept = calls.iter().map(|site| liveness.at_start(site.block).count()).max().unwrap_or(0);
    let (mut depth, mut total, mut copies) = (0, size, calls.len());
    while depth < context.param(&DEPTH)
        && total + copies * size <= limit
        && (depth + 2) * kept <= context.param(&LIVE)
    {
        (depth, total, copies) = (depth + 1, total + copies * size, copies * calls.len());
    }
    depth
}
