//! Dumps and verification around passes.

use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::{InternalError, Moment, Trace};
use tigerc_ir::verify::{self, Signatures};
use tigerc_ir::{Block, Function, Module, text};

use super::context::Program;

/// Checks a function, and that the graph which its last pass claimed to keep is still right.
pub(super) fn verify_function(
    program: &Program,
    function: &Function,
    kept: Option<&Cfg>,
) -> Result<(), String> {
    verify::function(program.declarations, program.signatures, function).map_err(|error| error.message)?;
    match kept {
        Some(cfg) if !describes(cfg, function) => {
            Err("it changed control flow and did not say so".to_owned())
        }
        _ => Ok(()),
    }
}

fn describes(cfg: &Cfg, function: &Function) -> bool {
    let agrees =
        |&block: &Block| function[block].terminator.successors().eq(cfg.successors(block).iter().copied());
    cfg.block_count() == function.blocks.len() && cfg.reverse_postorder().iter().all(agrees)
}

pub(super) fn dump_module(module: &Module, moment: Moment, stage: &'static str, trace: &mut Trace) {
    let mut signatures = None;
    for function in module.functions.as_slice() {
        trace.set_function(&function.name);
        trace.dump(moment, stage, || {
            text::function_listing(
                &module.declarations,
                signatures.get_or_insert_with(|| Signatures::new(module)),
                function,
            )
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
    verify::module(module).map_err(|error| InternalError::new(stage, &error.function, error.message))
}
