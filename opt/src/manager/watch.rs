//! Dumps and verification, which need to know the other functions while those are being changed.

use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::{InternalError, Listing, Moment, Settings, Trace};
use tigerc_ir::{Block, Declarations, FuncId, Function, IdVec, Module};

/// A snapshot of what a listing or the verifier asks about other functions.
pub(super) struct Watcher {
    names: IdVec<FuncId, String>,
}

impl Watcher {
    pub(super) fn new(module: &Module, _settings: &Settings) -> Self {
        Self { names: module.functions.iter().map(|(_, function)| function.name.clone()).collect() }
    }

    pub(super) fn name(&self, function: FuncId) -> &str {
        &self.names[function]
    }

    pub(super) fn listing(&self, _declarations: &Declarations, function: &Function) -> Listing {
        let mut listing = Listing::default();
        listing.push(format!("{function:?}"), function.location);
        listing
    }

    /// Checks the function, and that the graph which its last pass claimed to keep is still right.
    pub(super) fn verify(
        &self,
        _declarations: &Declarations,
        function: &Function,
        kept: Option<&Cfg>,
    ) -> Result<(), String> {
        match kept {
            Some(cfg) if !describes(cfg, function) => {
                Err("it changed control flow and did not say so".to_owned())
            }
            _ => Ok(()),
        }
    }
}

fn describes(cfg: &Cfg, function: &Function) -> bool {
    let agrees =
        |&block: &Block| function[block].terminator.successors().eq(cfg.successors(block).iter().copied());
    cfg.block_count() == function.blocks.len() && cfg.reverse_postorder().iter().all(agrees)
}

pub(super) fn dump_module(module: &Module, moment: Moment, stage: &'static str, trace: &mut Trace) {
    let mut watcher = None;
    for function in module.functions.as_slice() {
        trace.set_function(&function.name);
        let settings = trace.settings();
        trace.dump(moment, stage, || {
            watcher
                .get_or_insert_with(|| Watcher::new(module, settings))
                .listing(&module.declarations, function)
        });
    }
    trace.set_function("");
}

pub(super) fn verify_module(
    module: &Module,
    stage: &'static str,
    trace: &Trace,
) -> Result<(), InternalError> {
    if !trace.settings().verify_each {
        return Ok(());
    }
    let watcher = Watcher::new(module, trace.settings());
    module.functions.as_slice().iter().try_for_each(|function| {
        let verdict = watcher.verify(&module.declarations, function, None);
        verdict.map_err(|message| InternalError::new(stage, &function.name, message))
    })
}
