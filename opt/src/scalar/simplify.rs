//! Constant folding and algebraic peepholes: one sweep with the rules of [`crate::algebra`].
//!
//! Blocks are taken in reverse postorder, so an instruction's operands are simplified before it is.

use tigerc_ir::pipeline::Trace;
use tigerc_ir::{Block, Function, Substitution, Value};

use crate::algebra::{Algebra, Simplified, SimplifiedExit};
use crate::edit::{keep_only_edge, resolve_operands};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("simplify", "fold constants and apply algebraic identities", run)
        .without_summaries()
        .ignoring_tidying();

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let cfg = context.cfg(function);
    let mut sweep = Sweep::new(function, context);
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

/// A sweep in progress. Value numbering drives one too.
pub(super) struct Sweep<'a> {
    pub(super) algebra: Algebra<'a>,
    pub(super) replaced: Substitution,
    /// The edge that each decided branch takes. The graph stays as it is until the end.
    pub(super) decided: Vec<(Block, usize)>,
    pub(super) changed: bool,
}

impl<'a> Sweep<'a> {
    pub(super) fn new<'p: 'a>(function: &'a mut Function, context: &Context<'p, '_>) -> Self {
        let algebra = Algebra::new(function, context.declarations());
        Self { algebra, replaced: Substitution::default(), decided: Vec::new(), changed: false }
    }

    /// Simplifies an instruction, and says whether it stays.
    #[inline]
    pub(super) fn simplify(&mut self, inst: Value, trace: &mut Trace) -> bool {
        resolve_operands(self.algebra.function, inst, &mut self.replaced);
        let outcome = self.algebra.simplify(inst);
        if outcome == Simplified::Unchanged {
            return true;
        }
        self.changed = true;
        let function = &*self.algebra.function;
        let location = function[inst].location;
        match outcome {
            Simplified::Replaced(value) => {
                self.replaced.replace(inst, value);
                match function.as_int(value) {
                    Some(number) => {
                        trace.done("constants folded", location, || format!("folded to {number}"))
                    }
                    None => {
                        trace.done("identities applied", location, || "replaced by an equal value".to_owned())
                    }
                }
            }
            Simplified::Needless => {
                trace.done("checks removed", location, || "check removed: it cannot fail".to_owned())
            }
            _ => trace.done("identities applied", location, || "rewritten in a simpler form".to_owned()),
        }
        outcome == Simplified::Rewritten
    }

    /// Simplifies a terminator, and says whether it is still undecided.
    pub(super) fn simplify_exit(&mut self, block: Block, trace: &mut Trace) -> bool {
        let terminator = &mut self.algebra.function[block].terminator;
        terminator.uses_mut().for_each(|arg| *arg = self.replaced.resolve(*arg));
        let location = terminator.location;
        match self.algebra.simplify_exit(block) {
            SimplifiedExit::Unchanged => {}
            SimplifiedExit::Rewritten => self.changed = true,
            SimplifiedExit::Takes(edge) => {
                self.decided.push((block, edge));
                trace.done("branches folded", location, || {
                    "branch removed: it always goes one way".to_owned()
                });
                return false;
            }
        }
        true
    }

    pub(super) fn finish(self) -> Changed {
        let function = self.algebra.function;
        self.decided.iter().for_each(|&(block, edge)| keep_only_edge(function, block, edge));
        let replaced_any = self.replaced.apply(function);
        Changed::instructions_if(self.changed || replaced_any)
            | Changed::control_flow_if(!self.decided.is_empty())
    }
}
