//! Changes a program that fires a pass in the ways that passes tend to overlook.

mod ir;
mod source;

use crate::random::Random;
use crate::{Language, Program};

/// A larger mutant is dropped, or a lineage would only grow slower.
const MOST_BYTES: usize = 40_000;
/// How often a mutation may fail to give a valid program before its parent is given up.
const ATTEMPTS: usize = 30;
/// How many mutants of Tiger source are made from its IR.
const LOWERED_PERCENT: usize = 10;

/// A line and a column, from 1.
pub(crate) type Place = (u32, u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mutation {
    /// Gives a value one more observer.
    Observe,
    /// Makes a result depend on one more value.
    Mix,
    /// Routes a value through a branch that folds only late.
    Late,
    /// Makes two references one.
    Alias,
    /// Moves a bound to an edge.
    Edge,
    /// Puts a collection or a call between two accesses.
    Between,
    /// Puts code in a function, a generic, a closure or a method.
    Wrap,
    /// Declares an instance that is never built, and code that would use it.
    Unbuilt,
    /// Calls C.
    Foreign,
}

const MUTATIONS: [(usize, Mutation); 9] = [
    (8, Mutation::Observe),
    (10, Mutation::Mix),
    (10, Mutation::Late),
    (6, Mutation::Alias),
    (6, Mutation::Edge),
    (6, Mutation::Between),
    (6, Mutation::Wrap),
    (6, Mutation::Unbuilt),
    // Linking with `cc` takes longer than all the rest of a trial.
    (1, Mutation::Foreign),
];

/// A valid program after one to four mutations, most of them near `focus`. It may not end.
pub(crate) fn mutant(parent: &Program, focus: Option<Place>, random: &mut Random) -> Option<Program> {
    let mutations: Vec<_> =
        (0..random.pick(&[1, 1, 1, 2, 2, 3, 4])).map(|_| *random.weighted(&MUTATIONS)).collect();
    let mutant = match parent.language == Language::Ir || random.percent(LOWERED_PERCENT) {
        true => ir::mutant(parent, focus, &mutations, random),
        false => source::mutant(parent, focus, &mutations, random),
    };
    mutant.filter(|mutant| mutant.text.len() <= MOST_BYTES.max(parent.text.len() * 5 / 4))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = r#"
let type ints = array of int
    var a := ints[5] of 1 var b := ints[5] of 2 var sum := 0 var name := "sum"
    function add(from: ints, to_: ints) = for i := 0 to 4 do (to_[i] := from[i] + 1; sum := sum + to_[i])
in add(a, b); add(b, a); print(name); print_int(sum) end"#;

    #[test]
    fn each_mutation_makes_many_valid_programs_of_source_and_of_ir() {
        let parent = Program::new(Language::Tiger, SAMPLE);
        for (_, mutation) in MUTATIONS {
            for (level, mutate) in [source::mutant, ir::mutant].into_iter().enumerate() {
                let mutants =
                    (0..40).filter_map(|seed| mutate(&parent, None, &[mutation], &mut Random::new(seed)));
                let mut texts: Vec<_> = mutants.map(|mutant| mutant.text).collect();
                texts.sort();
                texts.dedup();
                assert!(texts.len() >= 20, "{mutation:?} at level {level}: {}", texts.len());
            }
        }
    }
}
