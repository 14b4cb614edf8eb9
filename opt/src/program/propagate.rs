//! Interprocedural constant propagation (Callahan, Cooper, Kennedy and Torczon, 1986), through memory too.
//!
//! It uses what the program's [cells](crate::facts::Cells) hold, whatever the control flow: constants, lengths and
//! tags, and references that are not nil.

use tigerc_ir::kinds::Kinds;
use tigerc_ir::pipeline::{InternalError, Trace};
use tigerc_ir::verify::Signatures;
use tigerc_ir::{Cond, Function, IdVec, Module, Op, Value};

use crate::edit::map_uses;
use crate::facts::{Fact, instructions};
use crate::{Changed, ModuleContext, Pass};

pub(crate) const PASS: Pass = Pass::program(
    "propagate",
    "find globals, fields, arguments and results that are constant or never nil",
    run,
);

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    let (cells, graphs, signatures) =
        (context.rough_cells(module), &*context.graphs(), Signatures::new(module));
    let (declarations, functions) = (&module.declarations, &mut module.functions);
    let tasks = functions.ids().zip(functions.as_mut_slice()).collect();
    context.trace.map(tasks, |(id, function), trace| {
        trace.set_function(&function.name);
        let (mut constants, checks) = find(function, cells.reader(id, function, graphs[id].cfg(function)));
        // In code that never runs, all that reaches a place may be a nil that its kind rules out.
        constants.retain(|&(value, constant)| {
            constant != Op::Nil || Kinds::stated(declarations, &signatures, function, value).may_be_nil()
        });
        apply(function, &constants, &checks, trace);
        Ok(())
    })?;
    Ok(Changed::Instructions)
}

/// The values that are constants, and the nil checks that pass.
fn find(function: &Function, mut fact: impl FnMut(Value) -> Fact) -> (Vec<(Value, Op)>, Vec<Value>) {
    let (mut constants, mut checks) = (Vec::new(), Vec::new());
    let mut is_constant = IdVec::filled(false, function.values.len());
    for value in function.params.iter().copied().chain(instructions(function)) {
        let (op, args) = (function[value].op, &function[value].args);
        let is_candidate = match op {
            Op::Check(Cond::Ne, _) if function[args[1]].op == Op::Nil && fact(args[0]).is_nonzero => {
                checks.push(value);
                false
            }
            Op::Binary(_) => args.iter().any(|&arg| is_constant[arg]),
            _ => matches!(op, Op::Param | Op::Call(_) | Op::Length) || op.effects().reads.is_some(),
        };
        if let Some(constant) = is_candidate.then(|| fact(value).as_constant(function[value].ty)).flatten() {
            constants.push((value, constant));
            is_constant[value] = true;
        }
    }
    (constants, checks)
}

fn apply(function: &mut Function, constants: &[(Value, Op)], checks: &[Value], trace: &mut Trace) {
    let mut replacements: IdVec<Value, Option<Value>> = IdVec::filled(None, function.values.len());
    for &(value, constant) in constants {
        replacements[value] = Some(function.constant(constant));
        trace.done("constants found", function[value].location, || match constant {
            Op::Int(number) => format!("the value is always {number} in this program"),
            _ => "the value is always the same in this program".to_owned(),
        });
    }
    for &check in checks {
        trace.did("checks removed", function[check].location, "check removed: nil never gets here");
    }
    let mut doomed = checks.iter().peekable();
    for block in function.blocks.as_mut_slice().iter_mut().take_while(|_| !checks.is_empty()) {
        block.insts.retain(|inst| doomed.next_if_eq(&inst).is_none());
    }
    if !constants.is_empty() {
        map_uses(function, function.blocks.ids(), |value| {
            replacements.get(value).copied().flatten().unwrap_or(value)
        });
    }
}
