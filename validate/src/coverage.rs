//! Makes sure that a bounded proof is about something.
//!
//! A vector body may need more iterations than the bound allows, and a loop that always outlasts the bound hides all
//! that follows it. In both cases no difference can be found, and that is no proof.

use crate::Reason;
use crate::encode::{Run, Task};
use crate::program::{SIDES, Side};
use crate::prove::{Failure, Prover};
use crate::smt::{Constant, Theory};
use crate::term::{Term, Terms};

struct Target {
    /// When it is reached at all.
    reached: Term,
    /// When a run that the proof covers goes through it.
    passed: Term,
    code: String,
}

/// Fails if some loop's body can be reached, but by no valid run within the bound.
pub(crate) fn check(
    prover: &Prover,
    task: Task,
    terms: &mut Terms,
    runs: &[Run; 2],
    [valid, within_bound]: [Term; 2],
) -> Result<(), Failure> {
    let mut targets = Vec::new();
    for (side, run) in SIDES.into_iter().zip(runs) {
        for (&(function, header), visits) in &run.unrolled {
            let reached = terms.any(visits.rounds.iter().copied());
            // A new loop may be a copy that is there only to fail a check.
            let must_leave = side == Side::Before && !visits.exits.is_empty();
            let left = if must_leave { terms.any(visits.exits.iter().copied()) } else { reached };
            let (name, age) = (task.pair.program(side).name(function), ["old", "new"][side as usize]);
            let code = format!("the loop at {header} of the {age} `{name}`");
            targets.push(Target { reached, passed: terms.and(reached, left), code });
        }
    }
    let always = terms.bool(true);
    targets.push(Target { reached: always, passed: always, code: "the recursion".to_owned() });

    let covered = terms.and(valid, within_bound);
    while let Some(passed) =
        some_of(prover, terms, covered, &targets.iter().map(|target| target.passed).collect::<Vec<_>>())?
    {
        let mut passed = passed.into_iter();
        targets.retain(|_| passed.next() == Some(false));
    }
    let reached: Vec<Term> = targets.iter().map(|target| target.reached).collect();
    let missed = some_of(prover, terms, valid, &reached)?
        .and_then(|reached| reached.iter().position(|&is_reached| is_reached));
    missed.map_or(Ok(()), |index| {
        Err(Reason::NotReached { bound: task.bound, code: targets.swap_remove(index).code }.into())
    })
}

/// Which of the conditions hold on some run that meets the premise and at least one of them.
fn some_of(
    prover: &Prover,
    terms: &mut Terms,
    premise: Term,
    conditions: &[Term],
) -> Result<Option<Vec<bool>>, Failure> {
    let any = terms.any(conditions.iter().copied());
    let formula = terms.and(premise, any);
    let mut watched = conditions.to_vec();
    watched.sort_unstable();
    watched.dedup();
    let Some(model) = prover.ask(terms, (formula, &watched), Theory::Linear)? else { return Ok(None) };
    let truths: Vec<bool> =
        conditions.iter().map(|condition| model.get(condition) == Some(&Constant::Bool(true))).collect();
    if truths.contains(&true) {
        Ok(Some(truths))
    } else {
        Err(Reason::Solver("sat, with no model".into()).into())
    }
}
