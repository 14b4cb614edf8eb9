//! What a pass over the whole program can see besides the module.

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

use tigerc_ir::analysis::{CallGraph, Summaries};
use tigerc_ir::pipeline::{Session, Trace};
use tigerc_ir::{FuncId, IdVec, Module};

use super::cache::{Cache, Graphs};

/// The surroundings of a module pass. Analyses are computed on first use and kept until a pass reports a change;
/// each function's graph is kept until one reports [a change of control flow](crate::Changed::ControlFlow).
pub struct ModuleContext<'a, 's> {
    /// Where remarks and statistics go, and the way to the settings.
    pub trace: &'a mut Trace<'s>,
    pub(super) known: &'a mut Known,
}

/// What is known of a module.
#[derive(Default)]
pub(super) struct Known {
    pub(super) graphs: Rc<IdVec<FuncId, Graphs>>,
    pub(super) facts: Cache,
}

impl Known {
    /// Each function's graphs, new functions' too.
    pub(super) fn graphs_mut(&mut self, module: &Module) -> &mut IdVec<FuncId, Graphs> {
        let graphs = Rc::get_mut(&mut self.graphs).expect("no pass keeps the graphs");
        (graphs.len()..module.functions.len()).for_each(|_| _ = graphs.push(Graphs::default()));
        graphs
    }
}

impl ModuleContext<'_, '_> {
    /// Asks about a module outside any pass.
    pub(crate) fn apart<R>(module: &Module, ask: impl FnOnce(&mut ModuleContext) -> R) -> R {
        let (session, mut known) = (Session::new(Default::default()), Known::default());
        known.graphs_mut(module);
        ask(&mut ModuleContext { trace: &mut session.trace(), known: &mut known })
    }

    /// The fact of this type, made now unless it is known.
    pub(crate) fn cached<T: Any>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Rc<T> {
        self.known.facts.get().unwrap_or_else(|| {
            let fact = make(self);
            self.known.facts.insert(fact)
        })
    }

    /// The graphs of the functions that there were when the pass began.
    pub(crate) fn graphs(&self) -> Rc<IdVec<FuncId, Graphs>> {
        self.known.graphs.clone()
    }

    /// The same, for a pass that keeps them in step with its changes, and so need not report those as control flow.
    pub(crate) fn graphs_mut(&mut self, module: &Module) -> &mut IdVec<FuncId, Graphs> {
        self.known.graphs_mut(module)
    }

    /// The call graph. Like every analysis, it must be first asked for before the pass changes the module.
    pub fn calls(&mut self, module: &Module) -> Rc<CallGraph> {
        let graphs = &*self.graphs();
        self.cached(|_| CallGraph::with_graphs(module, |id| graphs[id].lend(&module.functions[id])))
    }

    /// What a call of each function can do.
    pub fn summaries(&mut self, module: &Module) -> Arc<Summaries> {
        let (graphs, calls) = (&*self.graphs(), self.calls(module));
        let make = || Summaries::with_graphs(module, &calls, |id| graphs[id].lend(&module.functions[id]));
        Arc::clone(&self.cached(|_| Arc::new(make())))
    }
}
