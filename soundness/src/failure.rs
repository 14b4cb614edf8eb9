//! A failed trial: shrinking its program and its settings, and finding the stage to blame.

use std::fmt;
use std::time::{Duration, Instant};

use tigerc_ir::pipeline::Report;

use crate::shrink::shrink;
use crate::trial::{Engine, Trial};
use crate::{Checker, Program};

/// After this long, the smallest program so far will do.
const PATIENCE: Duration = Duration::from_secs(40);

/// How a trial failed. Shrinking keeps to one kind, so that it does not wander to another bug.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// The program is invalid as it stands, or the machine would not run it.
    Unfit,
    /// This stage panicked or left code that does not verify.
    Internal(&'static str),
    /// The optimized IR behaves differently.
    Interpreted,
    /// The optimized IR behaves, but the executable does not.
    Native,
    /// The IR does not survive printing and parsing.
    Text,
    /// The unoptimized IR differs from the reference translator.
    Reference,
}

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub kind: Kind,
    pub message: String,
    /// The stage to blame, where the trial itself shows that.
    pub pass: Option<String>,
}

impl Problem {
    pub(crate) fn new(kind: Kind, message: String) -> Self {
        let pass = if let Kind::Internal(stage) = kind { Some(stage.into()) } else { None };
        Self { kind, message, pass }
    }
}

/// A program that broke the property. It displays as a comment on how to repeat that, then the program.
#[derive(Clone, Debug)]
pub struct Failure {
    program: Program,
    /// `None` if the program failed before any trial.
    trial: Option<Trial>,
    problem: Problem,
}

impl Failure {
    pub(crate) fn new(program: Program, trial: Option<Trial>, problem: Problem) -> Self {
        Self { program, trial, problem }
    }

    /// The program.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// What went wrong.
    pub fn message(&self) -> &str {
        &self.problem.message
    }

    /// The first stage after which the program goes wrong, if that is known.
    pub fn guilty_pass(&self) -> Option<&str> {
        self.problem.pass.as_deref()
    }

    /// Whether the fault lies with the program or the machine, and not with the compiler.
    pub fn is_unfit(&self) -> bool {
        self.problem.kind == Kind::Unfit
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut notes: Vec<String> = self.message().lines().map(String::from).collect();
        notes.extend(self.guilty_pass().map(|pass| format!("first guilty pass: {pass}")));
        notes.extend(self.trial.as_ref().map(|trial| format!("repeat with: {trial}")));
        for note in notes {
            match self.program.extension() {
                "tir" => writeln!(out, "; {note}")?,
                _ => writeln!(out, "/* {} */", note.replace("*/", "* /").replace("/*", "/ *"))?,
            }
        }
        out.write_str(&self.program.text)
    }
}

impl Checker {
    /// Shrinks a failure's program and settings, and finds the first guilty pass.
    pub fn reduce(&self, mut failure: Failure) -> Failure {
        if failure.is_unfit() {
            return failure;
        }
        let (fuel, deadline) = (self.fuel_to_shrink(&failure.program), Instant::now() + PATIENCE);
        let kind = failure.problem.kind;
        let problem_of = |program: &Program, trial: Option<&Trial>| {
            let problem = match self.load(program, fuel) {
                Ok(subject) => subject?.run(trial?).err(),
                Err(problem) => Some(problem),
            };
            problem.filter(|problem| problem.kind == kind)
        };
        let fails = |program: &Program, trial: Option<&Trial>| {
            Instant::now() < deadline && problem_of(program, trial).is_some()
        };
        for _ in 0..2 {
            failure.trial =
                failure.trial.map(|trial| simplify(trial, |trial| fails(&failure.program, Some(trial))));
            failure.program = shrink(failure.program, |program| fails(program, failure.trial.as_ref()));
        }
        failure.problem = problem_of(&failure.program, failure.trial.as_ref()).unwrap_or(failure.problem);
        if failure.problem.pass.is_none() {
            failure.problem.pass = self.blame(&failure, fuel);
        }
        failure
    }

    /// Bisects the optional steps. Where the IR is right, only the back end's can be guilty.
    fn blame(&self, failure: &Failure, fuel: u64) -> Option<String> {
        let (mut subject, mut trial) = (self.load(&failure.program, fuel).ok()??, failure.trial.clone()?);
        match failure.problem.kind {
            Kind::Reference => return Some("front-end".into()),
            Kind::Interpreted => trial.engine = Engine::Interpreter,
            Kind::Native => {
                let cures = |stage: &&str| {
                    let mut without = trial.clone();
                    without.settings.disabled.push((*stage).into());
                    subject.run(&without).is_ok()
                };
                let optional = tigerc_backend::stages()
                    .iter()
                    .filter(|stage| stage.is_optional)
                    .map(|stage| stage.name)
                    .collect::<Vec<_>>();
                return Some(optional.into_iter().find(cures).unwrap_or("back end or runtime").into());
            }
            _ => return None,
        }
        let mut passes_at = |limit: u64| {
            trial.settings.bisect_limit = Some(limit);
            subject.events.clear();
            let passes = subject.run(&trial).is_ok();
            let step = subject.events.iter().rfind(|event| matches!(event.report, Report::Step(_, true)));
            (passes, step.map(|event| event.stage))
        };
        let (mut good, mut bad) = (0, 1);
        while bad < 1 << 24 && passes_at(bad).0 {
            (good, bad) = (bad, 2 * bad);
        }
        while bad - good > 1 {
            let middle = good.midpoint(bad);
            *if passes_at(middle).0 { &mut good } else { &mut bad } = middle;
        }
        match passes_at(bad) {
            (false, stage) => stage.map(String::from),
            (true, _) => None,
        }
    }
}

/// Drops each part of a trial that the failure does not need.
fn simplify(mut trial: Trial, fails: impl Fn(&Trial) -> bool) -> Trial {
    let mut attempt = |change: &dyn Fn(&mut Trial) -> bool| {
        let mut changed = trial.clone();
        if change(&mut changed) && fails(&changed) {
            trial = changed;
        }
        trial.settings.clone()
    };
    attempt(&|trial| trial.settings.max_registers.take().is_some());
    attempt(&|trial| std::mem::take(&mut trial.settings.debug_info));
    attempt(&|trial| !std::mem::take(&mut trial.settings.disabled).is_empty());
    attempt(&|trial| std::mem::take(&mut trial.settings.cpu) != Default::default());
    let settings = attempt(&|trial| {
        matches!(&mut trial.engine, Engine::Native { gc_stress } if gc_stress.is_some()) && {
            trial.engine = Engine::Native { gc_stress: None };
            true
        }
    });
    for index in (0..settings.params.len()).rev() {
        attempt(&|trial| !trial.settings.params.remove(index).0.is_empty());
    }
    let usual = || tigerc_opt::default_order(settings.level).into_iter().map(String::from).collect();
    let settings =
        attempt(&|trial| trial.settings.passes.is_none() && trial.settings.passes.replace(usual()).is_none());
    for index in (0..settings.passes.map_or(0, |passes| passes.len())).rev() {
        attempt(&|trial| {
            trial
                .settings
                .passes
                .as_mut()
                .is_some_and(|passes| passes.len() > 1 && !passes.remove(index).is_empty())
        });
    }
    trial
}
