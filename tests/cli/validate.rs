//! `tigerc validate`, and validating a pass of one's own.

use serde_json::{Value, json};
use tigerc::ir::{BinaryOp, Cond, Function, Op, Type};
use tigerc::validate::{Options, Verdict};
use tigerc::{Changed, Compiler, Context, Pass, Place, Source};

use crate::support::{Sandbox, has_tool};

const DOUBLE: &str = "let var c := ord(getchar()) in print_int(c * 2) end";

fn with_second(source: &str) -> Sandbox {
    let sandbox = Sandbox::with(DOUBLE);
    sandbox.write("other.tig", source);
    sandbox
}

fn document(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn two_programs_get_one_of_three_verdicts() {
    if !has_tool("z3") {
        return;
    }
    let same = with_second("let var c := ord(getchar()) in print_int(c + c) end");
    same.tigerc("validate prog.tig other.tig").prints("proved\n");
    same.tigerc("opt prog.tig -o prog.tir").ok();
    same.tigerc("validate prog.tig prog.tir").prints("proved\n");

    let wrong = with_second("let var c := ord(getchar()) in print_int(if c = 65 then 0 else c + c) end");
    wrong
        .tigerc("validate prog.tig other.tig")
        .ends(1)
        .shows("differs\n  on the input \"A\"")
        .shows("before: \"130\"");
    let report = document(&wrong.tigerc("validate prog.tig other.tig --format=json").ends(1).out);
    let example = &report["counterexample"];
    assert_eq!(
        [&report["verdict"], &example["input"], &example["after"]["output"]],
        [&json!("differs"), &json!([65]), &json!("0")]
    );

    let slow = with_second(
        "let var c := ord(getchar()) var n := 0 in for i := 0 to c do n := n + 2; print_int(n - 2) end",
    );
    slow.tigerc("validate other.tig prog.tig --unroll=1").ok().shows("proved, with a bound of 1 iteration\n");
    let endless = with_second("let var c := ord(getchar()) in while c = 65 do (); print_int(c + c) end");
    endless.tigerc("validate prog.tig other.tig").ends(75).shows("unknown: ");
}

#[test]
fn each_step_of_a_compilation_is_checked() {
    if !has_tool("z3") {
        return;
    }
    let sandbox = Sandbox::with(DOUBLE);
    sandbox
        .tigerc("validate prog.tig -O2 --progress")
        .ok()
        .shows("proved: ")
        .says("step 1, pass `ssa` on function `main`: proved");
    let report =
        document(&sandbox.tigerc("validate prog.tig --passes=gvn,dce --only=ssa --format=json").ok().out);
    let step = json!({"step": 1, "pass": "ssa", "function": "main", "verdict": "proved", "bound": null, "assumptions": []});
    assert_eq!(report, json!({"version": 1, "verdict": "proved", "culprit": null, "steps": [step]}));
}

#[test]
fn a_missing_or_broken_solver_proves_nothing() {
    let sandbox = Sandbox::with(DOUBLE);
    sandbox.shell("PATH= $TIGERC validate prog.tig").ends(75).says("apt install z3");
    sandbox
        .tigerc("validate prog.tig prog.tig --solver=true")
        .ends(75)
        .says("does not answer as an SMT-LIB 2 solver");
    sandbox.write("yes-man", "#!/bin/sh\necho unsat\n");
    sandbox.shell("$TIGERC validate prog.tig --solver 'sh yes-man'").ends(75).says("it printed \"unsat\"");
}

#[test]
fn misuse_is_explained() {
    let sandbox = Sandbox::with(DOUBLE);
    sandbox.tigerc("validate prog.tig prog.tig prog.tig").ends(64).says("one program, or two");
    sandbox.tigerc("validate prog.tig prog.tig -O2").ends(64).says("compared as written");
    sandbox.tigerc("validate prog.tig --only=gnv").ends(64).says("gvn");
}

/// Multiplies wrongly by one number in 2^32.
fn nearly_right(function: &mut Function, context: &mut Context) -> Changed {
    for &block in context.cfg(function).reverse_postorder() {
        let is_product = |&inst: &tigerc::ir::Value| function[inst].op == Op::Binary(BinaryOp::Mul);
        let Some(position) = function[block].insts.iter().position(is_product) else { continue };
        let product = function[block].insts[position];
        let (factor, location) = (function[product].args[0], function[product].location);
        let [mask, rare, zero] = [0xffff_ffff, 0xdead_beef, 0].map(|number| function.int(number));
        let low = function.create(Op::Binary(BinaryOp::And), &[factor, mask], Type::Int, location);
        let chosen = function.create(Op::Select(Cond::Eq), &[low, rare, zero, factor], Type::Int, location);
        function[block].insts.splice(position..position, [low, chosen]);
        function[product].args[0] = chosen;
        return Changed::Instructions;
    }
    Changed::Nothing
}

#[test]
fn a_pass_of_ones_own_that_is_wrong_once_in_four_billion_is_named() {
    if !has_tool("z3") {
        return;
    }
    let mut compiler = Compiler::new();
    compiler.add_pass(Pass::function("mine", "Is nearly right", nearly_right), Place::After("simplify"));
    let source =
        Source::new("prog.tig", "let function triple(n: int): int = n * 3 in print_int(triple(5)) end");
    let steps = compiler.load(&source).unwrap().validate(&Options::default(), &|_| {}).unwrap();
    let last = steps.last().unwrap();
    let Verdict::Differs(example) = &last.verdict else { panic!("{steps:?}") };
    assert_eq!((last.pass, example.function.as_deref()), ("mine", Some("triple")));
    assert_eq!(example.memory[0].1.parse::<i64>().unwrap() as u32, 0xdead_beef);
}
