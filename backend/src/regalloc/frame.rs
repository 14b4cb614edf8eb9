//! Gives spill slots their places, and finds the roots at each safepoint.
//!
//! Slots whose live intervals do not overlap share words, whatever they hold: the stack maps are exact.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, IdVec};

use crate::mir::{Collects, Function, Kind, Liveness, Opcode, PReg, RegSet, SparseSet, Touch, VReg};

/// The references that are live across a safepoint.
#[derive(Clone, Debug, Default)]
pub(crate) struct Roots {
    pub registers: RegSet,
    /// Words of the spill area.
    pub words: Vec<u32>,
    /// A bit for each of the [mapped](super::homes::Homes::mapped) variables.
    pub homes: u64,
}

/// The spill area.
#[derive(Default)]
pub(crate) struct Slots {
    /// The first word of each owner's slot.
    pub offsets: FxHashMap<VReg, u32>,
    pub words: u32,
}

pub(super) fn place_slots<O: Opcode>(function: &Function<O>, cfg: &Cfg, liveness: &Liveness) -> Slots {
    let mut spans: IdVec<VReg, Option<(u32, u32)>> = IdVec::filled(None, function.kinds.len());
    let mut owners = Vec::new();
    let mut cover = |owner: VReg, position: u32| {
        let span = spans[owner].get_or_insert_with(|| {
            owners.push(owner);
            (position, position)
        });
        span.1 = position;
    };
    let mut position = 0;
    for &block in cfg.reverse_postorder() {
        liveness.live_in(block).iter().for_each(|&owner| cover(owner, position));
        for inst in &function.insts[block] {
            position += 1;
            inst.slot_touches().for_each(|(Touch::Read(owner) | Touch::Write(owner))| cover(owner, position));
        }
        cfg.successors(block)
            .iter()
            .flat_map(|&next| liveness.live_in(next))
            .for_each(|&owner| cover(owner, position));
    }

    let mut slots = Slots::default();
    // For each size, the slots with the position where each falls free.
    let mut pools: FxHashMap<u32, BinaryHeap<Reverse<(u32, u32)>>> = FxHashMap::default();
    for owner in owners {
        let (start, end) = spans[owner].unwrap_or_default();
        let size = function.kinds[owner].words();
        let pool = pools.entry(size).or_default();
        let offset = match pool.peek() {
            Some(&Reverse((free_after, offset))) if free_after < start => {
                pool.pop();
                offset
            }
            _ => {
                slots.words += size;
                slots.words - size
            }
        };
        pool.push(Reverse((end, offset)));
        slots.offsets.insert(owner, offset);
    }
    slots
}

/// The roots of each safepoint, by block and position.
pub(super) fn find_roots<O: Opcode>(
    function: &Function<O>,
    cfg: &Cfg,
    (in_registers, in_slots): (&Liveness, &Liveness),
    (colors, slots): (&IdVec<VReg, Option<PReg>>, &Slots),
) -> FxHashMap<(Block, usize), Roots> {
    let mut found = FxHashMap::default();
    let (mut live, mut live_slots) = (SparseSet::new(colors.len()), SparseSet::new(colors.len()));
    let is_reference = |reg: &&VReg| function.kinds[**reg] == Kind::Ref;
    for &block in cfg.reverse_postorder() {
        let insts = &function.insts[block];
        let Some(first) = insts.iter().position(|inst| inst.op.traits().collects != Collects::Never) else {
            continue;
        };
        in_registers.load_live_out(cfg, block, &mut live);
        in_slots.load_live_out(cfg, block, &mut live_slots);
        for (position, inst) in insts.iter().enumerate().skip(first).rev() {
            let collects = inst.op.traits().collects;
            if collects != Collects::Never {
                let mut roots = Roots::default();
                roots.words.extend(
                    live_slots.members().iter().filter(is_reference).map(|owner| slots.offsets[owner]),
                );
                roots.words.sort_unstable();
                if collects == Collects::SeeingRegisters {
                    let across =
                        live.members().iter().filter(is_reference).filter(|reg| !inst.defs.contains(reg));
                    across.filter_map(|&reg| colors[reg]).for_each(|color| roots.registers.insert(color));
                }
                found.insert((block, position), roots);
            }
            inst.step_back(&mut live);
            for touch in inst.slot_touches() {
                match touch {
                    Touch::Read(owner) => live_slots.insert(owner),
                    Touch::Write(owner) => live_slots.remove(owner),
                };
            }
        }
    }
    found
}
