//! Thompson's construction and the subset construction (Dragon book, 3.7.4 and 3.7.1).
//!
//! A concatenation shares a state between its parts and states are numbered left to right, so the
//! automaton of `(a|b)*abb` is the book's, number for number. State 0 is the start.

use rustc_hash::FxHashSet;

use super::alphabet::{Alphabet, CharSet};
use super::dfa::{Dfa, Expansion};
use super::syntax::{Node, Regex};
use crate::budget::Limit;
use crate::error::Result;

#[derive(Default)]
pub(crate) struct NfaState {
    pub(crate) empty_moves: Vec<usize>,
    pub(crate) step: Option<(CharSet, usize)>,
    /// The index of the pattern that ends here.
    pub(crate) accepts: Option<usize>,
}

impl NfaState {
    pub(crate) fn labelled_moves(&self) -> impl Iterator<Item = (String, usize)> {
        let empty = self.empty_moves.iter().map(|&target| ("ε".to_owned(), target));
        empty.chain(self.step.iter().map(|(set, target)| (set.to_string(), *target)))
    }
}

pub(crate) struct Nfa {
    pub(crate) states: Vec<NfaState>,
}

/// What remains to be done for a node. A finished node ends in the newest state.
enum Task {
    /// Build the node from the newest state.
    Build(usize),
    /// Build the node from a new state, entered from `entry` by ε.
    Branch {
        node: usize,
        entry: usize,
    },
    SecondAlternative {
        node: usize,
        entry: usize,
    },
    JoinAlternatives {
        first_end: usize,
    },
    CloseRepetition {
        node: usize,
        entry: usize,
    },
}

impl Nfa {
    /// One automaton for all of `patterns`.
    pub(crate) fn new(patterns: &[Regex]) -> Self {
        let mut nfa = Self { states: vec![NfaState::default()] };
        for (index, pattern) in patterns.iter().enumerate() {
            if patterns.len() > 1 {
                nfa.add_state(&[0]);
            }
            nfa.build(pattern);
            nfa.states.last_mut().expect("there is a start").accepts = Some(index);
        }
        nfa
    }

    fn add_state(&mut self, entered_from: &[usize]) {
        let state = self.states.len();
        self.states.push(NfaState::default());
        entered_from.iter().for_each(|&from| self.states[from].empty_moves.push(state));
    }

    fn build(&mut self, pattern: &Regex) {
        let first_operands = pattern.first_operands();
        let mut tasks = vec![Task::Build(pattern.0.len() - 1)];
        while let Some(task) = tasks.pop() {
            let newest = self.states.len() - 1;
            match task {
                Task::Build(node) => self.begin(&pattern.0[node], node, first_operands[node], &mut tasks),
                Task::Branch { node, entry } => {
                    self.add_state(&[entry]);
                    tasks.push(Task::Build(node));
                }
                Task::SecondAlternative { node, entry } => {
                    tasks
                        .extend([Task::JoinAlternatives { first_end: newest }, Task::Branch { node, entry }]);
                }
                Task::JoinAlternatives { first_end } => self.add_state(&[first_end, newest]),
                Task::CloseRepetition { node, entry } => {
                    if !matches!(pattern.0[node], Node::Optional) {
                        self.states[newest].empty_moves.push(entry + 1);
                    }
                    let may_skip = !matches!(pattern.0[node], Node::Plus);
                    self.add_state(&[newest, entry][..1 + usize::from(may_skip)]);
                }
            }
        }
    }

    fn begin(&mut self, kind: &Node, node: usize, first: usize, tasks: &mut Vec<Task>) {
        let entry = self.states.len() - 1;
        let branch = Task::Branch { node: first, entry };
        match kind {
            Node::Empty => self.add_state(&[entry]),
            Node::Nothing => self.add_state(&[]),
            Node::Set(set) => {
                self.add_state(&[]);
                self.states[entry].step = Some((set.clone(), entry + 1));
            }
            Node::Concat => tasks.extend([Task::Build(node - 1), Task::Build(first)]),
            Node::Union => tasks.extend([Task::SecondAlternative { node: node - 1, entry }, branch]),
            Node::Star | Node::Plus | Node::Optional => {
                tasks.extend([Task::CloseRepetition { node, entry }, branch]);
            }
        }
    }

    /// The ε-closure of `seeds`, sorted.
    fn closure(&self, seeds: &[usize]) -> Vec<usize> {
        let mut seen: FxHashSet<usize> = seeds.iter().copied().collect();
        let mut closure = seeds.to_vec();
        let mut done = 0;
        while let Some(&state) = closure.get(done) {
            closure.extend(self.states[state].empty_moves.iter().filter(|&&target| seen.insert(target)));
            done += 1;
        }
        closure.sort_unstable();
        closure
    }

    /// The subset construction. A state that ends several patterns accepts the first of them.
    ///
    /// No ε-move enters the target of a step, so those targets identify their closure.
    pub(crate) fn determinize(&self, alphabet: &Alphabet, limit: Limit) -> Result<Dfa> {
        Dfa::explore(vec![0], limit.budget("the subset construction"), |seeds| {
            let members = self.closure(seeds);
            let states = || members.iter().map(|&state| &self.states[state]);
            let steps = states().filter_map(|state| state.step.as_ref());
            Expansion {
                accepts: states().filter_map(|state| state.accepts).min(),
                steps: steps
                    .map(|(set, target)| (alphabet.classes_of(set), std::slice::from_ref(target)))
                    .collect(),
                members,
            }
        })
    }
}
