//! Nullable, FIRST, FOLLOW and SELECT (Dragon book, 4.4.2). The sets hold terminals, never ε.

use fixedbitset::FixedBitSet;

use super::model::{Grammar, Item, Symbol};
use super::propagate::propagate;
use super::shortest::Shortest;
use crate::budget::Limit;
use crate::error::Result;

/// A grammar and what is known about its symbols.
pub(crate) struct Analysis {
    pub(crate) grammar: Grammar,
    pub(crate) shortest: Shortest,
    pub(crate) first: Vec<FixedBitSet>,
    pub(crate) follow: Vec<FixedBitSet>,
    /// FIRST of what follows the dot of each item, and whether that is nullable.
    rests: Vec<(FixedBitSet, bool)>,
}

impl Analysis {
    pub(crate) fn new(grammar: Grammar, limit: Limit) -> Result<Self> {
        let set_count = grammar.item_count() + 2 * grammar.names.len();
        limit
            .budget("the table of FIRST and FOLLOW")
            .spend(set_count * grammar.terminal_count.div_ceil(64))?;
        let shortest = Shortest::new(&grammar);
        let mut analysis =
            Self { grammar, shortest, first: Vec::new(), follow: Vec::new(), rests: Vec::new() };
        analysis.first = analysis.first_sets();
        analysis.rests = analysis.first_of_rests();
        analysis.follow = analysis.follow_sets();
        Ok(analysis)
    }

    pub(crate) fn empty_set(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.grammar.terminal_count)
    }

    pub(crate) fn first_after_dot(&self, item: Item) -> &FixedBitSet {
        &self.rests[item].0
    }

    pub(crate) fn is_nullable_after_dot(&self, item: Item) -> bool {
        self.rests[item].1
    }

    /// The lookaheads on which a predictive parser chooses a production.
    pub(crate) fn select(&self, production: usize) -> FixedBitSet {
        let production = &self.grammar.productions[production];
        let mut select = self.first_after_dot(production.first_item).clone();
        if self.is_nullable_after_dot(production.first_item) {
            select.union_with(&self.follow[production.head]);
        }
        select
    }

    fn first_sets(&self) -> Vec<FixedBitSet> {
        let mut first = vec![self.empty_set(); self.grammar.names.len()];
        (0..self.grammar.terminal_count).for_each(|terminal| first[terminal].insert(terminal));
        propagate(&mut first, &left_corners(&self.grammar, &self.shortest));
        first
    }

    fn first_of_rests(&self) -> Vec<(FixedBitSet, bool)> {
        let mut rests = vec![(self.empty_set(), true); self.grammar.item_count()];
        for item in (0..rests.len()).rev() {
            let Some(symbol) = self.grammar.after_dot(item) else { continue };
            rests[item] = if self.shortest.is_nullable(symbol) {
                rests[item + 1].clone()
            } else {
                (self.empty_set(), false)
            };
            rests[item].0.union_with(&self.first[symbol]);
        }
        rests
    }

    fn follow_sets(&self) -> Vec<FixedBitSet> {
        let grammar = &self.grammar;
        let mut follow = vec![self.empty_set(); grammar.names.len()];
        let mut includes = vec![Vec::new(); follow.len()];
        follow[grammar.productions[0].head].insert(grammar.end_marker());
        for production in grammar.productions_in_force() {
            for (&symbol, after) in production.body.iter().zip(production.first_item + 1..) {
                follow[symbol].union_with(self.first_after_dot(after));
                includes[symbol].extend(self.is_nullable_after_dot(after).then_some(production.head));
            }
        }
        propagate(&mut follow, &includes);
        follow
    }
}

/// For each symbol, those that can stand first in one of its bodies once others have vanished.
pub(crate) fn left_corners(grammar: &Grammar, shortest: &Shortest) -> Vec<Vec<Symbol>> {
    let mut corners = vec![Vec::new(); grammar.names.len()];
    for production in grammar.productions_in_force() {
        let vanishing = production.body.iter().take_while(|&&symbol| shortest.is_nullable(symbol)).count();
        corners[production.head].extend(production.body.iter().take(vanishing + 1));
    }
    corners
}
