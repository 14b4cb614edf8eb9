//! Constant propagation through globals, from reaching definitions (Appel, section 17.3): a load is a
//! constant if every definition that reaches it stores that constant.

use tigerc_ir::{Function, Op, Region, Substitution, Value};

use crate::facts::dataflow::reaching::ReachingDefinitions;
use crate::facts::dataflow::{BUDGET, fits};
use crate::facts::instructions;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("reaching-constants", "replace loads of globals that only one constant reaches", run)
        .with_params(&[BUDGET]);

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let stores_constant = |inst: Value| match function[inst].op {
        Op::StoreGlobal(_) => function[function[inst].args[0]].op.is_constant(),
        _ => false,
    };
    if !instructions(function).any(stores_constant) || !fits(function, context) {
        return Changed::Nothing;
    }
    let (cfg, summaries) = (context.cfg(function), context.summaries());
    let reaching = ReachingDefinitions::new(function, &cfg, summaries);
    let mut replaced = Substitution::default();
    for &block in cfg.reverse_postorder() {
        let mut facts = reaching.solution.at_start[block].clone();
        for &inst in &function[block].insts {
            reaching.step(function, summaries, inst, &mut facts);
            let Op::LoadGlobal(global) = function[inst].op else { continue };
            let mut stored =
                reaching.writes(Region::Global(global), &facts).map(|write| Some(function[write?].args[0]));
            if let Some(Some(constant)) = stored.next()
                && function[constant].op.is_constant()
                && stored.all(|other| other == Some(constant))
            {
                replaced.replace(inst, constant);
                let name = &context.declarations().globals[global].name;
                context
                    .trace
                    .done("loads replaced", function[inst].location, || format!("{name} is a constant here"));
            }
        }
    }
    Changed::instructions_if(replaced.apply(function))
}
