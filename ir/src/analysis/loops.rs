//! The forest of natural loops (Appel, section 18.1), found in near-linear time with Tarjan's union-find
//! method. A cycle with two entries is not a loop here, though it may lie inside one.

use super::{Cfg, Dominators, Groups};
use crate::{Block, Id, IdVec};

crate::define_id!(#[doc = "A natural loop. A loop's id is lower than those of the loops around it."] pub Loop, "loop");

#[derive(Clone, Debug)]
struct LoopData {
    header: Block,
    parent: Option<Loop>,
    depth: u32,
    is_innermost: bool,
    /// The range of `order` that holds its blocks.
    start: u32,
    size: u32,
}

/// The loops of a function and how they nest.
#[derive(Clone, Debug)]
pub struct LoopForest {
    loops: IdVec<Loop, LoopData>,
    innermost: IdVec<Block, Option<Loop>>,
    order: Vec<Block>,
    positions: IdVec<Block, u32>,
}

impl LoopForest {
    /// Finds the loops.
    pub fn new(cfg: &Cfg, dominators: &Dominators) -> Self {
        let mut forest = Self {
            loops: IdVec::new(),
            innermost: IdVec::filled(None, cfg.block_count()),
            order: cfg.reverse_postorder().to_vec(),
            positions: IdVec::filled(u32::MAX, cfg.block_count()),
        };
        forest.find_loops(cfg, dominators);
        forest.order_blocks(cfg);
        forest
    }

    /// Walks back from each header's latches, inner headers first, stepping over whole inner loops.
    fn find_loops(&mut self, cfg: &Cfg, dominators: &Dominators) {
        let mut outermost: IdVec<Loop, Loop> = IdVec::new();
        let mut stack = Vec::with_capacity(cfg.block_count());
        for &header in cfg.reverse_postorder().iter().rev() {
            // Edges come in the order of their sources, so any that retreats is last.
            if cfg
                .predecessors(header)
                .next_back()
                .is_none_or(|last| cfg.position(last) < cfg.position(header))
            {
                continue;
            }
            stack.extend(cfg.predecessors(header).filter(|&latch| dominators.dominates(header, latch)));
            if stack.is_empty() {
                continue;
            }
            let current = self.loops.push(LoopData {
                header,
                parent: None,
                depth: 1,
                is_innermost: true,
                start: 0,
                size: 1,
            });
            outermost.push(current);
            self.innermost[header] = Some(current);
            while let Some(block) = stack.pop() {
                let Some(mut inner) = self.innermost[block] else {
                    self.innermost[block] = Some(current);
                    self.loops[current].size += 1;
                    stack.extend(cfg.predecessors(block));
                    continue;
                };
                while outermost[inner] != inner {
                    outermost[inner] = outermost[outermost[inner]];
                    inner = outermost[inner];
                }
                if inner != current {
                    outermost[inner] = current;
                    self.loops[inner].parent = Some(current);
                    self.loops[current].size += self.loops[inner].size;
                    self.loops[current].is_innermost = false;
                    stack.extend(cfg.predecessors(self.loops[inner].header));
                }
            }
        }
    }

    /// Gives each loop a run of the order, at its header's place in reverse postorder.
    fn order_blocks(&mut self, cfg: &Cfg) {
        let mut next_outside = 0;
        let mut next_inside: IdVec<Loop, u32> = IdVec::filled(0, self.loops.len());
        for &block in cfg.reverse_postorder() {
            let (around, size) = match self.headed_by(block) {
                Some(headed) => (self.parent(headed), self.loops[headed].size),
                None => (self.innermost[block], 1),
            };
            let next = around.map_or(&mut next_outside, |around| &mut next_inside[around]);
            let position = std::mem::replace(next, *next + size);
            if let Some(headed) = self.headed_by(block) {
                self.loops[headed].start = position;
                self.loops[headed].depth = around.map_or(1, |around| self.loops[around].depth + 1);
                next_inside[headed] = position + 1;
            }
            self.positions[block] = position;
            self.order[position as usize] = block;
        }
    }

    /// Every loop, each before the loops around it.
    pub fn loops(&self) -> impl DoubleEndedIterator<Item = Loop> + ExactSizeIterator + Clone + use<> {
        self.loops.ids()
    }

    /// The block through which the loop is entered.
    #[inline]
    pub fn header(&self, of: Loop) -> Block {
        self.loops[of].header
    }

    /// The loop directly around it.
    #[inline]
    pub fn parent(&self, of: Loop) -> Option<Loop> {
        self.loops[of].parent
    }

    /// Whether it holds no other loop.
    pub fn is_innermost(&self, of: Loop) -> bool {
        self.loops[of].is_innermost
    }

    /// Its blocks, inner loops' too, as they stand in [`order`](Self::order): the header is first.
    pub fn blocks(&self, of: Loop) -> &[Block] {
        &self.order[self.loops[of].start as usize..][..self.loops[of].size as usize]
    }

    /// Whether the block is in the loop, at any depth. A block newer than the analysis is in none.
    #[inline]
    pub fn contains(&self, of: Loop, block: Block) -> bool {
        let data = &self.loops[of];
        self.positions.get(block).is_some_and(|position| position.wrapping_sub(data.start) < data.size)
    }

    /// The smallest loop that holds the block.
    #[inline]
    pub fn innermost(&self, block: Block) -> Option<Loop> {
        self.innermost.get(block).copied().flatten()
    }

    /// The loop of which the block is the header.
    #[inline]
    pub fn headed_by(&self, block: Block) -> Option<Loop> {
        self.innermost(block).filter(|&candidate| self.header(candidate) == block)
    }

    /// How many loops hold the block.
    #[inline]
    pub fn depth(&self, block: Block) -> u32 {
        self.innermost(block).map_or(0, |around| self.loops[around].depth)
    }

    /// The reachable blocks in an order that follows the forward edges and keeps each loop together.
    pub fn order(&self) -> &[Block] {
        &self.order
    }

    /// A reachable block's place in that order.
    #[inline]
    pub fn position(&self, block: Block) -> usize {
        self.positions[block] as usize
    }

    /// For each loop, its own blocks and the headers of the loops directly inside it, in order but for its
    /// own header. What lies in no loop is under the id after the last loop's.
    pub(super) fn members(&self) -> Groups<Loop, Block> {
        let outside = Loop::new(self.loops.len());
        let around =
            |block| self.headed_by(block).map_or(self.innermost(block), |headed| self.parent(headed));
        let pairs: Vec<_> =
            self.order.iter().map(|&block| (around(block).unwrap_or(outside), block)).collect();
        Groups::new(self.loops.len() + 1, &pairs)
    }
}
