//! Validates the optimizer's file tests.

use std::fs;
use std::path::Path;

use tigerc_ir::pipeline::Selection;
use tigerc_validate::{Reason, Step, Verdict, optimization};

use crate::cases::{cases, directives, is_near_miss, named_passes, settings};
use crate::{has_solver, impatient, in_parallel, parse};

fn steps(pass: &str, path: &Path) -> Vec<Step> {
    let (source, mut options) = (fs::read_to_string(path).unwrap(), impatient());
    let passes = [named_passes(&source, "before"), vec![pass]].concat();
    options.input = directives(&source, "input").join("\n").into_bytes();
    options.passes = Selection::Named(vec![pass.to_owned()]);
    let steps =
        optimization(&parse("test.tir", &source), (&settings(&source, &passes), &[]), &options, &|_| {});
    let steps = steps.unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    assert!(is_near_miss(path) || !steps.is_empty(), "{} took no step", path.display());
    steps
}

#[test]
fn no_file_test_differs_and_most_are_proved() {
    if !has_solver() {
        return;
    }
    let files = tigerc_opt::passes()
        .into_iter()
        .flat_map(|pass| cases(pass.name).into_iter().map(move |path| (pass.name, path)));
    let checked = in_parallel(&Vec::from_iter(files), |(pass, path)| (steps(pass, path), path.clone()));
    let (mut proved, mut beyond_reach) = (0, 0);
    for (step, path) in checked.iter().flat_map(|(steps, path)| steps.iter().map(move |step| (step, path))) {
        match &step.verdict {
            Verdict::Proved(_) => proved += 1,
            Verdict::Unknown(reason) => {
                println!("{}: {reason}", path.display());
                // What depends on the machine's speed is left out of the count.
                beyond_reach += usize::from(!matches!(reason, Reason::TimedOut | Reason::NotReached { .. }));
            }
            differs => panic!("{}: {differs:#?}", path.display()),
        }
    }
    println!("{proved} steps are proved");
    assert!(proved > 5 * beyond_reach, "{proved} steps are proved, and {beyond_reach} cannot be");
}
