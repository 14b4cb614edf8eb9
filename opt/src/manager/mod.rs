//! The pass manager. It names no pass.
//!
//! The order is cut into *runs* of function passes, with module passes between them. Each function goes
//! through a whole run as one parallel [task](task). A run that holds a bottom-up pass takes the call graph level
//! by level, callees first.
//!
//! Every pass finds its functions in SSA form, and their references with kinds. A run leaves its functions with
//! their unreachable blocks emptied, and module passes may rely on that.

mod cache;
mod context;
mod module_context;
mod order;
mod pass;
mod task;
mod watch;

use std::mem::{replace, take};

use tigerc_ir::analysis::CallGraph;
use tigerc_ir::pipeline::{InternalError, Moment, Trace};
use tigerc_ir::verify::Signatures;
use tigerc_ir::{FuncId, Function, IdVec, Module, Type, kinds};

pub(crate) use cache::Graphs;
pub use context::Context;
use context::Program;
pub(crate) use context::inspect_functions;
use module_context::Known;
pub use module_context::ModuleContext;
pub(crate) use order::{Order, Row, o1, o2, on_request, only_o1};
use pass::Body;
pub use pass::{Changed, Extension, Pass, Place};
use task::Run;

/// How functions get into SSA form.
#[derive(Clone, Copy)]
pub(crate) struct IntoSsa {
    pub(crate) pass: Pass,
    /// Whether a function needs `relieve` to be run on the module first.
    pub(crate) is_crowded: fn(&Function) -> bool,
    pub(crate) relieve: fn(&mut Module, &mut Trace),
}

/// Runs the passes of an order on a verified module.
pub(crate) fn run(
    module: &mut Module,
    trace: &mut Trace,
    order: &Order,
    ssa: IntoSsa,
) -> Result<(), InternalError> {
    let Some(first) = order.passes.first() else { return Ok(()) };
    let is_function_pass = |pass: &Pass| matches!(pass.body, Body::Function(_));
    let mut manager = Manager { module, trace, known: Known::default(), ssa, is_explicit: order.is_explicit };
    manager.prepare()?;
    if !is_function_pass(first) || !manager.module.declarations.has_kinds {
        manager.run_functions(&[])?;
        kinds::infer(manager.module);
        watch::snapshot(manager.module, None, manager.trace);
    }
    for passes in order.passes.chunk_by(|first, second| is_function_pass(first) && is_function_pass(second)) {
        if is_function_pass(&passes[0]) {
            manager.run_functions(passes)?
        } else {
            manager.run_module(&passes[0])?
        }
    }
    trace.set_function("");
    Ok(())
}

struct Manager<'a, 's> {
    module: &'a mut Module,
    trace: &'a mut Trace<'s>,
    known: Known,
    ssa: IntoSsa,
    is_explicit: bool,
}

impl Manager<'_, '_> {
    fn prepare(&mut self) -> Result<(), InternalError> {
        if self.module.functions.as_slice().iter().any(self.ssa.is_crowded) {
            self.known.facts.clear();
            self.trace.run(self.ssa.pass.name(), |trace| (self.ssa.relieve)(self.module, trace))?;
            watch::snapshot(self.module, Some(self.ssa.pass.name()), self.trace);
        }
        Ok(())
    }

    fn ensure_ssa(&mut self) -> Result<(), InternalError> {
        let has_variables =
            self.module.functions.as_slice().iter().any(|function| !function.variables.is_empty());
        if has_variables { self.run_functions(&[]) } else { Ok(()) }
    }

    fn run_module(&mut self, pass: &Pass) -> Result<(), InternalError> {
        let name = pass.name();
        self.trace.set_function("");
        if !self.trace.admits(name) {
            return Ok(());
        }
        self.ensure_ssa()?;
        let Self { module, trace, known, .. } = self;
        watch::dump_module(module, Moment::Before, name, trace);
        let before = trace.settings().verify_each.then(|| watch::standings(module));
        known.graphs_mut(module);
        let changed = trace.run(name, |trace| match pass.body {
            Body::Module(body) => body(module, &mut ModuleContext { trace, known }),
            Body::Untold(body) => body(module, trace).map(|()| Changed::ControlFlow),
            Body::Function(_) => unreachable!("a function pass belongs to a run"),
        })??;
        match changed {
            Changed::Nothing => {}
            Changed::Instructions => known.facts.clear(),
            Changed::ControlFlow => *known = Known::default(),
        }
        if pass.is_extension && changed != Changed::Nothing {
            let signatures = Signatures::new(module);
            module
                .functions
                .as_mut_slice()
                .iter_mut()
                .for_each(|function| task::add_narrowing(&module.declarations, &signatures, function));
        }
        watch::snapshot(module, Some(name), trace);
        watch::dump_module(module, Moment::After, name, trace);
        before
            .map_or(Ok(()), |before| watch::verify_module(module, name, &before, known.graphs_mut(module)))?;
        self.prepare()
    }

    fn run_functions(&mut self, passes: &[Pass]) -> Result<(), InternalError> {
        let is_bottom_up = passes.iter().any(|pass| pass.is_bottom_up);
        if is_bottom_up {
            self.ensure_ssa()?;
        }
        let run = Run { passes, ssa: &self.ssa.pass, is_explicit: self.is_explicit };
        let Self { module, trace, known, .. } = self;
        known.graphs_mut(module);
        let mut context = ModuleContext { trace, known };
        let needs_summaries = passes.iter().any(|pass| pass.needs_summaries);
        let facts = needs_summaries.then(|| (context.calls(module), context.summaries(module)));
        known.facts.clear();
        let (graphs, signatures) = (known.graphs_mut(module), &Signatures::new(module));
        let calls = facts.as_ref().map(|(calls, summaries)| (&**calls, summaries));
        let Module { declarations, functions, .. } = &mut **module;
        let program = Program { declarations, calls, signatures, bodies: None };
        let Some((calls, _)) = calls.filter(|_| is_bottom_up) else {
            let tasks = functions.ids().zip(functions.as_mut_slice()).zip(graphs.as_mut_slice()).collect();
            let done = trace.map(tasks, |((id, function), graphs), trace| {
                run.on_function(id, function, graphs, &program, trace)
            });
            return done.map(drop);
        };
        let mut site_counts = IdVec::filled(0, functions.len());
        for function in functions.as_slice() {
            function
                .blocks
                .ids()
                .flat_map(|block| function.callees(block))
                .for_each(|callee| site_counts[callee] += 1);
        }
        for level in levels(calls) {
            let check_out = |&id: &FuncId| {
                // Only a member of the same recursive group can ask for this body meanwhile.
                let (body, has_mates) =
                    (&mut functions[id], calls.components()[calls.component_of(id)].len() > 1);
                let body = if has_mates {
                    body.clone()
                } else {
                    replace(body, Function::new("", Type::Void, body.location))
                };
                (id, body, take(&mut graphs[id]))
            };
            let tasks = level.iter().map(check_out).collect();
            let program = Program { bodies: Some((functions, &site_counts)), ..program };
            let finished = trace.map(tasks, |(id, mut function, mut graphs), trace| {
                run.on_function(id, &mut function, &mut graphs, &program, trace).map(|()| (function, graphs))
            })?;
            level.into_iter().zip(finished).for_each(|(id, done)| (functions[id], graphs[id]) = done);
        }
        Ok(())
    }
}

/// The functions, grouped so that a call leads to a lower level or stays in its recursive group.
fn levels(calls: &CallGraph) -> Vec<Vec<FuncId>> {
    let mut levels: Vec<Vec<FuncId>> = Vec::new();
    let mut heights: Vec<usize> = Vec::new();
    for members in calls.components() {
        let callees = members.iter().flat_map(|&member| calls.callees(member));
        let below = callees.filter_map(|&callee| heights.get(calls.component_of(callee)));
        let height = below.max().map_or(0, |highest| highest + 1);
        heights.push(height);
        if height == levels.len() {
            levels.push(Vec::new());
        }
        levels[height].extend(members);
    }
    levels.iter_mut().for_each(|level| level.sort_unstable());
    levels
}
