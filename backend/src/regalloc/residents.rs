//! What the spiller has in registers where each block starts and ends.

use std::ops::Range;

use smallvec::SmallVec;
use tigerc_ir::{Block, IdVec};

use super::next_use::{CALL, Distance};
use crate::mir::{Function, Kind, VReg};

#[derive(Clone, Copy)]
pub(super) struct Resident {
    pub value: VReg,
    pub name: VReg,
    pub kind: Kind,
    pub is_clean: bool,
    pub next_use: Distance,
}

/// Finds values in one state at a time, in constant time.
pub(super) struct Finder(IdVec<VReg, u8>);

impl Finder {
    pub(super) fn new(value_count: usize) -> Self {
        Self(IdVec::filled(0, value_count))
    }

    #[inline]
    pub(super) fn within<'a>(&mut self, state: &'a [Resident]) -> impl Fn(VReg) -> Option<&'a Resident> {
        state.iter().zip(0..).for_each(|(resident, index)| self.0[resident.value] = index);
        |value| state.get(usize::from(self.0[value])).filter(|resident| resident.value == value)
    }
}

/// The states, all in one list. Only a join has a state on entry.
pub(super) struct States {
    residents: Vec<Resident>,
    entries: IdVec<Block, Range<u32>>,
    exits: IdVec<Block, Range<u32>>,
}

/// One for each of a block's live values.
pub(super) type Each<T> = SmallVec<[T; 32]>;

impl States {
    pub(super) fn new(block_count: usize, capacity: usize) -> Self {
        let none = IdVec::filled(0..0, block_count);
        Self { residents: Vec::with_capacity(capacity), entries: none.clone(), exits: none }
    }

    pub(super) fn entry(&self, block: Block) -> &[Resident] {
        &self.residents[self.entries[block].start as usize..self.entries[block].end as usize]
    }

    pub(super) fn exit(&self, block: Block) -> &[Resident] {
        &self.residents[self.exits[block].start as usize..self.exits[block].end as usize]
    }

    pub(super) fn set_entry(&mut self, block: Block, state: &[Resident]) {
        self.entries[block] = self.add(state);
    }

    pub(super) fn set_exit(&mut self, block: Block, state: &[Resident]) {
        self.exits[block] = self.add(state);
    }

    /// Ends a block as an earlier one ended, though some of those residents may be dead by now.
    pub(super) fn share_exit(&mut self, block: Block, earlier: Block) {
        self.exits[block] = self.exits[earlier].clone();
    }

    fn add(&mut self, state: &[Resident]) -> Range<u32> {
        let start = self.residents.len() as u32;
        self.residents.extend_from_slice(state);
        start..self.residents.len() as u32
    }

    /// For each value, given its next use: whether it should be resident where these blocks join, and if so whether
    /// it is clean. One needed soon follows the majority; one that is not is worth a reload only on a cold edge.
    pub(super) fn consensus<O>(
        &self,
        (function, finder): (&Function<O>, &mut Finder),
        sources: impl Iterator<Item = Block>,
        values: &[(VReg, Distance)],
    ) -> Each<Option<bool>> {
        let mut votes: Each<(f64, bool)> = SmallVec::from_elem((0.0, true), values.len());
        for source in sources {
            let (data, find) = (&function.blocks[source], finder.within(self.exit(source)));
            for (&(value, next_use), (balance, is_clean)) in values.iter().zip(&mut votes) {
                match find(value) {
                    Some(resident) => {
                        *balance += data.frequency;
                        *is_clean &= resident.is_clean;
                    }
                    None if next_use >= CALL && !data.is_cold => *balance = f64::NEG_INFINITY,
                    None => *balance -= data.frequency,
                }
            }
        }
        votes.iter().map(|&(balance, is_clean)| (balance > 0.0).then_some(is_clean)).collect()
    }
}
