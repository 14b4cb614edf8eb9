//! SSA construction as a pass; the algorithm is [`tigerc_ir::ssa::construct`]. The manager runs it whenever
//! a function that has variables is about to meet another pass.

use tigerc_ir::Function;

use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("ssa", "replace variables with values and phis", run).required().without_summaries();

fn run(function: &mut Function, context: &mut Context) -> Changed {
    context.trace.count("variables replaced", function.variables.len());
    Changed::instructions_if(tigerc_ir::ssa::construct(function))
}
