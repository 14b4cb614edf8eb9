//! Yacc and bison files. Only what shapes the tables is kept: tokens and their aliases,
//! precedences, the start symbol and the rules.
//!
//! An action in the middle of a rule becomes a nonterminal `$@n` with an empty body, as in bison,
//! because it can cause conflicts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::note_names;
use super::yacc_tokens::{Kind, Token, tokenize};
use crate::error::{Error, Result};
use crate::grammar::draft::{Associativity, Draft, DraftProduction, Mention};
use crate::source::Source;

struct Reader<'a> {
    source: &'a Source,
    rest: &'a [Token<'a>],
    draft: Draft,
    start: Option<Mention>,
    declared: FxHashSet<&'a str>,
    marker_count: usize,
}

/// The grammar and its `%start`.
pub(super) fn read(source: &Source) -> Result<(Draft, Option<Mention>)> {
    let tokens = tokenize(source)?;
    let declared = FxHashSet::from_iter(["error"]);
    let mut reader =
        Reader { source, rest: &tokens, draft: Draft::default(), start: None, declared, marker_count: 0 };
    let mut in_rules = !tokens.iter().any(|token| token.text == "%%");
    while let Some(token) = reader.take(|_| true) {
        match token.kind {
            _ if token.text == ";" => {}
            _ if token.text == "%%" => in_rules = true,
            Kind::Directive => reader.declaration(token, in_rules)?,
            Kind::Name if in_rules => reader.rule(token)?,
            _ if in_rules => return Err(reader.error(token, "expected a rule, as in `name: symbols ;`")),
            _ => {
                return Err(
                    reader.error(token, "expected a declaration such as `%token`; rules come after `%%`")
                );
            }
        }
    }
    reader.resolve_aliases();
    reader.note_undeclared();
    Ok((reader.draft, reader.start))
}

fn is_symbol(token: &Token) -> bool {
    matches!(token.kind, Kind::Name | Kind::Character | Kind::String)
}

impl<'a> Reader<'a> {
    fn error(&self, token: Token, message: &str) -> Error {
        self.source.error(self.source.offset_of(token.text), message)
    }

    fn take(&mut self, wanted: impl Fn(&Token) -> bool) -> Option<Token<'a>> {
        let (token, rest) = self.rest.split_first().filter(|(token, _)| wanted(token))?;
        self.rest = rest;
        Some(*token)
    }

    /// The semicolon after a rule is optional, so a name and a colon end whatever came before.
    fn at_rule(&self) -> bool {
        matches!(self.rest, [Token { kind: Kind::Name, .. }, Token { text: ":", .. }, ..])
    }

    fn declaration(&mut self, directive: Token<'a>, in_rules: bool) -> Result<()> {
        let mut operands = Vec::new();
        while !(in_rules && self.at_rule())
            && let Some(token) = self.take(|token| token.kind != Kind::Directive && token.text != ";")
        {
            operands.extend(is_symbol(&token).then_some(token));
        }
        let mention = |token: &Token| (token.text.to_owned(), self.source.offset_of(token.text));
        if let Some(associativity) = Associativity::of_directive(directive.text) {
            self.draft.levels.push((associativity, operands.iter().map(mention).collect()));
            self.declared.extend(operands.iter().map(|token| token.text));
        }
        match directive.text {
            "%token" | "%term" => {
                self.declared.extend(operands.iter().map(|token| token.text));
                let aliased = operands
                    .windows(2)
                    .filter(|pair| pair[0].kind != Kind::String && pair[1].kind == Kind::String);
                self.draft
                    .aliases
                    .extend(aliased.map(|pair| (pair[1].text.to_owned(), pair[0].text.to_owned())));
            }
            "%start" => {
                let symbol =
                    operands.first().ok_or_else(|| self.error(directive, "`%start` needs a symbol"))?;
                self.start = Some(mention(symbol));
            }
            "%no-default-prec" => self.draft.explicit_precedence_only = true,
            "%default-prec" => self.draft.explicit_precedence_only = false,
            _ => {}
        }
        Ok(())
    }

    fn rule(&mut self, head: Token<'a>) -> Result<()> {
        if self.take(|token| token.text == ":").is_none() {
            return Err(self.error(head, "expected `:` after this name"));
        }
        if self.declared.contains(head.text) {
            return Err(self.error(head, "this is declared as a token, so it cannot have rules"));
        }
        if self.draft.start.is_empty() {
            head.text.clone_into(&mut self.draft.start);
        }
        loop {
            let production = self.alternative(head.text)?;
            self.draft.productions.push(production);
            while self.take(|token| token.text == ";").is_some() {}
            if self.take(|token| token.text == "|").is_none() {
                return Ok(());
            }
        }
    }

    fn alternative(&mut self, head: &str) -> Result<DraftProduction> {
        let mut production = DraftProduction { head: head.to_owned(), ..DraftProduction::default() };
        let mut after_action = false;
        let mut empty = None;
        while !self.at_rule()
            && let Some(token) = self.take(|token| !matches!(token.text, "|" | ";"))
        {
            if (is_symbol(&token) || token.kind == Kind::Code) && std::mem::take(&mut after_action) {
                production.body.push(self.add_marker());
            }
            match (token.kind, token.text) {
                (Kind::Code, _) => after_action = true,
                (_, "%empty" | "ε") => empty = Some(token),
                (Kind::Name | Kind::Character | Kind::String, name) => production.body.push(name.to_owned()),
                (_, "%prec") => {
                    let operand =
                        self.take(is_symbol).ok_or_else(|| self.error(token, "`%prec` needs a symbol"))?;
                    production.precedence = Some(operand.text.to_owned());
                }
                (_, "%dprec" | "%expect" | "%expect-rr") => _ = self.take(|token| token.kind == Kind::Number),
                // Old yacc writes `= { action }`.
                (_, "=") if self.rest.first().is_some_and(|next| next.kind == Kind::Code) => {}
                (Kind::Tag, _) | (_, "%merge") => {}
                _ => {
                    return Err(self.error(
                        token,
                        "this cannot stand in a rule; a terminal is a name or is quoted, as '+'",
                    ));
                }
            }
        }
        match empty {
            Some(token) if !production.body.is_empty() => {
                Err(self.error(token, "this alternative is not empty"))
            }
            _ => Ok(production),
        }
    }

    fn add_marker(&mut self) -> String {
        self.marker_count += 1;
        let head = format!("$@{}", self.marker_count);
        self.draft.productions.push(DraftProduction { head: head.clone(), ..DraftProduction::default() });
        head
    }

    fn resolve_aliases(&mut self) {
        let Draft { productions, levels, aliases, .. } = &mut self.draft;
        let names: FxHashMap<&String, &String> = aliases.iter().map(|(alias, name)| (alias, name)).collect();
        let in_rules = productions
            .iter_mut()
            .flat_map(|production| production.body.iter_mut().chain(&mut production.precedence));
        let in_levels = levels.iter_mut().flat_map(|(_, mentions)| mentions).map(|(name, _)| name);
        for symbol in in_rules.chain(in_levels) {
            if let Some(name) = names.get(symbol) {
                symbol.clone_from(name);
            }
        }
    }

    fn note_undeclared(&mut self) {
        let heads = self.draft.heads();
        let symbols =
            self.draft.productions.iter().flat_map(|production| &production.body).map(String::as_str);
        let undeclared = symbols.filter(|name| {
            !name.starts_with(['\'', '"']) && !heads.contains(name) && !self.declared.contains(name)
        });
        let mut notes = Vec::new();
        note_names(
            &mut notes,
            "these have neither a rule nor a %token, and are taken as terminals",
            undeclared,
        );
        self.draft.notes = notes;
    }
}
