//! Constant folding and algebraic peepholes: one sweep with the rules of [`Algebra`](crate::edit::Algebra).
//!
//! Blocks are taken in reverse postorder, so an instruction's operands are simplified before it is.

use tigerc_ir::{Builtin, Function, Op};

use crate::edit::Sweep;
use crate::facts::instructions;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("simplify", "fold constants and apply algebraic identities", run)
        .without_summaries()
        .ignoring_tidying();

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let cfg = context.cfg(function);
    let mut sweep = Sweep::new(function, context);
    let function = &*sweep.algebra.function;
    if instructions(function).any(|inst| matches!(function[inst].op, Op::Builtin(Builtin::Concat))) {
        sweep.algebra.use_counts = function.use_counts(cfg.reverse_postorder());
    }
    for &block in cfg.reverse_postorder() {
        let insts = sweep.algebra.open(block);
        for &inst in &insts {
            if sweep.simplify(inst, context.trace) {
                sweep.algebra.kept.push(inst);
            }
        }
        sweep.simplify_exit(block, context.trace);
        sweep.algebra.close(block, insts);
    }
    sweep.finish()
}
