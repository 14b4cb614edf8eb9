//! Keeps the number of values live at once below a cap, so that every later stage is linear.
//!
//! Live sets, interference graphs and stack maps all grow with code size times pressure. This stage needs
//! no liveness: it takes each value's live interval in an order that keeps loops together (Poletto and
//! Sarkar's linear scan), and where too many overlap, turns the least used into variables, which live in
//! the frame. The cap is several times the number of registers, so ordinary functions are left alone.

use std::collections::BTreeSet;

use tigerc_ir::analysis::{Frequencies, LoopForest};
use tigerc_ir::{Block, Function, IdVec, Type, Value};

#[derive(Clone, Copy)]
struct Interval {
    home: Block,
    start: u32,
    end: u32,
    weight: f64,
}

type Intervals = IdVec<Value, Option<Interval>>;

/// The values that must leave for the frame.
pub(crate) fn choose(
    function: &Function,
    loops: &LoopForest,
    frequencies: &Frequencies,
    cap: usize,
) -> Vec<Value> {
    if function.values.len() <= cap {
        return Vec::new();
    }
    let ends = block_ends(function, loops);
    let (intervals, by_start) = intervals(function, loops, frequencies, &ends);
    // Positive floats order as their bits do.
    let worth = |interval: Interval| (interval.weight / f64::from(interval.end - interval.start)).to_bits();
    if most_overlapping(&intervals) <= cap {
        return Vec::new();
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
    chosen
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
