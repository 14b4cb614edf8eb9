//! Textbook notation: `E -> E + T | T`, with yacc's declarations and attribute rules if wanted.

use rustc_hash::FxHashSet;

use super::note_names;
use super::words::{EMPTY_SIGNS, EMPTY_WORDS, Lexer, Word, unquoted};
use crate::error::Result;
use crate::grammar::attributes::{self, Occurrences};
use crate::grammar::draft::{Associativity, Draft, DraftProduction, Mention};
use crate::source::Source;

#[derive(Default)]
struct Alternative<'a> {
    head: &'a str,
    symbols: Vec<&'a str>,
    blocks: Vec<&'a str>,
}

struct Reader<'a> {
    source: &'a Source,
    alternatives: Vec<Alternative<'a>>,
    /// The words of each line that starts with `%`.
    declarations: Vec<Vec<&'a str>>,
    heads: FxHashSet<&'a str>,
    skipped_bar: bool,
}

/// The grammar and its `%start`.
pub(super) fn read(source: &Source) -> Result<(Draft, Option<Mention>)> {
    let mut lexer = Lexer::new(source);
    let mut reader = Reader {
        source,
        alternatives: Vec::new(),
        declarations: Vec::new(),
        heads: FxHashSet::default(),
        skipped_bar: false,
    };
    let mut awaits_body = false;
    while let Some((offset, words)) = lexer.next_line()? {
        reader.add_line(offset, &words, awaits_body)?;
        awaits_body = matches!(words.last(), Some(Word::Bar | Word::Head(_)));
    }
    let productions = reader.alternatives.iter().map(|alternative| reader.production(alternative));
    let mut draft =
        Draft { productions: productions.collect::<Result<_>>()?, notes: lexer.notes, ..Draft::default() };
    draft.start = reader.alternatives.first().map_or("", |first| first.head).to_owned();
    let start = reader.declare(&mut draft)?;
    reader.note_doubts(&mut draft);
    reader.note_yacc_habits(&mut draft.notes);
    Ok((draft, start))
}

impl<'a> Reader<'a> {
    fn add_line(&mut self, offset: usize, words: &[Word<'a>], awaits_body: bool) -> Result<()> {
        let continues = awaits_body || matches!(words.first(), Some(Word::Bar | Word::Rules(_)));
        match words.first() {
            Some(Word::Head(head)) if *head == "$" || EMPTY_SIGNS.contains(head) => {
                return Err(self.source.error(offset, format!("`{head}` cannot be a nonterminal")));
            }
            Some(Word::Head(_)) => {}
            Some(Word::Symbol(first)) if first.starts_with('%') && first.len() > 1 && *first != "%empty" => {
                let text = |word: &Word<'a>| if let Word::Symbol(text) = *word { Ok(text) } else { Err(()) };
                let words: std::result::Result<_, ()> = words.iter().map(text).collect();
                let message = "a declaration lists symbols; write '|' for a bar";
                self.declarations.push(words.map_err(|()| self.source.error(offset, message))?);
                return Ok(());
            }
            _ if continues && !self.alternatives.is_empty() => {}
            _ => {
                let message =
                    "expected one nonterminal and an arrow, as in `E -> E + T`, or `|` to continue a rule";
                return Err(self.source.error(offset, message));
            }
        }
        // After an arrow or a bar at the end of a line, a leading bar is only layout.
        let repeated_bar = awaits_body && words.first() == Some(&Word::Bar);
        self.skipped_bar |= repeated_bar;
        words[usize::from(repeated_bar)..].iter().for_each(|&word| self.add_word(word));
        Ok(())
    }

    fn add_word(&mut self, word: Word<'a>) {
        match (word, self.alternatives.last_mut()) {
            (Word::Head(head), _) | (Word::Bar, Some(&mut Alternative { head, .. })) => {
                self.heads.insert(head);
                self.alternatives.push(Alternative { head, ..Alternative::default() });
            }
            (Word::Symbol(symbol), Some(current)) => current.symbols.push(symbol),
            (Word::Rules(block), Some(current)) => current.blocks.push(block),
            (_, None) => unreachable!("the first line of a rule has a head"),
        }
    }

    /// `'+'` is the terminal `+`; the quotes stay where the bare name would mean something else.
    fn name(&self, word: &str) -> String {
        match unquoted(word) {
            Some(bare)
                if self.heads.contains(bare)
                    || ["$", "ε"].contains(&bare)
                    || bare.contains(char::is_whitespace) =>
            {
                format!("'{bare}'")
            }
            bare => bare.unwrap_or(word).to_owned(),
        }
    }

    fn production(&self, alternative: &Alternative) -> Result<DraftProduction> {
        let mut words = alternative.symbols.clone();
        let mut precedence = None;
        if let Some(index) = words.iter().position(|&word| word == "%prec") {
            let [_, operand] = words[index..] else {
                return Err(self
                    .source
                    .error(self.source.offset_of(words[index]), "`%prec` takes one symbol, and comes last"));
            };
            precedence = Some(self.name(operand));
            words.truncate(index);
        }
        words.retain(|word| !EMPTY_SIGNS.contains(word));
        if matches!(words[..], [only] if EMPTY_WORDS.contains(&only) && !self.heads.contains(only)) {
            words.clear();
        }
        let plain = |word: &&str| {
            let subscripted = !alternative.blocks.is_empty() && !self.heads.contains(word);
            let base = subscripted.then(|| attributes::split_subscript(word)).flatten().map(|(base, _)| base);
            base.filter(|base| self.heads.contains(base.as_str())).unwrap_or_else(|| self.name(word))
        };
        let body: Vec<String> = words.iter().map(plain).collect();
        let occurrences = Occurrences { head: alternative.head, written: &words, body: &body };
        let rules = attributes::read(self.source, &alternative.blocks, &occurrences)?;
        Ok(DraftProduction { head: alternative.head.to_owned(), body, precedence, rules })
    }

    fn declare(&self, draft: &mut Draft) -> Result<Option<Mention>> {
        let mention = |word: &&str| (self.name(word), self.source.offset_of(word));
        let mut start = None;
        for words in &self.declarations {
            match (Associativity::of_directive(words[0]), &words[..]) {
                (Some(associativity), _) => {
                    draft.levels.push((associativity, words[1..].iter().map(mention).collect()))
                }
                (None, ["%start", symbol]) => start = Some(mention(symbol)),
                (None, ["%token", ..]) => {}
                _ => {
                    let message =
                        "expected `%start SYMBOL`, or %left, %right, %nonassoc, %precedence or %token";
                    return Err(self.source.error(self.source.offset_of(words[0]), message));
                }
            }
        }
        Ok(start)
    }

    fn note_yacc_habits(&self, notes: &mut Vec<String>) {
        if self.skipped_bar {
            notes.push("a blank before a leading | is no alternative; write ε for an empty one".to_owned());
        }
        let is_code = |word: &&str| word.len() > 2 && word.contains(['.', '(']) || word.contains("$$");
        let has_action = |alternative: &&Alternative| {
            alternative.symbols.iter().skip_while(|word| !word.starts_with('{')).any(is_code)
        };
        let heads = self.alternatives.iter().filter(has_action).map(|alternative| alternative.head);
        note_names(
            notes,
            "braces that do not start as `{ E.val = ...` are read as terminals, in the rules of",
            heads,
        );
    }

    /// Points out terminals that look like a slip: `aSb` for `a S b`, or `T` with no rule.
    fn note_doubts(&self, draft: &mut Draft) {
        let declared: FxHashSet<&str> = self.declarations.iter().flatten().copied().collect();
        let written: FxHashSet<&str> =
            self.alternatives.iter().flat_map(|alternative| &alternative.symbols).copied().collect();
        let symbols = draft.productions.iter().flat_map(|production| &production.body).map(String::as_str);
        let terminals = symbols
            .filter(|name| !self.heads.contains(name) && !declared.contains(name) && written.contains(name));
        let is_head =
            |letter: char| letter.is_uppercase() && self.heads.contains(&*letter.encode_utf8(&mut [0; 4]));
        let is_run_together = |name: &&str| {
            let is_token_name = name.len() > 1 && name.chars().all(|next| next.is_uppercase() || next == '_');
            unquoted(name).is_none()
                && if is_token_name { name.chars().all(is_head) } else { name.chars().any(is_head) }
        };
        let text = "symbols are separated by spaces, so each of these is one terminal";
        note_names(&mut draft.notes, text, terminals.clone().filter(is_run_together));
        let looks_undefined = |name: &&str| {
            matches!(name.trim_end_matches('\'').as_bytes(), [b'A'..=b'Z'] | [b'<', b'A'..=b'z', .., b'>'])
        };
        note_names(
            &mut draft.notes,
            "these have no rule, so they are terminals",
            terminals.filter(looks_undefined),
        );
    }
}
