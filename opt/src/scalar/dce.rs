//! Dead-code elimination by mark and sweep (Appel, section 19.3). Every terminator and every instruction with
//! an effect is live, and so is whatever a live one uses; cycles of dead values go too.

use tigerc_ir::Function;

use crate::edit::Marks;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("dce", "delete instructions and phis whose results are not needed", run);

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let cfg = context.cfg(function);
    context.only_tidied();
    let mut marks = Marks::new(function, &cfg, context.summaries());
    for &block in cfg.reverse_postorder() {
        function[block].terminator.args.iter().for_each(|&arg| marks.mark(arg));
    }
    while marks.step(function, &cfg).is_some() {}
    Changed::instructions_if(marks.sweep(function, &cfg, context.trace))
}
