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

use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::{CpuLevel, Trace};
use tigerc_ir::{Block, IdVec};

use crate::leave_ssa;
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
    };
    for &block in cfg.reverse_postorder() {
        if !function.blocks[block].is_cold {
            let moved = scheduler.schedule_block(&mut function.blocks[block].insts, (cfg, liveness), block);
            trace.count("runs of instructions reordered", moved);
        }
    }
}

struct Scheduler<'a> {
    cpu: CpuLevel,
    limits: [i32; 2],
    kinds: &'a IdVec<VReg, Kind>,
    /// The phi that each register is an input of.
    successor_of: IdVec<VReg, Option<VReg>>,
    /// The registers live after the window.
    live: SparseSet,
    definers: IdVec<VReg, u64>,
    /// The window's instructions that read each register.
    readers: IdVec<VReg, u64>,
}

impl Scheduler<'_> {
    fn schedule_block<O: Opcode>(
        &mut self,
        insts: &mut [Inst<O>],
        (cfg, liveness): (&Cfg, &Liveness),
        block: Block,
    ) -> usize {
        let windows = dag::windows(insts);
        if windows.is_empty() {
            return 0;
        }
        liveness.load_live_out(cfg, block, &mut self.live);
        let (mut stepped_to, mut reordered) = (insts.len(), 0);
        for window in windows.into_iter().rev() {
            insts[window.end..stepped_to].iter().rev().for_each(|inst| inst.step_back(&mut self.live));
            stepped_to = window.end;
            let insts = &mut insts[window];
            if let Some(order) = self.better_order(insts) {
                permute(insts, order);
                reordered += 1;
            }
        }
        reordered
    }

    fn better_order<O: Opcode>(&mut self, insts: &[Inst<O>]) -> Option<Vec<usize>> {
        let nodes = dag::build(insts, self.cpu, &mut self.definers);
        for (position, inst) in insts.iter().enumerate() {
            inst.for_each_use(|reg| self.readers[reg] |= 1 << position);
        }
        let mut at_start = [0; 2];
        self.live.members().iter().for_each(|&reg| at_start[self.kinds[reg].class() as usize] += 1);
        for position in 0..insts.len() {
            let change = self.pressure_change(insts, position, (1 << position) - 1);
            at_start = [at_start[0] - change[0], at_start[1] - change[1]];
        }

        let order = self.list_schedule(insts, &nodes, at_start);
        let before = self.peak_pressure(insts, 0..insts.len(), at_start);
        let after = self.peak_pressure(insts, order.iter().copied(), at_start);
        insts.iter().for_each(|inst| inst.for_each_use(|reg| self.readers[reg] = 0));
        let is_safe = (0..2).all(|class| after[class] <= before[class].max(self.limits[class]));
        (is_safe && !order.is_sorted()).then_some(order)
    }

    fn list_schedule<O: Opcode>(
        &self,
        insts: &[Inst<O>],
        nodes: &[dag::Node],
        mut pressure: [i32; 2],
    ) -> Vec<usize> {
        let all = u64::MAX >> (dag::WINDOW - insts.len());
        let mut finishes = [0; dag::WINDOW];
        let mut order = Vec::with_capacity(insts.len());
        let (mut done, mut cycle) = (0, 0);
        while done != all {
            let is_scarce = (0..2).any(|class| pressure[class] >= self.limits[class]);
            let start =
                |at: usize| dag::members(nodes[at].operands).map(|from| finishes[from]).fold(cycle, u32::max);
            let is_ready = |&at: &usize| (nodes[at].operands | nodes[at].ordered_after) & !done == 0;
            let urgency = |&at: &usize| {
                let is_early = self.overlaps_its_phi(&insts[at], done | 1 << at);
                if is_scarce {
                    (is_early, u32::from(self.pressure_change(insts, at, done).iter().sum::<i32>() >= 0), 0)
                } else {
                    (is_early, start(at), u32::MAX - nodes[at].height)
                }
            };
            let next = dag::members(all & !done)
                .filter(is_ready)
                .min_by_key(urgency)
                .expect("the graph has no cycle");
            let started = start(next);
            finishes[next] = started + nodes[next].latency;
            let change = self.pressure_change(insts, next, done);
            pressure = [pressure[0] + change[0], pressure[1] + change[1]];
            done |= 1 << next;
            order.push(next);
            cycle = started + u32::from((order.len() as u32).is_multiple_of(O::ISSUE_WIDTH));
        }
        order
    }

    fn overlaps_its_phi<O>(&self, inst: &Inst<O>, done: u64) -> bool {
        inst.defs.iter().any(|&def| self.successor_of[def].is_some_and(|phi| self.readers[phi] & !done != 0))
    }

    /// How the number of live registers in each class changes if this instruction follows those `done`.
    fn pressure_change<O: Opcode>(&self, insts: &[Inst<O>], position: usize, done: u64) -> [i32; 2] {
        let mut change = [0; 2];
        for &def in
            insts[position].defs.iter().filter(|&&def| self.readers[def] != 0 || self.live.contains(def))
        {
            change[self.kinds[def].class() as usize] += 1;
        }
        let mut freed = smallvec::SmallVec::<[VReg; 4]>::new();
        insts[position].for_each_use(|reg| {
            if self.readers[reg] & !done == 1 << position && !self.live.contains(reg) && !freed.contains(&reg)
            {
                freed.push(reg);
                change[self.kinds[reg].class() as usize] -= 1;
            }
        });
        change
    }

    fn peak_pressure<O: Opcode>(
        &self,
        insts: &[Inst<O>],
        order: impl Iterator<Item = usize>,
        start: [i32; 2],
    ) -> [i32; 2] {
        let (mut pressure, mut peak, mut done) = (start, start, 0);
        for position in order {
            let change = self.pressure_change(insts, position, done);
            pressure = [pressure[0] + change[0], pressure[1] + change[1]];
            peak = [peak[0].max(pressure[0]), peak[1].max(pressure[1])];
            done |= 1 << position;
        }
        peak
    }
}

/// Puts the item from position `order[i]` at position `i`.
fn permute<T>(items: &mut [T], mut order: Vec<usize>) {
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
