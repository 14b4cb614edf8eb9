//! Block layout by traces (Appel, section 8.2), grown from the hottest edges first as in Pettis and
//! Hansen, "Profile guided code positioning", 1990.
//!
//! An edge that joins the end of one trace to the start of another becomes a fall-through. Back edges take
//! part, which rotates a loop where that saves a jump. Cold traces go last.
//!
//! A jump that remains may give way to a copy of the few instructions that it leads to. Most of all, each
//! arm of an interpreter's loop gets its own indirect jump, which predicts far better than a shared one.

use tigerc_ir::analysis::{Cfg, LoopForest};
use tigerc_ir::{Block, IdVec};

use crate::mir::{Function, Opcode};
use crate::union_find::UnionFind;

/// The most instructions copied to reach a two-way branch, and to reach a jump table.
const SMALL_TAIL: usize = 4;
const SMALL_DISPATCH: usize = 16;

/// Where the blocks go.
pub(crate) struct Layout {
    /// The blocks that have code, in order.
    pub order: Vec<Block>,
    /// Where a jump to each block really goes: past it, if it holds nothing but a jump.
    pub destinations: IdVec<Block, Block>,
    /// Whether jumps give way to [copies](Self::tail_to_copy).
    pub copies_tails: bool,
}

impl Layout {
    /// The order of the source, less the blocks that `is_empty` accepts.
    pub(crate) fn plain(cfg: &Cfg, loops: &LoopForest, is_empty: impl Fn(Block) -> bool) -> Self {
        let mut forwarded = UnionFind::new(cfg.block_count());
        for &block in loops.order().iter().rev().filter(|&&block| block != Block::ENTRY && is_empty(block)) {
            // In an endless loop of empty blocks, the last to be seen is joined to itself and so stays.
            forwarded.union(cfg.successors(block)[0], block);
        }
        let destinations: IdVec<Block, Block> = IdVec::<Block, ()>::filled((), cfg.block_count())
            .ids()
            .map(|block| forwarded.find(block))
            .collect();
        let order = loops.order().iter().copied().filter(|&block| destinations[block] == block).collect();
        Self { order, destinations, copies_tails: false }
    }

    /// The blocks whose code should stand in for the jump from `source`: none, if the jump should stay.
    pub(crate) fn tail_to_copy<O: Opcode>(
        &self,
        function: &Function<O>,
        loops: &LoopForest,
        source: Block,
        size_of: impl Fn(Block) -> usize,
    ) -> Vec<Block> {
        let from = &function.blocks[source];
        if !self.copies_tails || from.is_cold || loops.depth(source) == 0 || from.successors.len() != 1 {
            return Vec::new();
        }
        let likeliest = |&block: &Block| {
            let frequency = |next: &&Block| function.blocks[**next].frequency.to_bits();
            let successors = Some(&function.blocks[block].successors).filter(|all| all.len() <= 2)?;
            successors.iter().max_by_key(frequency).map(|&next| self.destinations[next])
        };
        let (mut path, mut size) = (Vec::new(), 0);
        for block in std::iter::successors(likeliest(&source), likeliest) {
            size += size_of(block);
            if size > SMALL_DISPATCH || path.contains(&block) {
                break;
            }
            path.push(block);
            if function.blocks[block].successors.len() > 2 {
                return path;
            }
        }
        // The copy saves a jump only if its branch is then mostly taken.
        let is_latch = |block: Block| {
            let goes_back = likeliest(&block)
                .is_some_and(|next| loops.headed_by(next).is_some_and(|found| loops.contains(found, block)));
            goes_back && function.blocks[block].successors.len() == 2 && size_of(block) <= SMALL_TAIL
        };
        path.first()
            .copied()
            .filter(|&first| is_latch(first) && from.frequency >= function.blocks[first].frequency * 0.2)
            .into_iter()
            .collect()
    }

    /// Reorders the blocks into traces.
    pub(crate) fn form_traces<O: Opcode>(&mut self, function: &Function<O>, loops: &LoopForest) {
        self.copies_tails = true;
        let mut edges = Vec::new();
        for &source in &self.order {
            let successors = &function.blocks[source].successors;
            for &next in successors.iter().filter(|_| successors.len() <= 2) {
                let target = self.destinations[next];
                if function.blocks[source].is_cold == function.blocks[target].is_cold {
                    edges.push((source, target, worth(function, loops, source, next, target)));
                }
            }
        }
        edges.sort_by(|first, second| second.2.total_cmp(&first.2));

        let count = function.blocks.len();
        let mut traces = UnionFind::new(count);
        let mut followers: IdVec<Block, Option<Block>> = IdVec::filled(None, count);
        for (source, target, _) in edges {
            // A trace is known by its first block.
            if followers[source].is_none() && traces.find(target) == target && traces.find(source) != target {
                followers[source] = Some(target);
                traces.union(source, target);
            }
        }

        let mut is_placed = IdVec::filled(false, count);
        let (hot, cold): (Vec<_>, Vec<_>) =
            self.order.iter().partition(|&&block| !function.blocks[block].is_cold);
        self.order.clear();
        for block in hot.into_iter().chain(cold) {
            let first = traces.find(block);
            if !std::mem::replace(&mut is_placed[first], true) {
                self.order.extend(std::iter::successors(Some(first), |&block| followers[block]));
            }
        }
    }
}

/// What making an edge fall through saves.
fn worth<O: Opcode>(
    function: &Function<O>,
    loops: &LoopForest,
    source: Block,
    next: Block,
    target: Block,
) -> f64 {
    let frequency = function.edge_frequency(source, next);
    let is_conditional = function.blocks[source].successors.len() > 1;
    let goes_back = loops.position(target) <= loops.position(source);
    match (is_conditional, goes_back) {
        // A loop that already ends in a test needs no jump, and rotating it would add one on the way in.
        (true, true) => frequency * 0.25,
        (true, false) => frequency,
        // A jump that falls through is no instruction at all.
        (false, _) => frequency * 1.1,
    }
}
