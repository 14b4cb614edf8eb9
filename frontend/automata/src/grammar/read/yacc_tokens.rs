//! The tokens of a yacc or bison file, up to its second `%%`. Code is skipped as one token.

use crate::error::Result;
use crate::source::Source;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    /// `'+'`
    Character,
    /// `"<="`
    String,
    Number,
    /// `%left`, and `%%` too.
    Directive,
    /// `{ ... }` or `%?{ ... }`
    Code,
    /// `<type>`
    Tag,
    Punctuation,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    /// A slice of the source.
    pub(super) text: &'a str,
}

pub(super) fn tokenize(source: &Source) -> Result<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut rest = source.text.trim_start();
    let mut in_rules = false;
    while !rest.is_empty() {
        let offset = source.offset_of(rest);
        let (kind, length) =
            next(rest).map_err(|what| source.error(offset, format!("this {what} is never closed")))?;
        let text = &rest[..length];
        if text == "%%" && std::mem::replace(&mut in_rules, true) {
            break;
        }
        if in_rules && kind.is_some_and(|kind| kind != Kind::Code) {
            source.require_decoded(offset, text)?;
        }
        tokens.extend(kind.map(|kind| Token { kind, text }));
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

/// The kind and length of what starts `text`; no kind if it means nothing to the grammar. The
/// error names what is not closed.
fn next(text: &str) -> std::result::Result<(Option<Kind>, usize), &'static str> {
    let name_end = |from: usize| {
        let belongs = |next: char| next.is_alphanumeric() || "_.-".contains(next);
        text.len() - text[from..].trim_start_matches(belongs).len()
    };
    let first = text.chars().next().unwrap_or_default();
    Ok(match text.as_bytes() {
        [b'/', b'*' | b'/', ..] => (None, comment_length(text.as_bytes()).ok_or("comment")?),
        [b'%', b'{', ..] => (None, code_length(text, true).ok_or("`%{`")?),
        [b'[', ..] => (None, text.find(']').ok_or("`[`")? + 1),
        [b'%', b'%', ..] => (Some(Kind::Directive), 2),
        [b'{', ..] | [b'%', b'?', ..] => (Some(Kind::Code), code_length(text, false).ok_or("`{`")?),
        [b'%', ..] => (Some(Kind::Directive), name_end(1)),
        [b'\'', ..] => (Some(Kind::Character), literal_length(text.as_bytes()).ok_or("quote")?),
        [b'"', ..] => (Some(Kind::String), literal_length(text.as_bytes()).ok_or("quote")?),
        [b'<', ..] => (Some(Kind::Tag), tag_length(text).ok_or("`<`")?),
        [b'_', b'(', ..] => (None, 2),
        [b'0'..=b'9', ..] => (Some(Kind::Number), name_end(0)),
        _ if first.is_alphabetic() || "_.".contains(first) => (Some(Kind::Name), name_end(0)),
        _ => (Some(Kind::Punctuation), first.len_utf8()),
    })
}

fn comment_length(text: &[u8]) -> Option<usize> {
    match text[1] {
        b'/' => Some(text.iter().position(|&byte| byte == b'\n').unwrap_or(text.len())),
        _ => Some(text[2..].windows(2).position(|pair| pair == b"*/")? + 4),
    }
}

fn literal_length(text: &[u8]) -> Option<usize> {
    let mut index = 1;
    loop {
        match *text.get(index)? {
            b'\\' => index += 2,
            b'\n' => return None,
            byte if byte == text[0] => return Some(index + 1),
            _ => index += 1,
        }
    }
}

fn tag_length(text: &str) -> Option<usize> {
    let mut depth = 0;
    let closes = |&(index, byte): &(usize, u8)| {
        depth += i32::from(byte == b'<') - i32::from(byte == b'>' && !text[..index].ends_with('-'));
        depth == 0
    };
    let brackets = text
        .bytes()
        .enumerate()
        .take_while(|&(_, byte)| byte != b'\n')
        .filter(|(_, byte)| b"<>".contains(byte));
    { brackets }.find(closes).map(|(index, _)| index + 1)
}

/// The length of code up to its matching brace, or for a prologue up to `%}`. Braces in comments
/// and literals do not count. An apostrophe with no partner near it, as in `1'000`, is no quote.
fn code_length(text: &str, is_prologue: bool) -> Option<usize> {
    const LONGEST_CHARACTER: usize = 12;
    let (mut index, mut depth) = (0, 0);
    loop {
        let rest = text.as_bytes().get(index..)?;
        index += match rest {
            [] => return None,
            [b'%', b'}', ..] if is_prologue => return Some(index + 2),
            [b'}', ..] if !is_prologue && depth <= 1 => return Some(index + 1),
            [b'/', b'*' | b'/', ..] => comment_length(rest)?,
            [b'"', ..] => literal_length(rest).unwrap_or(1),
            [b'\'', ..] => literal_length(&rest[..rest.len().min(LONGEST_CHARACTER)]).unwrap_or(1),
            [byte, ..] => {
                depth += i64::from(*byte == b'{') - i64::from(*byte == b'}');
                1
            }
        };
    }
}
