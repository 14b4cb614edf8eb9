//! References and memories.
//!
//! A memory is a chain of stores, and a load looks back along it, so the solver needs no theory of arrays. A new object
//! differs from every other new one, and from every reference that was already known when it was made.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::Kind;

use crate::term::{Label, Sort, Symbol, Term, Terms};

pub(super) struct Object {
    pub kind: Kind,
    /// The instruction that made it.
    pub site: Label,
    /// It is taken not to escape, and lives in a memory of its own.
    pub is_private: bool,
}

/// What one side knows of its references.
#[derive(Default)]
pub(crate) struct Heap {
    clock: u32,
    /// When each object was first made, and when each event that gives references last happened.
    times: FxHashMap<Term, u32>,
    objects: FxHashMap<Term, Object>,
    /// The sites whose objects were taken for private and are not.
    pub(super) escaped: FxHashSet<Label>,
    origins: FxHashMap<Term, Rc<[Term]>>,
    ages: FxHashMap<Term, u32>,
    comparisons: FxHashMap<(Term, Term), Term>,
    loads: FxHashMap<[Term; 3], Term>,
}

/// An address that the solver is free to choose. Two memories are equal if they agree wherever it is.
fn probe(terms: &mut Terms) -> [Term; 2] {
    [terms.free("probe", &[], Sort::Token), terms.free("probed index", &[], Sort::Int)]
}

impl Heap {
    pub(super) fn work(&self) -> usize {
        self.loads.len() + self.comparisons.len()
    }

    pub(super) fn add_object(&mut self, term: Term, object: Object) {
        self.clock += 1;
        self.times.entry(term).or_insert(self.clock);
        self.objects.insert(term, object);
    }

    pub(super) fn add_event(&mut self, event: Term) {
        self.clock += 1;
        if self.times.insert(event, self.clock).is_some() {
            self.ages.clear();
            self.comparisons.clear();
            self.loads.clear();
        }
    }

    pub(super) fn object(&self, term: Term) -> Option<&Object> {
        self.objects.get(&term)
    }

    /// The new objects and short strings that a reference is a choice among.
    pub(super) fn origins(&mut self, terms: &Terms, reference: Term) -> Rc<[Term]> {
        if let Some(known) = self.origins.get(&reference) {
            return known.clone();
        }
        let mut found = match (terms.as_ite(reference), terms.symbol(reference)) {
            (Some([_, one, other]), _) => [self.origins(terms, one), self.origins(terms, other)].concat(),
            (_, Some(Symbol::New(_) | Symbol::ShortString)) => vec![reference],
            _ => Vec::new(),
        };
        found.sort_unstable();
        found.dedup();
        self.origins.entry(reference).or_insert(found.into()).clone()
    }

    /// The private objects that a reference may be, with their sites.
    pub(super) fn private_origins(&mut self, terms: &Terms, reference: Term) -> Vec<(Term, Label)> {
        let origins = self.origins(terms, reference);
        let private =
            |&origin: &Term| Some((origin, self.objects.get(&origin).filter(|made| made.is_private)?.site));
        origins.iter().filter_map(private).collect()
    }

    /// Notes that others may come to see a value.
    pub(super) fn expose(&mut self, terms: &Terms, value: Term) {
        if terms[value].sort == Sort::Token {
            let sites = self.private_origins(terms, value);
            self.escaped.extend(sites.into_iter().map(|(_, site)| site));
        }
    }

    /// No object made after this time can be what a term refers to.
    fn age(&mut self, terms: &Terms, term: Term) -> u32 {
        if let Some(&known) = self.times.get(&term).or(self.ages.get(&term)) {
            return known;
        }
        let tokens = terms[term].args.iter().filter(|&&arg| terms[arg].sort == Sort::Token);
        let age = tokens.map(|&arg| self.age(terms, arg)).max().unwrap_or(0);
        self.ages.insert(term, age);
        age
    }

    pub(super) fn are_same(&mut self, terms: &mut Terms, left: Term, right: Term) -> Term {
        let is_plain = self.origins(terms, left).is_empty() && self.origins(terms, right).is_empty();
        if left == right || is_plain || [left, right].contains(&probe(terms)[0]) {
            return terms.eq(left, right);
        }
        let key = (left.min(right), left.max(right));
        if let Some(&known) = self.comparisons.get(&key) {
            return known;
        }
        let choice = [(key.1, key.0), (key.0, key.1)]
            .into_iter()
            .find_map(|(one, other)| Some((terms.as_ite(one)?, other)));
        let answer = match choice {
            Some(([test, then, otherwise], other)) => {
                let [then, otherwise] = [then, otherwise].map(|way| self.are_same(terms, way, other));
                terms.ite(test, then, otherwise)
            }
            None if self.is_apart(terms, left, right) || self.is_apart(terms, right, left) => {
                terms.bool(false)
            }
            None if terms.symbol(left) == terms.symbol(right) => {
                terms.eq(terms[left].args[0], terms[right].args[0])
            }
            None => terms.eq(left, right),
        };
        self.comparisons.insert(key, answer);
        answer
    }

    /// Whether the first is a new object or a short string that the second, another term, cannot be.
    fn is_apart(&mut self, terms: &Terms, one: Term, other: Term) -> bool {
        match (terms.symbol(one), terms.symbol(other)) {
            (Some(Symbol::New(_)), Some(Symbol::New(_) | Symbol::ShortString | Symbol::Concat)) => true,
            (Some(Symbol::New(_)), _) => {
                self.objects[&one].is_private || self.age(terms, other) < self.times[&one]
            }
            (Some(Symbol::ShortString), Some(Symbol::Nil | Symbol::Literal(_))) => true,
            _ => false,
        }
    }

    pub(crate) fn load(
        &mut self,
        terms: &mut Terms,
        address @ [memory, object, index]: [Term; 3],
        sort: Sort,
    ) -> Term {
        if let Some(&known) = self.loads.get(&address) {
            return known;
        }
        let node = terms.node(memory);
        let value = match (terms.symbol(memory), &node.args[..]) {
            (Some(Symbol::Store | Symbol::Fill), &[older, target, ref at @ .., stored]) => {
                let mut hits = self.are_same(terms, object, target);
                for &at in at {
                    let is_there = terms.eq(index, at);
                    hits = terms.and(hits, is_there);
                }
                let older = if terms.as_bool(hits) == Some(true) {
                    stored
                } else {
                    self.load(terms, [older, object, index], sort)
                };
                terms.ite(hits, stored, older)
            }
            (None, &[test, then, otherwise]) => {
                let [then, otherwise] =
                    [then, otherwise].map(|way| self.load(terms, [way, object, index], sort));
                terms.ite(test, then, otherwise)
            }
            (_, event) => {
                // A loop has made a private memory unknown. The other side can relate to it only if it is shared.
                if !event.is_empty() && self.objects.contains_key(&object) {
                    self.expose(terms, object);
                }
                terms.apply(Symbol::Load, &address, sort)
            }
        };
        self.loads.insert(address, value);
        value
    }

    /// What a memory holds at an arbitrary address, outside the `hidden` objects.
    pub(super) fn sample(&mut self, terms: &mut Terms, memory: Term, sort: Sort, hidden: &[Term]) -> Term {
        let [object, index] = probe(terms);
        let (value, nothing) =
            (self.load(terms, [memory, object, index], sort), terms.free("nothing", &[], sort));
        hidden.iter().fold(value, |value, &hidden| {
            let is_hidden = terms.eq(object, hidden);
            terms.ite(is_hidden, nothing, value)
        })
    }
}
