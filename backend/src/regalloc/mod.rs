//! Register allocation: spilling that brings pressure within the registers, then iterated coalescing.
//!
//! Low pressure does not promise a colouring, so the classic loop remains: a node left with no colour is
//! spilled everywhere, and the graph is built again. In a huge function the other names keep their colours, so
//! that the later rounds colour only what changed.

mod checker;
mod coalesce;
mod edits;
mod frame;
mod homes;
pub(crate) mod interference;
mod next_use;
mod residents;
mod rewrite;
mod room;
mod select;
mod spill;

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::{Cfg, LoopForest};
use tigerc_ir::pipeline::{Param, Trace};
use tigerc_ir::{Block, Id, IdVec};

pub(crate) use checker::check;
use frame::{Roots, Slots};
use homes::Homes;
use interference::{Colors, Graph};

use crate::mir::{Arg, Function, Liveness, Opcode, PReg, Registers, VReg};

/// For this many rounds, a coalesced node that spills gives up only its cheapest member.
const GENTLE_ROUNDS: usize = 3;
/// After this many rounds no colour is kept, since two reloads might displace each other for ever.
const REPAIR_ROUNDS: usize = 12;

pub(crate) const RECOLOR_LIMIT: Param = Param::new(
    "recolor-limit",
    4000,
    "the most registers in a function that is coloured afresh after a spill",
);

/// Where everything lives.
pub(crate) struct Allocation {
    /// The register of selection that each name stands for.
    pub origins: IdVec<VReg, VReg>,
    pub colors: Colors,
    pub slots: Slots,
    pub homes: Homes,
    pub roots: FxHashMap<(Block, usize), Roots>,
}

impl Allocation {
    #[inline]
    pub(crate) fn register(&self, name: VReg) -> PReg {
        self.colors[name].expect("every register in the code has a colour")
    }
}

/// What spilling tells colouring.
pub(crate) struct Spilled {
    /// The register of selection that each name stands for.
    origins: IdVec<VReg, VReg>,
    has_slots: bool,
    /// That of the names, if it is known.
    liveness: Option<Liveness>,
}

/// Moves the items to keep to the front, in order, and counts them. Unlike `retain`, it has no branch to mispredict.
#[inline]
fn compact<T: Copy>(items: &mut [T], keep: impl Fn(&T) -> bool) -> usize {
    let mut kept = 0;
    for index in 0..items.len() {
        let item = items[index];
        items[kept] = item;
        kept += usize::from(keep(&item));
    }
    kept
}

/// Spills and splits until no point needs too many registers.
pub(crate) fn reduce_pressure<O: Opcode>(
    function: &mut Function<O>,
    (cfg, loops): (&Cfg, &LoopForest),
    registers: &Registers,
    splits: &[Block],
    trace: &mut Trace,
) -> Spilled {
    let liveness = Liveness::of_registers(function, cfg);
    if splits.is_empty() && room::suffices(function, (cfg, &liveness), registers) {
        return Spilled {
            origins: function.kinds.ids().collect(),
            has_slots: false,
            liveness: Some(liveness),
        };
    }
    let spilled = spill::spill(function, (cfg, loops, &liveness), registers, splits);
    if spilled.has_slots {
        rewrite::hoist_stores(function, &spilled.origins);
    }
    if trace.settings().statistics || trace.wants_remarks() {
        report_spills(function, loops, trace);
    }
    spilled
}

fn report_spills<O: Opcode>(function: &Function<O>, loops: &LoopForest, trace: &mut Trace) {
    for &block in loops.order() {
        for inst in &function.insts[block] {
            let Some(Arg::Slot(owner)) = inst.args.iter().find(|arg| matches!(arg, Arg::Slot(_))) else {
                continue;
            };
            let (what, done) =
                if inst.spilled().is_some() { ("spills", "stored to") } else { ("reloads", "read from") };
            let place = if loops.depth(block) > 0 { ", in a loop" } else { "" };
            trace.done(what, inst.location, || format!("{owner} is {done} the frame{place}"));
        }
    }
}

/// Colours the names that [`reduce_pressure`] made.
pub(crate) fn allocate<O: Opcode>(
    function: &mut Function<O>,
    cfg: &Cfg,
    registers: &Registers,
    Spilled { mut origins, has_slots, liveness }: Spilled,
    trace: &mut Trace,
) -> Allocation {
    let first_temporary = origins.len();
    let is_spillable = |name: VReg| name.index() < first_temporary;
    let is_huge = first_temporary > trace.param(&RECOLOR_LIMIT);
    let mut liveness = liveness.unwrap_or_else(|| Liveness::of_registers(function, cfg));
    // The names to colour, rising. In a repair, the others in the code have their colours.
    let mut open: Vec<VReg> = origins.ids().collect();
    let (mut colors, mut is_repair, mut coalesced_moves) = (Colors::default(), false, 0);
    for round in 0.. {
        colors.grow(origins.len(), None);
        let mut graph = match is_repair {
            true => Graph::build_part(function, (cfg, &liveness), registers, (&open, &colors)),
            false => Graph::build(function, (cfg, &liveness), registers),
        };
        let name_of = |node: VReg| open[node.index()];
        let burden: IdVec<VReg, f64> = graph
            .nodes
            .as_slice()
            .iter()
            .map(|node| node.cost / (node.neighbours.len() + 1) as f64)
            .collect();
        let mut simplified =
            coalesce::simplify(&mut graph, registers, is_huge, |node| is_spillable(name_of(node)));
        let chosen = select::assign_colors(&graph, &mut simplified, registers);
        chosen.iter().for_each(|(node, &color)| colors[name_of(node)] = color);
        coalesced_moves = simplified.coalesced_moves + if is_repair { coalesced_moves } else { 0 };

        let mut failed: Vec<_> =
            chosen.ids().filter(|&node| chosen[node].is_none() && burden[node] > 0.0).collect();
        if failed.is_empty() {
            trace.count("moves coalesced", coalesced_moves);
            return finish(function, (cfg, &liveness), (origins, colors), has_slots || round > 0);
        }
        let mut reopened: Vec<_> = failed.iter().map(|&node| name_of(node)).collect();
        // A reload cannot spill, so the neighbours whose colours were fixed must choose again.
        let is_stuck = |&&(node, _): &&(VReg, VReg)| !is_spillable(name_of(node)) && chosen[node].is_none();
        reopened.extend(graph.fixed_edges.iter().filter(is_stuck).map(|&(_, other)| other));
        failed.retain(|&node| is_spillable(name_of(node)));
        if round < GENTLE_ROUNDS && !is_repair {
            let mut group_of = |node| simplified.aliases.find(node);
            failed.sort_by(|&first, &second| {
                group_of(first).cmp(&group_of(second)).then(burden[first].total_cmp(&burden[second]))
            });
            failed.dedup_by_key(|node| group_of(*node));
        }
        if failed.is_empty() && !is_repair {
            break;
        }
        trace.count("live ranges that found no colour", failed.len());
        failed.iter_mut().for_each(|node| *node = name_of(*node));
        rewrite::spill_everywhere(function, (&mut origins, &mut liveness), &failed);
        is_repair = is_huge && round < REPAIR_ROUNDS;
        if is_repair {
            reopened.iter().for_each(|&name| colors[name] = None);
            reopened.sort_unstable();
            reopened.dedup();
            reopened.extend(origins.ids().skip(colors.len()));
        }
        open = if is_repair { reopened } else { origins.ids().collect() };
    }
    panic!("an instruction needs more registers than there are");
}

/// Lays out the frame and makes the stack maps.
fn finish<O: Opcode>(
    function: &mut Function<O>,
    (cfg, liveness): (&Cfg, &Liveness),
    (origins, colors): (IdVec<VReg, VReg>, Colors),
    has_slots: bool,
) -> Allocation {
    let homes = homes::clear_dead(function, cfg);
    let slot_liveness = if has_slots { Liveness::of_slots(function, cfg) } else { Liveness::none(cfg) };
    let slots = if has_slots { frame::place_slots(function, cfg, &slot_liveness) } else { Slots::default() };
    let mut roots = frame::find_roots(function, cfg, (liveness, &slot_liveness), (&colors, &slots));
    homes::map_live(function, cfg, &mut roots);
    Allocation { origins, colors, slots, homes, roots }
}
