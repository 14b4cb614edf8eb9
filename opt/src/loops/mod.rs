//! Loop analyses and optimizations.

use crate::inspect::Analysis;
use crate::table::Row;

pub(crate) const EARLY_ROWS: &[Row] = &[];
pub(crate) const ROWS: &[Row] = &[];
pub(crate) const LATE_ROWS: &[Row] = &[];
pub(crate) const ANALYSES: &[Analysis] = &[];
