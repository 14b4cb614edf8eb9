//! Minimization by rounds of partition refinement (Moore 1956; Dragon book, 3.9.6).
//!
//! The rounds are exactly Moore's, but cost what Hopcroft's algorithm does: the largest part of a
//! split block keeps its number, and a round looks only at states with a successor whose number
//! changed in the round before.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::dfa::{Dfa, DfaState};

/// Rounds are recorded until they hold this many states in all.
const MOST_RECORDED: usize = 20_000;

type Partition = Vec<Vec<usize>>;

pub(crate) struct Minimal {
    /// Its states' members are states of the original.
    pub(crate) dfa: Dfa,
    /// The first partitions, starting with the split by acceptance.
    pub(crate) rounds: Vec<Partition>,
    pub(crate) round_count: usize,
}

pub(crate) fn minimize(dfa: &Dfa) -> Minimal {
    let count = dfa.states.len();
    let predecessors = dfa.predecessors();
    let mut blocks = Blocks { block_of: vec![0; count], members: vec![(0..count).collect()] };
    let mut suspects: Vec<usize> = (0..count).collect();
    blocks.refine(&suspects, |_, state| dfa.states[state].accepts);
    let (mut rounds, mut round_count) = (Vec::new(), 0);
    loop {
        round_count += 1;
        if round_count * count <= MOST_RECORDED {
            rounds.push(blocks.partition());
        }
        let moved = blocks.refine(&suspects, |block_of, state| {
            dfa.states[state]
                .moves
                .iter()
                .map(|&(class, target)| (class, block_of[target]))
                .collect::<Vec<_>>()
        });
        if moved.is_empty() {
            return Minimal { dfa: quotient(dfa, blocks.partition()), rounds, round_count };
        }
        suspects = moved.iter().flat_map(|&state| &predecessors[state]).copied().collect();
        suspects.sort_unstable();
        suspects.dedup();
    }
}

struct Blocks {
    block_of: Vec<usize>,
    members: Vec<FxHashSet<usize>>,
}

impl Blocks {
    /// Splits blocks by the signatures of `suspects`, which differ from that of the other states in
    /// their block. Returns the states whose block number changed.
    fn refine<S: Ord>(&mut self, suspects: &[usize], signature: impl Fn(&[usize], usize) -> S) -> Vec<usize> {
        let mut groups: BTreeMap<usize, BTreeMap<S, FxHashSet<usize>>> = BTreeMap::new();
        for &state in suspects {
            let block = groups.entry(self.block_of[state]).or_default();
            block.entry(signature(&self.block_of, state)).or_default().insert(state);
            self.members[self.block_of[state]].remove(&state);
        }
        let mut moved = Vec::new();
        for (block, parts) in groups {
            for mut part in parts.into_values() {
                if part.len() > self.members[block].len() {
                    std::mem::swap(&mut part, &mut self.members[block]);
                }
                part.iter().for_each(|&state| self.block_of[state] = self.members.len());
                moved.extend(&part);
                self.members.push(part);
            }
        }
        moved
    }

    /// The blocks, in the order of their least states.
    fn partition(&self) -> Partition {
        let mut numbers = FxHashMap::default();
        let mut partition = Partition::new();
        for (state, &block) in self.block_of.iter().enumerate() {
            let number = *numbers.entry(block).or_insert(partition.len());
            partition.resize(numbers.len(), Vec::new());
            partition[number].push(state);
        }
        partition
    }
}

fn quotient(dfa: &Dfa, partition: Partition) -> Dfa {
    let mut number_of = vec![0; dfa.states.len()];
    for (number, block) in partition.iter().enumerate() {
        block.iter().for_each(|&state| number_of[state] = number);
    }
    let merge = |members: Vec<usize>| {
        let representative = &dfa.states[members[0]];
        let moves = representative.moves.iter().map(|&(class, target)| (class, number_of[target])).collect();
        DfaState { moves, accepts: representative.accepts, members }
    };
    Dfa { states: partition.into_iter().map(merge).collect() }
}
