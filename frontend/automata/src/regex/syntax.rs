//! Reads a pattern into postfix order, with an explicit stack of open groups.
//!
//! Every subexpression is a contiguous run of nodes that ends in its root, so counted repetition
//! and named definitions are copies of a slice.

use rustc_hash::FxHashMap;

use super::alphabet::CharSet;
use crate::budget::{Budget, Limit};
use crate::error::{Error, Result};
use crate::source::Source;

/// What a copied node is charged: it stands for up to two states of the NFA.
const NODE_COST: usize = 100;

#[derive(Clone, Debug)]
pub(crate) enum Node {
    /// ε, the language of the empty string.
    Empty,
    /// ∅, the language with no string.
    Nothing,
    Set(CharSet),
    Concat,
    Union,
    Star,
    Plus,
    Optional,
}

#[derive(Clone, Debug)]
pub(crate) struct Regex(pub(crate) Vec<Node>);

impl Regex {
    pub(crate) fn sets(&self) -> impl Iterator<Item = &CharSet> {
        self.0.iter().filter_map(|node| if let Node::Set(set) = node { Some(set) } else { None })
    }

    /// For each node, the root of its first operand; the last operand's is the node before.
    pub(crate) fn first_operands(&self) -> Vec<usize> {
        let mut starts: Vec<usize> = Vec::with_capacity(self.0.len());
        let mut operands = Vec::with_capacity(self.0.len());
        for (index, node) in self.0.iter().enumerate() {
            let operand = match node {
                Node::Empty | Node::Nothing | Node::Set(_) => index,
                Node::Star | Node::Plus | Node::Optional => index - 1,
                Node::Concat | Node::Union => starts[index - 1] - 1,
            };
            starts.push(starts.get(operand).copied().unwrap_or(index));
            operands.push(operand);
        }
        operands
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Notation<'a> {
    Plain,
    /// `+` is union, and white space means nothing.
    PlusIsUnion,
    /// As in lex: `"text"` is literal, and `{name}` is one of these definitions.
    Rule(&'a FxHashMap<&'a str, Regex>),
}

/// Reads `pattern`, which is a slice of `source`.
pub(crate) fn parse(
    source: &Source,
    pattern: &str,
    notation: Notation,
    budget: &mut Budget,
) -> Result<Regex> {
    let group = Group::default();
    Parser { source, rest: pattern, notation, budget, nodes: Vec::new(), group, outer: Vec::new() }.parse()
}

/// Reads a pattern given on the command line.
pub(crate) fn parse_argument(name: &str, pattern: &str, notation: Notation, limit: Limit) -> Result<Regex> {
    let source = Source::new(name, pattern);
    parse(&source, &source.text, notation, &mut limit.budget("the pattern"))
}

#[derive(Default)]
struct Group {
    opened_at: usize,
    has_alternative: bool,
    /// The factors of the current alternative that await concatenation: at most two.
    factors: usize,
    /// The first node of the latest factor.
    factor_start: usize,
}

struct Parser<'a> {
    source: &'a Source,
    rest: &'a str,
    notation: Notation<'a>,
    budget: &'a mut Budget,
    nodes: Vec<Node>,
    group: Group,
    outer: Vec<Group>,
}

impl Parser<'_> {
    fn parse(mut self) -> Result<Regex> {
        let theory = matches!(self.notation, Notation::PlusIsUnion);
        loop {
            let at = self.offset();
            let Some(character) = self.next() else { break };
            match character {
                _ if theory && (character.is_whitespace() || character == '·') => {}
                '|' | '∪' => self.end_alternative(),
                '+' if theory => self.end_alternative(),
                '(' => self.open_group(at)?,
                ')' => {
                    self.end_alternative();
                    self.group = self.outer.pop().ok_or_else(|| self.error(at, "this `)` closes no `(`"))?;
                }
                '*' | '∗' => self.repeat(at, 0, None)?,
                '+' => self.repeat(at, 1, None)?,
                '?' => self.repeat(at, 0, Some(1))?,
                '{' => self.braces(at)?,
                '"' if matches!(self.notation, Notation::Rule(_)) => self.literal(at)?,
                '^' | '$' => self.anchor(at, character)?,
                _ => {
                    let leaf = self.leaf(at, character)?;
                    self.begin_factor();
                    self.nodes.push(leaf);
                }
            }
        }
        if !self.outer.is_empty() {
            return Err(self.error(self.group.opened_at, "this `(` is never closed"));
        }
        self.end_alternative();
        Ok(Regex(self.nodes))
    }

    fn offset(&self) -> usize {
        self.source.offset_of(self.rest)
    }

    fn error(&self, at: usize, message: impl AsRef<str>) -> Error {
        self.source.error(at, message)
    }

    fn next(&mut self) -> Option<char> {
        let character = self.rest.chars().next()?;
        self.rest = &self.rest[character.len_utf8()..];
        Some(character)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).inspect(|rest| self.rest = rest).is_some()
    }

    fn begin_factor(&mut self) {
        if self.group.factors == 2 {
            self.nodes.push(Node::Concat);
        }
        self.group.factors = (self.group.factors + 1).min(2);
        self.group.factor_start = self.nodes.len();
    }

    fn end_alternative(&mut self) {
        match std::mem::take(&mut self.group.factors) {
            0 => self.nodes.push(Node::Empty),
            1 => {}
            _ => self.nodes.push(Node::Concat),
        }
        if std::mem::replace(&mut self.group.has_alternative, true) {
            self.nodes.push(Node::Union);
        }
    }

    fn open_group(&mut self, at: usize) -> Result<()> {
        if !self.eat("?:") && self.rest.starts_with('?') {
            return Err(self.error(at, "look-around and flags are not supported"));
        }
        self.begin_factor();
        self.outer.push(std::mem::replace(&mut self.group, Group { opened_at: at, ..Group::default() }));
        Ok(())
    }

    /// A pattern always matches a whole text, so anchors at its two ends change nothing.
    fn anchor(&mut self, at: usize, anchor: char) -> Result<()> {
        let at_end = if anchor == '^' { self.nodes.is_empty() } else { self.rest.is_empty() };
        if at_end && !matches!(self.notation, Notation::Rule(_)) {
            return Ok(());
        }
        Err(self.error(at, format!("an anchor has no meaning here; write `\\{anchor}` for the character")))
    }

    fn leaf(&mut self, at: usize, character: char) -> Result<Node> {
        Ok(match character {
            'ε' | 'ϵ' => Node::Empty,
            '∅' => Node::Nothing,
            '.' => Node::Set(CharSet::single('\n').complement()),
            '[' => Node::Set(self.bracket(at)?),
            _ => Node::Set(self.member(at, character)?),
        })
    }

    fn literal(&mut self, at: usize) -> Result<()> {
        self.begin_factor();
        self.outer.push(std::mem::take(&mut self.group));
        loop {
            let here = self.offset();
            match self.next() {
                None => return Err(self.error(at, "this quote is never closed; write `\\\"` for a quote")),
                Some('"') => break,
                Some(character) => {
                    let set = self.member(here, character)?;
                    self.begin_factor();
                    self.nodes.push(Node::Set(set));
                }
            }
        }
        self.end_alternative();
        self.group = self.outer.pop().expect("the literal opened a group");
        Ok(())
    }

    /// Reads what follows `{`: a count, or the name of a definition.
    fn braces(&mut self, at: usize) -> Result<()> {
        let source = self.source;
        let malformed = || source.error(at, "expected `{n}`, `{n,}` or `{n,m}`; write `\\{` for a brace");
        let (inside, rest) = self.rest.split_once('}').ok_or_else(malformed)?;
        self.rest = rest;
        if let Notation::Rule(definitions) = self.notation
            && inside.starts_with(|first: char| first.is_alphabetic() || first == '_')
        {
            let undefined = || source.error(at, format!("`{inside}` is not defined above"));
            let definition = definitions.get(inside).ok_or_else(undefined)?;
            self.begin_factor();
            return self.copy(&definition.0);
        }
        let count = |digits: &str| digits.trim().parse::<usize>().map_err(|_| malformed());
        let (least, most) = match inside.split_once(',') {
            None => (count(inside)?, Some(count(inside)?)),
            Some((least, "")) => (count(least)?, None),
            Some(("", most)) => (0, Some(count(most)?)),
            Some((least, most)) => (count(least)?, Some(count(most)?)),
        };
        if most.is_some_and(|most| most < least) {
            return Err(self.error(at, "the least count is above the greatest"));
        }
        self.repeat(at, least, most)
    }

    fn copy(&mut self, nodes: &[Node]) -> Result<()> {
        self.budget.spend(nodes.len() * NODE_COST)?;
        self.nodes.extend_from_slice(nodes);
        Ok(())
    }

    fn repeat(&mut self, at: usize, least: usize, most: Option<usize>) -> Result<()> {
        if self.group.factors == 0 {
            return Err(self.error(at, "nothing to repeat; put `\\` before it for the character"));
        }
        match (least, most) {
            (0, None) => self.nodes.push(Node::Star),
            (1, None) => self.nodes.push(Node::Plus),
            (0, Some(1)) => self.nodes.push(Node::Optional),
            (1, Some(1)) => {}
            (_, Some(0)) => {
                self.nodes.truncate(self.group.factor_start);
                self.nodes.push(Node::Empty);
            }
            _ => return self.unroll(least, most),
        }
        Ok(())
    }

    /// `r{2,4}` is `rr(r(r)?)?`, whose subsets stay small, and `r{2,}` is `rr+`.
    fn unroll(&mut self, least: usize, most: Option<usize>) -> Result<()> {
        let factor = self.nodes.split_off(self.group.factor_start);
        let copies = most.unwrap_or(least);
        for _ in 0..copies {
            self.copy(&factor)?;
        }
        if most.is_none() {
            self.nodes.push(Node::Plus);
        }
        for copy in (0..copies).rev() {
            self.nodes.extend((copy >= least).then_some(Node::Optional));
            self.nodes.extend((copy > 0).then_some(Node::Concat));
        }
        Ok(())
    }

    /// Reads what follows `[`.
    fn bracket(&mut self, at: usize) -> Result<CharSet> {
        let negated = self.eat("^");
        let mut parts = Vec::new();
        while parts.is_empty() || !self.eat("]") {
            let here = self.offset();
            let first = self.bracket_member(at)?;
            if self.rest.starts_with("-]") || first.only_member().is_none() || !self.eat("-") {
                parts.push(first);
                continue;
            }
            match (first.only_member(), self.bracket_member(at)?.only_member()) {
                (Some(first), Some(last)) if first <= last => parts.push(CharSet::between(first, last)),
                _ => return Err(self.error(here, "a range must run from a character up to another")),
            }
        }
        let set = CharSet::union(&parts);
        Ok(if negated { set.complement() } else { set })
    }

    fn bracket_member(&mut self, bracket: usize) -> Result<CharSet> {
        let at = self.offset();
        if let Some(after) = self.rest.strip_prefix("[:")
            && let Some(rest) = after.trim_start_matches(char::is_alphabetic).strip_prefix(":]")
        {
            self.rest = rest;
            let name = &after[..after.len() - rest.len() - 2];
            return named_class(name).ok_or_else(|| self.error(at, format!("unknown class `{name}`")));
        }
        let character = self.next().ok_or_else(|| self.error(bracket, "this `[` is never closed"))?;
        self.member(at, character)
    }

    /// The set that `character` stands for, with the rest of its escape if it starts one.
    fn member(&mut self, at: usize, character: char) -> Result<CharSet> {
        if character != '\\' {
            return Ok(CharSet::single(character));
        }
        let escaped = self.next().ok_or_else(|| self.error(at, "nothing follows this `\\`"))?;
        let class = match escaped.to_ascii_lowercase() {
            'd' => named_class("digit"),
            's' => named_class("space"),
            'w' => named_class("word"),
            _ => None,
        };
        if let Some(class) = class {
            return Ok(if escaped.is_uppercase() { class.complement() } else { class });
        }
        Ok(CharSet::single(match escaped {
            'n' => '\n',
            't' => '\t',
            'r' => '\r',
            'f' => '\x0c',
            'v' => '\x0b',
            '0' => '\0',
            'x' | 'u' => self
                .code_point(if escaped == 'x' { 2 } else { 4 })
                .ok_or_else(|| self.error(at, "expected `\\xHH`, `\\uHHHH` or `\\u{H...}`"))?,
            '1'..='9' => return Err(self.error(at, "a back-reference is not regular")),
            'a'..='z' | 'A'..='Z' => return Err(self.error(at, format!("unknown escape `\\{escaped}`"))),
            _ => escaped,
        }))
    }

    fn code_point(&mut self, length: usize) -> Option<char> {
        let (digits, rest) =
            if self.eat("{") { self.rest.split_once('}')? } else { self.rest.split_at_checked(length)? };
        self.rest = rest;
        char::from_u32(u32::from_str_radix(digits, 16).ok()?)
    }
}

fn named_class(name: &str) -> Option<CharSet> {
    let ends: &[u8] = match name {
        "alnum" => b"09AZaz",
        "alpha" => b"AZaz",
        "blank" => b"\t\t  ",
        "cntrl" => b"\0\x1f\x7f\x7f",
        "digit" => b"09",
        "graph" => b"!~",
        "lower" => b"az",
        "print" => b" ~",
        "punct" => b"!/:@[`{~",
        "space" => b"\t\r  ",
        "upper" => b"AZ",
        "word" => b"09AZ__az",
        "xdigit" => b"09AFaf",
        _ => return None,
    };
    let ranges: Vec<_> =
        ends.chunks(2).map(|pair| CharSet::between(pair[0].into(), pair[1].into())).collect();
    Some(CharSet::union(&ranges))
}
