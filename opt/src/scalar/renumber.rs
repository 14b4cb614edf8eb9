//! Frees deleted values and blocks. Side tables are as long as the arenas, so later passes run faster.

use tigerc_ir::Function;

use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("renumber", "free deleted values and blocks, and number the rest in order", run)
        .without_summaries();

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let before = function.values.len();
    function.compact();
    context.only_tidied();
    context.trace.count("values freed", before.saturating_sub(function.values.len()));
    Changed::ControlFlow
}
