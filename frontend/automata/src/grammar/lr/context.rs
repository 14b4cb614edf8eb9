//! Finds a path through the automaton on which a given lookahead can follow a reduction.
//!
//! The search goes back from an item to the states that predicted its production, and from there up
//! through the items that the production can end, until the lookahead is in FIRST of what remains
//! of one. What it learns about states is kept, since a table may have very many conflicts.

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::LrTable;
use crate::grammar::example::LONGEST_SEARCH;
use crate::grammar::model::{Item, Symbol};

/// Why a state predicts a nonterminal.
struct Prediction {
    /// The terminals that follow it within an item of the state.
    followers: FixedBitSet,
    /// The items that can end with it.
    ended: Vec<Item>,
}

pub(super) struct Contexts<'a> {
    table: &'a LrTable<'a>,
    predecessors: Vec<Vec<usize>>,
    /// For an item of a state, the states in which its dot was at the start.
    origins: FxHashMap<(usize, Item), Vec<usize>>,
    predictions: FxHashMap<usize, FxHashMap<Symbol, Prediction>>,
}

impl<'a> Contexts<'a> {
    pub(super) fn new(table: &'a LrTable<'a>) -> Self {
        let mut predecessors = vec![Vec::new(); table.states.len()];
        for (number, state) in table.states.iter().enumerate() {
            state.transitions.iter().for_each(|&(_, target)| predecessors[target].push(number));
        }
        Self { table, predecessors, origins: FxHashMap::default(), predictions: FxHashMap::default() }
    }

    /// A state in which `lookahead` arises for one of the complete `items` of `state`, and the
    /// symbols that lead from it to `state`.
    pub(super) fn find(
        &mut self,
        state: usize,
        items: impl Iterator<Item = Item>,
        lookahead: Symbol,
    ) -> Option<(usize, Vec<Symbol>)> {
        let (table, grammar) = (self.table, self.table.grammar());
        // A state, one of its items, and the visit that led here.
        let mut visits: Vec<(usize, Item, Option<usize>)> = items.map(|item| (state, item, None)).collect();
        let mut seen = FxHashSet::default();
        for current in 0..LONGEST_SEARCH {
            let &(state, item, _) = visits.get(current)?;
            let head = grammar.head_of(item);
            if !table.analysis.follow[head].contains(lookahead) {
                continue;
            }
            let steps_back = grammar.before_dot(item).len();
            let origins = self
                .origins
                .entry((state, item))
                .or_insert_with(|| walk_back(&self.predecessors, state, steps_back));
            for &origin in origins.iter().filter(|&&origin| seen.insert((origin, head))) {
                let prediction =
                    &self.predictions.entry(origin).or_insert_with(|| predictions(table, origin))[&head];
                if prediction.followers.contains(lookahead) {
                    let descent = std::iter::successors(Some(current), |&visit| visits[visit].2);
                    return Some((
                        origin,
                        descent.flat_map(|visit| grammar.before_dot(visits[visit].1)).copied().collect(),
                    ));
                }
                visits.extend(prediction.ended.iter().map(|&parent| (origin, parent, Some(current))));
            }
        }
        None
    }
}

fn walk_back(predecessors: &[Vec<usize>], state: usize, steps: usize) -> Vec<usize> {
    let mut states = vec![state];
    for _ in 0..steps {
        states = states.iter().flat_map(|&state| &predecessors[state]).copied().collect();
    }
    states.sort_unstable();
    states
}

fn predictions(table: &LrTable, state: usize) -> FxHashMap<Symbol, Prediction> {
    let (analysis, grammar) = (table.analysis, table.grammar());
    let blank = || Prediction { followers: analysis.empty_set(), ended: Vec::new() };
    let mut predictions = FxHashMap::default();
    if state == 0 {
        predictions
            .entry(grammar.productions[0].head)
            .or_insert_with(blank)
            .followers
            .insert(grammar.end_marker());
    }
    for (item, _) in table.states[state].items(grammar) {
        if let Some(next) = grammar.after_dot(item).filter(|&next| !grammar.is_terminal(next)) {
            let prediction = predictions.entry(next).or_insert_with(blank);
            prediction.followers.union_with(analysis.first_after_dot(item + 1));
            prediction.ended.extend(analysis.is_nullable_after_dot(item + 1).then_some(item));
        }
    }
    predictions
}
