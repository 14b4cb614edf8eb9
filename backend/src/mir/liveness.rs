//! The liveness of registers and spill slots. Those that are live into some block are solved in [batches](batch).
//!
//! The cost is the total size of the live sets, which the pressure cap keeps linear in the code.

use std::mem::replace;
use std::ops::Range;

use tigerc_ir::analysis::{Cfg, Groups};
use tigerc_ir::{Block, Id, IdVec, define_id};

use super::batch::{self, Access, SIZE, Solver};
use super::{Arg, Function, Inst, Opcode, SparseSet, VReg};

define_id!(
    #[doc = "Some registers that are solved together."]
    Batch,
    "batch"
);

/// One access of a register or of its slot.
#[derive(Clone, Copy)]
pub(crate) enum Touch {
    Read(VReg),
    Write(VReg),
}

/// What is live on entry to each block, after its phis' inputs are read and before they are written.
pub(crate) struct Liveness {
    spans: IdVec<Block, Range<u32>>,
    live: Vec<VReg>,
}

impl Liveness {
    pub(crate) fn of_registers<O: Opcode>(function: &Function<O>, cfg: &Cfg) -> Self {
        let mut accesses = Accesses::new(function.kinds.len());
        for &block in cfg.reverse_postorder() {
            function.blocks[block].phis.iter().for_each(|&phi| accesses.add(block, Touch::Write(phi)));
            for inst in &function.insts[block] {
                inst.for_each_use(|reg| accesses.add(block, Touch::Read(reg)));
                inst.defs.iter().for_each(|&reg| accesses.add(block, Touch::Write(reg)));
            }
        }
        accesses.solve(cfg)
    }

    /// The same for spill slots, each known by its owner.
    pub(crate) fn of_slots<O: Opcode>(function: &Function<O>, cfg: &Cfg) -> Self {
        let mut accesses = Accesses::new(function.kinds.len());
        for &block in cfg.reverse_postorder() {
            for inst in &function.insts[block] {
                inst.slot_touches().for_each(|touch| accesses.add(block, touch));
            }
        }
        accesses.solve(cfg)
    }

    /// Nothing is live anywhere.
    pub(crate) fn none(cfg: &Cfg) -> Self {
        Self { spans: IdVec::filled(0..0, cfg.block_count()), live: Vec::new() }
    }

    /// In rising order.
    #[inline]
    pub(crate) fn live_in(&self, block: Block) -> &[VReg] {
        &self.live[self.spans[block].start as usize..self.spans[block].end as usize]
    }

    /// The size of all the sets together.
    pub(crate) fn total(&self) -> usize {
        self.live.len()
    }

    /// Drops the registers that have left the code.
    pub(crate) fn forget(&mut self, is_gone: impl Fn(VReg) -> bool) {
        for span in self.spans.as_mut_slice() {
            for index in replace(span, span.start..span.start) {
                let reg = self.live[index as usize];
                self.live[span.end as usize] = reg;
                span.end += u32::from(!is_gone(reg));
            }
        }
    }

    /// Makes `live` the set that is live after the block's terminator.
    pub(crate) fn load_live_out(&self, cfg: &Cfg, block: Block, live: &mut SparseSet) {
        live.clear();
        if let [first, others @ ..] = cfg.successors(block) {
            live.fill(self.live_in(*first));
            for &next in others.iter().filter(|&&next| self.live_in(next) != self.live_in(*first)) {
                self.live_in(next).iter().for_each(|&reg| _ = live.insert(reg));
            }
        }
    }
}

impl<O: Opcode> Inst<O> {
    pub(crate) fn slot_touches(&self) -> impl Iterator<Item = Touch> {
        self.args.iter().filter_map(|&arg| match arg {
            Arg::Slot(owner) if self.op == O::STORE => Some(Touch::Write(owner)),
            Arg::Slot(owner) => Some(Touch::Read(owner)),
            _ => None,
        })
    }

    /// Turns the registers live after it into those live before it.
    #[inline]
    pub(crate) fn step_back(&self, live: &mut SparseSet) {
        for &def in &self.defs {
            live.remove(def);
        }
        self.for_each_use(|reg| {
            live.insert(reg);
        });
    }
}

struct Accesses {
    last_touched: IdVec<VReg, Option<Block>>,
    /// Whether some block reads it before writing it.
    is_exposed: IdVec<VReg, bool>,
    /// The first access of each register in each block, and whether it is a write.
    firsts: Vec<(VReg, Block, bool)>,
}

impl Accesses {
    fn new(count: usize) -> Self {
        let (last_touched, is_exposed) = (IdVec::filled(None, count), IdVec::filled(false, count));
        Self { last_touched, is_exposed, firsts: Vec::with_capacity(3 * count) }
    }

    #[inline]
    fn add(&mut self, block: Block, touch: Touch) {
        let (Touch::Read(reg) | Touch::Write(reg), is_write) = (touch, matches!(touch, Touch::Write(_)));
        if self.last_touched[reg].replace(block) != Some(block) {
            self.is_exposed[reg] |= !is_write;
            self.firsts.push((reg, block, is_write));
        }
    }

    fn solve(self, cfg: &Cfg) -> Liveness {
        let exposed: Vec<VReg> = self.is_exposed.ids().filter(|&reg| self.is_exposed[reg]).collect();
        let mut numbers = IdVec::filled(0, self.is_exposed.len());
        exposed.iter().zip(0_u32..).for_each(|(&reg, number)| numbers[reg] = number);
        let mut accesses = Vec::with_capacity(self.firsts.len());
        for &(reg, block, is_write) in self.firsts.iter().filter(|first| self.is_exposed[first.0]) {
            let (batch, bit) = (numbers[reg] as usize / SIZE, numbers[reg] as usize % SIZE);
            accesses.push((Batch::new(batch), Access { block, bit: bit as u8, is_write }));
        }
        let batch_count = exposed.len().div_ceil(SIZE);
        let batches = Groups::new(batch_count, &accesses);
        drop((self.firsts, accesses));

        let (mut solver, mut found) =
            (Solver::new(cfg), Vec::with_capacity(cfg.block_count() * batch_count.min(8)));
        let mut spans: IdVec<Block, Range<u32>> = IdVec::filled(0..0, cfg.block_count());
        for batch in (0..batch_count).map(Batch::new) {
            solver.solve(batches[batch].iter().copied());
            for &block in solver.region() {
                spans[block].end += solver.on_entry(block).count_ones();
                found.push((block, batch, solver.on_entry(block)));
            }
        }
        let mut total = 0;
        for &block in cfg.reverse_postorder() {
            total += replace(&mut spans[block], total..total).end;
        }
        let mut live = vec![VReg::new(0); total as usize];
        for (block, batch, set) in found {
            let (regs, end) = (&exposed[batch.index() * SIZE..], &mut spans[block].end);
            for bit in batch::members(set) {
                live[*end as usize] = regs[bit];
                *end += 1;
            }
        }
        Liveness { spans, live }
    }
}
