//! The difference between two dumps, in O(n log n) time.
//!
//! Most lines of a dump are unique, since they define a value. The longest rising sequence of those anchors
//! the two sides (Bram Cohen's patience diff), and Myers' algorithm, which is quadratic, sees only the
//! small gaps between anchors.

use std::hash::Hash;
use std::ops::Range;

use rustc_hash::FxHashMap;
use similar::{Algorithm, DiffTag, capture_diff};

/// A longer gap between anchors is taken to have changed entirely.
const LONGEST_GAP: usize = 1000;

/// Lines of the old side that became lines of the new side. Either range may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

/// The changes, in order; equal lines lie between them.
pub(crate) fn changes<T: Hash + Ord>(old: &[T], new: &[T]) -> Vec<Change> {
    let mut found = Vec::new();
    if old != new {
        let mut start = (0, 0);
        for end in longest_rising(&unique_pairs(old, new)).into_iter().chain([(old.len(), new.len())]) {
            compare_gap(old, new, Change { old: start.0..end.0, new: start.1..end.1 }, &mut found);
            start = (end.0 + 1, end.1 + 1);
        }
    }
    found
}

/// The positions of the lines that each side has exactly once, in the order of the old side.
fn unique_pairs<T: Hash + Eq>(old: &[T], new: &[T]) -> Vec<(usize, usize)> {
    let mut tallies: FxHashMap<&T, (u32, u32, usize)> = FxHashMap::default();
    old.iter().for_each(|line| tallies.entry(line).or_default().0 += 1);
    for (position, line) in new.iter().enumerate() {
        if let Some((_, count, last)) = tallies.get_mut(line) {
            *count += 1;
            *last = position;
        }
    }
    let pair = |(position, line)| match tallies[line] {
        (1, 1, partner) => Some((position, partner)),
        _ => None,
    };
    old.iter().enumerate().filter_map(pair).collect()
}

/// A longest subsequence whose second halves rise, by patience sorting.
fn longest_rising(pairs: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let mut pile_tops: Vec<usize> = Vec::new();
    let mut previous = Vec::with_capacity(pairs.len());
    for (index, pair) in pairs.iter().enumerate() {
        let pile = pile_tops.partition_point(|&top| pairs[top].1 < pair.1);
        previous.push(pile.checked_sub(1).map(|left| pile_tops[left]));
        match pile_tops.get_mut(pile) {
            Some(top) => *top = index,
            None => pile_tops.push(index),
        }
    }
    let chain = std::iter::successors(pile_tops.last().copied(), |&index| previous[index]);
    let mut rising: Vec<_> = chain.map(|index| pairs[index]).collect();
    rising.reverse();
    rising
}

fn compare_gap<T: Hash + Ord>(old: &[T], new: &[T], mut gap: Change, found: &mut Vec<Change>) {
    let is_two_sided = |gap: &Change| !gap.old.is_empty() && !gap.new.is_empty();
    while is_two_sided(&gap) && old[gap.old.start] == new[gap.new.start] {
        gap.old.start += 1;
        gap.new.start += 1;
    }
    while is_two_sided(&gap) && old[gap.old.end - 1] == new[gap.new.end - 1] {
        gap.old.end -= 1;
        gap.new.end -= 1;
    }
    if !is_two_sided(&gap) || gap.old.len() + gap.new.len() > LONGEST_GAP {
        found.extend((!gap.old.is_empty() || !gap.new.is_empty()).then_some(gap));
        return;
    }
    let (mut old_at, mut new_at) = (gap.old.start, gap.new.start);
    for edit in capture_diff(Algorithm::Myers, old, gap.old, new, gap.new) {
        let (old_end, new_end) = (old_at + edit.old_range().len(), new_at + edit.new_range().len());
        if edit.tag() != DiffTag::Equal {
            found.push(Change { old: old_at..old_end, new: new_at..new_end });
        }
        (old_at, new_at) = (old_end, new_end);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_least_change() {
        let expected = [Change { old: 1..2, new: 1..3 }, Change { old: 4..5, new: 5..5 }];
        assert_eq!(changes(b"abcde", b"axycd"), expected);
    }

    #[test]
    fn applying_the_changes_gives_the_new_side() {
        let word = |number: u32| number.to_string().into_bytes();
        for (old, new) in (0..2000_u32).map(|seed| (word(seed.pow(2) * 977), word(seed * 1_234_567))) {
            let mut patched = old.clone();
            for change in changes(&old, &new).into_iter().rev() {
                patched.splice(change.old, new[change.new].iter().copied());
            }
            assert_eq!(patched, new);
        }
    }
}
