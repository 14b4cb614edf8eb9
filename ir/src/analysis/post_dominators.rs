//! Post-dominators and control dependence (Appel, section 19.5): dominators of the reversed graph.
//!
//! The reversed graph starts at an imaginary exit, which follows every block with no successor and one
//! block of each endless loop. That exit is node 0, and block `n` is node `n + 1`.

use super::{Cfg, Dominators, Frontiers};
use crate::{Block, Id, IdVec};

/// The post-dominator tree, with its frontiers.
#[derive(Clone, Debug)]
pub struct PostDominators {
    tree: Dominators,
    frontiers: Frontiers,
}

impl PostDominators {
    /// Analyses a graph.
    pub fn new(cfg: &Cfg) -> Self {
        Self::within(cfg, usize::MAX).expect("there is no limit to pass")
    }

    /// The same, unless there are more than `limit` control dependences. They can be quadratic in the graph.
    pub fn within(cfg: &Cfg, limit: usize) -> Option<Self> {
        let exits = exits(cfg);
        let reversed = Cfg::from_successors(cfg.block_count() + 1, |node| {
            let (roots, incoming) = match block_of(node) {
                None => (&exits[..], &[][..]),
                Some(block) => (&[][..], cfg.incoming(block)),
            };
            roots.iter().copied().chain(incoming.iter().map(|edge| edge.source)).map(node_of)
        });
        let tree = Dominators::new(&reversed);
        Some(Self { frontiers: Frontiers::within(&reversed, &tree, limit)?, tree })
    }

    /// The immediate post-dominator; `None` where that is the imaginary exit.
    pub fn parent(&self, block: Block) -> Option<Block> {
        self.tree.parent(node_of(block)).and_then(block_of)
    }

    /// Whether every path from `block` to the exit passes through `later`.
    pub fn post_dominates(&self, later: Block, block: Block) -> bool {
        self.tree.dominates(node_of(later), node_of(block))
    }

    /// The blocks whose branches decide whether this one runs.
    pub fn controllers(&self, block: Block) -> impl Iterator<Item = Block> {
        self.frontiers[node_of(block)].iter().copied().filter_map(block_of)
    }
}

fn node_of(block: Block) -> Block {
    Block::new(block.index() + 1)
}

fn block_of(node: Block) -> Option<Block> {
    node.index().checked_sub(1).map(Block::new)
}

/// The blocks with no successor, and enough others that every block reaches one of them.
fn exits(cfg: &Cfg) -> Vec<Block> {
    let postorder = || cfg.reverse_postorder().iter().rev().copied();
    let mut reaches_exit = IdVec::filled(false, cfg.block_count());
    let mut exits = Vec::new();
    let mut stack = Vec::new();
    for candidate in postorder().filter(|&block| cfg.successors(block).is_empty()).chain(postorder()) {
        if !reaches_exit[candidate] {
            exits.push(candidate);
            stack.push(candidate);
        }
        while let Some(block) = stack.pop() {
            if !std::mem::replace(&mut reaches_exit[block], true) {
                stack.extend(cfg.predecessors(block));
            }
        }
    }
    exits
}
