//! Which regions of memory each loop may write, through calls too.
//!
//! A loop is a run of the forest's block order, so one sorted list of positions for each region answers for
//! every loop, however deep the nest.

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::Summaries;
use tigerc_ir::{Effects, Function, Op, Region, Type, Value};

use super::{Nests, Shape};

/// The most regions that are listed for one call.
const MOST_LISTED: usize = 8;

/// Whether an operation can keep what follows it from running, or be seen from outside. A store is neither:
/// a fault ends the program, so nobody sees whether a store came before it.
pub(crate) fn is_barrier(effects: Effects) -> bool {
    effects.may_fail || effects.may_diverge || effects.observable
}

/// Where the loops of a function write.
pub(crate) struct Writes<'s> {
    positions: FxHashMap<Region, Vec<usize>>,
    /// The calls that write too many regions to list, by position.
    wide_calls: Vec<(usize, Op)>,
    summaries: &'s Summaries,
}

impl<'s> Writes<'s> {
    pub(crate) fn new(function: &Function, nests: &Nests, summaries: &'s Summaries) -> Self {
        let mut wide_calls = Vec::new();
        let mut positions: FxHashMap<Region, Vec<usize>> = FxHashMap::default();
        let order = nests.forest.order().iter().enumerate();
        for (position, &block) in order.filter(|&(_, &block)| nests.forest.innermost(block).is_some()) {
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
        Self { positions, wide_calls, summaries }
    }

    /// Whether the loop may write the region.
    pub(crate) fn touch(&self, shape: Shape, region: Region) -> bool {
        let start = shape.nests.forest.position(shape.header);
        let end = start + shape.blocks.len();
        let calls = &self.wide_calls[self.wide_calls.partition_point(|call| call.0 < start)..];
        self.positions.get(&region).is_some_and(|positions| {
            let first = positions.get(positions.partition_point(|&position| position < start));
            first.is_some_and(|&position| position < end)
        }) || calls
            .iter()
            .take_while(|call| call.0 < end)
            .any(|&(_, op)| self.summaries.may_write(op, region))
    }
}

/// Whether guards on its operands are enough to run an instruction at the top of an iteration.
pub(crate) fn can_run_early(function: &Function, shape: Shape, inst: Value) -> bool {
    match function[inst].op {
        _ if matches!(function[inst].ty, Type::Vector(_)) => false,
        Op::Binary(_) | Op::Compare(_) | Op::Select(_) | Op::Copy | Op::LoadGlobal(_) => true,
        // Without exact types, a branch may be what says that the object is of the right kind.
        Op::Length | Op::FirstByte | Op::LoadByte | Op::LoadField(_) | Op::LoadElement(_) => {
            function[function[inst].args[0]].op != Op::Nil
                && (shape.nests.exact_types || shape.home(inst) == Some(shape.header))
        }
        _ => false,
    }
}
