//! Random Tiger texts: derivations of the grammar, and mutations of them.
//!
//! A list of numbers decides every choice, so that shrinking the list shrinks the program.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::generated::spelling;
use crate::grammar::model::Symbol;
use crate::grammar::sets::Analysis;

/// Some are words of the extensions, which are plain names in the core dialect.
const NAMES: &[&str] =
    &["x", "y_1", "_", "If", "iff", "int", "class", "new", "method", "import", "primitive", "poly"];
const INTS: &[&str] = &["0", "42", "007", "9223372036854775807"];
const STRINGS: &[&str] = &[
    r#""""#,
    r#""a /* b""#,
    r#""\n\t\"\\\a\b\f\r\v""#,
    r#""\000\255\199\x7fé""#,
    r#""\^A\^z\^?\^\\^@""#,
    "\"two\r\nlines \\ \n\t\\ joined\"",
];
const GAPS: &[&str] = &[" ", " ", " ", "\n", "\r\n\t", "\x0c", " /* a /* \" é */ ** */", " /**/"];
const FRAGMENTS: &[&str] = &[
    "", "", "", " ", "\"", "\\", "/*", "*/", "/", "*", "^", "x", "6", "9", "=", "<", ">", ":", "-", "_", "'",
    "#", "é", "\r", "\x0b", "\0",
];

fn word(analysis: &Analysis, terminal: Symbol, choice: usize) -> &str {
    let pick = |options: &[&'static str]| options[choice % options.len()];
    match spelling(&analysis.grammar, terminal) {
        "ID" => pick(NAMES),
        "INT" => pick(INTS),
        "STRING" => pick(STRINGS),
        fixed => fixed,
    }
}

/// A leftmost derivation, which takes the shortest way out when its choices are used up.
fn derive<'a>(analysis: &'a Analysis, choices: &[usize]) -> Vec<&'a str> {
    let grammar = &analysis.grammar;
    let mut choices = choices.iter().copied();
    let mut words = Vec::new();
    let mut pending = vec![grammar.start()];
    while let Some(symbol) = pending.pop() {
        let alternatives = &grammar.alternatives[symbol];
        match choices.next() {
            choice if alternatives.is_empty() => words.push(word(analysis, symbol, choice.unwrap_or(0))),
            Some(choice) => pending
                .extend(grammar.productions[alternatives[choice % alternatives.len()]].body.iter().rev()),
            None => pending.extend(analysis.shortest.backwards(symbol)),
        }
    }
    words
}

fn sentences(analysis: &Analysis) -> impl Strategy<Value = Vec<&str>> {
    vec(0..10_000usize, 1..60).prop_map(|choices| derive(analysis, &choices))
}

fn with_gaps<'a>(sentences: impl Strategy<Value = Vec<&'a str>>) -> impl Strategy<Value = String> {
    (sentences, vec(select(GAPS), 1..8)).prop_map(|(words, gaps)| {
        words.iter().zip(gaps.iter().cycle()).flat_map(|(word, gap)| [*word, gap]).collect()
    })
}

pub(super) fn derived(analysis: &Analysis) -> impl Strategy<Value = String> {
    with_gaps(sentences(analysis))
}

/// Replaces up to `length` elements, somewhere, by `replacement`.
fn splice<T>(elements: &mut Vec<T>, place: Index, length: usize, replacement: impl IntoIterator<Item = T>) {
    let from = place.index(elements.len() + 1);
    elements.splice(from..elements.len().min(from + length), replacement);
}

pub(super) fn with_mutated_tokens(analysis: &Analysis) -> impl Strategy<Value = String> {
    let terminals = vec(0..analysis.grammar.end_marker(), 0..3);
    let edits = vec((any::<Index>(), 0..3usize, terminals), 1..3);
    with_gaps((sentences(analysis), edits).prop_map(move |(mut words, edits)| {
        for (place, length, terminals) in edits {
            splice(
                &mut words,
                place,
                length,
                terminals.into_iter().map(|terminal| word(analysis, terminal, 0)),
            );
        }
        words
    }))
}

pub(super) fn with_mutated_characters(analysis: &Analysis) -> impl Strategy<Value = String> {
    let edits = vec((any::<Index>(), 0..3usize, select(FRAGMENTS)), 1..3);
    (derived(analysis), edits).prop_map(|(text, edits)| {
        let mut characters: Vec<char> = text.chars().collect();
        edits
            .into_iter()
            .for_each(|(place, length, fragment)| splice(&mut characters, place, length, fragment.chars()));
        String::from_iter(characters)
    })
}
