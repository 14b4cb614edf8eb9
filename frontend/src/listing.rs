//! The early stages as data and as text.

use std::ops::Range;

use crate::source::displayable;
use crate::syntax::{lexer, print};
use crate::{Diagnostics, Options, Run, TokenKind};

/// A token of the main file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token {
    /// What it is.
    pub kind: TokenKind,
    /// Its bytes in the decoded file.
    pub range: Range<usize>,
    /// Its line, from 1.
    pub line: u32,
    /// Its column, from 1.
    pub column: u32,
}

fn scan(name: &str, source: &[u8], options: &Options) -> Result<(Run, Vec<Token>), Diagnostics> {
    let mut run = Run::start(name, source)?;
    let file = &run.sources.files[0];
    let lexemes = lexer::scan(file, options.dialect, &mut run.reporter);
    let tokens = lexemes.iter().filter(|lexeme| lexeme.kind != TokenKind::EndOfFile).map(|lexeme| {
        let range = file.range(lexeme.span);
        let (line, column) = file.line_and_column(range.start);
        Token { kind: lexeme.kind, range, line, column }
    });
    let tokens = tokens.collect();
    run.conclude(Some(tokens))
}

/// The tokens of a file, without comments or an end marker.
pub fn tokens(name: &str, source: &[u8], options: &Options) -> Result<Vec<Token>, Diagnostics> {
    scan(name, source, options).map(|(_, tokens)| tokens)
}

/// One line for each token: `line:column`, its kind and, for a name or a literal, its text.
pub fn token_listing(name: &str, source: &[u8], options: &Options) -> Result<String, Diagnostics> {
    let (run, tokens) = scan(name, source, options)?;
    let line = |Token { kind, range, line, column }| {
        let text = displayable(&run.sources.files[0].bytes()[range]).replace('\n', "\\n");
        match kind {
            TokenKind::Name | TokenKind::Int | TokenKind::String => {
                format!("{line}:{column}\t{} {text}\n", kind.name())
            }
            _ => format!("{line}:{column}\t{text}\n"),
        }
    };
    Ok(tokens.into_iter().map(line).collect())
}

fn syntax_tree(name: &str, source: &[u8], options: &Options, indented: bool) -> Result<String, Diagnostics> {
    let mut run = Run::start(name, source)?;
    let parsed = run.parse(options);
    run.conclude(parsed).map(|(_, parsed)| print::print(&parsed, indented))
}

/// The syntax tree as an indented S-expression. Names and types are not checked.
pub fn syntax_tree_listing(name: &str, source: &[u8], options: &Options) -> Result<String, Diagnostics> {
    syntax_tree(name, source, options, true).map(|listing| listing + "\n")
}

/// The syntax tree on one line, with single spaces. For the core language the forms are:
/// ```text
/// 12  "text\x0a"  nil  break  x          a string shows `"`, `\` and all but printable ASCII as \xhh
/// (field e f)  (index e e)  (:= e e)  (neg e)  (+ e e)  (seq e...)  (call f e...)
/// (record t (f e)...)  (array t e e)  (if e e [e])  (while e e)  (for i e e e)
/// (let (decs d...) e...)
/// (type t u)  (type t (fields (f u)...))  (type t (array-of u))
/// (var x [(: t)] e)  (function f (params (x t)...) [(: t)] e)
/// ```
/// Every pair of parentheses in the source is a `seq`.
pub fn syntax_tree_line(name: &str, source: &[u8], options: &Options) -> Result<String, Diagnostics> {
    syntax_tree(name, source, options, false)
}
