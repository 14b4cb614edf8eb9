//! A wrong pass, added through the public API, is caught, shrunk and named.

use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use tigerc::ir::{BinaryOp, Fault, Function, Inst, Op};
use tigerc::{Changed, Compiler, Context, Pass, Place};
use tigerc_soundness::{Campaign, Checker, Failure, Language, Program, programs};

const SAMPLE: &str = r#"
let type ints = array of int
    var items := ints[3] of 7
    var last := ord(getchar()) + 4
    function twice(n: int): int = n * 2
in print("start\n"); for i := 0 to last do print_int(twice(items[i]) - last); print("\n") end
"#;

fn failure_under(pass: Pass) -> Failure {
    let mut compiler = Compiler::new();
    compiler.add_pass(pass, Place::After("ssa"));
    let checker = Checker::new(compiler);
    checker.reduce(*checker.check(&Program::new(Language::Tiger, SAMPLE), 0).unwrap_err())
}

#[test]
fn a_dropped_check_is_blamed_on_its_pass() {
    fn drop_checks(function: &mut Function, _: &mut Context) -> Changed {
        for block in function.blocks.as_mut_slice() {
            block.insts.retain(|&inst| !matches!(function.values[inst].op, Op::Check(_, Fault::Bounds)));
        }
        Changed::Instructions
    }
    let failure = failure_under(Pass::function("reckless", "Drops bounds checks", drop_checks));
    assert_eq!(failure.guilty_pass(), Some("reckless"));
    assert!(
        failure.program().text.len() < SAMPLE.len() * 2 / 3 && !failure.program().text.contains("twice"),
        "{failure}"
    );
}

#[test]
fn code_that_does_not_verify_is_blamed_on_its_pass() {
    fn reverse(function: &mut Function, _: &mut Context) -> Changed {
        function.blocks.as_mut_slice().iter_mut().for_each(|block| block.insts.reverse());
        Changed::Instructions
    }
    let failure = failure_under(Pass::function("backwards", "Reverses each block", reverse));
    assert_eq!(failure.guilty_pass(), Some("backwards"));
    assert!(failure.message().contains("used before it is defined"), "{failure}");
}

#[test]
fn proptest_shrinks_a_generated_program() {
    let config = Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 20_000,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&programs(Language::Tiger), |program| {
        let is_valid =
            || Compiler::new().load(&tigerc::Source::new("test.tig", program.text.as_bytes())).is_ok();
        if program.text.contains("while") && is_valid() {
            Err(TestCaseError::fail("it loops"))
        } else {
            Ok(())
        }
    });
    let Err(TestError::Fail(_, smallest)) = outcome else { panic!("no program had a loop") };
    assert!(smallest.text.contains("while") && smallest.text.split_whitespace().count() < 25, "{smallest:?}");
}

#[test]
fn data_kept_alive_is_blamed_on_its_pass() {
    fn hoard(function: &mut Function, _: &mut Context) -> Changed {
        let clears =
            |inst: &Inst| matches!(inst.op, Op::StoreField(_)) && function.values[inst.args[1]].op == Op::Nil;
        for block in function.blocks.as_mut_slice() {
            block.insts.retain(|&inst| !clears(&function.values[inst]));
        }
        Changed::Instructions
    }
    let mut compiler = Compiler::new();
    compiler.add_pass(Pass::function("hoard", "Drops stores of nil", hoard), Place::After("ssa"));
    let mut campaign = Campaign::new(Checker::new(compiler).levels_only(), 0..20);
    (campaign.language, campaign.most_failures, campaign.shrinks) = (Some(Language::Space), 1, false);
    campaign.mutates = Some([].into());
    let summary = campaign.run(|_, _| {});
    let failure = summary.failures.values().next().expect("no program showed it");
    assert_eq!((failure.guilty_pass(), failure.symptom()), (Some("hoard"), "more live data"));
}

#[test]
fn faults_that_need_unchecked_code_or_a_profile_are_found() {
    fn spoil_if(function: &mut Function, is_spoilt: bool) -> Changed {
        let differences =
            function.values.as_mut_slice().iter_mut().filter(|inst| inst.op == Op::Binary(BinaryOp::Sub));
        differences.filter(|_| is_spoilt).for_each(|inst| inst.op = Op::Binary(BinaryOp::Add));
        Changed::Instructions
    }
    let unchecked: fn(&mut Function, &mut Context) -> Changed =
        |function, context| spoil_if(function, context.declarations().unchecked);
    let weighted: fn(&mut Function, &mut Context) -> Changed = |function, _| {
        let mut edges = function.blocks.as_slice().iter().flat_map(|block| &block.terminator.edges);
        let has_weights = edges.any(|edge| edge.weight == 2);
        spoil_if(function, has_weights)
    };
    let program = Program::new(Language::Tiger, "for i := 0 to ord(getchar()) + 3 do print_int(9 - i)");
    for (pass, flag) in [(unchecked, "--unchecked"), (weighted, "--profile-use")] {
        let mut compiler = Compiler::new();
        compiler.add_pass(Pass::function("picky", "Is seldom wrong", pass), Place::After("ssa"));
        let checker = Checker::new(compiler);
        let failure = (0..20).find_map(|seed| checker.check(&program, seed).err()).expect(flag);
        assert!(failure.to_string().contains(flag), "{failure}");
    }
}
