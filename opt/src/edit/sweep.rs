//! A sweep of the [peephole rules](super::algebra) over a function.

use tigerc_ir::pipeline::Trace;
use tigerc_ir::{Block, Function, Substitution, Value};

use super::{Algebra, Simplified, SimplifiedExit, keep_only_edge, resolve_operands};
use crate::{Changed, Context};

/// A sweep in progress. Value numbering drives one too.
pub(crate) struct Sweep<'a> {
    pub(crate) algebra: Algebra<'a>,
    pub(crate) replaced: Substitution,
    /// The edge that each decided branch takes. The graph stays as it is until the end.
    pub(crate) decided: Vec<(Block, usize)>,
    pub(crate) changed: bool,
}

impl<'a> Sweep<'a> {
    pub(crate) fn new<'p: 'a>(function: &'a mut Function, context: &Context<'p, '_>) -> Self {
        let algebra = Algebra::new(function, context);
        Self { algebra, replaced: Substitution::default(), decided: Vec::new(), changed: false }
    }

    /// Simplifies an instruction, and says whether it stays.
    #[inline]
    pub(crate) fn simplify(&mut self, inst: Value, trace: &mut Trace) -> bool {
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
                    None => trace.did("identities applied", location, "replaced by an equal value"),
                }
            }
            Simplified::Needless => trace.did("checks removed", location, "check removed: it cannot fail"),
            _ => trace.did("identities applied", location, "rewritten in a simpler form"),
        }
        outcome == Simplified::Rewritten
    }

    /// Simplifies a terminator, and says whether it is still undecided.
    pub(crate) fn simplify_exit(&mut self, block: Block, trace: &mut Trace) -> bool {
        let terminator = &mut self.algebra.function[block].terminator;
        terminator.uses_mut().for_each(|arg| *arg = self.replaced.resolve(*arg));
        let location = terminator.location;
        match self.algebra.simplify_exit(block) {
            SimplifiedExit::Unchanged => {}
            SimplifiedExit::Rewritten => self.changed = true,
            SimplifiedExit::Takes(edge) => {
                self.decided.push((block, edge));
                trace.did("branches folded", location, "branch removed: it always goes one way");
                return false;
            }
        }
        true
    }

    pub(crate) fn finish(self) -> Changed {
        let function = self.algebra.function;
        self.decided.iter().for_each(|&(block, edge)| keep_only_edge(function, block, edge));
        let replaced_any = self.replaced.apply(function);
        Changed::instructions_if(self.changed || replaced_any)
            | Changed::control_flow_if(!self.decided.is_empty())
    }
}
