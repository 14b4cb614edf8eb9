//! Writes a parse tree of `tiger.y` in the form of `tigerc_frontend::syntax_tree_line`.

use super::generated::spelling;
use crate::grammar::model::Grammar;
use crate::grammar::parse::{Node, Tree};

/// An LR parser makes each node after its children, so one pass in order is enough.
pub(super) fn line(grammar: &Grammar, tree: &Tree) -> String {
    let mut texts: Vec<String> = Vec::new();
    for node in &tree.nodes {
        let text = match (node.production, grammar.names[node.symbol].as_str()) {
            (None, "INT") => node.lexeme.parse::<i64>().unwrap().to_string(),
            (None, "STRING") => string(&node.lexeme),
            (None, _) => node.lexeme.clone(),
            (Some(_), _) => {
                let parts: Vec<&str> = node.children.iter().map(|&child| texts[child].as_str()).collect();
                phrase(grammar, tree, node, &parts)
            }
        };
        texts.push(text);
    }
    texts.swap_remove(tree.root)
}

fn phrase(grammar: &Grammar, tree: &Tree, node: &Node, parts: &[&str]) -> String {
    let body: Vec<&str> =
        node.children.iter().map(|&child| spelling(grammar, tree.nodes[child].symbol)).collect();
    let words =
        |words: &[&str]| Vec::from_iter(words.iter().copied().filter(|word| !word.is_empty())).join(" ");
    let list = |members: &[&str]| format!("({})", words(members));
    match body[..] {
        [] | [_] => parts.concat(),
        [_, "," | ";", _] => words(&[parts[0], parts[2]]),
        ["declarations", _] => words(parts),
        ["ID", "=" | ":", _] => list(&[parts[0], parts[2]]),
        [_, ".", _] => list(&["field", parts[0], parts[2]]),
        [_, operator, "exp"] => list(&[operator, parts[0], parts[2]]),
        ["-", _] => list(&["neg", parts[1]]),
        [":", _] => list(parts),
        ["(", _, _] => list(&["seq", parts[1]]),
        ["{", _, _] => list(&["fields", parts[1]]),
        ["array", ..] => list(&["array-of", parts[2]]),
        [_, "[", _, _] => list(&["index", parts[0], parts[2]]),
        ["ID", "(", ..] => list(&["call", parts[0], parts[2]]),
        ["ID", "{", ..] => list(&["record", parts[0], parts[2]]),
        ["ID", "[", ..] => list(&["array", parts[0], parts[2], parts[5]]),
        ["let", ..] => list(&["let", &list(&["decs", parts[1]]), parts[3]]),
        ["var", ..] => list(&["var", parts[1], parts[2], parts[4]]),
        ["function", ..] => list(&["function", parts[1], &list(&["params", parts[3]]), parts[5], parts[7]]),
        // In `if`, `while`, `for` and `type`, keywords and operands alternate.
        _ => list(&Vec::from_iter(parts[..1].iter().chain(parts[1..].iter().step_by(2)).copied())),
    }
}

/// The value of a literal that the scanner has accepted.
fn string(literal: &str) -> String {
    let mut rest = &literal.as_bytes()[1..literal.len() - 1];
    let mut shown = String::new();
    while !rest.is_empty() {
        let number =
            |from: usize, radix| u8::from_str_radix(str::from_utf8(&rest[from..4]).unwrap(), radix).ok();
        let (byte, length) = match rest {
            [b'\\', b'0'..=b'9', ..] => (number(1, 10), 4),
            [b'\\', b'x', ..] => (number(2, 16), 4),
            [b'\\', b'^', b'?', ..] => (Some(127), 3),
            [b'\\', b'^', letter, ..] => (Some(letter % 32), 3),
            [b'\\', ..=b' ', gap @ ..] => (None, 3 + gap.iter().position(|&byte| byte == b'\\').unwrap()),
            [b'\\', letter, ..] => {
                (Some("abtnvfr".find(char::from(*letter)).map_or(*letter, |index| 7 + index as u8)), 2)
            }
            _ => (Some(rest[0]), 1),
        };
        shown.extend(byte.map(|byte| match byte {
            b' '..=b'~' if !b"\"\\".contains(&byte) => char::from(byte).to_string(),
            _ => format!("\\x{byte:02x}"),
        }));
        rest = &rest[length..];
    }
    format!("\"{shown}\"")
}
