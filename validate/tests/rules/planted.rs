//! The prover must refute a wrong line in each file under proof.

use crate::prover::{self, Failure, Prover};
use crate::source::{self, Edit};
use crate::*;

/// A proof, the function that is made wrong, and how.
const BUGS: [(Proof, &str, Edit); 16] = [
    (OF_ARITHMETIC, "BinaryOp::apply", (ARITHMETIC, "=> unsigned_left.wrapping_shr", "=> left.wrapping_shr")),
    (OF_ARITHMETIC, "Cond::swapped", (ARITHMETIC, "Self::Ult => Self::Ugt", "Self::Ult => Self::Uge")),
    (OF_ARITHMETIC, "Interval::restrict", (INTERVAL, "Cond::Ule if other.is_natural()", "Cond::Ule")),
    (OF_ARITHMETIC, "Interval::bounded", (INTERVAL, "left.low.checked_abs()?", "left.low.max(0)")),
    (
        OF_FACTS,
        "Fact::after",
        (FACT, "Builtin::ReadByte) => int(-1, 255)", "Builtin::ReadByte) => int(0, 255)"),
    ),
    (OF_FACTS, "Fact::join", (FACT, "self.is_nonzero && other.is_nonzero", "self.is_nonzero")),
    (OF_KNOWLEDGE, "Knowledge::evaluate", (TRANSFER, " || square.as_point().is_some()", "")),
    (OF_KNOWLEDGE, "Knowledge::relate", (TRANSFER, "if left.is_natural() && right", "if right")),
    (OF_KNOWLEDGE, "Knowledge::assume", (KNOWLEDGE, " && limit.is_natural()", "")),
    (OF_ALGEBRA, "Algebra::identity", (ARITHMETIC_RULES, "(Or, -1) =>", "(Or, -1 | 4_000_000_007) =>")),
    (
        OF_ALGEBRA,
        "Algebra::combine",
        (ARITHMETIC_RULES, "inner.checked_mul(outer)?", "inner.wrapping_mul(outer)"),
    ),
    (OF_ALGEBRA, "Algebra::combine", (ARITHMETIC_RULES, " && is_count(inner + outer)", "")),
    (OF_ALGEBRA, "Algebra::decide", (CONDITION_RULES, "base == other && is_equality(cond)", "base == other")),
    (OF_ALGEBRA, "Algebra::test_equality", (CONDITION_RULES, "op == Rem && number > 0", "false")),
    (OF_ALGEBRA, "Algebra::test_string_order", (STRING_RULES, "Cond::Lt | Cond::Ge", "Cond::Lt | Cond::Gt")),
    (
        OF_ALGEBRA,
        "Algebra::merge_substring_checks",
        (STRING_RULES, "!self.is_difference(rest, size, first)", "false"),
    ),
];

#[test]
fn each_planted_bug_is_refuted() {
    if !solver_check::has_solver() {
        return;
    }
    for (proof, function, edit) in BUGS {
        let source = load(&[edit]);
        let mut prover = Prover::new(source);
        prover.focus.insert(source::place(source.functions[function].body));
        let theorems = prover::theorems(source, proof.theorems);
        let failure = theorems.into_values().find_map(|theorem| prover.prove(theorem).err());
        assert!(
            matches!(&failure, Some(Failure::Refuted(how)) if how.contains(function)),
            "{edit:?}: {failure:?}"
        );
    }
}
