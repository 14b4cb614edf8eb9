//! Iterative dataflow analysis on bit vectors (Kildall, 1973; Appel, chapter 17).
//!
//! A problem gives each block the facts that it generates and kills. The solver visits blocks in reverse
//! postorder, or its reverse for a backward problem, revisiting only those whose inputs changed. Space is
//! blocks times facts, so a pass asks [`fits`] first.

pub(crate) mod available;
pub(crate) mod liveness;
pub(crate) mod reaching;

use fixedbitset::FixedBitSet;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::Param;
use tigerc_ir::{Block, Function, IdVec};

use crate::Context;

pub(crate) const BUDGET: Param =
    Param::new("dataflow-budget", 4_000_000, "most blocks times values for a bit-vector analysis");

/// Whether the function is small enough for a pass to solve a problem on it. If not, a remark says so.
pub(crate) fn fits(function: &Function, context: &mut Context) -> bool {
    let fits = function.blocks.len() * function.values.len() <= context.param(&BUDGET);
    if !fits {
        context.trace.held_back(function.location, "function skipped: it is over dataflow-budget");
    }
    fits
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

/// On how many of the paths to a point a fact must hold, to hold there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Paths {
    Any,
    All,
}

/// What a block does to a set of facts: `after = generated ∪ (before − killed)`.
#[derive(Clone)]
pub(crate) struct Transfer {
    pub(crate) generated: FixedBitSet,
    pub(crate) killed: FixedBitSet,
}

impl Transfer {
    pub(crate) fn identity(fact_count: usize) -> Self {
        Self {
            generated: FixedBitSet::with_capacity(fact_count),
            killed: FixedBitSet::with_capacity(fact_count),
        }
    }

    /// Follows the transfer so far with the loss of a fact.
    pub(crate) fn kill(&mut self, fact: usize) {
        self.generated.remove(fact);
        self.killed.insert(fact);
    }
}

pub(crate) struct Problem {
    pub(crate) direction: Direction,
    pub(crate) paths: Paths,
    /// The facts where the flow starts: at the entry, or for a backward problem at each exit.
    pub(crate) boundary: FixedBitSet,
    pub(crate) transfers: IdVec<Block, Transfer>,
}

/// The facts at each end of each reachable block.
pub(crate) struct Solution {
    pub(crate) at_start: IdVec<Block, FixedBitSet>,
    pub(crate) at_end: IdVec<Block, FixedBitSet>,
}

impl Problem {
    /// The least fixed point for [`Paths::Any`], and the greatest for [`Paths::All`].
    pub(crate) fn solve(&self, cfg: &Cfg) -> Solution {
        let mut neutral = FixedBitSet::with_capacity(self.boundary.len());
        neutral.set_range(.., self.paths == Paths::All);
        let mut inputs = IdVec::filled(neutral.clone(), cfg.block_count());
        let mut outputs = inputs.clone();
        let mut order = cfg.reverse_postorder().to_vec();
        let is_forward = self.direction == Direction::Forward;
        if !is_forward {
            order.reverse();
        }
        for &block in &order {
            if if is_forward { block == Block::ENTRY } else { cfg.successors(block).is_empty() } {
                inputs[block] = self.boundary.clone();
            }
        }
        let mut is_pending = IdVec::filled(true, cfg.block_count());
        let mut onward = Vec::new();
        while order.iter().any(|&block| is_pending[block]) {
            for &block in &order {
                if !std::mem::take(&mut is_pending[block]) {
                    continue;
                }
                let output = &mut outputs[block];
                output.clone_from(&inputs[block]);
                output.difference_with(&self.transfers[block].killed);
                output.union_with(&self.transfers[block].generated);
                if is_forward {
                    onward.extend(cfg.successors(block))
                } else {
                    onward.extend(cfg.predecessors(block))
                }
                for next in onward.drain(..) {
                    is_pending[next] |= self.merge(&mut inputs[next], output);
                }
            }
        }
        let (at_start, at_end) = if is_forward { (inputs, outputs) } else { (outputs, inputs) };
        Solution { at_start, at_end }
    }

    /// Adds one more path's facts to those of a point, and says whether that changed them.
    fn merge(&self, facts: &mut FixedBitSet, more: &FixedBitSet) -> bool {
        let changes = !if self.paths == Paths::Any { more.is_subset(facts) } else { facts.is_subset(more) };
        match self.paths {
            Paths::Any if changes => facts.union_with(more),
            Paths::All if changes => facts.intersect_with(more),
            _ => {}
        }
        changes
    }
}
