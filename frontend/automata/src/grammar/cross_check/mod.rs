//! Checks the production Tiger front end, in its core dialect, against a lexer and a parser that
//! are generated from `examples/automata/`.
//!
//! On every text the two must agree on whether the fault is lexical, syntactic or absent, on the
//! kind and extent of each token, and on the tree. `TIGER_PROGRAMS` sets the number of programs.

mod generated;
mod programs;
mod syntax_tree;

use std::cell::RefCell;
use std::collections::BTreeSet;

use generated::Generated;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use tigerc_frontend::{Dialect, Options};

/// A token's kind, as the production lexer names it, and its bytes.
type Lexeme = (String, std::ops::Range<usize>);

#[derive(Debug, PartialEq, Eq)]
enum Reading {
    LexicalError,
    SyntaxError(Vec<Lexeme>),
    Program(Vec<Lexeme>, String),
}

fn production_reading(text: &str) -> Reading {
    let mut options = Options::default();
    options.dialect = Dialect::Core;
    let Ok(tokens) = tigerc_frontend::tokens("test.tig", text.as_bytes(), &options) else {
        return Reading::LexicalError;
    };
    let lexemes = tokens.into_iter().map(|token| (token.kind.name().to_owned(), token.range)).collect();
    match tigerc_frontend::syntax_tree_line("test.tig", text.as_bytes(), &options) {
        Ok(tree) => Reading::Program(lexemes, tree),
        Err(_) => Reading::SyntaxError(lexemes),
    }
}

/// Compares the two readings of each text. Returns how many texts had a lexical error, a syntax
/// error and no error.
fn compare(front_end: &Generated, texts: impl Strategy<Value = String>) -> [u32; 3] {
    let cases = std::env::var("TIGER_PROGRAMS").map_or(1500, |count| count.parse().unwrap());
    let config =
        Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let tally = RefCell::new([0; 3]);
    let result = TestRunner::new(config).run(&texts, |text| {
        let reading = front_end.read(&text);
        prop_assert_eq!(&production_reading(&text), &reading, "{}", text);
        tally.borrow_mut()[match reading {
            Reading::LexicalError => 0,
            Reading::SyntaxError(_) => 1,
            Reading::Program(..) => 2,
        }] += 1;
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
    tally.into_inner()
}

#[test]
fn derived_programs_are_read_alike() {
    let analyses = generated::analyses();
    let front_end = Generated::new(&analyses);
    // The only derivations that are no programs chain comparisons.
    let [lexical, syntactic, valid] = compare(&front_end, programs::derived(&analyses.written));
    assert!(lexical == 0 && valid > 2 * syntactic, "{lexical} {syntactic} {valid}");
    let every_production = BTreeSet::from_iter(analyses.written.grammar.written_productions());
    assert_eq!(*front_end.used_productions.borrow(), every_production);
}

#[test]
fn programs_with_mutated_tokens_are_read_alike() {
    let analyses = generated::analyses();
    let [_, syntactic, valid] =
        compare(&Generated::new(&analyses), programs::with_mutated_tokens(&analyses.written));
    assert!(syntactic > 100 && valid > 10, "{syntactic} {valid}");
}

#[test]
fn programs_with_mutated_characters_are_read_alike() {
    let analyses = generated::analyses();
    let tally = compare(&Generated::new(&analyses), programs::with_mutated_characters(&analyses.written));
    assert!(tally.iter().all(|&count| count > 100), "{tally:?}");
}
