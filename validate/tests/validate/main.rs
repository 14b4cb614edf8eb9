//! Tests of the validator through its public interface. They need z3.

#[path = "../../../opt/tests/passes/cases.rs"]
mod cases;
mod mutants;
mod pass_files;
mod solver;
mod verdicts;

use solver::has_solver;
use tigerc_ir::pipeline::Settings;
use tigerc_ir::{Module, text};
use tigerc_validate::Options;

fn only(passes: &[&str]) -> Settings {
    let mut settings = Settings::default();
    settings.passes = Some(passes.iter().map(|&name| name.to_owned()).collect());
    settings
}

fn parse(name: &str, source: &str) -> Module {
    text::parse(name, source.as_bytes()).unwrap_or_else(|error| panic!("{name}: {error}\n{source}"))
}

/// Not on rayon: a worker that waits for the validator's pool would start one more item, and so on without end.
fn in_parallel<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let (threads, work) = (std::thread::available_parallelism().map_or(1, usize::from), &work);
    std::thread::scope(|scope| {
        let share = |first| {
            scope.spawn(move || items.iter().skip(first).step_by(threads).map(work).collect::<Vec<R>>())
        };
        Vec::from_iter((0..threads).map(share))
            .into_iter()
            .flat_map(|thread| thread.join().unwrap())
            .collect()
    })
}

/// Options for many steps, of which some are beyond the solver.
fn impatient() -> Options {
    let mut options = Options::default();
    (options.timeout, options.jobs) = (std::time::Duration::from_secs(2), 1);
    options
}
