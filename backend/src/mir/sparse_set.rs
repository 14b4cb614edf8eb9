//! Briggs and Torczon's sparse set: constant-time changes, and iteration in the number of members.

use tigerc_ir::{Id, IdVec};

use super::VReg;

pub(crate) struct SparseSet {
    members: Vec<VReg>,
    positions: IdVec<VReg, u32>,
}

impl SparseSet {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { members: Vec::with_capacity(32), positions: IdVec::filled(0, capacity) }
    }

    #[inline]
    pub(crate) fn contains(&self, reg: VReg) -> bool {
        self.members.get(self.positions[reg] as usize) == Some(&reg)
    }

    /// Says whether it is new.
    #[inline]
    pub(crate) fn insert(&mut self, reg: VReg) -> bool {
        let is_new = !self.contains(reg);
        if is_new {
            self.positions[reg] = self.members.len() as u32;
            self.members.push(reg);
        }
        is_new
    }

    /// Says whether it was there.
    #[inline]
    pub(crate) fn remove(&mut self, reg: VReg) -> bool {
        let was_member = self.contains(reg);
        if was_member {
            let last = self.members.last().copied().unwrap_or(VReg::new(0));
            self.positions[last] = self.positions[reg];
            self.members.swap_remove(self.positions[reg] as usize);
        }
        was_member
    }

    /// Makes these its members. They must all differ.
    #[inline]
    pub(crate) fn fill(&mut self, members: &[VReg]) {
        self.members.clear();
        self.members.extend_from_slice(members);
        members.iter().zip(0..).for_each(|(&reg, position)| self.positions[reg] = position);
    }

    pub(crate) fn clear(&mut self) {
        self.members.clear();
    }

    #[inline]
    pub(crate) fn members(&self) -> &[VReg] {
        &self.members
    }
}
