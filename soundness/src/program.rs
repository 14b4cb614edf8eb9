//! A test program, and which generator makes it.

use std::fmt;

use tigerc::Source;

use crate::random::Random;
use crate::{extensions, raw_ir, tiger};

/// What a program is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Core Tiger.
    Tiger,
    /// Tiger with objects, functions as values and polymorphism.
    Extended,
    /// IR text, with shapes that no Tiger program has: irreducible control flow, vectors, every operation.
    Ir,
}

/// A program that ends by itself on empty input.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Program {
    /// Its language.
    pub language: Language,
    /// Its source.
    pub text: String,
}

impl Program {
    /// A program of your own.
    pub fn new(language: Language, text: impl Into<String>) -> Self {
        Self { language, text: text.into() }
    }

    /// The program that this version of the generator makes from a seed.
    pub fn generate(language: Language, seed: u64) -> Self {
        let generate = match language {
            Language::Tiger => tiger::program,
            Language::Extended => extensions::program,
            Language::Ir => raw_ir::program,
        };
        Self::new(language, generate(&mut Random::new(seed)))
    }

    /// `tig` or `tir`.
    pub fn extension(&self) -> &'static str {
        if self.language == Language::Ir { "tir" } else { "tig" }
    }

    pub(crate) fn source(&self) -> Source {
        Source::new(format!("test.{}", self.extension()), self.text.as_bytes())
    }
}

/// Shows the source as it is, so that a failed property prints a file.
impl fmt::Debug for Program {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "\n{}", self.text)
    }
}
