//! What a function pass can see besides its function.
//!
//! Analyses are computed on first use and kept until a pass reports a change: of control flow, for those of
//! the graph. They are handed out shared, so a pass can hold one while it edits the function and writes remarks.

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

use tigerc_ir::analysis::{CallGraph, Cfg, Dominators, Frequencies, LoopForest, Summaries};
use tigerc_ir::pipeline::{InternalError, Param, Trace};
use tigerc_ir::verify::Signatures;
use tigerc_ir::{Declarations, FuncId, Function, IdVec, Module, Value};

use super::cache::Analyses;
use super::module_context::{Known, ModuleContext};

type Bodies<'a> = (&'a IdVec<FuncId, Function>, &'a IdVec<FuncId, u32>);

/// What is known about the whole program while its functions change in parallel.
pub(super) struct Program<'a> {
    pub(super) declarations: &'a Declarations,
    pub(super) calls: Option<(&'a CallGraph, &'a Arc<Summaries>)>,
    pub(super) signatures: &'a Signatures,
    /// For bottom-up passes: the functions, of which those now being optimized may be missing, and the calls of each.
    pub(super) bodies: Option<Bodies<'a>>,
}

/// The surroundings of a function pass.
pub struct Context<'a, 's> {
    /// Where remarks and statistics go, and the way to the settings.
    pub trace: &'a mut Trace<'s>,
    pub(super) id: FuncId,
    pub(super) program: &'a Program<'a>,
    pub(super) analyses: &'a mut Analyses,
    pub(super) has_only_tidied: bool,
}

impl<'a> Context<'a, '_> {
    /// The function being optimized.
    pub fn id(&self) -> FuncId {
        self.id
    }

    /// The module's types, globals and literals.
    pub fn declarations(&self) -> &'a Declarations {
        self.program.declarations
    }

    /// The name and type of every function.
    pub fn signatures(&self) -> &'a Signatures {
        self.program.signatures
    }

    fn call_facts(&self) -> (&'a CallGraph, &'a Arc<Summaries>) {
        self.program.calls.expect("the pass is described as needing no summaries")
    }

    fn bodies(&self) -> Bodies<'a> {
        self.program.bodies.expect("the pass is not described as bottom-up")
    }

    /// The fact of this type, made now unless it is known.
    pub(crate) fn cached<T: Any>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Rc<T> {
        self.known().unwrap_or_else(|| {
            let fact = make(self);
            self.analyses.facts.insert(fact)
        })
    }

    /// The fact of this type, if it is known.
    pub(crate) fn known<T: Any>(&self) -> Option<Rc<T>> {
        self.analyses.facts.get()
    }

    /// The summaries, for a fact to keep.
    pub(crate) fn shared_summaries(&self) -> Arc<Summaries> {
        self.call_facts().1.clone()
    }

    /// What a call of each function can do.
    pub fn summaries(&self) -> &'a Summaries {
        self.call_facts().1
    }

    /// The call graph, as it was after the last module pass.
    pub fn calls(&self) -> &'a CallGraph {
        self.call_facts().0
    }

    /// For a bottom-up pass: how many calls of the function there were after the last module pass.
    pub(crate) fn call_sites(&self, callee: FuncId) -> u32 {
        self.bodies().1[callee]
    }

    /// For a bottom-up pass: a function that this one may call. It has been through the same passes,
    /// unless it is in this one's recursive group.
    pub(crate) fn callee(&self, callee: FuncId) -> &'a Function {
        &self.bodies().0[callee]
    }

    /// Any function's name.
    pub fn function_name(&self, function: FuncId) -> &'a str {
        self.program.signatures.get(function).map_or("", |signature| &signature.name)
    }

    /// A value as a remark should show it: its number, its name in the source, or else its id.
    pub fn describe(&self, function: &Function, value: Value) -> String {
        match (function.as_int(value), function[value].name) {
            (Some(number), _) => number.to_string(),
            (_, Some(name)) => self.declarations().names[name].clone(),
            _ => tigerc_ir::text::value_name(self.declarations(), function, value),
        }
    }

    /// A threshold's value.
    pub fn param(&self, param: &Param) -> usize {
        self.trace.param(param)
    }

    /// The control-flow graph.
    pub fn cfg(&mut self, function: &Function) -> Rc<Cfg> {
        self.analyses.cfg.get_or_insert_with(|| Rc::new(Cfg::new(function))).clone()
    }

    /// The dominator tree.
    pub fn dominators(&mut self, function: &Function) -> Rc<Dominators> {
        let cfg = self.cfg(function);
        self.analyses.dominators.get_or_insert_with(|| Rc::new(Dominators::new(&cfg))).clone()
    }

    /// The loop forest.
    pub fn loops(&mut self, function: &Function) -> Rc<LoopForest> {
        let (cfg, dominators) = (self.cfg(function), self.dominators(function));
        self.analyses.loops.get_or_insert_with(|| Rc::new(LoopForest::new(&cfg, &dominators))).clone()
    }

    /// Estimated block frequencies.
    pub fn frequencies(&mut self, function: &Function) -> Rc<Frequencies> {
        let (cfg, loops) = (self.cfg(function), self.loops(function));
        let estimate = || Rc::new(Frequencies::new(function, &cfg, &loops));
        self.analyses.frequencies.get_or_insert_with(estimate).clone()
    }

    /// Says that the pass deleted, moved or renamed things, but gave no instruction a different operand.
    pub(crate) fn only_tidied(&mut self) {
        self.has_only_tidied = true;
    }

    /// Forgets the analyses. A pass calls this only if it changes the function and then wants them again.
    pub fn invalidate(&mut self) {
        *self.analyses = Analyses::default();
    }
}

/// Shows each function that the settings select for dumps to `look`, as a pass would see it.
pub(crate) fn inspect_functions(
    module: &Module,
    stage: &'static str,
    trace: &mut Trace,
    mut look: impl FnMut(&Function, &mut Context),
) -> Result<(), InternalError> {
    let mut known = Known::default();
    known.graphs_mut(module);
    let mut context = ModuleContext { trace, known: &mut known };
    let (calls, summaries, signatures) =
        (context.calls(module), context.summaries(module), &Signatures::new(module));
    let program = &Program {
        declarations: &module.declarations,
        calls: Some((&calls, &summaries)),
        signatures,
        bodies: None,
    };
    let selected = &trace.settings().dump_functions;
    for (id, function) in module
        .functions
        .iter()
        .filter(|(_, function)| selected.is_empty() || selected.contains(&function.name))
    {
        trace.set_function(&function.name);
        let analyses = &mut Analyses::default();
        trace.run(stage, |trace| {
            look(function, &mut Context { trace, id, program, analyses, has_only_tidied: false })
        })?;
    }
    trace.set_function("");
    Ok(())
}
