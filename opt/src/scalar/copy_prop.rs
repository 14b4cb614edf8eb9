//! Copy propagation (Appel, section 19.3). In SSA form a copy's uses can all take its operand, and so can
//! those of a phi whose inputs are one value, apart from the phi itself (Braun and others, "Simple and
//! efficient construction of static single assignment form", 2013).

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, Function, Op, Substitution, Value};

use crate::edit::edge_of;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("copy-prop", "remove copies, and phis that have one input", run).without_summaries();

/// A pair of sweeps, down and up, clears a whole chain or nest; more are needed only for zigzags.
const MOST_SWEEPS: usize = 6;

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let cfg = context.cfg(function);
    let mut replaced = Substitution::default();
    for &inst in cfg.reverse_postorder().iter().flat_map(|&block| &function[block].insts) {
        if function[inst].op == Op::Copy {
            replaced.replace(inst, function[inst].args[0]);
            context.trace.done("copies removed", function[inst].location, || "copy removed".to_owned());
        }
    }
    let removed = replace_trivial_phis(function, &cfg, &mut replaced);
    context.trace.count("phis removed", removed);
    Changed::instructions_if(replaced.apply(function))
}

/// The one value, other than the phi itself, among its inputs.
pub(super) fn sole_input(phi: Value, inputs: impl Iterator<Item = Value>) -> Option<Value> {
    let mut others = inputs.filter(|&input| input != phi);
    let first = others.next()?;
    others.all(|input| input == first).then_some(first)
}

/// Queues the removal of the phis that are copies, given what is queued already, and counts them.
pub(crate) fn replace_trivial_phis(function: &Function, cfg: &Cfg, replaced: &mut Substitution) -> usize {
    let has_phis = |block: &Block| !function[*block].phis.is_empty();
    let mut joins: Vec<Block> = cfg.reverse_postorder().iter().copied().filter(has_phis).collect();
    let mut removed = 0;
    for _ in 0..MOST_SWEEPS {
        let before = removed;
        for &block in &joins {
            for (index, &phi) in function[block].phis.iter().enumerate() {
                if replaced.replaces(phi) {
                    continue;
                }
                let inputs = cfg
                    .incoming(block)
                    .iter()
                    .map(|&edge| replaced.resolve(edge_of(function, edge).args[index]));
                if let Some(input) = sole_input(phi, inputs) {
                    replaced.replace(phi, input);
                    removed += 1;
                }
            }
        }
        if removed == before {
            break;
        }
        joins.reverse();
    }
    removed
}
