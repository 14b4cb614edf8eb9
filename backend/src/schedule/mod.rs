//! List scheduling (Appel, section 20.1), switching between latency and register pressure as in Goodman
//! and Hsu, "Code scheduling and register allocation in large basic blocks", 1988.
//!
//! While registers are plentiful, the next instruction is one whose operands are ready soonest, on the
//! longest chain. When they are scarce, it is one that frees a register, or else the next in source order.
//! An out-of-order core gains little from latency scheduling and loses much to a spill, so a schedule that
//! would raise pressure near the limit is thrown away.
//!
//! A loop variable's next value waits for the last use of its old one, so the two can share a register.

pub(crate) mod dag;
#[cfg(test)]
mod tests;

use smallvec::SmallVec;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::{CpuLevel, Trace};
use tigerc_ir::{Block, IdVec};

use crate::leave_ssa;
use crate::mir::batch::members;
use crate::mir::{Class, Function, Inst, Kind, Liveness, Opcode, Registers, SparseSet, VReg};

/// Registers are scarce once fewer than this many are free.
const HEADROOM: usize = 5;

pub(crate) fn schedule<O: Opcode>(
    function: &mut Function<O>,
    (cfg, liveness): (&Cfg, &Liveness),
    registers: &Registers,
    trace: &mut Trace,
) {
    let count = function.kinds.len();
    let mut successor_of = IdVec::filled(None, count);
    for &block in cfg.reverse_postorder() {
        for (phi, input) in leave_ssa::inputs(function, block) {
            input.for_each_reg(|input| successor_of[input] = Some(phi));
        }
    }
    let mut scheduler = Scheduler {
        cpu: trace.settings().cpu,
        limits: Class::ALL.map(|class| registers.count(class).saturating_sub(HEADROOM) as i32),
        kinds: &function.kinds,
        successor_of,
        live: SparseSet::new(count),
        definers: IdVec::filled(0, count),
        readers: IdVec::filled(0, count),
        effects: Vec::new(),
        order: Vec::new(),
    };
    for &block in cfg.reverse_postorder() {
        if !function.blocks[block].is_cold {
            let moved = scheduler.schedule_block(&mut function.insts[block], (cfg, liveness), block);
            trace.count("runs of instructions reordered", moved);
        }
    }
}

/// A number of live registers in each class.
type Pressure = [i32; 2];

fn sum(first: Pressure, second: Pressure) -> Pressure {
    [first[0] + second[0], first[1] + second[1]]
}

fn highest(first: Pressure, second: Pressure) -> Pressure {
    [first[0].max(second[0]), first[1].max(second[1])]
}

/// What an instruction does to the live registers.
#[derive(Default)]
struct Effect {
    /// Its results, less the operands that die with it in any order.
    gain: Pressure,
    /// For each other operand that dies in the window, its other readers and its class.
    shared: SmallVec<[(u64, usize); 2]>,
    /// The other readers of the phi that its result feeds.
    phi_readers: u64,
}

impl Effect {
    /// The change in pressure if it goes ahead of these instructions, and after the rest.
    #[inline]
    fn change(&self, later: u64) -> Pressure {
        let mut change = self.gain;
        self.shared.iter().for_each(|&(readers, class)| change[class] -= i32::from(readers & later == 0));
        change
    }
}

struct Scheduler<'a> {
    cpu: CpuLevel,
    limits: Pressure,
    kinds: &'a IdVec<VReg, Kind>,
    /// The phi that each register is an input of.
    successor_of: IdVec<VReg, Option<VReg>>,
    /// The registers live after the window.
    live: SparseSet,
    definers: IdVec<VReg, u64>,
    /// The window's instructions that read each register.
    readers: IdVec<VReg, u64>,
    effects: Vec<Effect>,
    order: Vec<usize>,
}

impl Scheduler<'_> {
    fn schedule_block<O: Opcode>(
        &mut self,
        insts: &mut [Inst<O>],
        (cfg, liveness): (&Cfg, &Liveness),
        block: Block,
    ) -> usize {
        let (mut stepped_to, mut reordered) = (None, 0);
        for window in dag::windows(insts).into_iter().rev() {
            let nodes = dag::build(&insts[window.clone()], self.cpu, &mut self.definers);
            let follows_previous = |at: usize| nodes[at].predecessors() >> (at - 1) & 1 == 1;
            if (1..nodes.len()).all(follows_previous) {
                continue;
            }
            let from = stepped_to.replace(window.end).unwrap_or_else(|| {
                liveness.load_live_out(cfg, block, &mut self.live);
                insts.len()
            });
            insts[window.end..from].iter().rev().for_each(|inst| inst.step_back(&mut self.live));
            let insts = &mut insts[window];
            if self.find_better_order(insts, &nodes) {
                permute(insts, &mut self.order);
                reordered += 1;
            }
        }
        reordered
    }

    /// Says whether it has left one in `order`.
    fn find_better_order<O: Opcode>(&mut self, insts: &[Inst<O>], nodes: &[dag::Node]) -> bool {
        let at_start = self.find_effects(insts);
        let after = self.list_schedule::<O>(nodes, at_start);
        if self.order.is_sorted() {
            return false;
        }
        let (mut pressure, mut before) = (at_start, at_start);
        for (position, effect) in self.effects.iter().enumerate() {
            pressure = sum(pressure, effect.change(u64::MAX << position << 1));
            before = highest(before, pressure);
        }
        highest(after, highest(before, self.limits)) == highest(before, self.limits)
    }

    /// Fills `effects`, and returns the pressure ahead of the window.
    fn find_effects<O: Opcode>(&mut self, insts: &[Inst<O>]) -> Pressure {
        for (position, inst) in insts.iter().enumerate() {
            inst.for_each_use(|reg| self.readers[reg] |= 1 << position);
        }
        let class_of = |reg: VReg| self.kinds[reg].class() as usize;
        let vectors = self.live.members().iter().map(|&reg| class_of(reg) as i32).sum();
        let mut pressure = [self.live.members().len() as i32 - vectors, vectors];
        self.effects.clear();
        self.effects.resize_with(insts.len(), Effect::default);
        for (position, (inst, effect)) in insts.iter().zip(&mut self.effects).enumerate() {
            let others = !(1 << position);
            for &def in &inst.defs {
                effect.gain[class_of(def)] += i32::from(self.readers[def] != 0 || self.live.contains(def));
                effect.phi_readers |= self.successor_of[def].map_or(0, |phi| self.readers[phi] & others);
            }
            let mut seen = SmallVec::<[VReg; 4]>::new();
            inst.for_each_use(|reg| {
                if !self.live.contains(reg) && !seen.contains(&reg) {
                    seen.push(reg);
                    match self.readers[reg] & others {
                        0 => effect.gain[class_of(reg)] -= 1,
                        readers => effect.shared.push((readers, class_of(reg))),
                    }
                }
            });
            let change = effect.change(u64::MAX << position << 1);
            pressure = [pressure[0] - change[0], pressure[1] - change[1]];
        }
        insts.iter().for_each(|inst| inst.for_each_use(|reg| self.readers[reg] = 0));
        pressure
    }

    /// Fills `order`, and returns its peak pressure.
    fn list_schedule<O: Opcode>(&mut self, nodes: &[dag::Node], mut pressure: Pressure) -> Pressure {
        let mut left = u64::MAX >> (dag::WINDOW - nodes.len());
        let mut ready =
            (0..nodes.len()).fold(0, |ready, at| ready | u64::from(nodes[at].predecessors() == 0) << at);
        // When each instruction's operands will be ready, going by those scheduled so far.
        let mut earliest = [0_u32; dag::WINDOW];
        let (mut peak, mut cycle) = (pressure, 0);
        self.order.clear();
        while left != 0 {
            let is_scarce = (0..2).any(|class| pressure[class] >= self.limits[class]);
            // The least wins. It is one number, position last, so that choosing needs no branch.
            let urgency = |at: usize| {
                let effect = &self.effects[at];
                let merit = if is_scarce {
                    u64::from(effect.change(left).iter().sum::<i32>() >= 0)
                } else {
                    u64::from(earliest[at].max(cycle)) << 24 | u64::from((1 << 24) - 1 - nodes[at].height)
                };
                u64::from(effect.phi_readers & left != 0) << 63 | merit << 6 | at as u64
            };
            let next = members(ready).map(urgency).min().expect("the graph has no cycle") as usize % 64;
            let started = earliest[next].max(cycle);
            (left, ready) = (left ^ 1 << next, ready ^ 1 << next);
            for after in members(nodes[next].successors) {
                let is_user = nodes[after].operands >> next & 1 == 1;
                earliest[after] = earliest[after].max(u32::from(is_user) * (started + nodes[next].latency));
                ready |= u64::from(nodes[after].predecessors() & left == 0) << after;
            }
            pressure = sum(pressure, self.effects[next].change(left));
            peak = highest(peak, pressure);
            self.order.push(next);
            cycle = started + u32::from((self.order.len() as u32).is_multiple_of(O::ISSUE_WIDTH));
        }
        peak
    }
}

/// Puts the item from position `order[i]` at position `i`.
fn permute<T>(items: &mut [T], order: &mut [usize]) {
    for start in 0..items.len() {
        let mut position = start;
        loop {
            let source = std::mem::replace(&mut order[position], position);
            if source == start || source == position {
                break;
            }
            items.swap(position, source);
            position = source;
        }
    }
}
