//! What a validation finds.

use std::fmt;

/// Whether new code does what old code did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It does.
    Proved(Proof),
    /// It does not, and the interpreter has shown it.
    Differs(Box<Counterexample>),
    /// Neither could be shown.
    Unknown(Reason),
}

impl Verdict {
    /// `proved`, `differs` or `unknown`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Proved(_) => "proved",
            Self::Differs(_) => "differs",
            Self::Unknown(_) => "unknown",
        }
    }
}

/// What a proof rests on.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// It covers only the runs in which no unrolled loop of the old code goes round more often than this, and no
    /// expanded function calls itself more deeply.
    pub bound: Option<u32>,
    /// Facts about the whole program, taken on trust from the optimizer's analysis.
    pub assumptions: Vec<String>,
}

impl Proof {
    pub(crate) fn include(&mut self, other: Self) {
        self.bound = self.bound.into_iter().chain(other.bound).min();
        self.assumptions.extend(other.assumptions);
        self.assumptions.sort();
        self.assumptions.dedup();
    }
}

/// Why there is neither a proof nor a counterexample.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// Time ran out.
    TimedOut,
    /// The unrolled code is too large.
    TooLarge,
    /// The code has this construct.
    Unmodelled(&'static str),
    /// No run within the bound differs, but those runs leave out some code.
    NotReached {
        /// The largest bound that was tried.
        bound: u32,
        /// What they leave out.
        code: String,
    },
    /// The solver's counterexample was none on the interpreter, or could not be run.
    NotReplayed,
    /// The solver gave up, in these words.
    Solver(String),
}

impl Reason {
    /// A short name for its kind.
    pub fn name(&self) -> &'static str {
        match self {
            Self::TimedOut => "timeout",
            Self::TooLarge => "too-large",
            Self::Unmodelled(_) => "unmodelled",
            Self::NotReached { .. } => "not-reached",
            Self::NotReplayed => "not-replayed",
            Self::Solver(_) => "solver",
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimedOut => out.write_str("time ran out"),
            Self::TooLarge => out.write_str("the unrolled code is too large"),
            Self::Unmodelled(construct) => write!(out, "{construct} is not modelled"),
            Self::NotReached { bound, code } => {
                write!(out, "no run within the bound of {bound} gets through {code}")
            }
            Self::NotReplayed => {
                out.write_str("the solver suspects a difference that the interpreter does not show")
            }
            Self::Solver(words) => write!(out, "the solver said {words:?}"),
        }
    }
}

/// Inputs on which the two sides differ.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counterexample {
    /// The function that is called; none if the whole program is run.
    pub function: Option<String>,
    /// That function's arguments and the memory that it can reach, as paths with their values.
    pub memory: Vec<(String, String)>,
    /// The standard input.
    pub input: Vec<u8>,
    /// What the old code does.
    pub before: Observation,
    /// What the new code does.
    pub after: Observation,
}

/// All that can be seen of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Observation {
    /// How it ends, in words.
    pub ending: String,
    /// Its standard output.
    pub output: Vec<u8>,
    /// Its standard error.
    pub errors: Vec<u8>,
    /// How many bytes of input it reads.
    pub bytes_read: usize,
    /// Of a function that returns, the paths to its result and memory whose values are not the other side's.
    pub memory: Vec<(String, String)>,
}
