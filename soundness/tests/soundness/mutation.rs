//! Mutation finds what its parents do not show, whatever the number of threads.

use std::path::Path;

use tigerc::ir::{BinaryOp, Function, Op};
use tigerc::{Changed, Compiler, Context, Pass, Place};
use tigerc_soundness::{Campaign, Checker, Language, Program, Summary};

const PARENT: &str = "
let var n := ord(getchar()) + 9
    function scaled(x: int): int = x * 1234567 + 5
in for i := 0 to n do print_int(scaled(i)) end";

fn mutate(checker: Checker, starts: Vec<Program>, count: u64, jobs: usize) -> Summary {
    let mut campaign = Campaign::new(checker, 0..count);
    // The fresh programs are then small, and have no such product.
    (campaign.mutates, campaign.language) = (Some(starts.into()), Some(Language::Space));
    (campaign.jobs, campaign.most_failures, campaign.shrinks) = (jobs, 1, false);
    campaign.run(|_, _| {})
}

/// Moves the 5 of `x * 1234567 + 5` into the product, and forgets that something else may use that.
fn fuse(function: &mut Function, context: &mut Context) -> Changed {
    for block in function.blocks.ids() {
        for sum in function[block].insts.clone() {
            let (Op::Binary(BinaryOp::Add), &[product, five]) = (function[sum].op, &function[sum].args[..])
            else {
                continue;
            };
            let is_scaled = function[product].op == Op::Binary(BinaryOp::Mul)
                && function.as_int(function[product].args[1]) == Some(1_234_567);
            let position = function[block].insts.iter().position(|&inst| inst == product);
            if let (true, Some(5), Some(position)) = (is_scaled, function.as_int(five), position) {
                let copy = function.values.push(function[product].clone());
                function[block].insts.insert(position, copy);
                (function[product].op, function[product].args[0], function[product].args[1]) =
                    (function[sum].op, copy, five);
                function[sum].args[1] = function.int(0);
                context.trace.done("sums fused", function[sum].location, || "fused".into());
            }
        }
    }
    Changed::Instructions
}

#[test]
fn one_more_observer_shows_a_fault_that_the_parent_hides() {
    let mut compiler = Compiler::new();
    compiler.add_pass(Pass::function("fuse", "Forgets other uses", fuse), Place::After("ssa"));
    // With few other passes, this one gets most of the turns.
    compiler.settings.passes = Some(vec!["fuse".into()]);
    let (checker, parent) = (Checker::new(compiler), Program::new(Language::Tiger, PARENT));
    assert!(checker.check(&parent, 0).unwrap().fired.contains_key(&("fuse", "sums fused")));
    let summary = mutate(checker, vec![parent], 3000, 1);
    let failure = summary.failures.values().next().unwrap_or_else(|| panic!("{summary}"));
    assert_eq!((failure.guilty_pass(), failure.symptom()), (Some("fuse"), "wrong result"));
}

#[test]
fn mutants_of_the_pass_tests_agree_on_any_number_of_threads() {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("../opt/tests/passes/licm");
    let starts = Checker::default().starting_programs(&tests).unwrap();
    let [alone, shared] = [1, 3].map(|jobs| mutate(Checker::default(), starts.clone(), 150, jobs));
    assert!(alone.failures.is_empty(), "{}", alone.failures.values().next().unwrap());
    assert!(
        alone.mutants > 50 && alone.corpus.iter().any(|kept| kept.text.contains("opaque_zero")),
        "{alone}"
    );
    assert_eq!((alone.coverage, alone.corpus), (shared.coverage, shared.corpus));
}

#[test]
fn a_benchmark_gets_its_input_built_in() {
    let sieve = Path::new(env!("CARGO_MANIFEST_DIR")).join("../bench/programs/sieve.tig");
    let [program] = &Checker::default().starting_programs(&sieve).unwrap()[..] else {
        panic!("not one program")
    };
    assert!(program.text.contains("input_text"));
    assert_eq!(Checker::default().levels_only().check(program, 0).unwrap().passed, 1);
}
