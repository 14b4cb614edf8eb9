//! The control-flow graph: successors, predecessors and reverse postorder of the reachable blocks.

use super::Groups;
use crate::{Block, Function, IdVec};

const UNREACHABLE: u32 = u32::MAX;

/// An edge, seen from its target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Incoming {
    /// The block that it leaves.
    pub source: Block,
    /// Its position among that block's edges.
    pub index: u32,
}

/// The part of a graph of blocks that the entry reaches.
#[derive(Clone, Debug)]
pub struct Cfg {
    reverse_postorder: Vec<Block>,
    positions: IdVec<Block, u32>,
    successors: Groups<Block, Block>,
    incoming: Groups<Block, Incoming>,
}

impl Cfg {
    /// The graph of a function.
    pub fn new(function: &Function) -> Self {
        Self::from_successors(function.blocks.len(), |block| function[block].terminator.successors())
    }

    /// Any graph whose entry is [`Block::ENTRY`].
    pub fn from_successors<I>(block_count: usize, successors_of: impl Fn(Block) -> I) -> Self
    where
        I: DoubleEndedIterator<Item = Block>,
    {
        let mut positions = IdVec::filled(UNREACHABLE, block_count);
        let mut order = Vec::with_capacity(block_count);
        positions[Block::ENTRY] = 0;
        // Visiting the last edge first leaves the first edge's target first in reverse postorder.
        let mut stack = vec![(Block::ENTRY, successors_of(Block::ENTRY))];
        while let Some((block, successors)) = stack.last_mut() {
            if let Some(next) = successors.rfind(|&next| positions[next] == UNREACHABLE) {
                positions[next] = 0;
                stack.push((next, successors_of(next)));
            } else {
                order.push(*block);
                stack.pop();
            }
        }
        order.reverse();

        let mut forward = Vec::with_capacity(2 * order.len());
        let mut backward = Vec::with_capacity(2 * order.len());
        for (position, &source) in order.iter().enumerate() {
            positions[source] = position as u32;
            for (index, target) in successors_of(source).enumerate() {
                forward.push((source, target));
                backward.push((target, Incoming { source, index: index as u32 }));
            }
        }
        Self {
            reverse_postorder: order,
            positions,
            successors: Groups::new(block_count, &forward),
            incoming: Groups::new(block_count, &backward),
        }
    }

    /// How many blocks there are, unreachable ones too: the size of a side table.
    pub fn block_count(&self) -> usize {
        self.positions.len()
    }

    /// The reachable blocks; each comes after its dominators.
    #[inline]
    pub fn reverse_postorder(&self) -> &[Block] {
        &self.reverse_postorder
    }

    /// A reachable block's place in that order.
    #[inline]
    pub fn position(&self, block: Block) -> usize {
        self.positions[block] as usize
    }

    /// Whether the entry reaches the block.
    #[inline]
    pub fn is_reachable(&self, block: Block) -> bool {
        self.positions.get(block).is_some_and(|&position| position != UNREACHABLE)
    }

    /// The target of each edge out of the block.
    #[inline]
    pub fn successors(&self, block: Block) -> &[Block] {
        &self.successors[block]
    }

    /// The edges into the block, in reverse postorder of their sources.
    #[inline]
    pub fn incoming(&self, block: Block) -> &[Incoming] {
        &self.incoming[block]
    }

    /// The source of each edge into the block.
    #[inline]
    pub fn predecessors(&self, block: Block) -> impl DoubleEndedIterator<Item = Block> + ExactSizeIterator {
        self.incoming[block].iter().map(|edge| edge.source)
    }

    /// Whether any path comes back to where it has been.
    pub fn has_cycle(&self) -> bool {
        let retreats = |&block: &Block| {
            self.successors(block).iter().any(|&next| self.position(next) <= self.position(block))
        };
        self.reverse_postorder.iter().any(retreats)
    }
}
