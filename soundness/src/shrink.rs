//! Makes a failing program smaller, by cutting its text: the larger cuts first, and round after round until
//! none holds (after Regehr and others, "Test-case reduction for C compiler bugs", 2012).
//!
//! A cut need not leave a valid program. One that does not compile or end is simply no failure.

use std::ops::Range;

use proptest::prelude::{Rng, Strategy};
use proptest::strategy::{NewTree, ValueTree};
use proptest::test_runner::TestRunner;

use crate::syntax::{Tokens, declares, lay_out, opens};
use crate::{Language, Program};

/// Some bytes of the text, and what takes their place.
struct Cut {
    bytes: Range<usize>,
    replacement: String,
}

/// The search for a smaller program. `simplify` keeps the current one, and `complicate` rejects it.
pub(crate) struct Shrinker {
    best: Program,
    current: Program,
    /// What is left of this round, the largest cut last.
    cuts: Vec<Cut>,
    tried: Option<Cut>,
    round_has_gained: bool,
}

impl Shrinker {
    pub(crate) fn new(program: Program) -> Self {
        Self {
            best: program.clone(),
            current: program,
            cuts: Vec::new(),
            tried: None,
            round_has_gained: true,
        }
    }

    fn try_next(&mut self) -> bool {
        if self.cuts.is_empty() && std::mem::take(&mut self.round_has_gained) {
            let text = &self.best.text;
            self.cuts = if self.best.language == Language::Ir { ir_cuts(text) } else { tiger_cuts(text) };
            self.cuts.retain(|cut| cut.replacement.len() < cut.bytes.len());
            self.cuts.sort_by_key(|cut| cut.bytes.len() - cut.replacement.len());
        }
        self.tried = self.cuts.pop();
        self.current = self.best.clone();
        if let Some(cut) = &self.tried {
            self.current.text.replace_range(cut.bytes.clone(), &cut.replacement);
        }
        self.tried.is_some()
    }
}

impl ValueTree for Shrinker {
    type Value = Program;

    fn current(&self) -> Program {
        self.current.clone()
    }

    fn simplify(&mut self) -> bool {
        if let Some(Cut { bytes, replacement }) = self.tried.take() {
            self.best = self.current.clone();
            self.round_has_gained = true;
            self.cuts.retain(|cut| cut.bytes.end <= bytes.start || cut.bytes.start >= bytes.end);
            let saved = bytes.len() - replacement.len();
            for cut in self.cuts.iter_mut().filter(|cut| cut.bytes.start >= bytes.end) {
                cut.bytes = cut.bytes.start - saved..cut.bytes.end - saved;
            }
        }
        self.try_next()
    }

    fn complicate(&mut self) -> bool {
        self.try_next()
    }
}

/// The smallest program found that `still_fails`.
pub(crate) fn shrink(program: Program, mut still_fails: impl FnMut(&Program) -> bool) -> Program {
    let mut shrinker = Shrinker::new(program);
    let mut has_candidate = shrinker.simplify();
    while has_candidate {
        has_candidate =
            if still_fails(&shrinker.current) { shrinker.simplify() } else { shrinker.complicate() };
    }
    let tidy = Program::new(shrinker.best.language, lay_out(&shrinker.best.text));
    if tidy.language != Language::Ir && still_fails(&tidy) { tidy } else { shrinker.best }
}

#[derive(Debug)]
struct Programs(Language);

impl Strategy for Programs {
    type Tree = Box<dyn ValueTree<Value = Program>>;
    type Value = Program;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        Ok(Box::new(Shrinker::new(Program::generate(self.0, runner.rng().next_u64()))))
    }
}

/// Generated programs, for proptest. Shrinking also offers texts that do not compile or do not end, which a
/// property must let pass; and it takes some thousands of steps, so raise `max_shrink_iters`.
pub fn programs(language: Language) -> impl Strategy<Value = Program> {
    Programs(language)
}

fn tiger_cuts(text: &str) -> Vec<Cut> {
    let tokens = Tokens::new(text);
    let mut cuts = Vec::new();
    let mut cut = |range: Range<usize>, replacement: &str| {
        if !range.is_empty() && range.end <= tokens.len() {
            cuts.push(Cut { bytes: tokens.bytes(range), replacement: replacement.into() });
        }
    };
    let ends_item = |token: &str| matches!(token, ";" | "," | "in") || declares(token);
    for index in 0..tokens.len() {
        let token = tokens.get(index);
        if declares(token) {
            cut(index..tokens.scan(index + 1, ends_item), "");
        }
        if token == ";" {
            cut(index..tokens.scan(index + 1, ends_item), "");
        }
        let starts_expression = matches!(
            token,
            "(" | "[" | ";" | "," | ":=" | "=" | "in" | "if" | "then" | "else" | "do" | "to" | "of" | "while"
        );
        if starts_expression {
            let ends_clause =
                |token: &str| ends_item(token) || matches!(token, "then" | "else" | "do" | "to");
            let (end, clause_end) = (tokens.scan(index + 1, ends_item), tokens.scan(index + 1, ends_clause));
            let is_statement = matches!(token, ";" | "in" | "then" | "else" | "do" | "=");
            cut(index + 1..end + usize::from(tokens.get(end) == ";"), "");
            ["0", "1"].iter().for_each(|simple| cut(index + 1..clause_end, simple));
            cut(index + 1..end, if is_statement { "()" } else { "\"\"" });
        }
        match token {
            "if" | "for" | "while" => {
                let body = tokens.scan(index, |token| matches!(token, "then" | "do"));
                cut(index..body + 1, "");
                cut(index..tokens.scan(body, |token| token == "else" || ends_item(token)) + 1, "");
            }
            "else" => cut(index..tokens.scan(index, ends_item), ""),
            "+" | "-" | "*" | "/" | "&" | "|" => cut(index..operand_end(&tokens, index + 1), ""),
            _ => {}
        }
        let end = operand_end(&tokens, index);
        if end > index
            && !matches!(tokens.get(index.wrapping_sub(1)), "." | "var" | "function" | "type" | ":")
        {
            ["0", "1"].iter().for_each(|simple| cut(index..end, simple));
            cut(index..end + usize::from(matches!(tokens.get(end), "+" | "-" | "*" | "/" | "&" | "|")), "");
            inner_parts(&tokens, index..end).for_each(|part| cut(index..end, &text[tokens.bytes(part)]));
        }
    }
    cuts
}

/// The end of the name, literal or bracket that starts here, with its subscripts, fields and arguments.
fn operand_end(tokens: &Tokens, start: usize) -> usize {
    const KEYWORDS: &[&str] = &["if", "then", "else", "for", "to", "do", "while", "in", "end", "of", "array"];
    let token = tokens.get(start);
    let is_atom = token.starts_with(|first: char| first.is_ascii_alphanumeric() || first == '"');
    if !(is_atom || token == "(") || KEYWORDS.contains(&token) || declares(token) {
        return start;
    }
    let mut end = tokens.after(start);
    loop {
        match tokens.get(end) {
            "(" | "[" | "{" => end = tokens.after(end),
            "." => end += 2,
            _ => return end,
        }
    }
}

/// What could stand for an operand: the inside of each of its brackets, or the body of its `let`.
fn inner_parts(tokens: &Tokens, operand: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let brackets = std::iter::successors(Some(operand.start), move |&at| {
        Some(tokens.after(at)).filter(|&next| next < operand.end.min(tokens.len()))
    });
    let inside = |at| {
        let first = if tokens.get(at) == "let" { tokens.scan(at + 1, |token| token == "in") } else { at };
        first + 1..tokens.after(at) - 1
    };
    brackets.filter(|&at| opens(tokens.get(at))).map(inside).filter(|part| !part.is_empty())
}

fn ir_cuts(text: &str) -> Vec<Cut> {
    let offset = |part: &str| part.as_ptr() as usize - text.as_ptr() as usize;
    let span = |first: &str, last: &str| offset(first)..offset(last) + last.len();
    let lines: Vec<_> = text.split_inclusive('\n').collect();
    let mut cuts = Vec::new();
    let mut cut = |bytes, replacement: &str| cuts.push(Cut { bytes, replacement: replacement.into() });
    for (index, &line) in lines.iter().enumerate() {
        let ends_piece = |later: &&&str| {
            later.starts_with('}') || (!line.starts_with("function") && !later.starts_with(' '))
        };
        let rest = &lines[index + 1..];
        let piece = &rest[..rest.iter().position(|later| ends_piece(&later)).unwrap_or(0)];
        if !line.starts_with(' ') && !piece.is_empty() {
            cut(
                span(
                    line,
                    if line.starts_with("function") { rest[piece.len()] } else { piece[piece.len() - 1] },
                ),
                "",
            );
        }
        for length in [1, 2, 4, 16].into_iter().filter(|length| index + length <= lines.len()) {
            cut(span(line, lines[index + length - 1]), "");
        }
        let words: Vec<_> =
            line.split([' ', ',', '(', ')', '[', ']', '\n']).filter(|word| !word.is_empty()).collect();
        if matches!(words.first(), Some(&("branch" | "switch" | "jump" | "tail_call"))) {
            ["  return\n", "  return 0\n"].iter().for_each(|simple| cut(span(line, line), simple));
            words[1..]
                .iter()
                .filter(|word| word.starts_with('b'))
                .for_each(|target| cut(span(line, line), &format!("  jump {target}\n")));
        }
        for (position, &word) in words.iter().enumerate().skip(1) {
            if word.starts_with(['%', '-']) || word.parse::<u64>().is_ok() {
                ["0", "1"].iter().for_each(|simple| cut(span(word, word), simple));
            } else if word.ends_with(':') && line.contains("phi") && position + 1 < words.len() {
                let input = span(word, words[position + 1]);
                cut(input.start.saturating_sub(2)..input.end, "");
                cut(input.start..(input.end + 2).min(text.len()), "");
            }
        }
    }
    cuts.retain(|cut| text.get(cut.bytes.clone()).is_some());
    cuts
}
