//! Reads blocks such as `{ E.val = E1.val + T.val }`, by Dijkstra's shunting-yard algorithm.

use super::{Instruction, Operator, Reference, Rule, Value};
use crate::error::{Error, Result};
use crate::source::Source;

/// Each operator with how tightly it binds.
const INFIX: &[(&str, Operator, u8)] = &[
    ("||", Operator::Concatenate, 1),
    ("+", Operator::Add, 2),
    ("-", Operator::Subtract, 2),
    ("*", Operator::Multiply, 3),
    ("×", Operator::Multiply, 3),
    ("/", Operator::Divide, 3),
    ("%", Operator::Remainder, 3),
    ("^", Operator::Power, 5),
];
const NEGATION_BINDING: u8 = 4;
const FUNCTIONS: &[(&str, Operator)] = &[
    ("max", Operator::Max),
    ("min", Operator::Min),
    ("pow", Operator::Power),
    ("len", Operator::Length),
    ("str", Operator::ToText),
    ("int", Operator::ToInt),
];

/// The symbols of a production, as its rules may name them.
pub(crate) struct Occurrences<'a> {
    pub(crate) head: &'a str,
    /// The body with its subscripts.
    pub(crate) written: &'a [&'a str],
    pub(crate) body: &'a [String],
}

impl Occurrences<'_> {
    /// A bare name is the head, or else the only such symbol in the body. `E2` is the symbol written
    /// so, or else the second `E` of the body.
    fn position(&self, name: &str) -> std::result::Result<usize, String> {
        if name == self.head {
            return Ok(0);
        }
        let mut written = (1..).zip(self.written).filter(|&(_, &word)| word == name);
        let counted = || {
            let (base, number) = split_subscript(name)?;
            (1..).zip(self.body).filter(|&(_, symbol)| *symbol == base).nth(number.checked_sub(1)?)
        };
        match (written.next(), written.next()) {
            (Some((position, _)), None) => Ok(position),
            (Some(_), Some(_)) => Err(format!("`{name}` occurs twice here; write {name}1 or {name}2")),
            _ => counted()
                .map(|(position, _)| position)
                .ok_or(format!("`{name}` is not a symbol of this production")),
        }
    }
}

/// Splits `E1`, `E_1`, `E₁`, `T'1` or `T1'` into a name and a number.
pub(crate) fn split_subscript(word: &str) -> Option<(String, usize)> {
    let digit =
        |next: char| next.to_digit(10).or((next as u32).checked_sub('₀' as u32).filter(|&value| value < 10));
    let stem = word.trim_end_matches('\'');
    let base = stem.trim_end_matches(|next| digit(next).is_some());
    let digits: String =
        stem[base.len()..].chars().filter_map(|next| char::from_digit(digit(next)?, 10)).collect();
    Some((format!("{}{}", base.strip_suffix('_').unwrap_or(base), &word[stem.len()..]), digits.parse().ok()?))
}

/// Splits off the name that `text` starts with, which may be empty.
fn split_name(text: &str) -> (&str, &str) {
    let bracketed = text.strip_prefix('<').and_then(|rest| rest.find(['>', '\n'])).map_or(0, |end| end + 2);
    let rest =
        text[bracketed..].trim_start_matches(|next: char| next.is_alphanumeric() || "_'′’".contains(next));
    text.split_at(text.len() - rest.len())
}

/// Whether `text` starts with `name.attribute =`.
pub(crate) fn starts_rule(text: &str) -> bool {
    let (name, rest) = split_name(text.trim_start());
    let Some((attribute, rest)) = rest.strip_prefix('.').map(split_name) else { return false };
    !name.is_empty()
        && !attribute.is_empty()
        && ["=", ":="].iter().any(|sign| rest.trim_start().starts_with(sign))
}

/// The offset of the first `}` that is in no string.
pub(crate) fn closing_brace(text: &str) -> Option<usize> {
    let mut rest = text;
    loop {
        let first = rest.chars().next()?;
        if first == '}' {
            return Some(text.len() - rest.len());
        }
        let name = if first.is_alphanumeric() { split_name(rest).0.len() } else { first.len_utf8() };
        rest = split_string(rest).map_or(&rest[name..], |(_, rest)| rest);
    }
}

/// Splits off the string literal that `text` starts with.
fn split_string(text: &str) -> Option<(String, &str)> {
    let mut characters = text.chars();
    let quote = characters.next().filter(|first| matches!(first, '"' | '\''))?;
    let mut value = String::new();
    loop {
        value.push(match characters.next()? {
            '\n' => return None,
            '\\' => match characters.next()? {
                'n' => '\n',
                't' => '\t',
                other => other,
            },
            next if next == quote => return Some((value, characters.as_str())),
            next => next,
        });
    }
}

/// The rules of one production. `blocks` are slices of `source`.
pub(crate) fn read(source: &Source, blocks: &[&str], occurrences: &Occurrences) -> Result<Vec<Rule>> {
    let mut rules: Vec<Rule> = Vec::new();
    let mut defined = rustc_hash::FxHashSet::default();
    for block in blocks {
        source.require_decoded(source.offset_of(block), block)?;
        let mut reader =
            Reader { source, rest: block.trim_start(), occurrences, code: Vec::new(), waiting: Vec::new() };
        while !reader.rest.is_empty() {
            let rule = reader.rule()?;
            if !defined.insert((rule.target.position, rule.target.attribute.clone())) {
                return Err(source.error(rule.target.offset, "this attribute has a rule already"));
            }
            rules.push(rule);
        }
    }
    Ok(rules)
}

enum Waiting {
    Operator { operator: Operator, binding: u8, offset: usize },
    Parenthesis { function: Option<Operator>, arguments: usize, offset: usize },
}

struct Reader<'a> {
    source: &'a Source,
    /// Never starts with white space.
    rest: &'a str,
    occurrences: &'a Occurrences<'a>,
    code: Vec<Instruction>,
    waiting: Vec<Waiting>,
}

impl Reader<'_> {
    fn offset(&self) -> usize {
        self.source.offset_of(self.rest)
    }

    fn error(&self, message: &str) -> Error {
        self.source.error(self.offset(), message)
    }

    fn skip(&mut self, length: usize) {
        let rest = &self.rest[length..];
        self.rest = &rest[rest.len() - rest.trim_start().len()..];
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.starts_with(prefix).then(|| self.skip(prefix.len())).is_some()
    }

    fn rule(&mut self) -> Result<Rule> {
        if !starts_rule(self.rest) {
            return Err(self.error("expected an operator, or a rule such as `E.val = T.val`"));
        }
        let target = self.reference()?;
        self.eat(":");
        self.eat("=");
        loop {
            while !self.operand()? {}
            if !self.operator()? {
                break;
            }
        }
        self.flush(0);
        if let Some(&Waiting::Parenthesis { offset, .. }) = self.waiting.last() {
            return Err(self.source.error(offset, "this `(` is never closed"));
        }
        while self.eat(";") || self.eat(",") {}
        Ok(Rule { target, code: std::mem::take(&mut self.code) })
    }

    fn reference(&mut self) -> Result<Reference> {
        let offset = self.offset();
        let (name, rest) = split_name(self.rest);
        let position = self.occurrences.position(name).map_err(|message| self.error(&message))?;
        let attribute = split_name(&rest[1..]).0;
        if attribute.is_empty() {
            return Err(self.error("expected the name of an attribute after the dot"));
        }
        self.skip(name.len() + 1 + attribute.len());
        Ok(Reference { position, attribute: attribute.to_owned(), offset })
    }

    /// Reads an operand and returns true, or something that opens one and returns false. A bare
    /// word, as in `T.type = integer`, is a string.
    fn operand(&mut self) -> Result<bool> {
        let offset = self.offset();
        let (name, after) = split_name(self.rest);
        let (value, length) = if let Some((text, rest)) = split_string(self.rest) {
            (Value::Text(text), self.rest.len() - rest.len())
        } else if self.eat("-") {
            self.waiting.push(Waiting::Operator {
                operator: Operator::Negate,
                binding: NEGATION_BINDING,
                offset,
            });
            return Ok(false);
        } else if after.starts_with('(') {
            let function = FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, operator)| operator);
            if function.is_none() && !name.is_empty() {
                return Err(self.error("unknown function; there are max, min, pow, len, str and int"));
            }
            self.skip(name.len() + 1);
            self.waiting.push(Waiting::Parenthesis { function, arguments: 1, offset });
            return Ok(false);
        } else if name.is_empty() || name.starts_with('\'') {
            return Err(self.error("expected an int, a string or an attribute such as `E.val`"));
        } else if name.starts_with(|first: char| first.is_ascii_digit()) {
            let number = name.parse().ok().filter(|_| !after.starts_with('.'));
            (Value::Int(number.ok_or_else(|| self.error("this is not a 64-bit int"))?), name.len())
        } else if after.starts_with('.') {
            let reference = self.reference()?;
            self.code.push(Instruction::Load(reference));
            return Ok(true);
        } else {
            (Value::Text(name.to_owned()), name.len())
        };
        self.skip(length);
        self.code.push(Instruction::Constant(value));
        Ok(true)
    }

    /// Reads what follows an operand, and returns whether another operand must come.
    fn operator(&mut self) -> Result<bool> {
        while self.rest.starts_with(')') {
            self.close_parenthesis()?;
        }
        let offset = self.offset();
        if let Some(&(_, operator, binding)) = INFIX.iter().find(|(sign, ..)| self.eat(sign)) {
            self.flush(binding + u8::from(operator == Operator::Power));
            self.waiting.push(Waiting::Operator { operator, binding, offset });
            return Ok(true);
        }
        self.flush(0);
        let Some(Waiting::Parenthesis { arguments, .. }) = self.waiting.last_mut() else { return Ok(false) };
        *arguments += 1;
        Ok(self.eat(","))
    }

    fn close_parenthesis(&mut self) -> Result<()> {
        self.flush(0);
        let Some(Waiting::Parenthesis { function, arguments, offset }) = self.waiting.pop() else {
            return Err(self.error("this `)` closes no `(`"));
        };
        let wanted = function.map_or(1, Operator::arity);
        if arguments != wanted {
            return Err(self
                .source
                .error(offset, format!("this takes {wanted} in parentheses, not {arguments}")));
        }
        self.code.extend(function.map(|operator| Instruction::Apply(operator, offset)));
        self.skip(1);
        Ok(())
    }

    /// Emits the waiting operators that bind at least as tightly as `least`.
    fn flush(&mut self, least: u8) {
        while let Some(&Waiting::Operator { operator, binding, offset }) = self.waiting.last()
            && binding >= least
        {
            self.code.push(Instruction::Apply(operator, offset));
            self.waiting.pop();
        }
    }
}
