//! The conflicts of an LR table, each with an input that reaches it.
//!
//! Any path to a state can go on with a token that the state shifts. A lookahead of a reduction
//! may belong to only some of the paths, so one is sought backwards from the item.

use super::context::Contexts;
use super::{Action, LrTable};
use crate::grammar::example::Paths;
use crate::grammar::model::Symbol;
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
        let mut contexts = Contexts::new(self);
        let complete_item = |&(_, action): &(Symbol, Action)| {
            let Action::Reduce(number) = action else { return None };
            let production = &self.grammar().productions[number];
            Some(production.first_item + production.body.len())
        };
        let describe = |(state, cell): (usize, &Cell)| {
            let (lookahead, items) = (cell[0].0, cell.iter().filter_map(complete_item));
            let context = if has_shift(cell) { None } else { contexts.find(state, items, lookahead) };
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
}

/// Accepting counts as shifting the end marker.
fn has_shift(cell: &Cell) -> bool {
    !matches!(cell[0].1, Action::Reduce(_))
}
