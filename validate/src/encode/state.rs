//! All that a program has computed on the way to some point, and how two ways there are joined.

use std::collections::BTreeMap;

use tigerc_ir::Type;

use crate::term::{Label, Sort, Symbol, Term, Terms};

/// A part of the state that outlives a call. The flag says that it holds references.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Place {
    /// All that has happened: output, input, and the calls and loops that were not looked into.
    History,
    Global(Label, bool),
    /// A field of every record, or the elements of every array of a type.
    Memory(Label, bool),
    /// The same, of the objects of one site that nobody else can see.
    Private(Label, bool),
    /// What tells apart the objects of one site.
    Serial(Label),
}

pub(super) fn sort_of(ty: Type) -> Sort {
    if ty == Type::Ref { Sort::Token } else { Sort::Int }
}

impl Place {
    pub(super) fn content(self) -> Sort {
        match self {
            Self::Global(_, false) | Self::Memory(_, false) | Self::Private(_, false) => Sort::Int,
            _ => Sort::Token,
        }
    }

    /// What it holds after an event of which nothing is known, or with no event, at the start.
    pub(crate) fn unknown(self, terms: &mut Terms, event: &[Term]) -> Term {
        let sort = if matches!(self, Self::Global(..)) { self.content() } else { Sort::Token };
        let label = terms.label(format!("{self:?}"));
        terms.apply(Symbol::Free(label), event, sort)
    }
}

/// Something that holds on the way.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Clause {
    condition: Term,
    /// The part of it that branches decided. Values are chosen by this alone, so that removing a check changes none.
    decision: Term,
    /// It, with all the clauses before it.
    reach: Term,
}

#[derive(Clone, Default)]
pub(crate) struct State {
    path: Vec<Clause>,
    /// The running function's values, then its variables.
    pub(super) locals: Vec<Option<Term>>,
    /// The places that have been written.
    pub(super) places: BTreeMap<Place, Term>,
}

impl State {
    /// When the program gets here.
    pub(super) fn reach(&self, terms: &mut Terms) -> Term {
        self.path.last().map_or_else(|| terms.bool(true), |clause| clause.reach)
    }

    /// When it gets here and the condition holds.
    pub(super) fn reach_with(&self, terms: &mut Terms, condition: Term) -> Term {
        let reach = self.reach(terms);
        match self.knows(terms, condition) {
            Some(true) => reach,
            Some(false) => terms.bool(false),
            None => terms.and(reach, condition),
        }
    }

    pub(super) fn get(&self, terms: &mut Terms, place: Place) -> Term {
        self.places.get(&place).copied().unwrap_or_else(|| place.unknown(terms, &[]))
    }

    pub(super) fn knows(&self, terms: &Terms, condition: Term) -> Option<bool> {
        let settles = |clause: &&Clause| {
            clause.condition == condition || terms.are_opposite(clause.condition, condition)
        };
        terms
            .as_bool(condition)
            .or_else(|| self.path.iter().find(settles).map(|clause| clause.condition == condition))
    }

    /// Goes on where a condition holds, and says whether it can.
    pub(super) fn follow(&mut self, terms: &mut Terms, condition: Term, is_branch: bool) -> bool {
        self.knows(terms, condition).unwrap_or_else(|| {
            let decision = if is_branch { condition } else { terms.bool(true) };
            self.push(terms, condition, decision);
            true
        })
    }

    fn push(&mut self, terms: &mut Terms, condition: Term, decision: Term) {
        let reach = self.reach(terms);
        self.path.push(Clause { condition, decision, reach: terms.and(reach, condition) });
    }

    /// What copying it costs, in about the time of an instruction.
    pub(super) fn weight(&self) -> usize {
        1 + self.locals.len() / 256 + self.places.len() / 16 + self.path.len() / 64
    }

    /// One state for all of these, no two of which can both be reached.
    pub(super) fn join_all(
        terms: &mut Terms,
        mut states: Vec<Self>,
        is_kept: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        // Those that parted last are joined first, which gives the choices the shape of the branches.
        states.sort_by(|one, other| one.path.cmp(&other.path));
        let mut joined: Vec<Self> = Vec::new();
        for next in states.into_iter().map(Some).chain([None]) {
            while let [.., one, other] = &joined[..]
                && next.as_ref().is_none_or(|next| one.shared(other) >= other.shared(next))
            {
                let last = joined.pop()?;
                joined.last_mut()?.join(terms, &last, is_kept);
            }
            joined.extend(next);
        }
        joined.pop()
    }

    fn shared(&self, other: &Self) -> usize {
        self.path.iter().zip(&other.path).take_while(|(own, other)| own == other).count()
    }

    fn join(&mut self, terms: &mut Terms, other: &Self, is_kept: &dyn Fn(usize) -> bool) {
        let shared = self.shared(other);
        let own = self.path.split_off(shared);
        let rests = [&own[..], &other.path[shared..]];
        let decisions = rests.map(|rest| terms.all(rest.iter().map(|clause| clause.decision)));
        let conditions = rests.map(|rest| terms.all(rest.iter().map(|clause| clause.condition)));
        let is_own = match rests {
            [[own, ..], [other, ..]] if terms.are_opposite(own.decision, other.decision) => own.decision,
            _ => decisions[0],
        };
        let (condition, decision) = (terms.any(conditions), terms.any(decisions));
        if terms.as_bool(condition) != Some(true) {
            self.push(terms, condition, decision);
        }
        for (index, (own, &other)) in self.locals.iter_mut().zip(&other.locals).enumerate() {
            if *own != other {
                *own = own
                    .zip(other)
                    .filter(|_| is_kept(index))
                    .map(|(own, other)| terms.ite(is_own, own, other));
            }
        }
        for &place in other.places.keys() {
            self.places.entry(place).or_insert_with(|| place.unknown(terms, &[]));
        }
        for (&place, own) in &mut self.places {
            let other = other.get(terms, place);
            *own = terms.ite(is_own, *own, other);
        }
    }
}
