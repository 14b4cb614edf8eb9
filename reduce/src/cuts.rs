//! The ways in which a text might be made smaller.

use std::ops::Range;

use crate::tokens::{Tokens, declares, opens};

/// Some bytes of the text, and what takes their place.
#[derive(Debug)]
pub(crate) struct Cut {
    pub bytes: Range<usize>,
    pub replacement: String,
}

pub(crate) fn tiger_cuts(text: &str) -> Vec<Cut> {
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

pub(crate) fn ir_cuts(text: &str) -> Vec<Cut> {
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
