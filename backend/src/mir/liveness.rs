//! Liveness, one variable at a time (Appel, section 10.1): walk back from each use until a definition.
//!
//! The cost is the total size of the live sets, which the pressure cap keeps linear in the code.

use tigerc_ir::analysis::{Cfg, Groups};
use tigerc_ir::{Block, Id, IdVec};

use super::{Arg, Function, Inst, Opcode, SparseSet, VReg};

/// One access of a register or of its slot.
#[derive(Clone, Copy)]
pub(crate) enum Touch {
    Read(VReg),
    Write(VReg),
}

/// What is live on entry to each block, after its phis' inputs are read and before they are written.
pub(crate) struct Liveness {
    live_in: Groups<Block, VReg>,
}

impl Liveness {
    pub(crate) fn of_registers<O: Opcode>(function: &Function<O>, cfg: &Cfg) -> Self {
        let mut accesses = Accesses::new(function.kinds.len());
        for &block in cfg.reverse_postorder() {
            function.blocks[block].phis.iter().for_each(|&phi| accesses.add(block, Touch::Write(phi)));
            for inst in &function.blocks[block].insts {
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
            for inst in &function.blocks[block].insts {
                inst.slot_touches().for_each(|touch| accesses.add(block, touch));
            }
        }
        accesses.solve(cfg)
    }

    /// In rising order.
    #[inline]
    pub(crate) fn live_in(&self, block: Block) -> &[VReg] {
        &self.live_in[block]
    }

    /// Makes `live` the set that is live after the block's terminator.
    pub(crate) fn load_live_out(&self, cfg: &Cfg, block: Block, live: &mut SparseSet) {
        live.clear();
        for &reg in cfg.successors(block).iter().flat_map(|&next| self.live_in(next)) {
            live.insert(reg);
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
    exposed_reads: Vec<(VReg, Block)>,
    /// Blocks whose first access is a write.
    kills: Vec<(VReg, Block)>,
}

impl Accesses {
    fn new(count: usize) -> Self {
        Self { last_touched: IdVec::filled(None, count), exposed_reads: Vec::new(), kills: Vec::new() }
    }

    #[inline]
    fn add(&mut self, block: Block, touch: Touch) {
        let (reg, list) = match touch {
            Touch::Read(reg) => (reg, &mut self.exposed_reads),
            Touch::Write(reg) => (reg, &mut self.kills),
        };
        if self.last_touched[reg].replace(block) != Some(block) {
            list.push((reg, block));
        }
    }

    fn solve(self, cfg: &Cfg) -> Liveness {
        let count = self.last_touched.len();
        let (reads, kills) = (Groups::new(count, &self.exposed_reads), Groups::new(count, &self.kills));
        let mut settled = IdVec::filled(None, cfg.block_count());
        let (mut pairs, mut pending) = (Vec::new(), Vec::new());
        for reg in (0..count).map(VReg::new).filter(|&reg| !reads[reg].is_empty()) {
            kills[reg].iter().chain(&reads[reg]).for_each(|&block| settled[block] = Some(reg));
            pending.extend_from_slice(&reads[reg]);
            while let Some(block) = pending.pop() {
                pairs.push((block, reg));
                pending.extend(
                    cfg.predecessors(block).filter(|&before| settled[before].replace(reg) != Some(reg)),
                );
            }
        }
        Liveness { live_in: Groups::new(cfg.block_count(), &pairs) }
    }
}
