//! Cleans up after a loop pass. Unlike `simplify-cfg` it keeps preheaders, which the next pass would only
//! have to add again, at the price of new analyses.

use std::mem::take;

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Exit, Function, Op, Substitution, ssa};

use crate::scalar::copy_prop::replace_trivial_phis;

/// Restores SSA form, removes copies and phis with one input, and joins straight chains of blocks.
pub(crate) fn tidy(function: &mut Function) {
    ssa::construct(function);
    let cfg = Cfg::new(function);
    function.clear_unreachable_blocks(&cfg);
    let mut replaced = Substitution::default();
    let insts = cfg.reverse_postorder().iter().flat_map(|&block| &function[block].insts);
    insts
        .filter(|&&inst| function[inst].op == Op::Copy)
        .for_each(|&copy| replaced.replace(copy, function[copy].args[0]));
    replace_trivial_phis(function, &cfg, &mut replaced);
    replaced.apply(function);
    for &block in cfg.reverse_postorder() {
        while function[block].terminator.exit == Exit::Jump {
            let next = function[block].terminator.edges[0].target;
            if cfg.incoming(next).len() > 1 || !function[next].phis.is_empty() {
                break;
            }
            let joined = take(&mut function[next]);
            function[block].insts.extend(joined.insts);
            function[block].terminator = joined.terminator;
        }
    }
}
