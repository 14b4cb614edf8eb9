//! The way from a pass to the facts. Each is found on first use, and kept until the code changes.

use std::rc::Rc;

use tigerc_ir::analysis::{Groups, Guards};
use tigerc_ir::kinds::Kinds;
use tigerc_ir::{Block, Function, IdVec, Module, Value};

use super::{Assumptions, Cells, Detail, Fact, Point, Ranges, SWEEPS, Use, Writes, by_value, uses};
use crate::{Context, ModuleContext};

impl Context<'_, '_> {
    /// The kind of each reference. With it, [`Early`](tigerc_ir::analysis::Early) says what an instruction needs in
    /// order to run early.
    pub fn kinds(&mut self, function: &Function) -> Rc<Kinds> {
        self.cached(|context| {
            Kinds::new(
                context.declarations(),
                context.signatures(),
                function,
                context.cfg(function).reverse_postorder(),
            )
        })
    }

    /// For each control-dependent instruction that is shown to be safe: the dominator from whose end on it is.
    pub fn safe_from(&mut self, function: &Function) -> Rc<IdVec<Value, Option<Block>>> {
        self.cached(|context| {
            let (cfg, dominators, kinds) =
                (context.cfg(function), context.dominators(function), context.kinds(function));
            Guards::new(context.declarations(), &kinds, &cfg, &dominators).survey(function)
        })
    }

    /// The uses of each value in the reachable blocks, phis' inputs included.
    pub fn uses(&mut self, function: &Function) -> Rc<Groups<Value, Use>> {
        self.cached(|context| {
            by_value(function, uses(function, context.cfg(function).reverse_postorder().iter().copied()))
        })
    }

    /// What the function may write, by itself or through calls.
    pub fn writes(&mut self, function: &Function) -> Rc<Writes> {
        self.cached(|context| {
            let cfg = context.cfg(function);
            Writes::new(
                function,
                cfg.reverse_postorder().iter().map(|&block| (0, block)),
                context.shared_summaries(),
            )
        })
    }

    /// What range analysis knows of each value where it is defined, from the function alone.
    pub fn facts(&mut self, function: &Function) -> Rc<IdVec<Value, Fact>> {
        self.cached(|context| {
            let (cfg, dominators, mut assumptions) =
                (context.cfg(function), context.dominators(function), Assumptions::default());
            let mut facts: IdVec<Value, Fact> =
                function.values.iter().map(|(_, inst)| Fact::after(inst.op, |_| Fact::ANY)).collect();
            let mut ranges = Ranges::new(assumptions.about(function), (&cfg, &dominators), None);
            ranges.settle(context.param(&SWEEPS));
            ranges.report(Detail::Bounds, |knowledge, point| {
                if let Point::Value(value) = point {
                    facts[value] = knowledge.fact(value);
                }
            });
            facts
        })
    }
}

impl ModuleContext<'_, '_> {
    /// What each parameter, result, global, field and array type holds, anywhere in the program.
    pub fn cells(&mut self, module: &Module) -> Rc<Cells> {
        self.cached(|context| Cells::new(module, context, true))
    }

    /// The same, found sooner with no regard to branches.
    pub(crate) fn rough_cells(&mut self, module: &Module) -> Cells {
        Cells::new(module, self, false)
    }
}
