//! Proves the peephole rules, constant folding and the transfer functions of the range analysis for all values.
//!
//! `machine` runs the compiler's own source files on unknown operands, and z3 refutes each way in which a theorem
//! could fail. The theorems, and models of what the code needs, are in `specs`. Those files are written in the
//! same subset of Rust, with the functions of `machine/primitives.rs`, and are never compiled.
//!
//! `#[theorem(A::b)]` runs the `#[contract]` of that name in place of `A::b`, which another theorem proves.
//! Each branch of the files under proof must be reached, so a new rule is either proved or reported.

mod machine;
mod path;
mod planted;
mod prover;
mod solver;
#[path = "../validate/solver.rs"]
mod solver_check;
mod source;
mod terms;
mod value;

use prover::{Failure, NARROW_BITS, Prover};
use source::{Edit, Source};

const ARITHMETIC: &str = "ir/src/arithmetic.rs";
const INTERVAL: &str = "opt/src/facts/interval.rs";
const FACT: &str = "opt/src/facts/fact.rs";
const TRANSFER: &str = "opt/src/facts/transfer.rs";
const KNOWLEDGE: &str = "opt/src/facts/knowledge.rs";
const RULES: &str = "opt/src/edit/algebra/mod.rs";
const ARITHMETIC_RULES: &str = "opt/src/edit/algebra/arithmetic.rs";
const CONDITION_RULES: &str = "opt/src/edit/algebra/conditions.rs";
const STRING_RULES: &str = "opt/src/edit/algebra/strings.rs";

const FILES: [&str; 19] = [
    "ir/src/module.rs",
    "ir/src/op.rs",
    "ir/src/function.rs",
    "opt/src/facts/patterns.rs",
    ARITHMETIC,
    INTERVAL,
    FACT,
    TRANSFER,
    KNOWLEDGE,
    RULES,
    ARITHMETIC_RULES,
    CONDITION_RULES,
    STRING_RULES,
    "validate/tests/rules/specs/meaning.rs",
    "validate/tests/rules/specs/code.rs",
    OF_ARITHMETIC.theorems,
    OF_FACTS.theorems,
    OF_KNOWLEDGE.theorems,
    OF_ALGEBRA.theorems,
];

/// Two loops go round fewer times than they really may.
const SHORTER_LOOPS: [Edit; 2] = [
    (RULES, "MOST_STEPS: usize = 8", "MOST_STEPS: usize = 3"),
    (STRING_RULES, "MOST_PARTS: usize = 8", "MOST_PARTS: usize = 4"),
];

struct Proof {
    theorems: &'static str,
    /// The files of which each branch must be reached, but for those in the functions left out.
    covers: &'static [&'static str],
    leaves_out: &'static [&'static str],
}

const OF_ARITHMETIC: Proof = Proof {
    theorems: "validate/tests/rules/specs/arithmetic.rs",
    covers: &[ARITHMETIC, INTERVAL],
    leaves_out: &["BinaryOp::has_vector_form", "Reduction::apply", "Interval::fmt"],
};
const OF_FACTS: Proof = Proof {
    theorems: "validate/tests/rules/specs/facts.rs",
    covers: &[FACT],
    leaves_out: &["Fact::with_range"],
};
const OF_KNOWLEDGE: Proof =
    Proof { theorems: "validate/tests/rules/specs/knowledge.rs", covers: &[TRANSFER], leaves_out: &[] };
const OF_ALGEBRA: Proof = Proof {
    theorems: "validate/tests/rules/specs/algebra.rs",
    covers: &[RULES, ARITHMETIC_RULES, CONDITION_RULES, STRING_RULES],
    // What applies the rules, and what only says when one pays or is safe for space.
    leaves_out: &[
        "Algebra::new",
        "Algebra::open",
        "Algebra::close",
        "Algebra::simplify",
        "Algebra::simplify_exit",
        "Algebra::emit",
        "Algebra::can_look_through",
        "depends_on",
    ],
};

fn load(edits: &[Edit]) -> &'static Source {
    Source::load(&FILES, &[&SHORTER_LOOPS, edits].concat())
}

impl Proof {
    fn check(&self) {
        if !solver_check::has_solver() {
            return;
        }
        let source = load(&[]);
        let mut prover = Prover::new(source);
        for (name, theorem) in prover::theorems(source, self.theorems) {
            match prover.prove(theorem) {
                Ok(tally) => {
                    let (paths, wide, narrow) = (tally.paths, tally.at_64_bits, tally.narrowed);
                    println!(
                        "{name}: {paths} paths; {wide} claims proved at 64 bits, {narrow} at {NARROW_BITS}"
                    );
                    assert!(wide > 0, "{name} claims nothing");
                }
                Err(Failure::Refuted(how)) => panic!("{name} is false: {how}"),
                Err(Failure::Undecided(what)) => panic!("{name}: the solver cannot settle {what}"),
            }
        }
        let mut missed = Vec::new();
        for (name, function) in &source.all_functions {
            if self.covers.contains(&function.home.file) && !self.leaves_out.contains(&name.as_str()) {
                let places = source::places(function).into_iter();
                let unreached = places.filter(|(_, place)| !prover.reached.contains(place));
                missed.extend(unreached.map(|(line, _)| format!("{}:{line}, in {name}", function.home.file)));
            }
        }
        assert!(missed.is_empty(), "no theorem reaches\n{}", missed.join("\n"));
    }
}

#[test]
fn constant_folding_and_intervals_are_right() {
    OF_ARITHMETIC.check();
}

#[test]
fn facts_are_true() {
    OF_FACTS.check();
}

#[test]
fn what_follows_from_assumptions_is_true() {
    OF_KNOWLEDGE.check();
}

#[test]
fn peephole_rules_keep_the_meaning() {
    OF_ALGEBRA.check();
}
