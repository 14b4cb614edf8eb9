//! A grammar as it was written, in names. A name is a nonterminal if a production has it as head.

use rustc_hash::FxHashSet;

use super::attributes::Rule;

pub(crate) const END_MARKER: &str = "$";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Associativity {
    Left,
    Right,
    /// `%nonassoc`: two in a row are a syntax error.
    Forbidden,
    /// `%precedence`: two in a row remain a conflict.
    Unspecified,
}

impl Associativity {
    pub(crate) fn of_directive(directive: &str) -> Option<Self> {
        match directive {
            "%left" => Some(Self::Left),
            "%right" => Some(Self::Right),
            "%nonassoc" | "%binary" => Some(Self::Forbidden),
            "%precedence" => Some(Self::Unspecified),
            _ => None,
        }
    }
}

/// A name and the offset in the source at which it stands.
pub(crate) type Mention = (String, usize);

#[derive(Default)]
pub(crate) struct DraftProduction {
    pub(crate) head: String,
    pub(crate) body: Vec<String>,
    /// The operand of `%prec`.
    pub(crate) precedence: Option<String>,
    pub(crate) rules: Vec<Rule>,
}

#[derive(Default)]
pub(crate) struct Draft {
    pub(crate) productions: Vec<DraftProduction>,
    pub(crate) start: String,
    /// Precedence levels, loosest first.
    pub(crate) levels: Vec<(Associativity, Vec<Mention>)>,
    /// Set by `%no-default-prec`: only `%prec` gives a production a precedence.
    pub(crate) explicit_precedence_only: bool,
    /// Pairs of another spelling and the name of a terminal.
    pub(crate) aliases: Vec<(String, String)>,
    /// How something doubtful was read.
    pub(crate) notes: Vec<String>,
}

impl Draft {
    pub(crate) fn heads(&self) -> FxHashSet<&str> {
        self.productions.iter().map(|production| production.head.as_str()).collect()
    }

    fn symbols(&self) -> impl Iterator<Item = &String> {
        self.productions.iter().flat_map(|production| &production.body)
    }

    /// Puts the start production first, adding it unless the author has, as `S' -> S` or `S -> E $`.
    /// Returns whether the author has. No body holds the end marker afterwards.
    pub(crate) fn augment(&mut self) -> bool {
        let start_is_used = self.symbols().any(|symbol| *symbol == self.start);
        let had_marker = !start_is_used && self.strip_end_marker();
        self.quote_end_marker();
        let own: Vec<usize> =
            (0..self.productions.len()).filter(|&index| self.productions[index].head == self.start).collect();
        if let [only] = own[..]
            && let DraftProduction { body, rules, .. } = &self.productions[only]
            && let [inner] = &body[..]
            && (had_marker || self.start.strip_suffix(['\'', '′', '’']) == Some(inner))
            && !start_is_used
            && rules.is_empty()
            && self.heads().contains(inner.as_str())
        {
            self.productions[..=only].rotate_right(1);
            return true;
        }
        let mut taken = self.heads();
        taken.extend(self.symbols().map(String::as_str));
        let mut head = format!("{}'", self.start);
        while taken.contains(head.as_str()) {
            head.push('\'');
        }
        self.productions
            .insert(0, DraftProduction { head, body: vec![self.start.clone()], ..Default::default() });
        false
    }

    /// Drops `$` if it ends every production of the start symbol and stands nowhere else.
    fn strip_end_marker(&mut self) -> bool {
        let markers = self.symbols().filter(|symbol| *symbol == END_MARKER).count();
        let own: Vec<_> =
            self.productions.iter_mut().filter(|production| production.head == self.start).collect();
        let is_marker = markers == own.len()
            && own.iter().all(|production| production.body.last().is_some_and(|last| last == END_MARKER));
        if is_marker {
            own.into_iter().for_each(|production| drop(production.body.pop()));
        }
        is_marker
    }

    fn quote_end_marker(&mut self) {
        if self.symbols().any(|symbol| symbol == END_MARKER) {
            self.notes
                .push("$ does not just end the start rule, so it is an ordinary terminal, '$'".to_owned());
        }
        let in_bodies = self.productions.iter_mut().flat_map(|production| &mut production.body);
        let in_levels = self.levels.iter_mut().flat_map(|(_, names)| names).map(|(name, _)| name);
        in_bodies
            .chain(in_levels)
            .filter(|name| *name == END_MARKER)
            .for_each(|name| *name = "'$'".to_owned());
    }
}
