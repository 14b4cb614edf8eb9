//! Aggressive dead-code elimination with control dependence (Cytron and others, 1991; Appel, section 19.5).
//!
//! A branch is live only if it decides whether something live runs, or which input a live phi gets. A dead
//! branch becomes a jump to its immediate post-dominator. Unlike in the book, every edge that closes a cycle
//! is live, so a loop that may never end is never removed.

use tigerc_ir::analysis::PostDominators;
use tigerc_ir::{Block, Edge, Function, IdVec, Op, Terminator};

use crate::edit::Marks;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("adce", "delete dead code, and branches that control nothing live", run);

/// In a loop around a chain of tests, each test controls all the earlier ones.
const DEPENDENCES_PER_BLOCK: usize = 32;

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let cfg = context.cfg(function);
    let Some(post_dominators) = PostDominators::within(&cfg, DEPENDENCES_PER_BLOCK * cfg.block_count())
    else {
        context.trace.held_back(function.location, "dead branches not sought: too many control dependences");
        return Changed::Nothing;
    };
    let homes = function.defining_blocks(cfg.reverse_postorder());
    let mut marks = Marks::new(function, &cfg, context.summaries());
    let is_root = |&block: &Block| {
        let closes_cycle =
            cfg.successors(block).iter().any(|&next| cfg.position(next) <= cfg.position(block));
        closes_cycle || post_dominators.parent(block).is_none()
    };
    let mut live_exits: Vec<Block> = cfg.reverse_postorder().iter().copied().filter(is_root).collect();
    let mut has_live_exit = IdVec::filled(false, cfg.block_count());
    let mut is_useful = has_live_exit.clone();
    loop {
        let useful = if let Some(value) = marks.step(function, &cfg) {
            let Some(block) = homes[value] else { continue };
            if function[value].op == Op::Phi {
                live_exits.extend(cfg.predecessors(block));
            }
            block
        } else if let Some(block) = live_exits.pop() {
            if !std::mem::replace(&mut has_live_exit[block], true) {
                function[block].terminator.args.iter().for_each(|&arg| marks.mark(arg));
            }
            block
        } else {
            break;
        };
        if !std::mem::replace(&mut is_useful[useful], true) {
            live_exits.extend(post_dominators.controllers(useful));
        }
    }

    let mut changed = Changed::instructions_if(marks.sweep(function, &cfg, context.trace));
    for &block in cfg.reverse_postorder() {
        let terminator = &mut function[block].terminator;
        if let Some(join) =
            post_dominators.parent(block).filter(|_| !has_live_exit[block] && !terminator.args.is_empty())
        {
            context.trace.did("branches deleted", terminator.location, "branch deleted: it controls nothing");
            *terminator = Terminator::jump(Edge::to(join), terminator.location);
            changed = Changed::ControlFlow;
        }
    }
    changed
}
