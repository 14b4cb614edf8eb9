//! Makes a failing program smaller, by cutting its text: the larger cuts first, and round after round until
//! none holds (after Regehr and others, "Test-case reduction for C compiler bugs", 2012).
//!
//! A cut need not leave a valid program. One that does not compile or end is simply no failure.
//!
//! ```
//! use tigerc_reduce::{Syntax, shrink};
//!
//! let text = "(print(\"a\"); /* why */ exit(3); flush())";
//! assert_eq!(shrink(text, Syntax::Tiger, |smaller| smaller.contains("exit(3)")), "exit(3)\n");
//! ```

mod cuts;
mod tokens;

use cuts::Cut;
pub use tokens::{lay_out, tokens};

/// What a text is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// Tiger, in any dialect.
    Tiger,
    /// IR text.
    Ir,
}

/// The search for a smaller text, one verdict at a time.
#[derive(Debug)]
pub struct Shrinker {
    syntax: Syntax,
    best: String,
    candidate: String,
    /// What is left of this round, the largest cut last.
    cuts: Vec<Cut>,
    tried: Option<Cut>,
    round_has_gained: bool,
}

impl Shrinker {
    /// Starts with the whole text as the candidate.
    pub fn new(text: &str, syntax: Syntax) -> Self {
        let (best, candidate) = (text.to_owned(), text.to_owned());
        Self { syntax, best, candidate, cuts: Vec::new(), tried: None, round_has_gained: true }
    }

    /// The text that awaits a verdict; once the search has ended, the smallest that was accepted.
    pub fn candidate(&self) -> &str {
        &self.candidate
    }

    /// Keeps the candidate. Says whether there is another.
    pub fn accept(&mut self) -> bool {
        if let Some(Cut { bytes, replacement }) = self.tried.take() {
            self.best.clone_from(&self.candidate);
            self.round_has_gained = true;
            self.cuts.retain(|cut| cut.bytes.end <= bytes.start || cut.bytes.start >= bytes.end);
            let saved = bytes.len() - replacement.len();
            for cut in self.cuts.iter_mut().filter(|cut| cut.bytes.start >= bytes.end) {
                cut.bytes = cut.bytes.start - saved..cut.bytes.end - saved;
            }
        }
        self.reject()
    }

    /// Drops the candidate. Says whether there is another.
    pub fn reject(&mut self) -> bool {
        if self.cuts.is_empty() && std::mem::take(&mut self.round_has_gained) {
            self.cuts = match self.syntax {
                Syntax::Tiger => cuts::tiger_cuts(&self.best),
                Syntax::Ir => cuts::ir_cuts(&self.best),
            };
            self.cuts.retain(|cut| cut.replacement.len() < cut.bytes.len());
            self.cuts.sort_by_key(|cut| cut.bytes.len() - cut.replacement.len());
        }
        self.tried = self.cuts.pop();
        self.candidate.clone_from(&self.best);
        if let Some(cut) = &self.tried {
            self.candidate.replace_range(cut.bytes.clone(), &cut.replacement);
        }
        self.tried.is_some()
    }
}

/// The smallest text found that `still_fails`, which is the last one that it accepted.
pub fn shrink(text: &str, syntax: Syntax, mut still_fails: impl FnMut(&str) -> bool) -> String {
    let Ok(smallest) =
        try_shrink(text, syntax, |smaller| Ok::<_, std::convert::Infallible>(still_fails(smaller)));
    smallest
}

/// The same, but the search stops at the first error.
pub fn try_shrink<E>(
    text: &str,
    syntax: Syntax,
    mut still_fails: impl FnMut(&str) -> Result<bool, E>,
) -> Result<String, E> {
    let mut shrinker = Shrinker::new(text, syntax);
    let mut has_candidate = shrinker.accept();
    while has_candidate {
        has_candidate = if still_fails(&shrinker.candidate)? { shrinker.accept() } else { shrinker.reject() };
    }
    let tidy = (syntax == Syntax::Tiger).then(|| lay_out(&tokens::close_gaps(&shrinker.best)));
    match tidy {
        Some(tidy) if still_fails(&tidy)? => Ok(tidy),
        _ => Ok(shrinker.best),
    }
}
