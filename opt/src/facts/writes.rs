//! Which regions of memory some blocks may write, through calls too.
//!
//! A loop is a run of the loop forest's block order, so one sorted list of positions for each region answers for
//! every loop, however deep the nest.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use tigerc_ir::analysis::Summaries;
use tigerc_ir::{Block, Function, Op, Region};

/// The most regions that are listed for one call.
const MOST_LISTED: usize = 8;
/// Where more calls than this write too much to list, every region counts as written.
const MOST_WIDE_CALLS: usize = 256;

/// Where a function writes.
pub struct Writes {
    positions: FxHashMap<Region, SmallVec<[u32; 4]>>,
    /// The calls that write too many regions to list, by position.
    wide_calls: Vec<(u32, Op)>,
    summaries: Arc<Summaries>,
}

impl Writes {
    /// Looks at some blocks, in the order of their positions.
    pub(super) fn new(
        function: &Function,
        blocks: impl Iterator<Item = (usize, Block)>,
        summaries: Arc<Summaries>,
    ) -> Self {
        let (mut wide_calls, mut positions) = (Vec::new(), FxHashMap::<Region, SmallVec<_>>::default());
        for (position, block) in blocks {
            let position = position as u32;
            let mut note = |region| {
                let known = positions.entry(region).or_default();
                if known.last() != Some(&position) {
                    known.push(position);
                }
            };
            for &inst in &function[block].insts {
                match function[inst].op {
                    op @ Op::Call(callee) if summaries.writes(callee).nth(MOST_LISTED).is_some() => {
                        wide_calls.push((position, op))
                    }
                    Op::Call(callee) => summaries.writes(callee).for_each(&mut note),
                    op => op.effects().writes.into_iter().for_each(&mut note),
                }
            }
        }
        wide_calls.dedup();
        Self { positions, wide_calls, summaries }
    }

    /// Whether the function may write the region.
    pub fn include(&self, region: Region) -> bool {
        self.between(0..u32::MAX, region)
    }

    /// Whether a block at one of these positions may.
    pub(super) fn between(&self, Range { start, end }: Range<u32>, region: Region) -> bool {
        let is_listed = self.positions.get(&region).is_some_and(|positions| {
            positions
                .get(positions.partition_point(|&position| position < start))
                .is_some_and(|&first| first < end)
        });
        let [from, to] = [start, end].map(|bound| self.wide_calls.partition_point(|call| call.0 < bound));
        is_listed
            || to - from > MOST_WIDE_CALLS
            || self.wide_calls[from..to].iter().any(|&(_, op)| self.summaries.may_write(op, region))
    }
}
