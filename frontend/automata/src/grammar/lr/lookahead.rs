//! Lookaheads as a system of inclusions between the slots of states.
//!
//! Within a state, `A → α • B β` gives the items of `B` FIRST(β), and its own lookaheads if β is
//! nullable: solved alone, that is LR(1) closure. LALR(1) adds that an item passes its lookaheads
//! on when its dot moves, and solves all states of the LR(0) automaton at once (Dragon book, 4.7.5).

use fixedbitset::FixedBitSet;

use super::State;
use crate::budget::Budget;
use crate::error::Result;
use crate::grammar::propagate::propagate;
use crate::grammar::sets::Analysis;

/// What one set of lookaheads is charged: its words and its header.
pub(super) fn set_cost(analysis: &Analysis) -> usize {
    analysis.grammar.terminal_count.div_ceil(64) + 3
}

pub(super) struct Equations<'a> {
    analysis: &'a Analysis,
    sets: Vec<FixedBitSet>,
    includes: Vec<Vec<usize>>,
    /// For each nonterminal that the latest state predicts, the index of its set.
    set_of: Vec<usize>,
}

impl<'a> Equations<'a> {
    pub(super) fn new(analysis: &'a Analysis) -> Self {
        Self {
            analysis,
            sets: Vec::new(),
            includes: Vec::new(),
            set_of: vec![0; analysis.grammar.names.len()],
        }
    }

    /// Adds a set for each slot of `state`, starting from the lookaheads that its kernel has.
    /// Returns the index of the first.
    pub(super) fn add_state(&mut self, state: &mut State) -> usize {
        let (analysis, grammar) = (self.analysis, &self.analysis.grammar);
        let base = self.sets.len();
        self.sets.append(&mut state.lookaheads);
        self.sets.resize(base + state.slot_count(), analysis.empty_set());
        self.includes.resize(self.sets.len(), Vec::new());
        for (&symbol, slot) in state.predicted.iter().zip(state.kernel.len()..) {
            self.set_of[symbol] = base + slot;
        }
        for (item, slot) in state.items(grammar) {
            if let Some(next) = grammar.after_dot(item).filter(|&next| !grammar.is_terminal(next)) {
                self.sets[self.set_of[next]].union_with(analysis.first_after_dot(item + 1));
                self.includes[self.set_of[next]]
                    .extend(analysis.is_nullable_after_dot(item + 1).then_some(base + slot));
            }
        }
        base
    }

    /// The least solution. The system is empty afterwards.
    pub(super) fn solve(&mut self) -> Vec<FixedBitSet> {
        propagate(&mut self.sets, &self.includes);
        self.includes.clear();
        std::mem::take(&mut self.sets)
    }
}

pub(super) fn add_lalr(analysis: &Analysis, states: &mut [State], budget: &mut Budget) -> Result<()> {
    let grammar = &analysis.grammar;
    budget.spend(states.iter().map(State::slot_count).sum::<usize>() * set_cost(analysis))?;
    let mut equations = Equations::new(analysis);
    let bases: Vec<usize> = states.iter_mut().map(|state| equations.add_state(state)).collect();
    equations.sets[0].insert(grammar.end_marker());
    let mut target_of = vec![0; grammar.names.len()];
    for (state, base) in states.iter().zip(&bases) {
        state.transitions.iter().for_each(|&(symbol, target)| target_of[symbol] = target);
        for (item, slot) in state.items(grammar) {
            if let Some(target) = grammar.after_dot(item).map(|symbol| target_of[symbol]) {
                let advanced = states[target].kernel.partition_point(|&other| other <= item);
                equations.includes[bases[target] + advanced].push(base + slot);
            }
        }
    }
    let mut sets = equations.solve().into_iter();
    for state in states {
        state.lookaheads = sets.by_ref().take(state.slot_count()).collect();
    }
    Ok(())
}
