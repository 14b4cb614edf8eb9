//! Compares a pair of functions: tries each plan, each bound and each theory, until one settles the question.

use std::time::Instant;

use rustc_hash::FxHashSet;
use tigerc_ir::{Cond, FuncId};

use crate::compare::Scope;
use crate::encode::{Run, Task, encode};
use crate::program::Pair;
use crate::smt::{Answer, Solver, Theory};
use crate::term::{Sort, Symbol, Term, Terms};
use crate::{Error, Options, Proof, Reason, Verdict, coverage, plan, replay};

/// The bounds that are tried in turn, unless one is given.
const BOUNDS: [u32; 5] = [2, 4, 8, 16, 32];
/// A counterexample is easier to run and to read if no array or string in it is longer.
const SHORT_LENGTH: i64 = 40;

pub(crate) struct Prover<'a> {
    pub pair: &'a Pair<'a>,
    pub options: &'a Options,
    pub scope: Scope,
    pub deadline: Instant,
}

/// What ends an attempt early.
pub(crate) enum Failure {
    Unknown(Reason),
    Error(Error),
}

impl From<Reason> for Failure {
    fn from(reason: Reason) -> Self {
        Self::Unknown(reason)
    }
}

impl Prover<'_> {
    pub(crate) fn functions(
        &self,
        entries: [FuncId; 2],
        unproved: &FxHashSet<String>,
    ) -> Result<Verdict, Error> {
        let (plans, has_facts) = (plan::plans(self.pair, entries, unproved), self.scope == Scope::Module);
        let without_facts = plans.first().filter(|_| has_facts).map(|plan| (plan, false));
        let mut reasons = Vec::new();
        for (plan, assumes_facts) in
            without_facts.into_iter().chain(plans.iter().map(|plan| (plan, has_facts)))
        {
            let task =
                Task { pair: self.pair, entries, plan, bound: 0, assumes_facts, deadline: self.deadline };
            match self.with_each_bound(task) {
                Ok(verdict) => return Ok(verdict),
                Err(Failure::Error(error)) => return Err(error),
                Err(Failure::Unknown(reason)) => reasons.push(reason),
            }
        }
        // A doubt that comes of a rough plan says least, and a bound that was too low says most.
        let interest = |reason: &Reason| match reason {
            Reason::NotReplayed => 0,
            Reason::TooLarge => 1,
            Reason::NotReached { .. } => 3,
            _ => 2,
        };
        Ok(Verdict::Unknown(reasons.into_iter().rev().max_by_key(interest).expect("there is always a plan")))
    }

    fn with_each_bound(&self, task: Task) -> Result<Verdict, Failure> {
        let bounds = self.options.bound.as_ref().map_or(&BOUNDS[..], std::slice::from_ref);
        let mut shortfall = None;
        for &bound in bounds {
            match self.attempt(Task { bound, ..task }) {
                Err(Failure::Unknown(reason @ Reason::NotReached { .. })) => shortfall = Some(reason),
                Err(Failure::Unknown(reason)) => return Err(shortfall.unwrap_or(reason).into()),
                settled => return settled,
            }
        }
        Err(shortfall.expect("some bound was tried").into())
    }

    fn attempt(&self, task: Task) -> Result<Verdict, Failure> {
        let terms = &mut Terms::default();
        let runs = encode(task, terms)?;
        let (valid, wrong) = (valid_runs(terms, &runs[0]), differences(terms, &runs));
        let past_bound = terms.any(runs[0].cutoffs.iter().copied());
        let within_bound = terms.not(past_bound);
        let formula = terms.all([wrong, valid, within_bound]);
        if let Some(verdict) = self.refute(task, terms, &runs, formula)? {
            return Ok(verdict);
        }
        let is_bounded = terms.as_bool(past_bound) != Some(false);
        if is_bounded {
            coverage::check(self, task, terms, &runs, [valid, within_bound])?;
        }
        let assumptions = runs[0].assumptions.iter().cloned().collect();
        Ok(Verdict::Proved(Proof { bound: is_bounded.then_some(task.bound), assumptions }))
    }

    /// Nothing if the formula is unsatisfiable, or else a difference that a model of it leads to.
    fn refute(
        &self,
        task: Task,
        terms: &mut Terms,
        runs: &[Run; 2],
        formula: Term,
    ) -> Result<Option<Verdict>, Failure> {
        if matches!(self.ask(terms, (formula, &[]), Theory::Uninterpreted), Ok(None)) {
            return Ok(None);
        }
        // Where a module pass has been at work, only the whole program has to do the same.
        let can_replay = task.is_whole_program() || matches!(self.scope, Scope::Function(_));
        let watched = if can_replay { replay::watched(task, terms, &runs[0], formula) } else { Vec::new() };
        let mut reason = Reason::NotReplayed;
        for theory in [Theory::Linear, Theory::BitVectors] {
            let model = match self.ask(terms, (formula, &watched), theory) {
                Ok(Some(model)) => model,
                Ok(None) => return Ok(None),
                Err(Failure::Unknown(unsettled)) => {
                    reason = unsettled;
                    continue;
                }
                Err(error) => return Err(error),
            };
            let mut difference = can_replay.then(|| replay::model(task, terms, &runs[0], &model)).flatten();
            if difference.is_some() || can_replay && task.plan.is_exact() {
                let plain = plain_inputs(terms, &runs[0], formula);
                if let Ok(Some(model)) = self.ask(terms, (plain, &watched), theory) {
                    difference = replay::model(task, terms, &runs[0], &model).or(difference);
                }
            }
            if let Some(difference) = difference {
                return Ok(Some(Verdict::Differs(difference)));
            }
            reason = Reason::NotReplayed;
            if theory.understands(terms, formula) {
                break;
            }
        }
        Err(reason.into())
    }

    /// A model, or nothing if there is none. No one question gets all the time, since another may be easier.
    pub(crate) fn ask(
        &self,
        terms: &Terms,
        question: (Term, &[Term]),
        theory: Theory,
    ) -> Result<Option<crate::smt::Model>, Failure> {
        let limit = (self.options.timeout / 4).min(self.deadline.saturating_duration_since(Instant::now()));
        match Solver(&self.options.solver).solve(terms, question, theory, limit).map_err(Failure::Error)? {
            Answer::Unsatisfiable => Ok(None),
            Answer::Satisfiable(model) => Ok(Some(model)),
            Answer::TimedOut => Err(Reason::TimedOut.into()),
            Answer::Other(words) => Err(Reason::Solver(words).into()),
        }
    }
}

/// That the old code meets its needs, and that what was promised of its inputs holds.
fn valid_runs(terms: &mut Terms, before: &Run) -> Term {
    let violation = terms.any(before.violations.iter().copied());
    let (is_safe, promised) = (terms.not(violation), terms.all(before.promises.iter().copied()));
    terms.and(is_safe, promised)
}

/// That the new code misses a need, or ends otherwise than the old, or goes past the bound.
fn differences(terms: &mut Terms, [before, after]: &[Run; 2]) -> Term {
    let ruled_out: FxHashSet<Term> = before.violations.iter().copied().collect();
    let is_unsafe =
        terms.any(after.violations.iter().copied().filter(|violation| !ruled_out.contains(violation)));
    let [old, new] = [(before, after), (after, before)].map(|(own, other)| {
        let shared: FxHashSet<&(Term, Term)> = other.endings.iter().collect();
        own.endings.iter().copied().filter(|ending| !shared.contains(ending)).collect::<Vec<_>>()
    });
    let (ends, none) =
        (terms.any(old.iter().map(|ending| ending.0)), terms.free("no ending", &[], Sort::Token));
    let [old, new] = [old, new].map(|endings| {
        endings.into_iter().rev().fold(none, |rest, (condition, outcome)| terms.ite(condition, outcome, rest))
    });
    let agrees = terms.eq(old, new);
    let ends_well = terms.implies(ends, agrees);
    terms.implies(ends_well, is_unsafe)
}

/// The formula, for short arrays and an input that stays at its end once it is there.
fn plain_inputs(terms: &mut Terms, before: &Run, formula: Term) -> Term {
    let mut facts = vec![formula];
    for term in terms.cone(&[formula]).0 {
        let length = match terms.symbol(term) {
            Some(Symbol::Length)
                if terms
                    .symbol(terms[term].args[0])
                    .is_some_and(|of| !matches!(of, Symbol::Literal(_) | Symbol::New(_))) =>
            {
                term
            }
            _ => continue,
        };
        facts.push(terms.compare_with(Cond::Le, length, SHORT_LENGTH));
    }
    let mut has_ended = terms.bool(false);
    for &(happens, byte) in &before.reads {
        let is_end = terms.compare_with(Cond::Lt, byte, 0);
        let (is_late, ends_here) = (terms.and(happens, has_ended), terms.and(happens, is_end));
        facts.push(terms.implies(is_late, is_end));
        has_ended = terms.or(has_ended, ends_here);
    }
    terms.all(facts)
}
