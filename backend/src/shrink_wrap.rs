//! Shrink-wrapping (Chow, 1988): a path that needs no frame sets up none.
//!
//! Before allocation, [`separate`] gives the paths that make no call their own copy of the return, and
//! names the edges where live ranges must split so that those paths touch no callee-saved register.
//! After allocation, [`framed_blocks`] finds where the frame really is needed.

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, IdVec};

use crate::mir::{Function, Opcode};

/// The most instructions in a returning block that is worth copying.
const SMALL_EXIT: usize = 6;

/// Says which blocks should be the first with a frame. The code must be out of SSA form.
pub(crate) fn separate<O: Opcode>(function: &mut Function<O>, cfg: &mut Cfg) -> Vec<Block> {
    let calls = |function: &Function<O>, block: Block| {
        function.insts[block].iter().any(|inst| inst.op.traits().needs_frame)
    };
    let mut after_call = IdVec::filled(false, cfg.block_count());
    let mut pending: Vec<_> =
        cfg.reverse_postorder().iter().copied().filter(|&block| calls(function, block)).collect();
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut after_call[block], true) {
            pending.extend(cfg.successors(block));
        }
    }
    for &exit in
        cfg.reverse_postorder().iter().filter(|&&block| after_call[block] && cfg.successors(block).is_empty())
    {
        let early: Vec<_> = cfg.predecessors(exit).filter(|&before| !after_call[before]).collect();
        if !early.is_empty() && function.insts[exit].len() <= SMALL_EXIT && !calls(function, exit) {
            let mut copy = function.blocks[exit].clone();
            copy.frequency = early.iter().map(|&before| function.blocks[before].frequency).sum();
            let copy = function.blocks.push(copy);
            function.insts.push_copy(exit);
            early.iter().for_each(|&before| function.blocks[before].successors[0] = copy);
        }
    }

    if function.blocks.len() > cfg.block_count() {
        *cfg = function.cfg();
    }
    let framed = framed_blocks(cfg, |block| calls(function, block));
    let is_first = |&block: &Block| framed[block] && cfg.predecessors(block).any(|before| !framed[before]);
    cfg.reverse_postorder().iter().copied().filter(is_first).collect()
}

/// The blocks that run with a frame: those that need one, all that follow them, and enough more that a
/// block's predecessors agree. The prologue goes at the top of each whose predecessors have none.
pub(crate) fn framed_blocks(cfg: &Cfg, needs_frame: impl Fn(Block) -> bool) -> IdVec<Block, bool> {
    let mut framed = IdVec::filled(false, cfg.block_count());
    let mut is_entered_framed = framed.clone();
    let mut pending: Vec<_> =
        cfg.reverse_postorder().iter().copied().filter(|&block| needs_frame(block)).collect();
    while let Some(block) = pending.pop() {
        if std::mem::replace(&mut framed[block], true) {
            continue;
        }
        for &next in cfg.successors(block) {
            if !std::mem::replace(&mut is_entered_framed[next], true) {
                pending.push(next);
                pending.extend(cfg.predecessors(next));
            }
        }
    }
    framed
}
