//! How often each block runs for one run of its function (Wu and Larus, "Static branch frequency and
//! program profile analysis", 1994).
//!
//! Branch probabilities come from edge weights where there are any, and otherwise from guesses. Each loop,
//! inner ones first, sends one unit of flow from its header; the share that comes back gives its trip count.

use super::{Cfg, Loop, LoopForest};
use crate::{Block, Cond, Exit, Function, Id, IdVec, Op, Value};

/// Guessed odds of an edge, against 1 for an ordinary one.
const LEAVES_LOOP: f64 = 1.0 / 15.0;
const ENDS_PROGRAM: f64 = 1.0 / 4096.0;
const EQUALITY_HOLDS: f64 = 0.6;
const SKIPS_LOOP: f64 = 0.4;
const IS_NEGATIVE: f64 = 0.4;
const CUTS_A_CHAIN_SHORT: f64 = 0.5;
const ONLY_SIDE_THAT_ACTS: f64 = 0.6;

const MOST_TRIPS: f64 = 1e6;
/// Keeps deep nests finite and unlikely blocks comparable.
const FREQUENCY_RANGE: (f64, f64) = (1e-12, 1e24);

/// Estimated execution counts, with 1 for the entry.
#[derive(Clone, Debug)]
pub struct Frequencies {
    blocks: IdVec<Block, f64>,
    first_edge: IdVec<Block, u32>,
    probabilities: Vec<f64>,
}

impl Frequencies {
    /// Estimates them for a function.
    pub fn new(function: &Function, cfg: &Cfg, loops: &LoopForest) -> Self {
        let mut result = Self {
            blocks: IdVec::filled(0.0, cfg.block_count()),
            first_edge: IdVec::filled(0, cfg.block_count()),
            probabilities: Vec::new(),
        };
        for &block in cfg.reverse_postorder() {
            let first = result.probabilities.len();
            result.first_edge[block] = first as u32;
            result
                .probabilities
                .extend((0..cfg.successors(block).len()).map(|edge| odds(function, cfg, loops, block, edge)));
            let total: f64 = result.probabilities[first..].iter().sum();
            result.probabilities[first..].iter_mut().for_each(|odds| *odds /= total);
        }
        result.propagate(cfg, loops);
        result
    }

    /// How often the block runs.
    #[inline]
    pub fn block(&self, block: Block) -> f64 {
        self.blocks[block]
    }

    /// The chance that the block, once it runs, leaves by this edge.
    #[inline]
    pub fn probability(&self, block: Block, edge: usize) -> f64 {
        self.probabilities[self.first_edge[block] as usize + edge]
    }

    fn propagate(&mut self, cfg: &Cfg, loops: &LoopForest) {
        let members = loops.members();
        let outside = Loop::new(loops.loops().len());
        let mut trips: IdVec<Loop, f64> = IdVec::new();
        // Where the unit of flow that enters each loop comes out.
        let mut exits: IdVec<Loop, Vec<(Block, f64)>> = IdVec::new();
        self.blocks[Block::ENTRY] = 1.0;
        for current in loops.loops().chain([outside]) {
            let header = (current != outside).then(|| loops.header(current));
            let (mut returning, mut leaving) = (0.0, Vec::new());
            for &block in header.iter().chain(&members[current]) {
                let flow = if Some(block) == header { 1.0 } else { self.blocks[block] };
                let inner = loops.headed_by(block).filter(|&headed| headed != current);
                let own_edges = if inner.is_some() { &[] } else { cfg.successors(block) };
                let probabilities = &self.probabilities[self.first_edge[block] as usize..];
                let inner_exits = inner.map(|inner| std::mem::take(&mut exits[inner])).unwrap_or_default();
                for (target, share) in
                    own_edges.iter().copied().zip(probabilities.iter().copied()).chain(inner_exits)
                {
                    if Some(target) == header {
                        returning += flow * share;
                    } else if header.is_some() && !loops.contains(current, target) {
                        leaving.push((target, flow * share));
                    } else {
                        self.blocks[target] += flow * share;
                    }
                }
            }
            let count = 1.0 / (1.0 - returning).max(1.0 / MOST_TRIPS);
            leaving.iter_mut().for_each(|(_, share)| *share *= count);
            trips.push(count);
            exits.push(leaving);
        }

        // So far each figure is per run of the header around it.
        for &block in loops.order() {
            let (around, own_trips) = match loops.headed_by(block) {
                Some(headed) => (loops.parent(headed), trips[headed]),
                None => (loops.innermost(block), 1.0),
            };
            let scale = around.map_or(1.0, |around| self.blocks[loops.header(around)]);
            self.blocks[block] =
                (self.blocks[block] * own_trips * scale).clamp(FREQUENCY_RANGE.0, FREQUENCY_RANGE.1);
        }
    }
}

fn odds(function: &Function, cfg: &Cfg, loops: &LoopForest, block: Block, index: usize) -> f64 {
    let terminator = &function[block].terminator;
    let edge = &terminator.edges[index];
    if edge.weight != 0 || terminator.edges.iter().take(2).any(|sibling| sibling.weight != 0) {
        return f64::from(edge.weight).max(0.01);
    }
    if function[edge.target].terminator.exit == Exit::Unreachable {
        return ENDS_PROGRAM;
    }
    let leaves = |target| loops.innermost(block).is_some_and(|around| !loops.contains(around, target));
    if leaves(edge.target) {
        return LEAVES_LOOP;
    }
    let Exit::Branch(cond) = terminator.exit else { return 1.0 };
    let other = terminator.edges[1 - index].target;
    let enters_loop = |target: Block| {
        let after = &function[target].terminator;
        let is_new_loop = |header| loops.headed_by(header).is_some_and(|found| !loops.contains(found, block));
        is_new_loop(target) || (after.exit == Exit::Jump && is_new_loop(after.edges[0].target))
    };
    let taken = if index == 0 { cond } else { cond.negated() };
    let tests_against_zero = function[terminator.args[1]].op == Op::Int(0);
    let acts = |target: Block| {
        let is_action = |&inst: &Value| {
            function[inst].op.effects().writes.is_some() || function[inst].op.effects().observable
        };
        cfg.incoming(target).len() == 1 && function[target].insts.iter().take(16).any(is_action)
    };
    if leaves(other) {
        1.0
    } else if enters_loop(other) && !enters_loop(edge.target) {
        SKIPS_LOOP
    } else if taken == Cond::Lt && tests_against_zero {
        IS_NEGATIVE
    } else if cfg.incoming(edge.target).len() > 2
        && cfg.incoming(other).len() == 1
        && matches!(function[other].terminator.exit, Exit::Branch(_))
        && loops.headed_by(edge.target).is_none()
    {
        CUTS_A_CHAIN_SHORT
    } else if taken == Cond::Eq && !tests_against_zero {
        EQUALITY_HOLDS
    } else if loops.depth(block) > 0 && acts(edge.target) && !acts(other) {
        ONLY_SIDE_THAT_ACTS
    } else {
        1.0
    }
}
