//! Passes that work on one function and need no knowledge of its loops' behaviour.

pub(crate) mod renumber;
pub(crate) mod ssa;
