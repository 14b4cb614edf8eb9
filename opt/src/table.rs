//! The one table of passes: their order, and the level from which each runs.
//!
//! Function passes between two module passes run one function at a time, with functions in parallel. A
//! repeated pass costs nothing where no other has changed the function since.

use tigerc_ir::pipeline::{OptLevel, Param, StageInfo};

use crate::calls::{inline, inline_recursion, tail_calls, tail_cons, tail_recursion, unfold};
use crate::program::{dead_arguments, dead_functions, frames, lift, localize, propagate, specialize, unread};
use crate::scalar::*;
use crate::{Pass, loops};

/// A place in the order.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub(crate) pass: Pass,
    /// The lowest and the highest level that run it; `None` if it runs only on request.
    levels: Option<(OptLevel, OptLevel)>,
}

/// A row for `-O1` and up.
pub(crate) const fn o1(pass: Pass) -> Row {
    Row { pass, levels: Some((OptLevel::O1, OptLevel::O2)) }
}

/// A row for `-O2`.
pub(crate) const fn o2(pass: Pass) -> Row {
    Row { pass, levels: Some((OptLevel::O2, OptLevel::O2)) }
}

/// A row for `-O1` alone, whose work a stronger pass does at `-O2`.
const fn only_o1(pass: Pass) -> Row {
    Row { pass, levels: Some((OptLevel::O1, OptLevel::O1)) }
}

/// A row that runs only if its pass is named.
pub(crate) const fn on_request(pass: Pass) -> Row {
    Row { pass, levels: None }
}

const TABLE: &[&[Row]] = &[
    &[o1(ssa::PASS)],
    // The front end's code is tidied, and the textbook passes have their turn.
    &[
        o1(simplify::PASS),
        only_o1(simplify_cfg::PASS),
        only_o1(local_cse::PASS),
        only_o1(reaching_constants::PASS),
        only_o1(global_cse::PASS),
    ],
    // What the whole program says before inlining, so that sizes are realistic.
    &[
        o2(dead_functions::PASS),
        o2(frames::PASS),
        o2(specialize::PASS),
        o2(propagate::PASS),
        o2(dead_arguments::PASS),
        o2(dead_functions::PASS),
    ],
    // Callees first: each function is inlined into and cleaned up before its callers look at it.
    &[
        o2(inline::PASS),
        o2(unfold::PASS),
        o2(simplify_cfg::PASS),
        o2(gvn::PASS),
        o2(scalar_replace::PASS),
        o2(load_elim::PASS),
        o2(short_strings::PASS),
        o1(sccp::PASS),
        o2(simplify::PASS),
        o1(dce::PASS),
        o2(simplify_cfg::PASS),
        o2(thread_jumps::PASS),
        o2(pre::PASS),
        o2(dead_stores::PASS),
        o1(tail_recursion::PASS),
        o1(copy_prop::PASS),
        o1(simplify_cfg::PASS),
        o2(simplify::PASS),
        o2(dce::PASS),
        o2(renumber::PASS),
    ],
    // What it says after inlining.
    &[
        o2(dead_functions::PASS),
        o2(lift::PASS),
        o2(localize::PASS),
        o2(propagate::PASS),
        o2(specialize::PASS),
        o2(unread::PASS),
        o2(dead_arguments::PASS),
        o2(dead_functions::PASS),
    ],
    // Each surviving function is brought into shape for the loop passes.
    &[
        o2(tail_cons::PASS),
        o2(inline_recursion::PASS),
        o2(scalar_replace::PASS),
        o2(short_strings::PASS),
        o2(sccp::PASS),
        o2(simplify_cfg::PASS),
        o2(gvn::PASS),
        o2(load_elim::PASS),
        o2(thread_jumps::PASS),
        o2(simplify_cfg::PASS),
        o2(gvn::PASS),
        o2(adce::PASS),
        o2(switches::PASS),
        o2(simplify_cfg::PASS),
        o2(if_convert::PASS),
        o2(simplify_cfg::PASS),
        o2(dead_stores::PASS),
        o2(reassociate::PASS),
        o2(dce::PASS),
    ],
    loops::ROWS,
    // Lowering, and the last cleanup.
    &[
        o2(string_equality::PASS),
        o1(divide::PASS),
        o2(simplify_cfg::PASS),
        o2(thread_jumps::PASS),
        o2(gvn::PASS),
        o2(dce::PASS),
        o2(simplify_cfg::PASS),
        o2(sink::PASS),
        o1(tail_calls::PASS),
    ],
    loops::LATE_ROWS,
    &[o2(dce::PASS), o2(renumber::PASS)],
];

/// Every row, in order.
pub(crate) fn rows() -> impl Iterator<Item = Row> {
    TABLE.iter().flat_map(|section| section.iter().copied())
}

/// Each pass once, in the order of its first row.
fn distinct_passes() -> impl Iterator<Item = Pass> {
    let mut seen = rustc_hash::FxHashSet::default();
    rows().map(|row| row.pass).filter(move |pass| seen.insert(pass.name()))
}

/// Every pass of the optimizer, those that are off by default too.
pub fn passes() -> Vec<StageInfo> {
    distinct_passes().map(|pass| pass.info()).collect()
}

/// Every threshold of those passes.
pub fn params() -> Vec<Param> {
    let mut params: Vec<Param> = distinct_passes().flat_map(|pass| pass.params()).copied().collect();
    params.sort_by_key(|param| param.name);
    params.dedup();
    params
}

/// The names of the passes that a level runs, in order and with repeats.
pub fn default_order(level: OptLevel) -> Vec<&'static str> {
    rows().filter(|row| row.runs_at(level)).map(|row| row.pass.name()).collect()
}

impl Row {
    pub(crate) fn runs_at(&self, level: OptLevel) -> bool {
        self.levels.is_some_and(|(lowest, highest)| (lowest..=highest).contains(&level))
    }
}
