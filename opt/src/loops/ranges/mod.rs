//! Range analysis, and the pass that removes the checks and branches which it settles (Appel, section 18.4).

mod division;
mod interval;
mod knowledge;
mod program;
mod rewrite;
mod sweep;
mod transfer;

pub(super) use division::reciprocal;
pub(super) use interval::{Fact, Interval};
use knowledge::Knowledge;
pub(super) use program::Known;
use program::{Cells, Flows};
pub(super) use sweep::{Point, Ranges};
use tigerc_ir::Module;
use tigerc_ir::analysis::{Cfg, Dominators};
use tigerc_ir::pipeline::{InternalError, Param, Trace};

use crate::Pass;
use crate::analysis::unwritten::read_unwritten;

pub(crate) const PASS: Pass =
    Pass::module("ranges", "remove checks and branches that ranges, lengths and nil-ness settle", run)
        .with_params(&[SWEEPS]);

pub(super) const SWEEPS: Param =
    Param::new("range-sweeps", 8, "most sweeps of a function to find what its loops keep true");

fn run(module: &mut Module, trace: &mut Trace) -> Result<(), InternalError> {
    let unwritten = read_unwritten(module, trace)?;
    let (declarations, functions) = (&module.declarations, &mut module.functions);
    let surveys = trace.map(functions.iter().collect(), |(id, function), _| {
        let cfg = Cfg::new(function);
        let dominators = Dominators::new(&cfg);
        Ok((Flows::new(declarations, id, function, (&cfg, &dominators)), (cfg, dominators)))
    })?;
    let (flows, graphs): (Vec<_>, Vec<_>) = surveys.into_iter().unzip();
    let cells = Cells::solve(flows, &unwritten);
    let tasks = functions.ids().zip(functions.as_mut_slice()).zip(graphs).collect();
    let done = trace.map(tasks, |((id, function), (cfg, dominators)), trace| {
        trace.set_function(&function.name);
        let mut ranges = Ranges::new(function, &cfg, &dominators, Known::new(&cells, id));
        if !ranges.settle(trace.param(&SWEEPS)) {
            trace.missed(function.location, || {
                "ranges in loops not found: `range-sweeps` is reached".to_owned()
            });
        }
        let edits = rewrite::Edits::find(&mut ranges, declarations, trace);
        edits.apply(function, &cfg);
        Ok(())
    });
    done.map(drop)
}
