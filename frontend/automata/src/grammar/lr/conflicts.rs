//! The conflicts of an LR table, each with an input that reaches it.
//!
//! Any path to a state can go on with a token that the state shifts. A lookahead of a reduction
//! may belong to only some of the paths, so one is sought backwards from the item.

use rustc_hash::FxHashSet;

use super::{Action, LrTable};
use crate::grammar::example::{LONGEST_SEARCH, Paths};
use crate::grammar::model::{Item, Symbol};
use crate::grammar::table::{Conflict, cells};

type Cell = [(Symbol, Action)];

impl LrTable<'_> {
    pub(crate) fn conflicting_cells(&self) -> impl Iterator<Item = (usize, &Cell)> {
        self.states.iter().enumerate().flat_map(|(number, state)| {
            let real = cells(&state.actions).map(|cell| &cell[usize::from(cell[0].1 == Action::Error)..]);
            real.filter(|cell| cell.len() > 1).map(move |cell| (number, cell))
        })
    }

    /// The numbers of shift/reduce and reduce/reduce conflicts as bison counts them: a cell with a
    /// shift and n reductions has one of the first kind and n - 1 of the second.
    pub(crate) fn conflict_kinds(&self) -> (usize, usize) {
        self.conflicting_cells().fold((0, 0), |(shift_reduce, reduce_reduce), (_, cell)| {
            let shifts = usize::from(has_shift(cell));
            (shift_reduce + shifts, reduce_reduce + cell.len() - shifts - 1)
        })
    }

    pub(crate) fn conflicts(&self, most: usize) -> Vec<Conflict> {
        if self.conflicting_cells().next().is_none() {
            return Vec::new();
        }
        let edges = |state: usize| {
            self.states[state].transitions.iter().map(|&(symbol, target)| (target, Some(symbol)))
        };
        let paths = Paths::new(self.analysis, self.states.len(), edges);
        let mut predecessors = vec![Vec::new(); self.states.len()];
        for state in 0..self.states.len() {
            edges(state).for_each(|(target, _)| predecessors[target].push(state));
        }
        let describe = |(state, cell): (usize, &Cell)| {
            let lookahead = cell[0].0;
            let context = (!has_shift(cell)).then(|| self.context(&predecessors, state, cell)).flatten();
            let (origin, further) = context.unwrap_or((state, Vec::new()));
            Conflict {
                row: state,
                lookahead,
                kind: if has_shift(cell) { "shift/reduce" } else { "reduce/reduce" },
                choices: cell.iter().map(|&(_, action)| self.describe(action)).collect(),
                example: paths.example(self.analysis, origin, &further, lookahead),
            }
        };
        self.conflicting_cells().take(most).map(describe).collect()
    }

    pub(super) fn describe(&self, action: Action) -> String {
        match action {
            Action::Error => "error".to_owned(),
            Action::Accept => "accept".to_owned(),
            Action::Shift(state) => format!("shift {state}"),
            Action::Reduce(production) => format!("reduce {}", self.grammar().show_production(production)),
        }
    }

    /// Walks back from the reductions of `cell` to a state in which its lookahead arises. Returns
    /// that state and the symbols that lead from it to `state`.
    fn context(
        &self,
        predecessors: &[Vec<usize>],
        state: usize,
        cell: &Cell,
    ) -> Option<(usize, Vec<Symbol>)> {
        let (analysis, grammar, lookahead) = (self.analysis, self.grammar(), cell[0].0);
        let reduced = cell.iter().filter_map(|&(_, action)| match action {
            Action::Reduce(number) => Some(&grammar.productions[number]),
            _ => None,
        });
        // A state, one of its items, and the visit that led here.
        let mut visits: Vec<(usize, Item, Option<usize>)> =
            reduced.map(|production| (state, production.first_item + production.body.len(), None)).collect();
        let mut seen = FxHashSet::default();
        for current in 0..LONGEST_SEARCH {
            let &(state, item, _) = visits.get(current)?;
            let mut earlier = Vec::new();
            let mut arises = item == 0 && lookahead == grammar.end_marker();
            if grammar.before_dot(item).is_empty() {
                let head = Some(grammar.head_of(item));
                for (parent, _) in
                    self.states[state].items(grammar).filter(|&(parent, _)| grammar.after_dot(parent) == head)
                {
                    arises |= analysis.first_after_dot(parent + 1).contains(lookahead);
                    earlier.extend(analysis.is_nullable_after_dot(parent + 1).then_some((state, parent)));
                }
            } else {
                earlier.extend(predecessors[state].iter().map(|&predecessor| (predecessor, item - 1)));
            }
            if arises {
                let later = std::iter::successors(visits[current].2, |&visit| visits[visit].2);
                return Some((
                    state,
                    later.filter_map(|visit| grammar.before_dot(visits[visit].1).last()).copied().collect(),
                ));
            }
            let promising =
                earlier.into_iter().filter(|&(state, item)| self.may_precede(state, item, lookahead));
            visits.extend(
                promising
                    .filter(|&visit| seen.insert(visit))
                    .map(|(state, item)| (state, item, Some(current))),
            );
        }
        None
    }

    /// False only if `lookahead` cannot follow the production of `item`.
    fn may_precede(&self, state: usize, item: Item, lookahead: Symbol) -> bool {
        let state = &self.states[state];
        let known = state.kernel.binary_search(&item).ok().and_then(|slot| state.lookaheads.get(slot));
        known.unwrap_or(&self.analysis.follow[self.grammar().head_of(item)]).contains(lookahead)
    }
}

/// Accepting counts as shifting the end marker.
fn has_shift(cell: &Cell) -> bool {
    !matches!(cell[0].1, Action::Reduce(_))
}
