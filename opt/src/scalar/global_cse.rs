//! Common-subexpression elimination from available expressions (Appel, section 17.3).
//!
//! Where an expression is available, no one computation of it need dominate. So, as in the book, each
//! computation also writes a new variable, which the redundant ones read; SSA construction then makes phis.

use tigerc_ir::{Function, Op, Type, Value, Variable};

use crate::edit::rewrite;
use crate::facts::dataflow::available::AvailableExpressions;
use crate::facts::dataflow::{BUDGET, fits};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("global-cse", "reuse expressions that are available on every path", run)
        .with_params(&[BUDGET]);

fn run(function: &mut Function, context: &mut Context) -> Changed {
    if !fits(function, context) {
        return Changed::Nothing;
    }
    let (cfg, summaries) = (context.cfg(function), context.summaries());
    let available = AvailableExpressions::new(function, &cfg, summaries);
    let mut is_redundant = tigerc_ir::IdVec::<Value, bool>::filled(false, function.values.len());
    let mut holders: Vec<Option<Variable>> = vec![None; available.expressions.len()];
    for &block in cfg.reverse_postorder() {
        let mut facts = available.solution.at_start[block].clone();
        for inst in function.blocks[block].clone().definitions() {
            available.killed_by(function, summaries, inst).for_each(|fact| facts.remove(fact));
            let Some(fact) = available.computed[inst].filter(|&fact| facts.put(fact)) else { continue };
            let (ty, location) = (function[inst].ty, function[inst].location);
            match ty {
                Type::Vector(_) => continue,
                Type::Void => {}
                _ => drop(holders[fact].get_or_insert_with(|| function.add_variable(ty, None, location))),
            }
            is_redundant[inst] = true;
            context.trace.did("expressions reused", location, "already computed on every path here");
        }
    }
    for &block in cfg.reverse_postorder() {
        for inst in std::mem::take(&mut function[block].insts) {
            let holder = available.computed[inst].and_then(|fact| holders[fact]);
            if !is_redundant[inst] || holder.is_some() {
                function[block].insts.push(inst);
            }
            match holder {
                Some(holder) if is_redundant[inst] => rewrite(function, inst, Op::Get(holder), &[]),
                Some(holder) => drop(function.append(
                    block,
                    Op::Set(holder),
                    &[inst],
                    Type::Void,
                    function[inst].location,
                )),
                None => {}
            }
        }
    }
    tigerc_ir::ssa::construct(function);
    Changed::instructions_if(is_redundant.as_slice().contains(&true))
}
