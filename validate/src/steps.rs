//! Checks each step of an optimization: each time that a pass changed a function, or the module.

use std::sync::Mutex;

use tigerc_ir::pipeline::{InternalError, Session, Settings, Snapshot};
use tigerc_ir::verify::{self, Signatures};
use tigerc_ir::{Module, text};
use tigerc_opt::Extension;

use crate::compare::{self, Scope};
use crate::{Error, Options, Verdict};

/// One change by one pass.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// Its number among the changes, from 1.
    pub number: usize,
    /// The pass.
    pub pass: &'static str,
    /// The function that it changed; none for a pass over the whole module.
    pub function: Option<String>,
    /// Whether the change is right.
    pub verdict: Verdict,
}

/// How far a validation has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The step that has just been checked.
    pub step: &'a Step,
    /// How many have been checked.
    pub done: usize,
    /// How many there are.
    pub total: usize,
}

/// Optimizes a copy of a verified module, and checks each step up to the first that differs.
pub fn optimization(
    module: &Module,
    (settings, extensions): (&Settings, &[Extension]),
    options: &Options,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Vec<Step>, Error> {
    options.try_solver()?;
    let session = Session::new(settings.clone()).with_snapshots();
    let outcome = tigerc_opt::optimize_with(&mut module.clone(), &mut session.trace(), extensions);
    let (changes, broken) = changes(module, session.take_snapshots());
    let steps = check_all(module, changes, options, progress)?;
    // A wrong step may well be why a later one broke.
    match broken.or(outcome.err()).filter(|_| !steps.iter().any(differs)) {
        Some(error) => Err(Error::Internal(error)),
        None => Ok(steps),
    }
}

fn differs(step: &Step) -> bool {
    matches!(step.verdict, Verdict::Differs(_))
}

/// New code, and the pass that made it. With no pass, it only has kinds that the old code left unsaid.
type Change = (Option<&'static str>, Snapshot);

fn apply(module: &mut Module, snapshot: Snapshot) -> Scope {
    match snapshot {
        Snapshot::Function(id, function) => {
            module.functions[id] = *function;
            return Scope::Function(id);
        }
        Snapshot::Module(new) => *module = *new,
        _ => unreachable!("a snapshot is of a function or of the module"),
    }
    Scope::Module
}

/// The snapshots that differ from the code before them, up to one that does not verify.
fn changes(module: &Module, snapshots: Vec<Change>) -> (Vec<Change>, Option<InternalError>) {
    let (mut module, mut signatures, mut changes) = (module.clone(), Signatures::new(module), Vec::new());
    for (pass, snapshot) in snapshots {
        let verdict = match &snapshot {
            Snapshot::Function(id, new) => {
                verify::function(&module.declarations, &signatures, new).map(|()| {
                    let listing =
                        |function| text::function_listing(&module.declarations, &signatures, function);
                    listing(&module.functions[*id]) != listing(new)
                })
            }
            Snapshot::Module(new) => {
                verify::module(new).map(|()| text::module_listing(&module) != text::module_listing(new))
            }
            _ => continue,
        };
        match verdict {
            Ok(has_changed) => changes.push((pass.filter(|_| has_changed), snapshot.clone())),
            Err(error) => {
                return (
                    changes,
                    Some(InternalError::new(pass.unwrap_or("ssa"), &error.function, error.message)),
                );
            }
        }
        if apply(&mut module, snapshot) == Scope::Module {
            signatures = Signatures::new(&module);
        }
    }
    (changes, None)
}

/// The changes that have yet to be handed out, and the verdicts so far.
struct Queue {
    module: Module,
    changes: std::vec::IntoIter<Change>,
    number: usize,
    steps: Vec<Step>,
    error: Option<Error>,
}

struct Job {
    number: usize,
    pass: &'static str,
    scope: Scope,
    modules: [Module; 2],
}

impl Queue {
    fn next(&mut self, options: &Options) -> Option<Job> {
        if self.error.is_some() || self.steps.iter().any(differs) {
            return None;
        }
        loop {
            let (pass, snapshot) = self.changes.next()?;
            self.number += usize::from(pass.is_some());
            let wanted =
                pass.filter(|pass| options.passes.includes(pass)).map(|pass| (pass, self.module.clone()));
            let scope = apply(&mut self.module, snapshot);
            if let Some((pass, before)) = wanted {
                return Some(Job {
                    number: self.number,
                    pass,
                    scope,
                    modules: [before, self.module.clone()],
                });
            }
        }
    }
}

fn check_all(
    module: &Module,
    changes: Vec<Change>,
    options: &Options,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Vec<Step>, Error> {
    let total =
        changes.iter().filter(|(pass, _)| pass.is_some_and(|pass| options.passes.includes(pass))).count();
    let queue = Mutex::new(Queue {
        module: module.clone(),
        changes: changes.into_iter(),
        number: 0,
        steps: Vec::new(),
        error: None,
    });
    let lock = || queue.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let next = || lock().next(options);
    options.threads()?.broadcast(|_| {
        while let Some(Job { number, pass, scope, modules: [before, after] }) = next() {
            let function =
                if let Scope::Function(id) = scope { Some(after.functions[id].name.clone()) } else { None };
            let checked = compare::step(&before, &after, scope, options);
            let mut queue = lock();
            match checked.map(|verdict| Step { number, pass, function, verdict }) {
                Ok(step) => {
                    progress(Progress { step: &step, done: queue.steps.len() + 1, total });
                    queue.steps.push(step);
                }
                Err(error) => queue.error = Some(error),
            }
        }
    });
    let mut queue = lock();
    let mut steps = std::mem::take(&mut queue.steps);
    steps.sort_by_key(|step| step.number);
    steps.truncate(steps.iter().position(differs).map_or(steps.len(), |first| first + 1));
    queue.error.take().map_or(Ok(steps), Err)
}
