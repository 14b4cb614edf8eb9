//! The instructions of every block, in one allocation, so that a walk over a huge function reads memory in order.
//!
//! A block that changes its length moves to the end, and leaves a gap until gaps are half of the whole.

use std::mem::replace;
use std::ops::{Index, IndexMut, Range};

use tigerc_ir::{Block, IdVec, Location};

use super::{Inst, Opcode};

/// Index it with a block to get a slice.
#[derive(Clone, Debug)]
pub(crate) struct InstLists<O> {
    insts: Vec<Inst<O>>,
    spans: IdVec<Block, Range<u32>>,
    /// How many of `insts` are in gaps.
    unused: usize,
}

impl<O: Opcode> InstLists<O> {
    /// Takes the blocks' instructions, last first, with the range that each block has among them.
    pub(crate) fn from_reversed(mut insts: Vec<Inst<O>>, mut spans: IdVec<Block, Range<u32>>) -> Self {
        let count = insts.len() as u32;
        insts.reverse();
        spans.as_mut_slice().iter_mut().for_each(|span| *span = count - span.end..count - span.start);
        Self { insts, spans, unused: 0 }
    }

    pub(crate) fn count(&self) -> usize {
        self.insts.len() - self.unused
    }

    pub(crate) fn terminator(&self, block: Block) -> &Inst<O> {
        self[block].last().expect("a block ends in a terminator")
    }

    /// Gives the next new block a copy of this one's instructions.
    pub(crate) fn push_copy(&mut self, block: Block) {
        let start = self.insts.len() as u32;
        self.insts.extend_from_within(self.range(block));
        self.spans.push(start..self.insts.len() as u32);
    }

    /// Replaces each of a block's instructions, given with its position, by what `edit` pushes.
    pub(crate) fn rewrite(&mut self, block: Block, mut edit: impl FnMut(usize, Inst<O>, &mut Vec<Inst<O>>)) {
        if self.unused > self.count() {
            self.close_gaps();
        }
        let (old, start) = (self.range(block), self.insts.len() as u32);
        self.unused += old.len();
        for (position, index) in old.enumerate() {
            edit(position, vacate(&mut self.insts[index]), &mut self.insts);
        }
        self.spans[block] = start..self.insts.len() as u32;
    }

    fn close_gaps(&mut self) {
        let mut blocks: Vec<Block> = self.spans.ids().collect();
        blocks.sort_by_key(|&block| self.spans[block].start);
        let mut end = 0;
        for block in blocks {
            let start = end;
            for index in self.range(block) {
                self.insts.swap(end, index);
                end += 1;
            }
            self.spans[block] = start as u32..end as u32;
        }
        self.insts.truncate(end);
        self.unused = 0;
    }
}

fn vacate<O: Opcode>(inst: &mut Inst<O>) -> Inst<O> {
    replace(inst, Inst::new(O::JUMP, &[], &[], Location::default()))
}

impl<O> InstLists<O> {
    #[inline]
    fn range(&self, block: Block) -> Range<usize> {
        self.spans[block].start as usize..self.spans[block].end as usize
    }
}

impl<O> Index<Block> for InstLists<O> {
    type Output = [Inst<O>];

    #[inline]
    fn index(&self, block: Block) -> &[Inst<O>] {
        &self.insts[self.range(block)]
    }
}

impl<O> IndexMut<Block> for InstLists<O> {
    #[inline]
    fn index_mut(&mut self, block: Block) -> &mut [Inst<O>] {
        let range = self.range(block);
        &mut self.insts[range]
    }
}
