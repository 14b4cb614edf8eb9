//! How much of two functions to take apart.
//!
//! A call that both make can stay a black box, and a loop that both have can be checked for one arbitrary iteration.
//! The rest is expanded and unrolled. These are only guesses at what a pass did: a bad plan fails to give a proof, and
//! cannot give a wrong one. Plans are tried from the smallest formula to the largest.

mod calls;
mod loops;

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::FuncId;

pub(crate) use calls::{Expansion, Site};
pub(crate) use loops::{LoopKey, Member};

use crate::program::Pair;

pub(crate) struct Plan {
    pub calls: Expansion,
    /// The loops that are not unrolled.
    pub inductive: FxHashMap<LoopKey, Member>,
}

impl Plan {
    /// Whether nothing is left out, so that a model of its formula is a real run.
    pub(crate) fn is_exact(&self) -> bool {
        self.inductive.is_empty() && self.calls.leaves_no_call()
    }
}

/// The plans for a pair of functions. Calls of the `unproved` functions are always expanded.
pub(crate) fn plans(pair: &Pair, entries: [FuncId; 2], unproved: &FxHashSet<String>) -> Vec<Plan> {
    let (expansions, everything) = calls::expansions(pair, entries, unproved);
    let mut ranked = Vec::new();
    for calls in expansions {
        let choices = loops::choices(pair, entries, &calls.bodies).into_iter().enumerate();
        ranked.extend(choices.map(|(rank, inductive)| (rank, Plan { calls: calls.clone(), inductive })));
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    let mut plans: Vec<Plan> = ranked.into_iter().map(|(_, plan)| plan).collect();
    if !plans.iter().any(Plan::is_exact) {
        plans.push(Plan { calls: everything, inductive: FxHashMap::default() });
    }
    plans
}
