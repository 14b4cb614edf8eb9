//! The limit that turns exponential growth into an error message.
//!
//! A count of states does not bound their size, so a construction is also charged for the set
//! members, items and table entries that it makes, in proportion to the same limit.

use crate::error::{Error, Result};

const ENTRIES_PER_STATE: usize = 400;
/// Keeps a small `--max-states` a limit on states alone.
const LEAST_ENTRIES: usize = 1_000_000;

/// The value of `--max-states`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit(pub(crate) u32);

impl Limit {
    /// A fresh budget for the construction that messages call `task`.
    pub(crate) fn budget(self, task: &'static str) -> Budget {
        Budget { task, max_states: self.0 as usize, spent: 0 }
    }
}

pub(crate) struct Budget {
    task: &'static str,
    max_states: usize,
    spent: usize,
}

impl Budget {
    pub(crate) fn allow_states(&self, count: usize) -> Result<()> {
        if count <= self.max_states {
            return Ok(());
        }
        Err(Error::new(format!(
            "{} needs more than the limit of {} states; raise it with --max-states",
            self.task, self.max_states
        )))
    }

    pub(crate) fn spend(&mut self, entries: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(entries);
        if self.spent <= self.max_states.saturating_mul(ENTRIES_PER_STATE).max(LEAST_ENTRIES) {
            return Ok(());
        }
        Err(Error::new(format!(
            "{} grows too large for the limit of {} states; raise it with --max-states",
            self.task, self.max_states
        )))
    }
}
