//! A failed trial: shrinking its program and its settings, and finding the stage to blame.

use std::fmt;
use std::time::{Duration, Instant};

use tigerc_reduce::shrink;

use crate::behaviour::Behaviour;
use crate::trial::{Collector, Engine, Trial, Variant};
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
    /// The executable ends by a signal, or by the runtime's own alarm.
    Crash,
    /// The executable keeps more data alive than the unoptimized one.
    Space,
    /// The IR does not survive printing and parsing.
    Text,
    /// The unoptimized IR differs from the reference translator.
    Reference,
}

impl Kind {
    /// The kind of failure that this behaviour of an executable is, if it is wrong.
    pub(crate) fn of_native(seen: &Behaviour) -> Self {
        let is_alarm = seen.status == 70 && String::from_utf8_lossy(&seen.errors).contains("internal error");
        if seen.status < 0 || is_alarm { Self::Crash } else { Self::Native }
    }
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

    /// The kind of thing that went wrong, in a few words.
    pub fn symptom(&self) -> &'static str {
        match self.problem.kind {
            Kind::Unfit => "unfit program",
            Kind::Internal(_) => "internal error",
            Kind::Interpreted if self.message().contains("invalid IR") => "unguarded access",
            Kind::Interpreted | Kind::Native | Kind::Reference => "wrong result",
            Kind::Crash => "crash",
            Kind::Space => "more live data",
            Kind::Text => "wrong IR text",
        }
    }

    /// Whether the fault lies with the program or the machine, and not with the compiler.
    pub fn is_unfit(&self) -> bool {
        self.problem.kind == Kind::Unfit
    }

    /// Whether the program was invalid before any trial.
    pub(crate) fn is_unfit_as_loaded(&self) -> bool {
        self.is_unfit() && self.trial.is_none()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut notes: Vec<String> = self.message().lines().map(String::from).collect();
        notes.extend(self.guilty_pass().map(|pass| format!("first guilty pass: {pass}")));
        notes.extend(
            self.trial.as_ref().map(|trial| format!("repeat with: {}", trial.command(&self.program))),
        );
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
            failure.trial = failure.trial.map(|trial| {
                simplify(trial, self.outside.is_none(), |trial| fails(&failure.program, Some(trial)))
            });
            let Program { language, text } = &failure.program;
            let still_fails = |text: &str| fails(&Program::new(*language, text), failure.trial.as_ref());
            failure.program.text = shrink(text, failure.program.syntax(), still_fails);
        }
        failure.problem = problem_of(&failure.program, failure.trial.as_ref()).unwrap_or(failure.problem);
        self.with_blame(failure)
    }

    /// Finds the first guilty pass, unless that is known.
    pub(crate) fn with_blame(&self, mut failure: Failure) -> Failure {
        if failure.problem.pass.is_none() && !failure.is_unfit() {
            failure.problem.pass = self.blame(&failure, self.fuel_to_shrink(&failure.program));
        }
        failure
    }

    /// Bisects the optional steps. Where the IR is right, only the back end's can be guilty.
    fn blame(&self, failure: &Failure, fuel: u64) -> Option<String> {
        let (mut subject, mut trial) = (self.load(&failure.program, fuel).ok()??, failure.trial.clone()?);
        match failure.problem.kind {
            Kind::Reference => return Some("front-end".into()),
            Kind::Interpreted => trial.engine = Engine::Interpreter,
            Kind::Space => trial.engine = Engine::NativeAlone(trial.collector()),
            Kind::Native | Kind::Crash if self.outside.is_some() => {}
            Kind::Native | Kind::Crash => {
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
            subject.record.last_step = None;
            (subject.run(&trial).is_ok(), subject.record.last_step)
        };
        // Data that a required stage keeps alive may be let go by an early pass, and kept again by a later one.
        let tries = if failure.problem.kind == Kind::Space { 10 } else { 1 };
        let mut limits = std::iter::successors(Some(0), |limit| Some(2 * limit + 1)).take(tries);
        let Some(mut good) = limits.find(|&limit| passes_at(limit).0) else {
            return Some("a required stage".into());
        };
        let mut bad = 2 * good + 1;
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

/// Drops each part of a trial that the failure does not need. Only this build's order of passes is known.
fn simplify(mut trial: Trial, knows_order: bool, fails: impl Fn(&Trial) -> bool) -> Trial {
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
    attempt(&|trial| std::mem::replace(&mut trial.variant, Variant::Plain) != Variant::Plain);
    let settings = attempt(&|trial| match &mut trial.engine {
        Engine::Native(collector) => std::mem::replace(collector, Collector::Usual) != Collector::Usual,
        _ => false,
    });
    for index in (0..settings.params.len()).rev() {
        attempt(&|trial| !trial.settings.params.remove(index).0.is_empty());
    }
    for index in (0..settings.disabled.len()).rev() {
        attempt(&|trial| !trial.settings.disabled.remove(index).is_empty());
    }
    let usual = || tigerc_opt::default_order(settings.level).into_iter().map(String::from).collect();
    let settings = attempt(&|trial| {
        knows_order && trial.settings.passes.is_none() && trial.settings.passes.replace(usual()).is_none()
    });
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
