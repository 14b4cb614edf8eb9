//! What steers a validation.

use std::ffi::OsString;
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};
use tigerc_ir::pipeline::Selection;

use crate::Error;
use crate::smt::Solver;

/// What steers a validation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The solver's program and arguments. The name of an SMT-LIB 2 file is added to them.
    pub solver: Vec<OsString>,
    /// How often an unrolled loop may go round. If there is no bound, one is sought that reaches each loop's body.
    pub bound: Option<u32>,
    /// The time for each step, or for the whole comparison of two programs.
    pub timeout: Duration,
    /// An input to run both programs on as well, whatever the solver says.
    pub input: Vec<u8>,
    /// The passes whose steps are checked.
    pub passes: Selection,
    /// How many steps to check at once; 0 is one for each core.
    pub jobs: usize,
}

impl Default for Options {
    fn default() -> Self {
        let (solver, timeout) = (vec!["z3".into()], Duration::from_secs(20));
        Self { solver, bound: None, timeout, input: Vec::new(), passes: Selection::All, jobs: 0 }
    }
}

impl Options {
    /// Makes sure that the solver runs and answers.
    pub fn try_solver(&self) -> Result<(), Error> {
        Solver(&self.solver).try_out()
    }

    /// Threads with room to recurse along the longest chain of terms that an encoding may make.
    pub(crate) fn threads(&self) -> Result<ThreadPool, Error> {
        let threads = ThreadPoolBuilder::new().num_threads(self.jobs.min(256)).stack_size(512 << 20).build();
        threads.map_err(|error| Error::Io {
            action: "start a thread".into(),
            source: std::io::Error::other(error),
        })
    }
}
