//! How far each live value is from its next use, across blocks (Braun and Hack, section 4.1).
//!
//! Distance counts instructions, with tolls that make a use look far when a register would not pay: after
//! a call, down an unlikely branch, outside the loop, or where the operand can be read from memory.

use std::ops::Range;

use tigerc_ir::analysis::{Cfg, LoopForest};
use tigerc_ir::{Block, IdVec};

use crate::mir::{Function, Inst, Liveness, Opcode, VReg};

pub(super) type Distance = u32;

const FOLDABLE: Distance = 40;
const UNLIKELY: Distance = 200;
pub(super) const CALL: Distance = 1_000;
pub(super) const LOOP_EXIT: Distance = 10_000_000;
/// The distance of a use that the rounds of propagation have not reached.
const FAR: Distance = Distance::MAX - 1;
pub(super) const DEAD: Distance = Distance::MAX;

/// Each round after the first carries distances round one more level of loops.
const LAST_ROUND: u32 = 2;

/// The distances, each from the top of its block.
pub(super) struct NextUses {
    spans: IdVec<Block, Spans>,
    on_entry: Vec<Distance>,
    after_operands: Vec<Distance>,
}

/// A block's parts of the two lists, and its own length.
#[derive(Clone, Default)]
struct Spans {
    on_entry: Range<usize>,
    after_operands: Range<usize>,
    length: Distance,
}

impl NextUses {
    /// To the next use of each value live on entry, in the order of [`Liveness::live_in`].
    pub(super) fn on_entry(&self, block: Block) -> &[Distance] {
        &self.on_entry[self.spans[block].on_entry.clone()]
    }

    /// To the use that follows each register in the block's code, operands before results.
    pub(super) fn after_operands(&self, block: Block) -> impl Iterator<Item = Distance> {
        self.after_operands[self.spans[block].after_operands.clone()].iter().rev().copied()
    }
}

pub(super) fn length_of<O: Opcode>(inst: &Inst<O>) -> Distance {
    if inst.op.traits().needs_frame { CALL } else { 1 }
}

fn sum(first: Distance, second: Distance) -> Distance {
    first.saturating_add(second).min(FAR)
}

pub(super) fn compute<O: Opcode>(
    function: &Function<O>,
    (cfg, loops): (&Cfg, &LoopForest),
    liveness: &Liveness,
) -> NextUses {
    let mut uses = NextUses {
        spans: IdVec::filled(Spans::default(), cfg.block_count()),
        on_entry: Vec::with_capacity(liveness.total()),
        after_operands: Vec::with_capacity(4 * function.insts.count()),
    };
    for &block in loops.order() {
        let start = uses.on_entry.len();
        uses.on_entry.resize(start + liveness.live_in(block).len(), FAR);
        uses.spans[block].on_entry = start..uses.on_entry.len();
        uses.spans[block].length = function.insts[block].iter().map(length_of).fold(0, sum);
    }
    let mut next: IdVec<VReg, Distance> = IdVec::filled(DEAD, function.kinds.len());
    let deepest = loops.order().iter().map(|&block| loops.depth(block)).max().unwrap_or(0);
    for round in 0..=deepest.min(LAST_ROUND) {
        let may_change = |&&block: &&Block| {
            round == 0
                || (loops.depth(block) >= round
                    && cfg.successors(block).iter().any(|&after| !liveness.live_in(after).is_empty()))
        };
        for &block in loops.order().iter().rev().filter(may_change) {
            let mut position = uses.spans[block].length;
            for &successor in cfg.successors(block) {
                let toll = sum(position, toll(function, loops, block, successor));
                for (&reg, &distance) in liveness.live_in(successor).iter().zip(uses.on_entry(successor)) {
                    next[reg] = next[reg].min(sum(toll, distance));
                }
            }
            let start = uses.after_operands.len();
            for inst in function.insts[block].iter().rev() {
                position = position.saturating_sub(length_of(inst));
                step_back(inst, position, &mut next, &mut uses.after_operands);
            }
            uses.spans[block].after_operands = start..uses.after_operands.len();
            for (&reg, distance) in
                liveness.live_in(block).iter().zip(&mut uses.on_entry[uses.spans[block].on_entry.clone()])
            {
                *distance = std::mem::replace(&mut next[reg], DEAD);
            }
        }
    }
    uses
}

fn step_back<O: Opcode>(
    inst: &Inst<O>,
    position: Distance,
    next: &mut IdVec<VReg, Distance>,
    record: &mut Vec<Distance>,
) {
    record.extend(inst.defs.iter().rev().map(|&def| std::mem::replace(&mut next[def], DEAD)));
    let first = record.len();
    inst.for_each_use(|reg| record.push(next[reg]));
    record[first..].reverse();
    let traits = inst.op.traits();
    for (index, arg) in inst.args.iter().enumerate() {
        let toll = if arg.reg().is_some() && inst.accepts_slot(index, &traits) { FOLDABLE } else { 0 };
        arg.for_each_reg(|reg| next[reg] = next[reg].min(sum(position, toll)));
    }
}

fn toll<O>(function: &Function<O>, loops: &LoopForest, source: Block, target: Block) -> Distance {
    let (from, to) = (&function.blocks[source], &function.blocks[target]);
    if loops.innermost(source).is_some_and(|around| !loops.contains(around, target))
        || (to.is_cold && !from.is_cold)
    {
        LOOP_EXIT
    } else if to.frequency < from.frequency * 0.2 {
        UNLIKELY
    } else {
        0
    }
}
