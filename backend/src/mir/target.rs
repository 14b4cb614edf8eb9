//! All that the scheduler and the allocator know of a machine.

use std::fmt::Display;

use tigerc_ir::pipeline::CpuLevel;

use super::{Symbol, batch};

/// A physical register, numbered below 32 across all classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PReg(pub u8);

/// A set of physical registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RegSet(pub u32);

impl RegSet {
    pub(crate) const EMPTY: RegSet = RegSet(0);

    pub(crate) const fn of(registers: &[PReg]) -> Self {
        let (mut bits, mut index) = (0, 0);
        while index < registers.len() {
            bits |= 1 << registers[index].0;
            index += 1;
        }
        Self(bits)
    }

    pub(crate) fn contains(self, register: PReg) -> bool {
        self.0 >> register.0 & 1 == 1
    }

    pub(crate) fn insert(&mut self, register: PReg) {
        self.0 |= 1 << register.0;
    }

    pub(crate) fn union(self, other: RegSet) -> RegSet {
        RegSet(self.0 | other.0)
    }

    pub(crate) fn intersection(self, other: RegSet) -> RegSet {
        RegSet(self.0 & other.0)
    }

    pub(crate) fn without(self, other: RegSet) -> RegSet {
        RegSet(self.0 & !other.0)
    }

    pub(crate) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = PReg> {
        batch::members(self.0.into()).map(|number| PReg(number as u8))
    }
}

/// A bank of registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    General,
    Vector,
}

impl Class {
    pub(crate) const ALL: [Class; 2] = [Class::General, Class::Vector];
}

/// The registers that may be allocated.
#[derive(Clone, Debug)]
pub(crate) struct Registers {
    orders: [Vec<PReg>; 2],
    sets: [RegSet; 2],
    pub callee_saved: RegSet,
    pub names: &'static [&'static str],
}

impl Registers {
    /// Takes each class's registers, the most wanted first.
    pub(crate) fn new(orders: [Vec<PReg>; 2], callee_saved: RegSet, names: &'static [&'static str]) -> Self {
        Self { sets: [RegSet::of(&orders[0]), RegSet::of(&orders[1])], orders, callee_saved, names }
    }

    pub(crate) fn order(&self, class: Class) -> &[PReg] {
        &self.orders[class as usize]
    }

    pub(crate) fn set(&self, class: Class) -> RegSet {
        self.sets[class as usize]
    }

    pub(crate) fn count(&self, class: Class) -> usize {
        self.orders[class as usize].len()
    }

    pub(crate) fn name(&self, register: PReg) -> &'static str {
        self.names[usize::from(register.0)]
    }
}

/// Whether an instruction is a safepoint, and where references may be during it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Collects {
    Never,
    /// In registers or in the frame.
    SeeingRegisters,
    /// In the frame only.
    SeeingFrame,
}

/// What an opcode asks of the allocator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Traits {
    /// Registers that it overwrites, after reading its operands and before writing its results.
    pub clobbers: RegSet,
    /// An operand that is read after that, and so must avoid them.
    pub late_arg: Option<usize>,
    /// Its results must avoid them too.
    pub defs_avoid_clobbers: bool,
    /// A bit for each operand that may be a spill slot, if no other is in memory.
    pub slot_args: u8,
    /// A bit for each operand whose register the result would like.
    pub tied_args: u8,
    /// The registers that its operands would like, in order.
    pub arg_hints: &'static [PReg],
    /// The registers that its results would like, in order.
    pub def_hints: &'static [PReg],
    /// It is a call or a tail call, so all its operands may be spill slots.
    pub is_call: bool,
    /// It needs the function's frame to be set up.
    pub needs_frame: bool,
    pub collects: Collects,
}

impl Traits {
    pub(crate) const PLAIN: Traits = Traits {
        clobbers: RegSet::EMPTY,
        late_arg: None,
        defs_avoid_clobbers: false,
        slot_args: 0,
        tied_args: 0,
        arg_hints: &[],
        def_hints: &[],
        is_call: false,
        needs_frame: false,
        collects: Collects::Never,
    };
}

/// A machine's opcodes.
pub(crate) trait Opcode: Copy + PartialEq + Display {
    /// `register = any operand`.
    const MOVE: Self;
    /// A move that is there to split a live range, so that coalescing must leave it.
    const SPLIT: Self;
    /// `(memory, value)`.
    const STORE: Self;
    /// `(home, home)`: sets these variables to nil, and those between them in the frame. It needs no register.
    const CLEAR: Self;
    /// The terminator that goes to the one successor.
    const JUMP: Self;
    /// Cycles that an operand in memory adds.
    const LOAD_LATENCY: u32;
    /// Instructions that can start in one cycle.
    const ISSUE_WIDTH: u32;

    fn traits(self) -> Traits;

    /// What it calls, for dumps.
    fn callee(self) -> Option<Symbol>;

    /// Cycles from its operands to its result.
    fn latency(self, cpu: CpuLevel) -> u32;
}
