//! Just enough of Tiger's syntax to lay out and cut up a program: tokens, and how brackets nest.

use std::ops::Range;

/// The tokens of a text, without its comments. `let` and `end` count as brackets.
pub(crate) struct Tokens<'t> {
    text: &'t str,
    spans: Vec<Range<usize>>,
    /// For each opening bracket, the token that closes it; for any other token, itself.
    closers: Vec<usize>,
}

pub(crate) fn opens(token: &str) -> bool {
    matches!(token, "(" | "[" | "{" | "let")
}

pub(crate) fn closes(token: &str) -> bool {
    matches!(token, ")" | "]" | "}" | "end")
}

pub(crate) fn declares(token: &str) -> bool {
    matches!(token, "var" | "function" | "type" | "class" | "method" | "primitive" | "import")
}

fn token_length(rest: &str) -> usize {
    let is_word = |next: char| next.is_ascii_alphanumeric() || next == '_';
    if let Some(inside) = rest.strip_prefix('"') {
        let mut is_escaped = false;
        let ends = |next| {
            let is_plain = !is_escaped;
            is_escaped = is_plain && next == '\\';
            is_plain && next == '"'
        };
        inside.find(ends).map_or(rest.len(), |end| end + 2)
    } else if rest.starts_with(is_word) {
        rest.find(|next| !is_word(next)).unwrap_or(rest.len())
    } else if [":=", "<>", "<=", ">=", "->"].iter().any(|pair| rest.starts_with(pair)) {
        2
    } else {
        rest.chars().next().map_or(0, char::len_utf8)
    }
}

/// What follows any white space and comments, which nest.
fn skip_blanks(text: &str) -> &str {
    let (mut rest, mut depth) = (text.trim_start(), 0);
    while depth > 0 || rest.starts_with("/*") {
        let length = match rest.as_bytes() {
            [] => break,
            [b'/', b'*', ..] => {
                depth += 1;
                2
            }
            [b'*', b'/', ..] => {
                depth -= 1;
                2
            }
            _ => rest.chars().next().map_or(0, char::len_utf8),
        };
        rest = rest[length..].trim_start();
    }
    rest
}

/// The bytes of each token of Tiger source, which need not be valid.
pub fn tokens(text: &str) -> Vec<Range<usize>> {
    Tokens::new(text).spans
}

impl<'t> Tokens<'t> {
    pub(crate) fn new(text: &'t str) -> Self {
        let (mut spans, mut closers, mut open) = (Vec::new(), Vec::new(), Vec::new());
        let mut rest = skip_blanks(text);
        while !rest.is_empty() {
            let (start, (token, after)) = (text.len() - rest.len(), rest.split_at(token_length(rest)));
            closers.push(spans.len());
            if opens(token) {
                open.push(spans.len());
            } else if closes(token)
                && let Some(opener) = open.pop()
            {
                closers[opener] = spans.len();
            }
            spans.push(start..start + token.len());
            rest = skip_blanks(after);
        }
        Self { text, spans, closers }
    }

    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    /// A token, or past the end an empty one.
    pub(crate) fn get(&self, index: usize) -> &'t str {
        self.spans.get(index).map_or("", |span| &self.text[span.clone()])
    }

    /// The bytes of some tokens; there must be at least one.
    pub(crate) fn bytes(&self, tokens: Range<usize>) -> Range<usize> {
        self.spans[tokens.start].start..self.spans[tokens.end - 1].end
    }

    /// The token after this one and all that it encloses.
    pub(crate) fn after(&self, index: usize) -> usize {
        self.closers[index] + 1
    }

    /// The first token from `index` on, inside no further brackets, that `stops` or that ends the enclosure.
    pub(crate) fn scan(&self, mut index: usize, stops: impl Fn(&str) -> bool) -> usize {
        while index < self.len() && !stops(self.get(index)) && !closes(self.get(index)) {
            index = self.after(index);
        }
        index
    }
}

/// Drops the blanks that cuts leave inside brackets and before separators.
pub(crate) fn close_gaps(text: &str) -> String {
    let (tokens, mut closed) = (Tokens::new(text), String::new());
    for index in 0..tokens.len() {
        let hugs = matches!(tokens.get(index.wrapping_sub(1)), "" | "(" | "[")
            || matches!(tokens.get(index), ")" | "]" | ";" | ",");
        closed += if hugs { "" } else { &text[tokens.spans[index - 1].end..tokens.spans[index].start] };
        closed += tokens.get(index);
    }
    closed
}

/// Gives each declaration and statement of a long bracket its own line, indented by its depth. Comments are dropped.
pub fn lay_out(text: &str) -> String {
    const SHORT: usize = 24;
    let tokens = Tokens::new(text);
    let mut laid_out = String::new();
    // Whether each open bracket is broken into lines.
    let mut broken: Vec<bool> = Vec::new();
    for index in 0..tokens.len() {
        let (previous, token) = (tokens.get(index.wrapping_sub(1)), tokens.get(index));
        let breaks = previous == ";" || declares(token) || matches!(token, "in" | "end" | "else");

        if breaks && broken.last() == Some(&true) {
            let depth = broken.len() - usize::from(matches!(token, "in" | "end"));
            laid_out += &format!("\n{:1$}", "", 2 * depth);
        } else if index > 0 && tokens.spans[index - 1].end < tokens.spans[index].start {
            laid_out.push(' ');
        }
        laid_out += token;
        if opens(token) {
            broken.push(tokens.after(index) - index > SHORT);
        } else if closes(token) {
            broken.pop();
        }
    }
    laid_out + "\n"
}
