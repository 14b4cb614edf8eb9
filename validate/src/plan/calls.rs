//! Chooses the calls to expand.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use tigerc_ir::{Block, Exit, FuncId, Location, Op, Value};

use crate::program::{Pair, Routine, SIDES, Side};

/// A call in some function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Site {
    Call(Value),
    TailCall(Block),
}

#[derive(Clone, Default)]
pub(crate) struct Expansion {
    sites: FxHashSet<(Side, FuncId, Site)>,
    /// Those that are expanded only in the outermost activation.
    outermost: FxHashSet<Site>,
    /// The functions that are entered.
    pub(super) bodies: [BTreeSet<FuncId>; 2],
    /// The callee and the location of each call that stays.
    kept: [FxHashSet<(String, Location)>; 2],
}

impl Expansion {
    pub(crate) fn includes(&self, side: Side, caller: FuncId, site: Site, is_outermost: bool) -> bool {
        self.sites.contains(&(side, caller, site))
            || side == Side::Before && is_outermost && self.outermost.contains(&site)
    }

    pub(super) fn leaves_no_call(&self) -> bool {
        self.kept.iter().all(FxHashSet::is_empty)
    }

    /// Expands each call that `wanted` picks, from a function on down.
    fn spread(
        &mut self,
        pair: &Pair,
        (side, from): (Side, FuncId),
        wanted: &dyn Fn(Side, FuncId, Location) -> bool,
    ) {
        let (program, mut pending) = (pair.program(side), vec![from]);
        while let Some(caller) = pending.pop() {
            if !self.bodies[side as usize].insert(caller) {
                continue;
            }
            for (site, callee, location) in calls_in(program.routine(caller)) {
                if wanted(side, callee, pair.place(location)) {
                    self.sites.insert((side, caller, site));
                    pending.push(callee);
                } else {
                    self.kept[side as usize].insert((program.name(callee).to_owned(), pair.place(location)));
                }
            }
        }
    }

    fn of(pair: &Pair, entries: [FuncId; 2], wanted: &dyn Fn(Side, FuncId, Location) -> bool) -> Self {
        let mut expansion = Self::default();
        SIDES.into_iter().zip(entries).for_each(|entry| expansion.spread(pair, entry, wanted));
        expansion
    }
}

fn calls_in(routine: &Routine) -> Vec<(Site, FuncId, Location)> {
    let (function, mut calls) = (routine.function, Vec::new());
    for &block in routine.forest.order() {
        for &inst in &function[block].insts {
            if let Op::Call(callee) = function[inst].op {
                calls.push((Site::Call(inst), callee, function[inst].location));
            }
        }
        if let Exit::TailCall(callee) = function[block].terminator.exit {
            calls.push((Site::TailCall(block), callee, function[block].terminator.location));
        }
    }
    calls
}

/// The expansions worth trying, the likeliest first; and that of every call.
pub(super) fn expansions(
    pair: &Pair,
    entries: [FuncId; 2],
    unproved: &FxHashSet<String>,
) -> (Vec<Expansion>, Expansion) {
    let is_needed = |side, callee| {
        pair.counterparts(side, callee).is_none() || unproved.contains(pair.program(side).name(callee))
    };
    let least = Expansion::of(pair, entries, &|side, callee, _| is_needed(side, callee));
    let is_gone = |side, callee, location| {
        let call = (pair.program(side).name(callee).to_owned(), location);
        is_needed(side, callee) || side == Side::Before && !least.kept[Side::After as usize].contains(&call)
    };
    let mut inlined = Expansion::of(pair, entries, &is_gone);
    let routines = [0, 1].map(|side| pair.program(SIDES[side]).routine(entries[side]));
    for (site, callee) in replaced_by_copies(routines) {
        inlined.outermost.insert(site);
        inlined.spread(pair, (Side::Before, callee), &is_gone);
    }
    let expansions =
        match (inlined.sites == least.sites && inlined.outermost.is_empty(), has_new_code(routines)) {
            (true, _) => vec![least],
            (false, true) => vec![inlined, least],
            (false, false) => vec![least, inlined],
        };
    (expansions, Expansion::of(pair, entries, &|_, _, _| true))
}

/// The calls that are gone while others stand at their location, as when a function is inlined into itself.
fn replaced_by_copies([before, after]: [&Routine; 2]) -> Vec<(Site, FuncId)> {
    let (old, new) = (calls_in(before), calls_in(after));
    if after.function.values.len() <= before.function.values.len() {
        return Vec::new();
    }
    old.into_iter().filter(|call| !new.contains(call)).map(|(site, callee, _)| (site, callee)).collect()
}

/// Whether the new function has code from a place where the old one has none.
fn has_new_code(routines: [&Routine; 2]) -> bool {
    let [old, new] = routines.map(|Routine { function, forest, .. }| {
        let blocks = forest.order().iter().map(|&block| &function[block]);
        let places = blocks.flat_map(|block| block.insts.iter().map(|&inst| function[inst].location));
        places.collect::<FxHashSet<Location>>()
    });
    !new.is_subset(&old)
}
