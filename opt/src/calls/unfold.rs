//! Unfolds a recursive call whose own calls repeat one of its neighbours (Burstall and Darlington, "A
//! transformation system for developing recursive programs", 1977).
//!
//! ```text
//! f(n) = ... f(n - 1) ... f(n - 2) ...        f(n - 1) itself calls f(n - 2)
//! ```
//! If the function touches no memory, value numbering and partial redundancy elimination then make one call
//! of the two, which lowers the base of an exponential running time.

use smallvec::SmallVec;
use tigerc_ir::pipeline::Param;
use tigerc_ir::{Function, Op};

use super::body::{Body, Site, size_of};
use super::inline_recursion::own_calls;
use crate::analysis::expression::is_repeatable;
use crate::edit::split_offset;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("unfold", "inline a pure recursive call whose own calls repeat another", run)
        .with_params(&[SIZE]);

const SIZE: Param = Param::new("unfold-size", 48, "largest function that is unfolded");

/// What a call adds to each parameter.
type Step = SmallVec<[i64; 4]>;

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let id = context.id();
    if !context.calls().is_recursive(id) || !is_repeatable(context.summaries(), Op::Call(id)) {
        return Changed::Nothing;
    }
    let cfg = context.cfg(function);
    if size_of(function, cfg.reverse_postorder()) > context.param(&SIZE) {
        context.trace.missed(function.location, || "not unfolded: it is over unfold-size".to_owned());
        return Changed::Nothing;
    }
    let with_step = |site| Some((site, step(function, site)?));
    let calls: Vec<(Site, Step)> = own_calls(function, &cfg, id).into_iter().filter_map(with_step).collect();
    let dominators = context.dominators(function);
    let overlaps = |(site, outer): &&(Site, Step)| {
        let runs_with = |other: &Site| {
            dominators.dominates(site.block, other.block) || dominators.dominates(other.block, site.block)
        };
        calls.iter().any(|(_, inner)| {
            let both: Step =
                outer.iter().zip(inner).map(|(first, second)| first.wrapping_add(*second)).collect();
            calls.iter().any(|(other, step)| other != site && *step == both && runs_with(other))
        })
    };
    let Some(&(site, _)) = calls.iter().find(overlaps) else { return Changed::Nothing };
    context
        .trace
        .done("calls unfolded", site.location(function), || "unfolded: it repeats another call".to_owned());
    Body::new(&function.clone()).splice(function, site);
    Changed::ControlFlow
}

fn step(function: &Function, site: Site) -> Option<Step> {
    let offset = |(&arg, &param)| Some(split_offset(function, arg)).filter(|&(base, _)| base == Some(param));
    site.args(function).iter().zip(&function.params).map(|pair| Some(offset(pair)?.1)).collect()
}
