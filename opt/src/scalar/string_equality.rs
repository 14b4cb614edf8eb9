//! Puts the quick tests of string equality in line, so that most unequal strings cost no call: partial
//! inlining (Muth and Debray, 1997) of the library's comparison.
//!
//! Strings of different lengths differ, and a string equals itself. Against a literal the first bytes are
//! compared in line as well, and for a short literal those are all there are.

use tigerc_ir::pipeline::Param;
use tigerc_ir::{Block, Builder, Builtin, Cond, Declarations, Edge, Function, Op, Type, Value};

use crate::edit::rewrite;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("string-equality", "test lengths and first bytes before calling the library", run)
        .with_params(&[BYTES])
        .without_summaries();

const BYTES: Param = Param::new("string-inline-bytes", 4, "longest literal that is compared wholly in line");

const STRING_EQUAL: Op = Op::Builtin(Builtin::StringEqual);

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let mut changed = false;
    for &block in context.cfg(function).reverse_postorder() {
        for position in (0..function[block].insts.len()).rev() {
            let inst = function[block].insts[position];
            if function[inst].op == STRING_EQUAL {
                expand(function, block, position, context.declarations(), context.param(&BYTES));
                context.trace.did(
                    "comparisons expanded",
                    function[inst].location,
                    "quick tests put before the call",
                );
                changed = true;
            }
        }
    }
    Changed::control_flow_if(changed)
}

fn expand(
    function: &mut Function,
    block: Block,
    position: usize,
    declarations: &Declarations,
    most_bytes: usize,
) {
    let result = function[block].insts[position];
    let mut strings = [function[result].args[0], function[result].args[1]];
    strings.sort_by_key(|&string| function[string].op.is_constant());
    let join = function.split_block(block, position + 1);
    function[block].insts.pop();
    rewrite(function, result, Op::Phi, &[]);
    function[join].phis.push(result);

    let mut builder = Builder::new(function, block, Default::default());
    builder.location = builder.function[result].location;
    let answer_if = |builder: &mut Builder, cond: Cond, left: Value, right: Value, answer: i64| {
        let (answer, next) = (builder.int(answer), builder.function.add_block());
        builder.branch(cond, left, right, Edge::with(join, &[answer]), Edge::to(next));
        builder.block = next;
    };
    let length = builder.emit(Op::Length, &strings[..1], Type::Int);
    let mut is_settled = false;
    if let Op::String(literal) = builder.function[strings[1]].op {
        let text = &declarations.strings[literal];
        let wanted = builder.int(text.len() as i64);
        answer_if(&mut builder, Cond::Ne, length, wanted, 0);
        is_settled = text.len() <= most_bytes;
        for (index, &byte) in (0..).zip(text).take(if is_settled { text.len() } else { 1 }) {
            let (index, wanted) = (builder.int(index), builder.int(byte.into()));
            let found = builder.emit(Op::LoadByte, &[strings[0], index], Type::Int);
            answer_if(&mut builder, Cond::Ne, found, wanted, 0);
        }
    } else {
        let other_length = builder.emit(Op::Length, &strings[1..], Type::Int);
        answer_if(&mut builder, Cond::Ne, length, other_length, 0);
        answer_if(&mut builder, Cond::Eq, strings[0], strings[1], 1);
    }
    let answer = if is_settled { builder.int(1) } else { builder.emit(STRING_EQUAL, &strings, Type::Int) };
    builder.jump(Edge::with(join, &[answer]));
}
