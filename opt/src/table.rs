//! The one table of passes: their order, and the level from which each runs.
//!
//! Function passes between two module passes run one function at a time, with functions in parallel.

use tigerc_ir::pipeline::{OptLevel, Param, StageInfo};

use crate::{Pass, scalar};

/// A place in the order.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub(crate) pass: Pass,
    /// The lowest level that runs it; `None` if it runs only on request.
    pub(crate) level: Option<OptLevel>,
}

const fn o1(pass: Pass) -> Row {
    Row { pass, level: Some(OptLevel::O1) }
}

const fn o2(pass: Pass) -> Row {
    Row { pass, level: Some(OptLevel::O2) }
}

#[rustfmt::skip]
pub(crate) const TABLE: &[Row] = &[
    o1(scalar::ssa::PASS),
    o2(scalar::renumber::PASS),
];

/// Each pass once, in the order of its first row.
fn distinct_passes() -> impl Iterator<Item = Pass> {
    let is_first =
        |index: usize| TABLE[..index].iter().all(|row| row.pass.name() != TABLE[index].pass.name());
    (0..TABLE.len()).filter(move |&index| is_first(index)).map(|index| TABLE[index].pass)
}

/// Every pass of the optimizer, those that are off by default too.
pub fn passes() -> Vec<StageInfo> {
    distinct_passes().map(|pass| pass.info()).collect()
}

/// Every threshold of those passes.
pub fn params() -> Vec<Param> {
    let mut params: Vec<Param> = distinct_passes().flat_map(|pass| pass.params()).copied().collect();
    params.sort_by_key(|param| param.name);
    params.dedup();
    params
}

/// The names of the passes that a level runs, in order and with repeats.
pub fn default_order(level: OptLevel) -> Vec<&'static str> {
    TABLE.iter().filter(|row| row.runs_at(level)).map(|row| row.pass.name()).collect()
}

impl Row {
    pub(crate) fn runs_at(&self, level: OptLevel) -> bool {
        self.level.is_some_and(|lowest| lowest <= level)
    }
}
