//! Keeps the number of values live at once below a cap, so that every later stage is linear.
//!
//! Live sets, interference graphs and stack maps all grow with code size times pressure. This stage needs
//! no liveness: it takes each value's live interval in an order that keeps loops together (Poletto and
//! Sarkar's linear scan), and where too many overlap, turns the least used into variables, which live in
//! the frame. The cap is several times the number of registers, so ordinary functions are left alone.
//!
//! The collector sees a reference in the frame at every safepoint, so one is cleared where its interval ends.

use std::collections::BTreeSet;
use std::mem::take;

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::{Cfg, Frequencies, LoopForest};
use tigerc_ir::{Block, Function, IdVec, Op, Type, Value, Variable};

#[derive(Clone, Copy)]
struct Interval {
    home: Block,
    start: u32,
    end: u32,
    weight: f64,
}

type Intervals = IdVec<Value, Option<Interval>>;

/// What must leave for the frame.
#[derive(Default)]
pub(crate) struct Choice {
    pub values: Vec<Value>,
    /// The references among them that are dead from each block's instruction on.
    deaths: FxHashMap<(Block, usize), Vec<Value>>,
}

pub(crate) fn choose(
    function: &Function,
    loops: &LoopForest,
    frequencies: &Frequencies,
    cap: usize,
) -> Choice {
    if function.values.len() <= cap {
        return Choice::default();
    }
    let ends = block_ends(function, loops);
    let (intervals, by_start) = intervals(function, loops, frequencies, &ends);
    // Positive floats order as their bits do.
    let worth = |interval: Interval| (interval.weight / f64::from(interval.end - interval.start)).to_bits();
    if most_overlapping(&intervals) <= cap {
        return Choice::default();
    }
    let (mut by_end, mut by_worth) = (BTreeSet::new(), BTreeSet::new());
    let mut chosen = Vec::new();
    for (start, value) in by_start {
        let Some(interval) = intervals[value].filter(|interval| interval.end > start) else { continue };
        while let Some(&(end, key)) = by_end.first()
            && end <= start
        {
            by_end.pop_first();
            by_worth.remove(&key);
        }
        by_end.insert((interval.end, (worth(interval), value)));
        by_worth.insert((worth(interval), value));
        if by_worth.len() > cap {
            chosen.extend(by_worth.pop_first().map(|(_, value)| value));
        }
    }
    let mut deaths: FxHashMap<_, Vec<Value>> = FxHashMap::default();
    if is_reducible(function, loops) {
        for &value in chosen.iter().filter(|&&value| function[value].ty == Type::Ref) {
            let site = intervals[value].and_then(|interval| site_after(function, loops, &ends, interval.end));
            site.into_iter().for_each(|site| deaths.entry(site).or_default().push(value));
        }
    }
    Choice { values: chosen, deaths }
}

/// Only then does no path lead from past an interval's end to a use, but through the definition.
fn is_reducible(function: &Function, loops: &LoopForest) -> bool {
    loops.order().iter().all(|&source| {
        function[source].terminator.successors().all(|target| {
            loops.position(target) > loops.position(source)
                || loops.headed_by(target).is_some_and(|found| loops.contains(found, source))
        })
    })
}

/// The position of each block's terminator. Its instructions come before that, and its phis before them.
fn block_ends(function: &Function, loops: &LoopForest) -> IdVec<Block, u32> {
    let mut ends = IdVec::filled(0, function.blocks.len());
    let mut position = 0;
    for &block in loops.order() {
        position += function[block].insts.len() as u32 + 2;
        ends[block] = position;
    }
    ends
}

/// The first instruction or terminator after a position, as a block and an index.
fn site_after(
    function: &Function,
    loops: &LoopForest,
    ends: &IdVec<Block, u32>,
    position: u32,
) -> Option<(Block, usize)> {
    let &block = loops.order().get(loops.order().partition_point(|&block| ends[block] <= position))?;
    Some((block, function[block].insts.len().saturating_sub((ends[block] - position - 1) as usize)))
}

fn most_overlapping(intervals: &Intervals) -> usize {
    let all = || intervals.as_slice().iter().flatten();
    let mut changes = vec![0_isize; all().map(|interval| interval.end as usize + 1).max().unwrap_or(0)];
    for interval in all() {
        changes[interval.start as usize] += 1;
        changes[interval.end as usize] -= 1;
    }
    let (_, most) =
        changes.iter().fold((0, 0), |(live, most), change| (live + change, (live + change).max(most)));
    most as usize
}

fn intervals(
    function: &Function,
    loops: &LoopForest,
    frequencies: &Frequencies,
    ends: &IdVec<Block, u32>,
) -> (Intervals, Vec<(u32, Value)>) {
    let mut intervals: Intervals = IdVec::filled(None, function.values.len());
    let mut by_start = Vec::new();
    for &block in loops.order() {
        let (data, weight) = (&function[block], frequencies.block(block));
        let first = ends[block] - data.insts.len() as u32 - 1;
        let params = if block == Block::ENTRY { &function.params[..] } else { &[] };
        let at_top = params.iter().chain(&data.phis).map(|&value| (first, value));
        for (start, value) in at_top.chain((first + 1..).zip(data.insts.iter().copied())) {
            if matches!(function[value].ty, Type::Int | Type::Ref) {
                intervals[value] = Some(Interval { home: block, start, end: start, weight });
                by_start.push((start, value));
            }
        }
        let operands = (first + 1..)
            .zip(&data.insts)
            .flat_map(|(at, &inst)| function[inst].args.iter().map(move |&arg| (at, arg)));
        for (at, value) in operands.chain(data.terminator.uses().map(|value| (ends[block], value))) {
            let Some(interval) = &mut intervals[value] else { continue };
            interval.weight += weight;
            if at > interval.end {
                // It stays live to the end of each loop that it enters from outside.
                let around = std::iter::successors(loops.innermost(block), |&inner| loops.parent(inner));
                let entered = around.take_while(|&outer| !loops.contains(outer, interval.home)).last();
                interval.end =
                    entered.and_then(|outer| loops.blocks(outer).last()).map_or(at, |&last| ends[last]);
            }
        }
    }
    (intervals, by_start)
}

/// Rewrites the function so that each chosen value is stored when made and loaded for each use.
pub(crate) fn move_to_frame(function: &mut Function, cfg: &Cfg, choice: &Choice) {
    let mut homes: IdVec<Value, Option<Variable>> = IdVec::filled(None, function.values.len());
    // A phi's input waits in a second variable, so that phis which read one another still act at once.
    let mut inboxes = homes.clone();
    for &value in &choice.values {
        let (ty, location) = (function[value].ty, function[value].location);
        homes[value] = Some(function.add_variable(ty, None, location));
        inboxes[value] = (function[value].op == Op::Phi).then(|| function.add_variable(ty, None, location));
    }
    let mut blocks = cfg.reverse_postorder().to_vec();
    for &block in cfg.reverse_postorder() {
        let edge_count = function[block].terminator.edges.len();
        for index in (0..edge_count).filter(|_| edge_count > 1) {
            if !function[block].terminator.edges[index].args.is_empty() {
                blocks.push(function.split_edge(block, index));
            }
        }
    }
    for block in blocks {
        Rewriter { function, block, homes: &homes, choice }.rewrite(&inboxes);
    }
    function.retain_phis(|phi| homes[phi].is_none());
}

struct Rewriter<'a> {
    function: &'a mut Function,
    block: Block,
    homes: &'a IdVec<Value, Option<Variable>>,
    choice: &'a Choice,
}

impl Rewriter<'_> {
    fn rewrite(&mut self, inboxes: &IdVec<Value, Option<Variable>>) {
        let insts = take(&mut self.function[self.block].insts);
        let params = if self.block == Block::ENTRY { self.function.params.clone() } else { Vec::new() };
        params.into_iter().for_each(|param| self.set(self.homes[param], param));
        for phi in self.function[self.block].phis.clone() {
            let input = self.get(inboxes[phi], phi);
            self.set(self.homes[phi], input);
            self.clear(inboxes[phi]);
        }
        for (position, &inst) in insts.iter().enumerate() {
            self.clear_dead(position);
            for index in 0..self.function[inst].args.len() {
                self.function[inst].args[index] = self.load(self.function[inst].args[index]);
            }
            self.function[self.block].insts.push(inst);
            self.set(self.homes[inst], inst);
        }
        self.clear_dead(insts.len());
        let mut terminator = take(&mut self.function[self.block].terminator);
        for edge in &mut terminator.edges {
            for (index, input) in edge.args.iter_mut().enumerate() {
                *input = self.load(*input);
                self.set(inboxes[self.function[edge.target].phis[index]], *input);
            }
        }
        terminator.args.iter_mut().for_each(|arg| *arg = self.load(*arg));
        self.function[self.block].terminator = terminator;
    }

    fn clear_dead(&mut self, position: usize) {
        for &value in self.choice.deaths.get(&(self.block, position)).into_iter().flatten() {
            self.clear(self.homes[value]);
        }
    }

    fn clear(&mut self, variable: Option<Variable>) {
        if variable.is_some_and(|variable| self.function.variables[variable].ty == Type::Ref) {
            let nil = self.function.nil();
            self.set(variable, nil);
        }
    }

    fn load(&mut self, value: Value) -> Value {
        self.get(self.homes[value], value)
    }

    fn get(&mut self, variable: Option<Variable>, value: Value) -> Value {
        let (ty, location) = (self.function[value].ty, self.function[value].location);
        variable
            .map_or(value, |variable| self.function.append(self.block, Op::Get(variable), &[], ty, location))
    }

    fn set(&mut self, variable: Option<Variable>, value: Value) {
        if let Some(variable) = variable {
            self.function.append(
                self.block,
                Op::Set(variable),
                &[value],
                Type::Void,
                self.function[value].location,
            );
        }
    }
}
