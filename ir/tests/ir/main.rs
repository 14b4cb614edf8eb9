//! The IR against hand-written files, and its analyses against simple oracles.

mod interpreter;
mod syntax;
mod verifier;
