//! The dependence graph of a run of instructions in SSA form.

use smallvec::SmallVec;
use tigerc_ir::pipeline::CpuLevel;
use tigerc_ir::{IdVec, Region};

use crate::mir::batch::members;
use crate::mir::{Inst, Opcode, Order, VReg};

/// The most instructions in one graph, so that a set of them is one word.
pub(crate) const WINDOW: usize = 64;

#[derive(Clone, Copy, Default)]
pub(crate) struct Node {
    /// The instructions whose results it reads.
    pub operands: u64,
    /// The other instructions that must come first.
    pub ordered_after: u64,
    /// The instructions that it is a predecessor of.
    pub successors: u64,
    pub latency: u32,
    /// Cycles from its start to the end of the longest chain that it begins.
    pub height: u32,
}

impl Node {
    pub(crate) fn predecessors(&self) -> u64 {
        self.operands | self.ordered_after
    }
}

/// The ranges of a block that are scheduled, each alone: what lies between its fences, in windows.
pub(crate) fn windows<O>(insts: &[Inst<O>]) -> SmallVec<[std::ops::Range<usize>; 4]> {
    let mut ranges = SmallVec::new();
    let mut start = 0;
    for (position, inst) in insts.iter().enumerate() {
        let is_fence = inst.order == Order::Fence;
        if is_fence || position - start == WINDOW {
            if position - start > 1 {
                ranges.push(start..position);
            }
            start = position + usize::from(is_fence);
        }
    }
    ranges
}

/// Builds the graph. `definers` is scratch space, all zero before and after.
pub(crate) fn build<O: Opcode>(
    insts: &[Inst<O>],
    cpu: CpuLevel,
    definers: &mut IdVec<VReg, u64>,
) -> Vec<Node> {
    let mut nodes = Vec::with_capacity(insts.len());
    let mut last_check = 0;
    let mut accesses: SmallVec<[(Region, u64, bool); 16]> = SmallVec::new();
    for (position, inst) in insts.iter().enumerate() {
        let loads = inst.args.iter().any(|arg| arg.is_memory());
        let latency = inst.op.latency(cpu) + if loads { O::LOAD_LATENCY } else { 0 };
        let mut node = Node { latency, height: latency, ..Node::default() };
        inst.for_each_use(|reg| node.operands |= definers[reg]);
        inst.defs.iter().for_each(|&def| definers[def] = 1 << position);
        if inst.order != Order::Free {
            node.ordered_after = last_check;
        }
        if let Order::Check(_) = inst.order {
            last_check = 1 << position;
        }
        if let Order::Reads(region) | Order::Writes(region) | Order::Check(Some(region)) = inst.order {
            let writes = matches!(inst.order, Order::Writes(_));
            let conflicts =
                accesses.iter().filter(|&&(other, _, wrote)| other == region && (wrote || writes));
            conflicts.for_each(|&(_, earlier, _)| node.ordered_after |= earlier);
            accesses.push((region, 1 << position, writes));
        }
        nodes.push(node);
    }
    insts.iter().flat_map(|inst| &inst.defs).for_each(|&def| definers[def] = 0);
    for position in (0..nodes.len()).rev() {
        let node = nodes[position];
        for earlier in members(node.predecessors()) {
            nodes[earlier].successors |= 1 << position;
            let delay = if node.operands >> earlier & 1 == 1 { nodes[earlier].latency } else { 0 };
            nodes[earlier].height = nodes[earlier].height.max(node.height + delay);
        }
    }
    nodes
}
