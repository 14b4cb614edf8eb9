//! Analyses that only the optimizer needs. Those of control flow are in [`tigerc_ir::analysis`].

pub(crate) mod dataflow;
pub(crate) mod expression;
pub(crate) mod fact;
pub(crate) mod interval;
pub(crate) mod memory;
pub(crate) mod relations;
pub(crate) mod unwritten;
