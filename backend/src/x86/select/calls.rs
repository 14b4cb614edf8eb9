//! Calls of Tiger functions, of the runtime and of C, and the parameters that they pass.

use smallvec::SmallVec;
use tigerc_ir::{self as ir, Builtin, FuncId, Type, Value};
use tigerc_runtime::abi;

use super::Selector;
use crate::mir::{Arg, Kind, Order, Runtime, Symbol, VReg};
use crate::x86::Op;
use crate::x86::registers::C_ARGUMENTS;

fn extra_argument(index: usize) -> Arg {
    Arg::Static(Symbol::ExtraArguments, (index * abi::WORD) as i32)
}

fn link_name(builtin: Builtin) -> Runtime {
    match builtin {
        Builtin::Print => Runtime::Print,
        Builtin::PrintErr => Runtime::PrintErr,
        Builtin::PrintInt => Runtime::PrintInt,
        Builtin::Flush => Runtime::Flush,
        Builtin::ReadByte => Runtime::ReadByte,
        Builtin::Exit => Runtime::Exit,
        Builtin::Concat => Runtime::Concat,
        Builtin::Substring => Runtime::Substring,
        Builtin::StringEqual => Runtime::StringEqual,
        Builtin::StringCompare => Runtime::StringCompare,
        other => panic!("the runtime has no {other:?}"),
    }
}

impl Selector<'_> {
    pub(super) fn receive_parameters(&mut self) {
        let params = &self.source.params;
        let (in_registers, extra) = params.split_at(params.len().min(self.program.register_arguments));
        let defs: SmallVec<[VReg; 8]> = in_registers.iter().map(|&param| self.def(param)).collect();
        self.emit(Op::Entry, &defs, &[], Order::Fence);
        for (index, &param) in extra.iter().enumerate() {
            if let Some(def) = self.registers[param] {
                self.emit(Op::Move, &[def], &[extra_argument(index)], Order::Fence);
            }
        }
    }

    pub(super) fn select_call(&mut self, value: Value) {
        let inst = &self.source[value];
        let declarations = &self.program.module.declarations;
        let result = (inst.ty != Type::Void).then(|| self.def(value));
        let (callee, collects, in_registers) = match inst.op {
            ir::Op::Call(callee) => {
                (Symbol::Function(callee), self.program.may_collect[callee], self.program.register_arguments)
            }
            ir::Op::Foreign(foreign) => return self.select_foreign_call(value, foreign, result),
            ir::Op::Builtin(builtin) => {
                (Symbol::Runtime(link_name(builtin)), inst.op.effects().may_collect, C_ARGUMENTS)
            }
            ir::Op::NewArray(array) if declarations.arrays[array].element == Type::Ref => {
                (Symbol::Runtime(Runtime::NewRefArray), true, C_ARGUMENTS)
            }
            _ => (Symbol::Runtime(Runtime::NewIntArray), true, C_ARGUMENTS),
        };
        let mut args = self.pass_arguments(&inst.args, in_registers);
        if let (ir::Op::NewArray(array), Symbol::Runtime(Runtime::NewIntArray)) = (inst.op, callee) {
            args.push(Arg::Int(self.storage(ir::Region::Elements(array)).array_header().into()));
        }
        self.emit(Op::Call { callee, collects, stacked: 0 }, result.as_slice(), &args, Order::Fence);
    }

    fn select_foreign_call(&mut self, value: Value, foreign: ir::ForeignId, result: Option<VReg>) {
        let inst = &self.source[value];
        let runtime = |name, collects| Op::Call { callee: Symbol::Runtime(name), collects, stacked: 0 };
        self.emit(runtime(Runtime::EnterForeign, true), &[], &[], Order::Fence);
        let args = self.pass_arguments(&inst.args, C_ARGUMENTS);
        let call = Op::Call {
            callee: Symbol::Foreign(foreign),
            collects: false,
            stacked: (inst.args.len() - args.len()) as u32,
        };
        if inst.ty == Type::Ref {
            let raw = self.output.kinds.push(Kind::Int);
            self.emit(call, &[raw], &args, Order::Fence);
            self.emit(runtime(Runtime::AdoptString, true), result.as_slice(), &[Arg::Reg(raw)], Order::Fence);
        } else {
            self.emit(call, result.as_slice(), &args, Order::Fence);
        }
    }

    pub(super) fn select_tail_call(&mut self, callee: FuncId, arguments: &[Value]) {
        let args = self.pass_arguments(arguments, self.program.register_arguments);
        self.emit(Op::TailCall(Symbol::Function(callee)), &[], &args, Order::Fence);
    }

    /// Stores the arguments that get no register, and returns the others.
    fn pass_arguments(&mut self, arguments: &[Value], in_registers: usize) -> SmallVec<[Arg; 4]> {
        let (first, extra) = arguments.split_at(arguments.len().min(in_registers));
        for (index, &argument) in extra.iter().enumerate() {
            let argument = self.reg_or_immediate(argument);
            self.emit(Op::Store, &[], &[extra_argument(index), argument], Order::Fence);
        }
        self.all(first)
    }
}
