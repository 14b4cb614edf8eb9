//! The canonical collection of sets of LR(0) or LR(1) items (Knuth 1965; Dragon book, 4.6.2 and
//! 4.7.2). A state is identified by its kernel, with the kernel's lookaheads for LR(1).

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::State;
use super::lookahead::{Equations, set_cost};
use crate::budget::Budget;
use crate::error::Result;
use crate::grammar::model::{Grammar, Item, Symbol};
use crate::grammar::sets::Analysis;

type Kernel = (Vec<Item>, Vec<FixedBitSet>);

pub(super) fn build(analysis: &Analysis, with_lookaheads: bool, budget: &mut Budget) -> Result<Vec<State>> {
    let grammar = &analysis.grammar;
    let mut at_end = analysis.empty_set();
    at_end.insert(grammar.end_marker());
    let lookaheads = Vec::from_iter(with_lookaheads.then_some(at_end));
    let mut states = vec![State { kernel: vec![0], lookaheads, ..State::default() }];
    let mut numbers: FxHashMap<Kernel, usize> = FxHashMap::default();
    let mut predicted_in = vec![usize::MAX; grammar.names.len()];
    let mut moved = vec![Vec::new(); grammar.names.len()];
    let mut equations = Equations::new(analysis);
    let mut current = 0;
    while current < states.len() {
        let mut state = std::mem::take(&mut states[current]);
        state.predicted = closure(grammar, &state.kernel, |symbol| {
            std::mem::replace(&mut predicted_in[symbol], current) != current
        });
        if with_lookaheads {
            budget.spend(state.slot_count() * set_cost(analysis))?;
            equations.add_state(&mut state);
            state.lookaheads = equations.solve();
        }
        for symbol in move_dots(grammar, &state, &mut moved) {
            budget.spend(moved[symbol].len())?;
            moved[symbol].sort_unstable();
            let lookaheads =
                moved[symbol].iter().filter_map(|&(_, slot)| state.lookaheads.get(slot)).cloned().collect();
            let kernel = moved[symbol].drain(..).map(|(item, _)| item).collect();
            let target = numbers.entry((kernel, lookaheads)).or_insert_with_key(|(kernel, lookaheads)| {
                states.push(State {
                    kernel: kernel.clone(),
                    lookaheads: lookaheads.clone(),
                    ..State::default()
                });
                states.len() - 1
            });
            state.transitions.push((symbol, *target));
        }
        budget.allow_states(states.len())?;
        state.transitions.sort_unstable();
        states[current] = state;
        current += 1;
    }
    Ok(states)
}

/// The nonterminals that a kernel predicts. `is_new` holds once for each symbol.
fn closure(grammar: &Grammar, kernel: &[Item], mut is_new: impl FnMut(Symbol) -> bool) -> Vec<Symbol> {
    let mut predicts =
        |item| grammar.after_dot(item).filter(|&next| !grammar.is_terminal(next) && is_new(next));
    let mut predicted: Vec<Symbol> = kernel.iter().filter_map(|&item| predicts(item)).collect();
    let mut done = 0;
    while let Some(&symbol) = predicted.get(done) {
        predicted
            .extend(grammar.productions_of(symbol).filter_map(|production| predicts(production.first_item)));
        done += 1;
    }
    predicted
}

/// Files each item, advanced and with its slot, under the symbol that its dot moves over. Returns
/// those symbols in order of appearance.
fn move_dots(grammar: &Grammar, state: &State, moved: &mut [Vec<(Item, usize)>]) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    for (item, slot) in state.items(grammar) {
        if let Some(symbol) = grammar.after_dot(item) {
            symbols.extend(moved[symbol].is_empty().then_some(symbol));
            moved[symbol].push((item + 1, slot));
        }
    }
    symbols
}
