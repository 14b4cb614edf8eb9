//! Copy propagation (Appel, section 19.3). In SSA form a copy's uses can all take its operand, and so can
//! those of a phi whose inputs are one value, apart from the phi itself (Braun and others, "Simple and
//! efficient construction of static single assignment form", 2013). The same goes for a whole web of
//! phis in a loop, if one value is all that enters it.

use tigerc_ir::{Function, Op, Substitution};

use crate::edit::{replace_phi_webs, replace_trivial_phis};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("copy-prop", "remove copies, and phis that have one input", run).without_summaries();

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let cfg = context.cfg(function);
    let mut replaced = Substitution::default();
    for &inst in cfg.reverse_postorder().iter().flat_map(|&block| &function[block].insts) {
        if function[inst].op == Op::Copy {
            replaced.replace(inst, function[inst].args[0]);
            context.trace.did("copies removed", function[inst].location, "copy removed");
        }
    }
    let removed =
        replace_phi_webs(function, &cfg, &mut replaced) + replace_trivial_phis(function, &cfg, &mut replaced);
    context.trace.count("phis removed", removed);
    Changed::instructions_if(replaced.apply(function))
}
