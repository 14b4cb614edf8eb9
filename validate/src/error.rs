//! Why a validation could not be carried out.

use std::{fmt, io};

use tigerc_ir::pipeline::InternalError;

/// Why a validation could not be carried out.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// There is no solver of this name.
    NoSolver(String),
    /// The solver got a trivial question wrong.
    BadSolver {
        /// Its name.
        program: String,
        /// The first line that it printed.
        said: String,
    },
    /// The system refused something.
    Io {
        /// What could not be done.
        action: String,
        /// Why.
        source: io::Error,
    },
    /// A pass panicked, or left code that does not verify.
    Internal(InternalError),
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoSolver(program) => write!(
                out,
                "the SMT solver `{program}` was not found; install z3 (`apt install z3`), or name another with --solver"
            ),
            Self::BadSolver { program, said } => {
                write!(out, "`{program}` does not answer as an SMT-LIB 2 solver does: it printed {said:?}")
            }
            Self::Io { action, source } => write!(out, "cannot {action}: {source}"),
            Self::Internal(error) => error.fmt(out),
        }
    }
}

impl std::error::Error for Error {}
