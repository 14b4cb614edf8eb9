//! The spiller's changes, queued so that a trial run touches no code, and applied in one sweep.

use tigerc_ir::Block;

use crate::mir::{Arg, Function, Inst, Opcode, VReg};

/// An instruction: its block's place in the order, and its own in the block.
pub(super) type Site = (usize, usize);

#[derive(Clone, Copy)]
pub(super) enum Insertion {
    Store { name: VReg, owner: VReg },
    Reload { name: VReg, owner: VReg },
    Split { to: VReg, from: VReg },
}

pub(super) struct Edits {
    names: Vec<Option<VReg>>,
    insertions: Vec<(Site, Insertion)>,
}

impl Edits {
    pub(super) fn with_capacity(operands: usize) -> Self {
        Self { names: Vec::with_capacity(operands), insertions: Vec::new() }
    }

    pub(super) fn checkpoint(&self) -> (usize, usize) {
        (self.names.len(), self.insertions.len())
    }

    pub(super) fn roll_back(&mut self, (names, insertions): (usize, usize)) {
        self.names.truncate(names);
        self.insertions.truncate(insertions);
    }

    pub(super) fn has_stores(&self) -> bool {
        self.insertions.iter().any(|(_, insertion)| matches!(insertion, Insertion::Store { .. }))
    }

    /// Names the next register in the code, operands before results. `None` reads it from its slot.
    #[inline]
    pub(super) fn name_operand(&mut self, name: Option<VReg>) {
        self.names.push(name);
    }

    /// Adds an instruction before the site, after any already there.
    pub(super) fn insert(&mut self, site: Site, insertion: Insertion) {
        self.insertions.push((site, insertion));
    }

    /// Rewrites the blocks, with each name replaced by its `web`.
    pub(super) fn apply<O: Opcode>(
        &mut self,
        function: &mut Function<O>,
        order: &[Block],
        mut web: impl FnMut(VReg) -> VReg,
    ) {
        self.insertions.sort_by_key(|&(site, _)| site);
        let (mut names, mut pending) = (self.names.iter().copied(), &self.insertions[..]);
        for (place, &block) in order.iter().enumerate() {
            for inst in &mut function.insts[block] {
                for arg in &mut inst.args {
                    let mut slot = None;
                    arg.rename(|value| names.next().flatten().map_or_else(|| *slot.insert(value), &mut web));
                    *arg = slot.map_or(*arg, Arg::Slot);
                }
                inst.defs.iter_mut().for_each(|def| *def = names.next().flatten().map_or(*def, &mut web));
            }
            let count = pending.iter().take_while(|(site, _)| site.0 == place).count();
            let mut own = pending.split_off(..count).unwrap_or_default().iter().peekable();
            if count == 0 {
                continue;
            }
            function.insts.rewrite(block, |index, inst, output| {
                while let Some(&(_, insertion)) = own.next_if(|(site, _)| site.1 == index) {
                    output.push(match insertion {
                        Insertion::Store { name, owner } => Inst::spill(owner, web(name), inst.location),
                        Insertion::Reload { name, owner } => {
                            Inst::copy(web(name), Arg::Slot(owner), inst.location)
                        }
                        Insertion::Split { to, from } => {
                            Inst::new(O::SPLIT, &[web(to)], &[Arg::Reg(web(from))], inst.location)
                        }
                    });
                }
                output.push(inst);
            });
        }
    }
}
