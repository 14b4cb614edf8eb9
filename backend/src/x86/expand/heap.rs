//! Inline allocation and the write barrier, as [`tigerc_runtime::abi`] lays them down.

use iced_x86::{Code, Register};
use tigerc_ir::{Block, Cond};

use super::Expander;
use super::operand::Operand;
use crate::mir::{Inst, Runtime, Symbol};
use crate::x86::Op;
use crate::x86::assembly::Item;
use crate::x86::opcode::{Alu, Test};

fn runtime_word(name: Runtime) -> Operand {
    Operand::Static(Symbol::Runtime(name), 0)
}

impl Expander<'_> {
    pub(super) fn expand_allocation(&mut self, inst: &Inst<Op>, bytes: u32, site: (Block, usize)) {
        let (object, top) = (self.register(inst.defs[0]), runtime_word(Runtime::HeapTop));
        let done = self.new_label();
        self.load(object, top);
        self.update(Alu::Sub, Operand::Reg(object), Operand::Int(bytes.into()));
        let is_full =
            self.compare(Test::Compare(Cond::Ult), Operand::Reg(object), runtime_word(Runtime::HeapLimit));
        self.out_of_line(is_full, |cold| {
            cold.call(Symbol::Runtime(Runtime::AllocateSlow));
            cold.note_safepoint(site, bytes);
            cold.load(object, top);
            cold.push(Item::Jump(None, done));
        });
        self.emit(Code::Mov_rm64_r64, &[top, Operand::Reg(object)]);
        self.push(Item::Label(done));
    }

    /// The test made inline is the one likelier to end it: records that are stored into tend to be young,
    /// and what is stored into arrays tends to be old.
    pub(super) fn expand_barrier(&mut self, inst: &Inst<Op>, is_element: bool) {
        let slot @ Operand::Memory { base, .. } = self.arg(inst, 0) else {
            unreachable!("a barrier follows a store to the heap")
        };
        let mut tests = [(Cond::Ult, Operand::Reg(base)), (Cond::Uge, self.arg(inst, 1))];
        if is_element {
            tests.reverse();
        }
        let against_nursery = |expander: &mut Self, (cond, address)| {
            expander.compare(Test::Compare(cond), address, runtime_word(Runtime::YoungStart))
        };
        let done = self.new_label();
        let first_holds = against_nursery(self, tests[0]);
        self.out_of_line(first_holds, |cold| {
            let second_holds = against_nursery(cold, tests[1]);
            cold.push(Item::Jump(Some(second_holds.negated()), done));
            cold.emit(Code::Push_r64, &[Operand::Reg(Register::R11)]);
            cold.grew(1);
            cold.emit(Code::Lea_r64_m, &[Operand::Reg(Register::R11), slot]);
            cold.call(Symbol::Runtime(Runtime::Remember));
            cold.emit(Code::Pop_r64, &[Operand::Reg(Register::R11)]);
            cold.grew(-1);
            cold.push(Item::Jump(None, done));
        });
        self.push(Item::Label(done));
    }
}
