//! Liveness for a word of variables at a time (Appel, section 10.1), visiting only the blocks where one is live.

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, IdVec};

/// A set of the variables of one batch.
pub(crate) type Set = u64;

/// How many variables a batch has.
pub(crate) const SIZE: usize = Set::BITS as usize;

/// A read or a write of a variable.
#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub block: Block,
    /// The variable's place in its batch.
    pub bit: u8,
    pub is_write: bool,
}

#[derive(Clone, Copy, Default)]
struct Sets {
    live: Set,
    /// What is written before it is read.
    killed: Set,
}

/// What is live on entry to each block, among the last batch solved.
pub(crate) struct Solver<'a> {
    cfg: &'a Cfg,
    sets: IdVec<Block, Sets>,
    region: Vec<Block>,
    /// A bit for each block, by its place in reverse postorder, whose predecessors have news to hear.
    pending: Vec<u64>,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(cfg: &'a Cfg) -> Self {
        let count = cfg.block_count();
        let (sets, pending) = (IdVec::filled(Sets::default(), count), vec![0; count.div_ceil(64)]);
        Self { cfg, sets, region: Vec::with_capacity(count), pending }
    }

    /// Takes each block's accesses in their order.
    pub(crate) fn solve(&mut self, accesses: impl Iterator<Item = Access>) {
        self.region.drain(..).for_each(|block| self.sets[block] = Sets::default());
        // The words of `pending` that may have a bit.
        let (mut start, mut end) = (usize::MAX, 0);
        for Access { block, bit, is_write } in accesses {
            let Sets { live, killed } = self.enter(block);
            let first = 1 << bit & !(*live | *killed);
            *if is_write { killed } else { live } |= first;
            let word = self.queue(block);
            (start, end) = (start.min(word), end.max(word + 1));
        }
        // The latest block first, so that only a loop brings one back.
        while end > start {
            let Some(bit) = self.pending[end - 1].checked_ilog2() else {
                end -= 1;
                continue;
            };
            self.pending[end - 1] ^= 1 << bit;
            let block = self.cfg.reverse_postorder()[(end - 1) * 64 + bit as usize];
            let live = self.sets[block].live;
            for before in self.cfg.predecessors(block) {
                let news = live & !(self.sets[before].live | self.sets[before].killed);
                if news != 0 {
                    self.enter(before).live |= news;
                    let word = self.queue(before);
                    (start, end) = (start.min(word), end.max(word + 1));
                }
            }
        }
    }

    /// Returns the word of `pending` that has the block.
    #[inline]
    fn queue(&mut self, block: Block) -> usize {
        let position = self.cfg.position(block);
        self.pending[position / 64] |= 1 << (position % 64);
        position / 64
    }

    /// The block's sets, to which the caller must add something if they are empty.
    #[inline]
    fn enter(&mut self, block: Block) -> &mut Sets {
        let sets = &mut self.sets[block];
        if sets.live | sets.killed == 0 {
            self.region.push(block);
        }
        sets
    }

    /// The blocks where a variable is live or written.
    pub(crate) fn region(&self) -> &[Block] {
        &self.region
    }

    pub(crate) fn on_entry(&self, block: Block) -> Set {
        self.sets[block].live
    }

    pub(crate) fn on_exit(&self, block: Block) -> Set {
        self.cfg.successors(block).iter().fold(0, |live, &next| live | self.on_entry(next))
    }
}

/// The positions of a set's bits, rising.
pub(crate) fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(position)
    })
}
