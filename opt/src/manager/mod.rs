//! The pass manager.
//!
//! The order is cut into *runs* of function passes, with module passes between them. Each function goes
//! through a whole run as one parallel task, keeping its analyses from pass to pass. A run that holds a
//! bottom-up pass takes the call graph level by level, callees first. Within a run, a pass is skipped if
//! no other has changed the function since it last ran.
//!
//! A run leaves its functions in SSA form with their unreachable blocks emptied. Module passes may rely on that.

mod context;
mod order;
mod pass;
mod watch;

use std::mem::replace;

use tigerc_ir::analysis::{CallGraph, Cfg};
use tigerc_ir::pipeline::{InternalError, Listing, Moment, Trace};
use tigerc_ir::verify::Signatures;
use tigerc_ir::{FuncId, Function, Module, Type, text};

pub use context::Context;
pub(crate) use context::inspect_functions;
use context::{Analyses, CallFacts, Program};
use order::Order;
use pass::{Body, FunctionBody, ModuleBody};
pub use pass::{Changed, Extension, Pass, Place};

use crate::edit::clear_unreachable;
use crate::program::crowded;
use crate::scalar::ssa;

/// Optimizes a verified module as the trace's settings say. At `-O0` it does nothing unless passes are named.
pub fn optimize(module: &mut Module, trace: &mut Trace) -> Result<(), InternalError> {
    optimize_with(module, trace, &[])
}

/// The same, with users' passes among the built-in ones.
pub fn optimize_with(
    module: &mut Module,
    trace: &mut Trace,
    extensions: &[Extension],
) -> Result<(), InternalError> {
    let order = Order::new(trace.settings(), extensions)?;
    let are_function_passes = |first: &Pass, second: &Pass| {
        matches!((first.body, second.body), (Body::Function(_), Body::Function(_)))
    };
    let has_many_variables = module.functions.as_slice().iter().any(crowded::is_possible);
    if has_many_variables && !order.passes.is_empty() {
        trace.run(ssa::PASS.name(), |trace| crowded::relieve(module, trace))?;
    }
    if order.passes.first().is_some_and(|first| matches!(first.body, Body::Module(_))) {
        Run::EMPTY.on_module(module, trace)?;
    }
    for passes in order.passes.chunk_by(are_function_passes) {
        match passes[0].body {
            Body::Module(body) => run_module_pass(module, passes[0].name(), body, trace)?,
            Body::Function(_) => Run { passes, is_explicit: order.is_explicit }.on_module(module, trace)?,
        }
    }
    trace.set_function("");
    Ok(())
}

fn run_module_pass(
    module: &mut Module,
    name: &'static str,
    body: ModuleBody,
    trace: &mut Trace,
) -> Result<(), InternalError> {
    trace.set_function("");
    if !trace.admits(name) {
        return Ok(());
    }
    ensure_ssa(module, trace)?;
    watch::dump_module(module, Moment::Before, name, trace);
    trace.run(name, |trace| body(module, trace))??;
    watch::dump_module(module, Moment::After, name, trace);
    watch::verify_module(module, name, trace)
}

fn ensure_ssa(module: &mut Module, trace: &mut Trace) -> Result<(), InternalError> {
    if module.functions.as_slice().iter().all(|function| function.variables.is_empty()) {
        return Ok(());
    }
    Run::EMPTY.on_module(module, trace)
}

/// Function passes that follow one another.
struct Run<'a> {
    passes: &'a [Pass],
    is_explicit: bool,
}

impl Run<'_> {
    const EMPTY: Self = Self { passes: &[], is_explicit: false };

    fn on_module(&self, module: &mut Module, trace: &mut Trace) -> Result<(), InternalError> {
        let is_bottom_up = self.passes.iter().any(|pass| pass.is_bottom_up);
        if is_bottom_up {
            ensure_ssa(module, trace)?;
        }
        let needs_facts = self.passes.iter().any(|pass| pass.needs_summaries);
        let facts = needs_facts.then(|| CallFacts::new(module, is_bottom_up));
        let signatures = Signatures::new(module);
        let (declarations, functions) = (&module.declarations, &mut module.functions);
        let program = Program { declarations, facts: facts.as_ref(), signatures: &signatures, bodies: None };
        let Some(CallFacts { calls, .. }) = facts.as_ref().filter(|_| is_bottom_up) else {
            let tasks = functions.ids().zip(functions.as_mut_slice()).collect();
            return trace
                .map(tasks, |(id, function), trace| self.on_function(id, function, &program, trace))
                .map(drop);
        };
        for level in levels(calls) {
            let check_out = |&id: &FuncId| {
                // Only a member of the same recursive group can ask for this body meanwhile.
                let has_mates = calls.components()[calls.component_of(id)].len() > 1;
                let body = &mut functions[id];
                (
                    id,
                    if has_mates {
                        body.clone()
                    } else {
                        replace(body, Function::new("", Type::Void, body.location))
                    },
                )
            };
            let tasks = level.iter().map(check_out).collect();
            let program = Program { bodies: Some(functions), ..program };
            let finished = trace.map(tasks, |(id, mut function), trace| {
                self.on_function(id, &mut function, &program, trace).map(|()| function)
            })?;
            level.into_iter().zip(finished).for_each(|(id, function)| functions[id] = function);
        }
        Ok(())
    }

    fn on_function(
        &self,
        id: FuncId,
        function: &mut Function,
        program: &Program,
        trace: &mut Trace,
    ) -> Result<(), InternalError> {
        trace.set_function(&function.name);
        let mut task = Task { id, program, analyses: Analyses::default(), settled: Vec::new() };
        for pass in self.passes {
            if pass.is_optional {
                if !trace.admits(pass.name()) {
                    continue;
                }
                task.ensure_ssa(function, trace)?;
            }
            let changed = task.apply(pass, function, trace)?;
            if changed == Changed::Nothing || !self.is_explicit {
                task.settled.push(pass);
            }
        }
        task.ensure_ssa(function, trace)?;
        let cfg = task.analyses.cfg.unwrap_or_else(|| Cfg::new(function).into());
        clear_unreachable(function, &cfg);
        Ok(())
    }
}

/// One function's way through a run.
struct Task<'a> {
    id: FuncId,
    program: &'a Program<'a>,
    analyses: Analyses,
    /// The passes that have seen the function as it now is.
    settled: Vec<&'a Pass>,
}

impl Task<'_> {
    fn ensure_ssa(&mut self, function: &mut Function, trace: &mut Trace) -> Result<(), InternalError> {
        if !function.variables.is_empty() {
            self.apply(&ssa::PASS, function, trace)?;
        }
        Ok(())
    }

    /// Runs a pass, and forgets whatever its changes make stale.
    fn run(
        &mut self,
        name: &'static str,
        body: FunctionBody,
        function: &mut Function,
        trace: &mut Trace,
    ) -> Result<Changed, InternalError> {
        let (id, program, analyses) = (self.id, self.program, &mut self.analyses);
        let (changed, has_only_tidied) = trace.run(name, |trace| {
            let mut context = Context { trace, id, program, analyses, has_only_tidied: false };
            (body(function, &mut context), context.has_only_tidied)
        })?;
        if changed == Changed::ControlFlow {
            self.analyses = Analyses::default();
        }
        if changed != Changed::Nothing {
            self.settled.retain(|settled| has_only_tidied && settled.ignores_tidying);
        }
        Ok(changed)
    }

    fn apply(
        &mut self,
        pass: &Pass,
        function: &mut Function,
        trace: &mut Trace,
    ) -> Result<Changed, InternalError> {
        let Body::Function(body) = pass.body else { unreachable!("a run holds only function passes") };
        let (program, name) = (self.program, pass.name());
        let listing =
            |function: &Function| text::function_listing(program.declarations, program.signatures, function);
        trace.dump(Moment::Before, name, || listing(function));
        let is_settled = self.settled.iter().any(|settled| settled.name() == name);
        let changed = if is_settled { Changed::Nothing } else { self.run(name, body, function, trace)? };
        let is_omitted = changed == Changed::Nothing && trace.settings().dump_changes_only;
        trace.dump(Moment::After, name, || if is_omitted { Listing::default() } else { listing(function) });
        if trace.settings().verify_each && !is_settled {
            let verdict = watch::verify_function(program, function, self.analyses.cfg.as_deref());
            verdict.map_err(|message| trace.error(name, message))?;
        }
        Ok(changed)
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
