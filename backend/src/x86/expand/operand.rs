//! Operands as the machine sees them, and the moves between them.

use iced_x86::{Code, Instruction, OpKind, Register};
use tigerc_ir::Id;
use tigerc_runtime::abi;

use super::Expander;
use crate::mir::{Arg, Inst, Kind, Packed, Symbol, VReg};
use crate::parallel_copy::{self, Step};

use crate::x86::{Op, registers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Reg(Register),
    Int(i64),
    Memory {
        base: Register,
        index: Register,
        scale: u8,
        offset: i32,
        packed: Packed,
    },
    Static(Symbol, i32),
    AddressOf(Symbol, i32),
    /// The target of a call or jump.
    Code(Symbol),
}

impl Operand {
    pub(super) fn at(base: Register, offset: i32) -> Self {
        Self::Memory { base, index: Register::None, scale: 1, offset, packed: Packed::Same }
    }

    pub(super) fn mentions(self, register: Register) -> bool {
        match self {
            Self::Reg(own) => own == register,
            Self::Memory { base, index, .. } => base == register || index == register,
            _ => false,
        }
    }

    pub(super) fn is_packed(&self) -> bool {
        matches!(self, Self::Memory { packed: Packed::At(..) | Packed::Element(_), .. })
    }

    pub(super) fn is_memory(self) -> bool {
        matches!(self, Self::Memory { .. } | Self::Static(..))
    }

    /// The low 32 bits.
    pub(super) fn dword(self) -> Self {
        if let Self::Reg(register) = self { Self::Reg(registers::dword(register)) } else { self }
    }
}

/// Builds an instruction, given a code whose operands are of these kinds. Also gives the symbol that it names.
pub(super) fn bare_instruction(code: Code, operands: &[Operand]) -> (Instruction, Option<(Symbol, i32)>) {
    let mut instruction = Instruction::with(Code::Nopd);
    instruction.set_code(code);
    let mut target = None;
    for (position, &operand) in (0..).zip(operands) {
        let kind = match operand {
            Operand::Reg(register) => {
                instruction.set_op_register(position, register);
                OpKind::Register
            }
            Operand::Int(_) => immediate_kind(code),
            Operand::Memory { base, index, scale, offset, .. } => {
                instruction.set_memory_base(base);
                instruction.set_memory_index(index);
                instruction.set_memory_index_scale(scale.into());
                instruction.set_memory_displacement64(i64::from(offset) as u64);
                instruction.set_memory_displ_size(u32::from(offset != 0));
                OpKind::Memory
            }
            Operand::Static(symbol, offset) | Operand::AddressOf(symbol, offset) => {
                instruction.set_memory_base(Register::RIP);
                instruction.set_memory_displ_size(8);
                target = Some((symbol, offset));
                OpKind::Memory
            }
            Operand::Code(symbol) => {
                target = Some((symbol, 0));
                OpKind::NearBranch64
            }
        };
        instruction.set_op_kind(position, kind);
        if let Operand::Int(number) = operand {
            instruction.set_immediate_i64(position, number);
        }
    }
    (instruction, target)
}

fn immediate_kind(code: Code) -> OpKind {
    use Code::*;
    match code {
        Mov_r64_imm64 => OpKind::Immediate64,
        Mov_r32_imm32 | Mov_rm32_imm32 | Cmp_rm32_imm32 => OpKind::Immediate32,
        Mov_rm16_imm16 | Cmp_rm16_imm16 => OpKind::Immediate16,
        Cmp_rm16_imm8 => OpKind::Immediate8to16,
        Cmp_rm32_imm8 => OpKind::Immediate8to32,
        Add_rm64_imm8 | Sub_rm64_imm8 | And_rm64_imm8 | Or_rm64_imm8 | Xor_rm64_imm8 | Cmp_rm64_imm8
        | Imul_r64_rm64_imm8 | Pushq_imm8 => OpKind::Immediate8to64,
        Add_rm64_imm32 | Sub_rm64_imm32 | And_rm64_imm32 | Or_rm64_imm32 | Xor_rm64_imm32
        | Cmp_rm64_imm32 | Imul_r64_rm64_imm32 | Mov_rm64_imm32 | Test_rm64_imm32 => OpKind::Immediate32to64,
        _ => OpKind::Immediate8,
    }
}

impl Expander<'_> {
    pub(super) fn register(&self, name: VReg) -> Register {
        let register = self.input.allocation.register(name);
        match self.input.function.kinds[name] {
            Kind::Vector(lanes) => registers::vector(register, lanes),
            Kind::Int | Kind::Ref => registers::qword(register),
        }
    }

    pub(super) fn arg(&self, inst: &Inst<Op>, position: usize) -> Operand {
        let in_frame = |word: u32| Operand::at(Register::RSP, word as i32 * abi::WORD as i32);
        let frame = &self.output.frame;
        match inst.args[position] {
            Arg::Reg(name) => Operand::Reg(self.register(name)),
            Arg::Int(number) => Operand::Int(number),
            Arg::AddressOf(symbol, offset) => Operand::AddressOf(symbol, offset),
            Arg::Static(symbol, offset) => Operand::Static(symbol, offset),
            Arg::Memory(address) => Operand::Memory {
                base: self.register(address.base),
                index: address.index.map_or(Register::None, |index| self.register(index)),
                scale: address.scale,
                offset: address.offset,
                packed: address.packed,
            },
            Arg::Home(variable) => {
                in_frame(frame.homes[variable.index()].expect("every variable in use has a home"))
            }
            Arg::Slot(owner) => in_frame(frame.all_homes + self.input.allocation.slots.offsets[&owner]),
        }
    }

    /// Loads a general register. Loading 0 changes the flags.
    pub(super) fn load(&mut self, to: Register, from: Operand) {
        let (wide, narrow) = (Operand::Reg(to), Operand::Reg(to).dword());
        match from {
            _ if from == wide => {}
            Operand::Int(0) => self.emit(Code::Xor_r32_rm32, &[narrow, narrow]),
            Operand::Int(number) if u32::try_from(number).is_ok() => {
                self.emit(Code::Mov_r32_imm32, &[narrow, from])
            }
            Operand::Int(number) if i32::try_from(number).is_ok() => {
                self.emit(Code::Mov_rm64_imm32, &[wide, from])
            }
            Operand::Int(_) => self.emit(Code::Mov_r64_imm64, &[wide, from]),
            Operand::AddressOf(..) => self.emit(Code::Lea_r64_m, &[wide, from]),
            _ => self.emit(Code::Mov_r64_rm64, &[wide, from]),
        }
    }

    /// Loads several registers as if at once. No source may be memory that a general register addresses.
    pub(super) fn load_all(&mut self, loads: &[(Register, Operand)]) {
        let register = |&(to, from): &(Register, Operand)| {
            if let Operand::Reg(from) = from { Some((to, from)) } else { None }
        };
        let copies: smallvec::SmallVec<[_; 8]> = loads.iter().filter_map(register).collect();
        for step in parallel_copy::sequence(&copies) {
            match step {
                Step::Copy { to, from } => self.load(to, Operand::Reg(from)),
                Step::Rotate(cycle) => {
                    cycle.windows(2).for_each(|pair| {
                        self.emit(Code::Xchg_rm64_r64, &[Operand::Reg(pair[0]), Operand::Reg(pair[1])])
                    });
                }
            }
        }
        loads.iter().filter(|load| register(load).is_none()).for_each(|&(to, from)| self.load(to, from));
    }
}
