//! Bounded translation validation, after Alive2 (Lopes, Lee, Hur, Liu and Regehr, 2021): asks an SMT solver whether
//! code does the same after a change as before it.
//!
//! [`programs`] compares two modules, and [`optimization`] checks each step that the optimizer takes.
//!
//! | part | job |
//! |---|---|
//! | `plan` | guesses which calls to expand and which loops to unroll |
//! | `encode` | runs both sides on unknown inputs, into one graph of `term`s |
//! | `prove` | asks the solver, through `smt`, for a run on which they differ |
//! | `replay` | turns such a run into real objects and input, and tries it on the interpreter |

mod bounds;
mod compare;
mod coverage;
mod encode;
mod error;
mod options;
mod plan;
mod program;
mod prove;
mod replay;
mod smt;
mod steps;
mod term;
mod verdict;

pub use compare::programs;
pub use error::Error;
pub use options::Options;
pub use steps::{Progress, Step, optimization};
pub use verdict::{Counterexample, Observation, Proof, Reason, Verdict};
