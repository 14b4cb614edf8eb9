//! Makes a variable that holds a reference a root only while it is live.
//!
//! Stack maps list the first [`MAPPED`] such variables where they are live. Listing them all would take code size
//! times variables, so the others are roots at every safepoint, and are set to nil where they die.
//!
//! Liveness is solved for a word of variables at a time, and visits only the blocks where one of them is live.

use std::collections::BinaryHeap;
use std::mem::replace;
use std::ops::Range;

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, IdVec, Variable};

use super::Roots;
use crate::mir::{Arg, Collects, Function, Inst, Kind, Opcode};

/// A set of variables among one batch of [`MAPPED`].
type Set = u64;

const MAPPED: usize = Set::BITS as usize;

/// The variables in use that hold references, each group in the order of the frame.
#[derive(Default)]
pub(crate) struct Homes {
    /// Roots at every safepoint.
    pub fixed: Vec<Variable>,
    /// Roots where [`Roots::homes`] has their bits.
    pub mapped: Vec<Variable>,
}

#[derive(Clone, Copy)]
struct Access {
    block: Block,
    position: usize,
    variable: Set,
    is_write: bool,
}

impl Access {
    fn live_before(self, live_after: Set) -> Set {
        if self.is_write { live_after & !self.variable } else { live_after | self.variable }
    }
}

/// The variables, with the accesses of each batch in the order of the code.
fn find<O: Opcode>(function: &Function<O>, cfg: &Cfg) -> (Vec<Variable>, Vec<Vec<Access>>) {
    let (mut variables, mut batches) = (Vec::new(), Vec::new());
    if !function.variables.as_slice().contains(&Kind::Ref) {
        return (variables, batches);
    }
    let mut numbers = IdVec::filled(None, function.variables.len());
    for &block in cfg.reverse_postorder() {
        for (position, inst) in function.blocks[block].insts.iter().enumerate() {
            for &arg in &inst.args {
                if let Arg::Home(variable) = arg
                    && function.variables[variable] == Kind::Ref
                {
                    let number = *numbers[variable].get_or_insert_with(|| {
                        variables.push(variable);
                        variables.len() - 1
                    });
                    batches.resize_with(variables.len().div_ceil(MAPPED), Vec::new);
                    let (variable, is_write) = (1 << (number % MAPPED), inst.op == O::STORE);
                    batches[number / MAPPED].push(Access { block, position, variable, is_write });
                }
            }
        }
    }
    (variables, batches)
}

/// The liveness of one batch.
struct Live<'a> {
    cfg: &'a Cfg,
    accesses: &'a [Access],
    on_entry: IdVec<Block, Set>,
    /// Each block's part of `accesses`; `None` if the batch is neither live nor accessed there.
    spans: IdVec<Block, Option<Range<usize>>>,
    /// The blocks that have a span.
    region: Vec<Block>,
}

impl<'a> Live<'a> {
    fn new(cfg: &'a Cfg) -> Self {
        let count = cfg.block_count();
        let (on_entry, spans) = (IdVec::filled(0, count), IdVec::filled(None, count));
        Self { cfg, accesses: &[], on_entry, spans, region: Vec::new() }
    }

    fn solve(&mut self, accesses: &'a [Access]) {
        for block in self.region.drain(..) {
            (self.on_entry[block], self.spans[block]) = (0, None);
        }
        self.accesses = accesses;
        // The latest block first, so that only a loop brings one back.
        let mut pending = BinaryHeap::new();
        let mut start = 0;
        for group in accesses.chunk_by(|first, second| first.block == second.block) {
            let (block, end) = (group[0].block, start + group.len());
            self.spans[block] = Some(replace(&mut start, end)..end);
            self.region.push(block);
            pending.push(self.cfg.position(block));
        }
        while let Some(position) = pending.pop() {
            if pending.peek() == Some(&position) {
                continue;
            }
            let block = self.cfg.reverse_postorder()[position];
            if self.spans[block].is_none() {
                self.spans[block] = Some(0..0);
                self.region.push(block);
            }
            let live = self.within(block).iter().rfold(self.on_exit(block), |live, at| at.live_before(live));
            if replace(&mut self.on_entry[block], live) != live {
                pending.extend(self.cfg.predecessors(block).map(|before| self.cfg.position(before)));
            }
        }
    }

    fn within(&self, block: Block) -> &'a [Access] {
        &self.accesses[self.spans[block].clone().unwrap_or_default()]
    }

    fn on_exit(&self, block: Block) -> Set {
        self.cfg.successors(block).iter().fold(0, |live, &next| live | self.on_entry[next])
    }
}

/// Sets each fixed variable to nil where it dies, if a safepoint may follow.
pub(super) fn clear_dead<O: Opcode>(function: &mut Function<O>, cfg: &Cfg) -> Homes {
    let (mut mapped, batches) = find(function, cfg);
    let fixed = mapped.split_off(mapped.len().min(MAPPED));
    if fixed.is_empty() {
        return Homes { fixed, mapped };
    }
    let may_collect = reaches_safepoint(function, cfg);
    // The runs of `fixed` to clear ahead of each instruction.
    let mut runs: FxHashMap<(Block, usize), Vec<Range<usize>>> = FxHashMap::default();
    let mut live = Live::new(cfg);
    for (accesses, base) in batches[1..].iter().zip((0..).step_by(MAPPED)) {
        live.solve(accesses);
        let mut clear = |site: (Block, usize), dying: Set, staying: Set| {
            for run in cover(dying, staying).filter(|_| may_collect[site.0]) {
                let (runs, end) = (runs.entry(site).or_default(), fixed.len().min(base + run.end));
                match runs.last_mut() {
                    Some(last) if last.end == base + run.start => last.end = end,
                    _ => runs.push(base + run.start..end),
                }
            }
        };
        for &block in &live.region {
            let mut after = live.on_exit(block);
            let mut leaving = after;
            for access in live.within(block).iter().rev() {
                if access.position + 1 == function.blocks[block].insts.len() {
                    leaving |= access.variable;
                } else {
                    clear((block, access.position + 1), access.variable & !after, after);
                }
                after = access.live_before(after);
            }
            // Only a branch loses a variable on an edge, and no edge is critical.
            for &next in cfg.successors(block) {
                clear((next, 0), leaving & !live.on_entry[next], live.on_entry[next]);
            }
        }
    }
    for &block in cfg.reverse_postorder() {
        let insts = &mut function.blocks[block].insts;
        for (position, inst) in std::mem::take(insts).into_iter().enumerate() {
            for run in runs.get(&(block, position)).into_iter().flatten() {
                let ends = [run.start, run.end - 1].map(|index| Arg::Home(fixed[index]));
                insts.push(Inst::new(O::CLEAR, &[], &ends, inst.location));
            }
            insts.push(inst);
        }
    }
    Homes { fixed, mapped }
}

/// Runs of bits that hold all of `dying` and none of `staying`. Where several die, a run takes in the dead
/// around them, so that a path that lets go of thousands needs only a few runs.
fn cover(mut dying: Set, staying: Set) -> impl Iterator<Item = Range<usize>> {
    let bounds = if dying.is_power_of_two() { !dying } else { staying };
    std::iter::from_fn(move || {
        let below = (dying != 0).then(|| (dying - 1) & !dying)?;
        let (start, end) = (Set::BITS - (bounds & below).leading_zeros(), (bounds & !below).trailing_zeros());
        dying &= Set::MAX.unbounded_shl(end);
        Some(start as usize..end as usize)
    })
}

fn reaches_safepoint<O: Opcode>(function: &Function<O>, cfg: &Cfg) -> IdVec<Block, bool> {
    let collects = |&block: &Block| {
        function.blocks[block].insts.iter().any(|inst| inst.op.traits().collects != Collects::Never)
    };
    let mut reaches = IdVec::filled(false, cfg.block_count());
    let mut pending: Vec<_> = cfg.reverse_postorder().iter().copied().filter(collects).collect();
    while let Some(block) = pending.pop() {
        if !replace(&mut reaches[block], true) {
            pending.extend(cfg.predecessors(block));
        }
    }
    reaches
}

/// Adds the mapped variables to the roots of the safepoints where they are live.
pub(super) fn map_live<O: Opcode>(
    function: &Function<O>,
    cfg: &Cfg,
    safepoints: &mut FxHashMap<(Block, usize), Roots>,
) {
    let (_, batches) = find(function, cfg);
    let Some(accesses) = batches.first() else { return };
    let mut live = Live::new(cfg);
    live.solve(accesses);
    for &block in &live.region {
        let (mut after, mut accesses) = (live.on_exit(block), live.within(block).iter().rev().peekable());
        for (position, inst) in function.blocks[block].insts.iter().enumerate().rev() {
            if inst.op.traits().collects != Collects::Never {
                safepoints.entry((block, position)).or_default().homes = after;
            }
            while let Some(access) = accesses.next_if(|access| access.position == position) {
                after = access.live_before(after);
            }
        }
    }
}
