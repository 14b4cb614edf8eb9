//! Calls of the standard library. The small functions become IR operations, with their checks in view
//! of the optimizer; the rest call the runtime.

use tigerc_ir::{self as ir, BinaryOp, Builtin, Cond, Exit, Fault, Op, Value};

use super::body::Body;
use crate::library::Library;
use crate::source::Span;
use crate::syntax::ast::Comparison;
use crate::typed::ExprId;

impl Body<'_, '_> {
    pub(super) fn library_call(&mut self, function: Library, arguments: &[ExprId], span: Span) -> Value {
        let test = match function {
            Library::Not => Some(self.test(arguments[0])).map(|(cond, operands)| (cond.negated(), operands)),
            Library::Streq => Some(self.comparison(Comparison::Equal, arguments[0], arguments[1], span)),
            _ => None,
        };
        if let Some((cond, operands)) = test {
            return self.at(span).emit(Op::Compare(cond), &operands, ir::Type::Int);
        }
        let arguments = self.values(arguments);
        self.locate(span);
        match function {
            Library::Print => self.builtin(Builtin::Print, &arguments),
            Library::PrintErr => self.builtin(Builtin::PrintErr, &arguments),
            Library::PrintInt => self.builtin(Builtin::PrintInt, &arguments),
            Library::Flush => self.builtin(Builtin::Flush, &arguments),
            Library::Concat => self.builtin(Builtin::Concat, &arguments),
            Library::Strcmp => self.builtin(Builtin::StringCompare, &arguments),
            Library::Ord => self.here().emit(Op::FirstByte, &arguments, ir::Type::Int),
            Library::Size => self.here().emit(Op::Length, &arguments, ir::Type::Int),
            Library::Substring => self.substring(arguments[0], arguments[1], arguments[2]),
            Library::Exit => {
                let unit = self.builtin(Builtin::Exit, &arguments);
                self.here().finish(Exit::Unreachable, &[], []);
                self.block = self.function.add_block();
                unit
            }
            Library::Getchar => {
                let code = self.builtin(Builtin::ReadByte, &[]);
                self.short_string(code)
            }
            Library::Chr => {
                let codes = self.function.int(256);
                self.here().check(Cond::Ult, arguments[0], codes, Fault::Chr);
                self.short_string(arguments[0])
            }
            Library::Not | Library::Streq => unreachable!("translated as comparisons above"),
        }
    }

    fn builtin(&mut self, builtin: Builtin, arguments: &[Value]) -> Value {
        self.emit_call(Op::Builtin(builtin), arguments, builtin.signature().1)
    }

    fn short_string(&mut self, code: Value) -> Value {
        self.here().emit(Op::ShortString, &[code], ir::Type::Ref)
    }

    fn substring(&mut self, string: Value, first: Value, count: Value) -> Value {
        let size = self.here().emit(Op::Length, &[string], ir::Type::Int);
        if self.function.as_int(count) == Some(1) {
            self.here().check(Cond::Ult, first, size, Fault::Substring);
            let code = self.here().emit(Op::LoadByte, &[string, first], ir::Type::Int);
            return self.short_string(code);
        }
        self.here().check(Cond::Ule, first, size, Fault::Substring);
        let remaining = self.here().binary(BinaryOp::Sub, size, first);
        self.here().check(Cond::Ule, count, remaining, Fault::Substring);
        self.builtin(Builtin::Substring, &[string, first, count])
    }
}
