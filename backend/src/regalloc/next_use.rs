//! How far each live value is from its next use, across blocks (Braun and Hack, section 4.1).
//!
//! Distance counts instructions, with tolls that make a use look far when a register would not pay: after
//! a call, down an unlikely branch, outside the loop, or where the operand can be read from memory.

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

/// Each round carries distances round one more level of loops.
const ROUNDS: usize = 3;

/// The distances in one block, all from its top.
#[derive(Clone, Default)]
pub(super) struct BlockUses {
    /// To the next use of each value live on entry, in the order of [`Liveness::live_in`].
    pub on_entry: Vec<Distance>,
    /// To the use after each operand, for operands in reverse: the last instruction's results, its
    /// operands' registers, then the instruction before it.
    pub after_operands: Vec<Distance>,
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
) -> IdVec<Block, BlockUses> {
    let mut uses: IdVec<Block, BlockUses> = IdVec::filled(BlockUses::default(), cfg.block_count());
    for &block in loops.order() {
        uses[block].on_entry = vec![FAR; liveness.live_in(block).len()];
    }
    let mut next: IdVec<VReg, Distance> = IdVec::filled(DEAD, function.kinds.len());
    let carries_values = |&block: &Block| !liveness.live_in(block).is_empty();
    let rounds = if loops.order().iter().any(carries_values) && cfg.has_cycle() { ROUNDS } else { 1 };
    for round in 0..rounds {
        for &block in loops.order().iter().rev().filter(|&&block| round == 0 || loops.depth(block) > 0) {
            let insts = &function.blocks[block].insts;
            let length = insts.iter().map(length_of).fold(0, sum);
            for &successor in cfg.successors(block) {
                let toll = sum(length, toll(function, loops, block, successor));
                for (&reg, &distance) in liveness.live_in(successor).iter().zip(&uses[successor].on_entry) {
                    next[reg] = next[reg].min(sum(toll, distance));
                }
            }
            let BlockUses { on_entry, after_operands } = &mut uses[block];
            after_operands.clear();
            let mut position = length;
            for inst in insts.iter().rev() {
                position = position.saturating_sub(length_of(inst));
                step_back(inst, position, &mut next, after_operands);
            }
            for (&reg, distance) in liveness.live_in(block).iter().zip(on_entry) {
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
