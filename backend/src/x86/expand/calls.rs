//! Calls, returns, and the call that reports a failed check.

use iced_x86::{Code, Register};
use smallvec::SmallVec;
use tigerc_ir::{Block, Fault};
use tigerc_runtime::abi;

use super::Expander;
use super::operand::Operand;
use crate::mir::{Inst, Runtime, Symbol};
use crate::regalloc::Allocation;
use crate::x86::Op;
use crate::x86::assembly::Note;
use crate::x86::opcode::Test;
use crate::x86::registers::{ARGUMENTS, qword};

impl Expander<'_> {
    pub(super) fn receive_parameters(&mut self, inst: &Inst<Op>) {
        let loads: SmallVec<[_; 8]> = inst
            .defs
            .iter()
            .zip(ARGUMENTS)
            .map(|(&def, &from)| (self.register(def), Operand::Reg(qword(from))))
            .collect();
        self.load_all(&loads);
    }

    pub(super) fn expand_call(&mut self, inst: &Inst<Op>, site: (Block, usize)) {
        let places = if inst.op == Op::Return { &[crate::x86::registers::RAX] } else { ARGUMENTS };
        let loads: SmallVec<[_; 8]> =
            (0..inst.args.len()).map(|index| (qword(places[index]), self.arg(inst, index))).collect();
        self.load_all(&loads);
        if self.uses_wide_vectors {
            self.emit(Code::VEX_Vzeroupper, &[]);
        }
        match inst.op {
            Op::Call { callee: callee @ Symbol::Foreign(_), stacked, .. } => {
                self.call_c(callee, stacked as i32)
            }
            Op::Call { callee, collects, .. } => {
                self.call(callee);
                if collects {
                    self.note_safepoint(site, (0, 0));
                }
            }
            Op::TailCall(callee) => {
                self.epilogue();
                self.emit(Code::Jmp_rel32_64, &[Operand::Code(callee)]);
            }
            _ => {
                self.epilogue();
                self.emit(Code::Retnq, &[]);
            }
        }
        if let Some(&def) = inst.defs.first() {
            self.load(self.register(def), Operand::Reg(Register::RAX));
        }
    }

    pub(super) fn call(&mut self, callee: Symbol) {
        self.emit(Code::Call_rel32_64, &[Operand::Code(callee)]);
    }

    fn call_c(&mut self, callee: Symbol, stacked: i32) {
        self.grow(stacked % 2);
        for index in (0..stacked).rev() {
            self.emit(Code::Push_rm64, &[Operand::Static(Symbol::ExtraArguments, index * abi::WORD as i32)]);
            self.grew(1);
        }
        // A variadic function reads its count of vector arguments here.
        self.load(Register::RAX, Operand::Int(0));
        self.call(callee);
        self.grow(-(stacked + stacked % 2));
    }

    pub(super) fn note_safepoint(&mut self, site: (Block, usize), allocation_bytes: (u32, u32)) {
        let Allocation { roots, homes, .. } = self.input.allocation;
        let (roots, fixed_roots) = (&roots[&site], homes.fixed.len() as u32);
        let variables = (0..homes.mapped.len() as u32).filter_map(|bit| match roots.homes >> bit & 1 {
            1 => Some(fixed_roots + bit),
            _ => self.input.notes_variables.then_some((fixed_roots + bit) | abi::DEAD_SLOT),
        });
        let words = variables.chain(roots.words.iter().map(|word| word + self.output.frame.all_homes));
        self.note(Note::Safepoint {
            registers: roots.registers,
            words: words.collect(),
            frame_words: self.stack.words,
            fixed_roots,
            allocation_bytes,
        });
    }

    pub(super) fn expand_check(&mut self, inst: &Inst<Op>, test: Test, fault: Fault) {
        let (left, right) = (self.arg(inst, 0), self.arg(inst, 1));
        let holds = self.compare(test, left, right);
        self.out_of_line(holds.negated(), |cold| {
            match fault.operands_shown() {
                0 => {}
                1 => cold.load(Register::RDI, left),
                _ => cold.load_both(left, right),
            }
            cold.call(Symbol::Runtime(Runtime::Fault));
            cold.note(Note::Fault(fault, cold.location));
        });
    }

    /// Loads `rdi` and `rsi` from any two operands.
    fn load_both(&mut self, first: Operand, second: Operand) {
        if !first.mentions(Register::RSI) {
            self.load(Register::RSI, second);
            self.load(Register::RDI, first);
        } else {
            let spare = [Register::RDI, Register::RAX, Register::RCX]
                .into_iter()
                .find(|&spare| !second.mentions(spare));
            let spare = spare.expect("an operand names two registers at most");
            self.load(spare, first);
            self.load(Register::RSI, second);
            self.load(Register::RDI, Operand::Reg(spare));
        }
    }
}
