//! The machine IR: a target's instructions over virtual registers.
//!
//! Instructions are three-address and never name a physical register. Where the machine wants an operand
//! in a fixed place, or a result on top of an operand, the opcode's [`Traits`] say so as a preference, and
//! expansion adds the moves that allocation could not make needless. No flag is live between instructions.
//!
//! Selection makes the code in SSA form, with no critical edge; it stays so until SSA destruction. The last
//! instruction of a block is its terminator, and the operands of a jump are the inputs of its target's phis.

pub(crate) mod batch;
mod inst_lists;
mod liveness;
mod print;
mod sparse_set;
mod symbol;
mod target;

use smallvec::SmallVec;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, IdVec, Location, Region, Variable, define_id};

use tigerc_runtime::abi::{self, compact::Storage};

pub(crate) use inst_lists::InstLists;
pub(crate) use liveness::{Liveness, Touch};
pub(crate) use print::{Names, listing};
pub(crate) use sparse_set::SparseSet;
pub(crate) use symbol::{Runtime, Symbol};
pub(crate) use target::{Class, Collects, Opcode, PReg, RegSet, Registers, Traits};

define_id!(#[doc = "A virtual register."] pub(crate) VReg, "v");

/// What a virtual register holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Int,
    Ref,
    /// This many ints.
    Vector(u8),
}

impl Kind {
    pub(crate) fn class(self) -> Class {
        if matches!(self, Kind::Vector(_)) { Class::Vector } else { Class::General }
    }

    pub(crate) fn words(self) -> u32 {
        if let Kind::Vector(lanes) = self { lanes.into() } else { 1 }
    }
}

/// How an address, and what is there, differ in the compact layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packed {
    Same,
    /// It is at this offset.
    At(Storage, i16),
    /// It is the same element of an array of these.
    Element(Storage),
}

impl Packed {
    pub(crate) fn storage(self) -> Storage {
        match self {
            Self::Same => Storage::WORD,
            Self::At(storage, _) | Self::Element(storage) => storage,
        }
    }

    /// The compact scale and offset for these wide ones.
    pub(crate) fn apply(self, scale: u8, offset: i32) -> (u8, i32) {
        let (data, word) = (abi::DATA_OFFSET as i64, abi::WORD as i64);
        match self {
            Self::Same => (scale, offset),
            Self::At(_, offset) => (scale, offset.into()),
            Self::Element(storage) => (
                storage.bytes() as u8,
                (data + (i64::from(offset) - data) / word * storage.bytes() as i64) as i32,
            ),
        }
    }
}

/// `base + index * scale + offset`, in the wide layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    pub base: VReg,
    pub index: Option<VReg>,
    pub scale: u8,
    pub offset: i32,
    pub packed: Packed,
}

impl Address {
    pub(crate) fn at(base: VReg, offset: i32) -> Self {
        Self { base, index: None, scale: 1, offset, packed: Packed::Same }
    }
}

/// An operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arg {
    Reg(VReg),
    Int(i64),
    /// The address of a symbol, plus an offset.
    AddressOf(Symbol, i32),
    Memory(Address),
    /// The memory at a symbol, plus an offset.
    Static(Symbol, i32),
    /// The frame word that holds an IR variable all its life.
    Home(Variable),
    /// The spill slot of a register.
    Slot(VReg),
}

impl Arg {
    pub(crate) fn is_memory(self) -> bool {
        matches!(self, Arg::Memory(_) | Arg::Static(..) | Arg::Home(_) | Arg::Slot(_))
    }

    #[inline]
    pub(crate) fn reg(self) -> Option<VReg> {
        if let Arg::Reg(reg) = self { Some(reg) } else { None }
    }

    /// Calls `visit` on each register that it reads.
    #[inline]
    pub(crate) fn for_each_reg(&self, mut visit: impl FnMut(VReg)) {
        match *self {
            Arg::Reg(reg) => visit(reg),
            Arg::Memory(Address { base, index, .. }) => {
                visit(base);
                index.map(visit);
            }
            _ => {}
        }
    }

    #[inline]
    pub(crate) fn rename(&mut self, mut renamed: impl FnMut(VReg) -> VReg) {
        match self {
            Arg::Reg(reg) => *reg = renamed(*reg),
            Arg::Memory(Address { base, index, .. }) => {
                *base = renamed(*base);
                *index = index.map(renamed);
            }
            _ => {}
        }
    }
}

/// What keeps an instruction in its place, besides its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Free,
    /// It must stay after the checks before it.
    Guarded,
    /// It is guarded, and reads this region.
    Reads(Region),
    /// It is guarded, and writes this region.
    Writes(Region),
    /// It is a check, which may read a region too.
    Check(Option<Region>),
    /// Nothing moves across it.
    Fence,
}

/// An instruction, with opcode type `O`.
#[derive(Clone, Debug)]
pub(crate) struct Inst<O> {
    pub op: O,
    pub defs: SmallVec<[VReg; 4]>,
    pub args: SmallVec<[Arg; 2]>,
    pub order: Order,
    pub location: Location,
}

impl<O: Opcode> Inst<O> {
    pub(crate) fn new(op: O, defs: &[VReg], args: &[Arg], location: Location) -> Self {
        let (defs, args) = (SmallVec::from_slice(defs), SmallVec::from_slice(args));
        Self { op, defs, args, order: Order::Free, location }
    }

    pub(crate) fn copy(to: VReg, from: Arg, location: Location) -> Self {
        Self::new(O::MOVE, &[to], &[from], location)
    }

    /// A store of `value` in the spill slot of `owner`.
    pub(crate) fn spill(owner: VReg, value: VReg, location: Location) -> Self {
        Self::new(O::STORE, &[], &[Arg::Slot(owner), Arg::Reg(value)], location)
    }

    /// The slot's owner, if this is a spill.
    pub(crate) fn spilled(&self) -> Option<VReg> {
        match self.args.first() {
            Some(&Arg::Slot(owner)) if self.op == O::STORE => Some(owner),
            _ => None,
        }
    }

    /// The source, if this is a move between registers.
    #[inline]
    pub(crate) fn copied(&self) -> Option<VReg> {
        if self.op == O::MOVE || self.op == O::SPLIT { self.args[0].reg() } else { None }
    }

    #[inline]
    pub(crate) fn for_each_use(&self, mut visit: impl FnMut(VReg)) {
        self.args.iter().for_each(|arg| arg.for_each_reg(&mut visit));
    }

    /// Renames the registers that it reads and writes. Slots keep their owners.
    pub(crate) fn rename(&mut self, mut renamed: impl FnMut(VReg) -> VReg) {
        self.args.iter_mut().for_each(|arg| arg.rename(&mut renamed));
        self.defs.iter_mut().for_each(|def| *def = renamed(*def));
    }

    /// Whether the operand at this position may be a spill slot in place of a register.
    pub(crate) fn accepts_slot(&self, position: usize, traits: &Traits) -> bool {
        traits.is_call
            || (position < 8
                && traits.slot_args >> position & 1 == 1
                && !self.args.iter().any(|arg| arg.is_memory()))
    }
}

pub(crate) type Successors = SmallVec<[Block; 2]>;

#[derive(Clone, Debug)]
pub(crate) struct BlockData {
    pub phis: Vec<VReg>,
    pub successors: Successors,
    /// How often it runs for each run of the function.
    pub frequency: f64,
    /// It is reached only by very unlikely edges.
    pub is_cold: bool,
}

impl BlockData {
    pub(crate) fn new(frequency: f64, is_cold: bool) -> Self {
        Self { phis: Vec::new(), successors: SmallVec::new(), frequency, is_cold }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Function<O> {
    pub blocks: IdVec<Block, BlockData>,
    pub insts: InstLists<O>,
    pub kinds: IdVec<VReg, Kind>,
    /// What each [`Arg::Home`] holds.
    pub variables: IdVec<Variable, Kind>,
    /// Vector constants.
    pub constants: Vec<Vec<i64>>,
    /// For each jump table, the position of each entry's target among its block's successors.
    pub jump_tables: Vec<Vec<u32>>,
}

impl<O> Function<O> {
    pub(crate) fn cfg(&self) -> Cfg {
        Cfg::from_successors(self.blocks.len(), |block| self.blocks[block].successors.iter().copied())
    }

    /// Whether a block touches no register and only jumps, as most that split an edge do.
    #[inline]
    pub(crate) fn is_lone_jump(&self, block: Block) -> bool {
        matches!(&self.insts[block], [only] if only.args.is_empty())
            && self.blocks[block].successors.len() == 1
    }

    /// How often an edge is taken. One of its ends has no other edge, since none is critical.
    pub(crate) fn edge_frequency(&self, source: Block, target: Block) -> f64 {
        self.blocks[if self.blocks[source].successors.len() == 1 { source } else { target }].frequency
    }
}
