//! Reads the text of `--parse` as terminals.
//!
//! A word is the name of a terminal, or `name:lexeme`. Any other word is split by longest match,
//! in which a number or a name stands for a terminal such as `num` or `id` if the grammar has one.

use rustc_hash::FxHashMap;

use super::model::{Grammar, Symbol};
use super::read::unquoted;
use crate::error::Result;
use crate::source::Source;

const NUMBER_TERMINALS: &[&str] = &["num", "number", "int", "integer", "digit", "const", "n"];
const NAME_TERMINALS: &[&str] = &["id", "ident", "identifier", "name"];

pub(crate) struct Token {
    pub(crate) symbol: Symbol,
    pub(crate) lexeme: String,
}

/// The tokens of `text`, then the end marker.
pub(crate) fn read(grammar: &Grammar, text: &str) -> Result<Vec<Token>> {
    let source = Source::new("<parse>", text);
    let vocabulary = Vocabulary::new(grammar);
    let mut text = source.text.trim();
    for ignored in ["$", "ε"].into_iter().filter(|word| !vocabulary.terminals.contains_key(word)) {
        text = text.strip_suffix(ignored).unwrap_or(text).trim_end();
    }
    let mut tokens = Vec::new();
    for mut word in text.split_whitespace() {
        if let Some(token) = vocabulary.whole_word(word) {
            tokens.push(token);
            continue;
        }
        while !word.is_empty() {
            let (length, symbol) = vocabulary.longest_prefix(word).ok_or_else(|| {
                let terminals = grammar.spell((0..grammar.end_marker()).take(100));
                source.error(
                    source.offset_of(word),
                    format!("this is not a terminal of the grammar, which has: {terminals}"),
                )
            })?;
            tokens.push(Token { symbol, lexeme: word[..length].to_owned() });
            word = &word[length..];
        }
    }
    tokens.push(Token { symbol: grammar.end_marker(), lexeme: String::new() });
    Ok(tokens)
}

struct Vocabulary<'a> {
    terminals: FxHashMap<&'a str, Symbol>,
    longest: usize,
    number: Option<Symbol>,
    name: Option<Symbol>,
}

impl<'a> Vocabulary<'a> {
    fn new(grammar: &'a Grammar) -> Self {
        let names = &grammar.names[..grammar.end_marker()];
        let aliases = grammar.aliases.iter().map(|(alias, symbol)| (alias.as_str(), *symbol));
        let spellings: Vec<_> = aliases.chain(names.iter().map(String::as_str).zip(0..)).collect();
        let bare = spellings.iter().filter_map(|&(spelling, symbol)| Some((unquoted(spelling)?, symbol)));
        let terminals: FxHashMap<_, _> = bare.chain(spellings.iter().copied()).collect();
        let find = |usual: &[&str]| {
            usual.iter().find_map(|usual| names.iter().position(|name| name.eq_ignore_ascii_case(usual)))
        };
        let longest = terminals.keys().map(|spelling| spelling.len()).max().unwrap_or(0);
        Self { terminals, longest, number: find(NUMBER_TERMINALS), name: find(NAME_TERMINALS) }
    }

    fn whole_word(&self, word: &str) -> Option<Token> {
        let token = |(name, lexeme): (&str, &str)| {
            Some(Token { symbol: *self.terminals.get(name)?, lexeme: lexeme.to_owned() })
        };
        let has_colon = self.terminals.keys().any(|spelling| spelling.starts_with(':'));
        token((word, word)).or_else(|| word.split_once(':').filter(|_| !has_colon).and_then(token))
    }

    fn longest_prefix(&self, word: &str) -> Option<(usize, Symbol)> {
        let run = |symbol: Option<Symbol>, belongs: fn(char) -> bool| {
            let symbol = symbol?;
            let length = word.len() - word.trim_start_matches(belongs).len();
            (length > 0).then_some((length, symbol))
        };
        let lexeme = if word.starts_with(|first: char| first.is_ascii_digit()) {
            run(self.number, |next| next.is_ascii_digit())
        } else {
            run(self.name, |next| next.is_alphanumeric() || next == '_')
        };
        let mut lengths = (1..=self.longest.min(word.len())).rev();
        let spelled = lengths.find_map(|length| Some((length, *self.terminals.get(word.get(..length)?)?)));
        lexeme.into_iter().chain(spelled).max_by_key(|&(length, _)| length)
    }
}
