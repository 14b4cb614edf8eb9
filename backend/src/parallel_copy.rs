//! Turns copies that happen at once into a sequence (Boissinot and others, "Revisiting out-of-SSA
//! translation for correctness, code quality and efficiency", 2009).
//!
//! Every place has one writer, so the copies form trees that hang from cycles. The trees go leaves first;
//! what is left is cycles.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// A step of the sequence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Step<P> {
    Copy {
        to: P,
        from: P,
    },
    /// Each place takes the value of the next, and the last that of the first.
    Rotate(Vec<P>),
}

/// Orders `(to, from)` pairs, whose destinations differ.
pub(crate) fn sequence<P: Copy + Eq + Hash>(copies: &[(P, P)]) -> Vec<Step<P>> {
    let real = || copies.iter().copied().filter(|(to, from)| to != from);
    if real().count() <= 1 {
        return real().map(|(to, from)| Step::Copy { to, from }).collect();
    }
    let mut sources: FxHashMap<P, P> = real().collect();
    let mut readers: FxHashMap<P, usize> = FxHashMap::default();
    real().for_each(|(_, from)| *readers.entry(from).or_default() += 1);

    let mut steps = Vec::new();
    for (mut to, _) in real() {
        while readers.get(&to).is_none_or(|&count| count == 0)
            && let Some(from) = sources.remove(&to)
        {
            steps.push(Step::Copy { to, from });
            readers.entry(from).and_modify(|count| *count -= 1);
            to = from;
        }
    }
    for (mut place, _) in real() {
        let mut cycle = Vec::new();
        while let Some(from) = sources.remove(&place) {
            cycle.push(place);
            place = from;
        }
        if !cycle.is_empty() {
            steps.push(Step::Rotate(cycle));
        }
    }
    steps
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        #[test]
        fn acts_as_if_all_copies_happened_at_once(sources in prop::collection::vec(prop::option::of(0..8usize), 8)) {
            let copies: Vec<_> = sources.iter().enumerate().filter_map(|(to, from)| Some((to, (*from)?))).collect();
            let mut places: Vec<usize> = (0..8).collect();
            for step in sequence(&copies) {
                match step {
                    Step::Copy { to, from } => places[to] = places[from],
                    Step::Rotate(cycle) => cycle.windows(2).for_each(|pair| places.swap(pair[0], pair[1])),
                }
            }
            let expected: Vec<_> = sources.iter().enumerate().map(|(to, from)| from.unwrap_or(to)).collect();
            prop_assert_eq!(places, expected);
        }
    }
}
