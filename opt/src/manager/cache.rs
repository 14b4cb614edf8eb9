//! Analyses, kept for as long as they are true.

use std::any::Any;
use std::borrow::Cow;
use std::rc::Rc;
use std::sync::OnceLock;

use tigerc_ir::Function;
use tigerc_ir::analysis::{Cfg, Dominators, Frequencies, LoopForest};

/// At most one fact of each type. Any change to the code empties it.
#[derive(Default)]
pub(super) struct Cache(Vec<Rc<dyn Any>>);

// `dyn Any` hides that a shared analysis never changes, and the public `Context` has always had this trait.
impl std::panic::RefUnwindSafe for Cache {}

impl Cache {
    pub(super) fn get<T: Any>(&self) -> Option<Rc<T>> {
        self.0.iter().find(|fact| fact.is::<T>())?.clone().downcast().ok()
    }

    pub(super) fn insert<T: Any>(&mut self, fact: T) -> Rc<T> {
        let fact = Rc::new(fact);
        self.0.push(fact.clone());
        fact
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }
}

/// What is known of a function while its task runs.
#[derive(Default)]
pub(super) struct Analyses {
    pub(super) cfg: Option<Rc<Cfg>>,
    pub(super) dominators: Option<Rc<Dominators>>,
    pub(super) loops: Option<Rc<LoopForest>>,
    pub(super) frequencies: Option<Rc<Frequencies>>,
    pub(super) facts: Cache,
}

/// The part of that which lasts between tasks, and which any thread may ask for.
#[derive(Default)]
pub(crate) struct Graphs {
    pub(super) cfg: OnceLock<Cfg>,
    dominators: OnceLock<Dominators>,
}

impl Graphs {
    pub(crate) fn cfg(&self, function: &Function) -> &Cfg {
        self.cfg.get_or_init(|| Cfg::new(function))
    }

    pub(crate) fn dominators(&self, function: &Function) -> &Dominators {
        self.dominators.get_or_init(|| Dominators::new(self.cfg(function)))
    }

    pub(super) fn lend(&self, function: &Function) -> Cow<'_, Cfg> {
        Cow::Borrowed(self.cfg(function))
    }
}

impl From<Graphs> for Analyses {
    fn from(graphs: Graphs) -> Self {
        let (cfg, dominators) =
            (graphs.cfg.into_inner().map(Rc::new), graphs.dominators.into_inner().map(Rc::new));
        Self { cfg, dominators, ..Self::default() }
    }
}

impl From<Analyses> for Graphs {
    fn from(mut analyses: Analyses) -> Self {
        fn keep<T>(shared: Option<Rc<T>>) -> OnceLock<T> {
            shared.and_then(Rc::into_inner).map(OnceLock::from).unwrap_or_default()
        }
        analyses.facts.clear();
        Self { cfg: keep(analyses.cfg), dominators: keep(analyses.dominators) }
    }
}
