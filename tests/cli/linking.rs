//! Dialects, imports, C functions, and the subcommands for automata.

use crate::support::{Sandbox, has_tool};

const CALLS_C: &str = "let primitive triple(n: int): int in print_int(triple(14)) end";
const TRIPLE: &str =
    "#include \"tiger.h\"\n#include <math.h>\nlong triple(long n) { return lround(sqrt(9.0 * n * n)); }\n";

#[test]
fn std_chooses_the_dialect() {
    let sandbox = Sandbox::with("print_int(2147483647 + 1)");
    sandbox.tigerc("run --std=core prog.tig").prints("2147483648");
    sandbox.tigerc("run --std=epita prog.tig").prints("-2147483648");
    sandbox.tigerc_fed("check -", CALLS_C).ok();
    sandbox.tigerc_fed("check --std=core -", CALLS_C).ends(3);
}

#[test]
fn imports_are_found_through_the_include_path() {
    let sandbox = Sandbox::with("let import \"answer.tih\" in print_int(answer()) end");
    sandbox.write("lib/answer.tih", "function answer(): int = 42");
    sandbox.tigerc("run prog.tig").ends(1).says("answer.tih");
    sandbox.tigerc("run -I absent -Ilib prog.tig").prints("42");
}

#[test]
fn c_code_is_linked_through_cc() {
    if !has_tool("cc") || !has_tool("ar") {
        return;
    }
    let sandbox = Sandbox::with(CALLS_C);
    sandbox.write("triple.c", TRIPLE);
    sandbox.tigerc("run prog.tig triple.c -lm").prints("42");
    sandbox.shell("$TIGERC runtime --header -o tiger.h && cc -c triple.c && ar rc libtriple.a triple.o").ok();
    sandbox.tigerc("prog.tig triple.o -lm -o prog").ok();
    sandbox.execute("prog").prints("42");
    sandbox.tigerc("run -L. -ltriple -lm prog.tig").prints("42");
    sandbox.tigerc_fed("run -", "let primitive labs(n: int): int in print_int(labs(-5)) end").prints("5");
}

#[test]
fn failures_to_link_are_explained() {
    let sandbox = Sandbox::with(CALLS_C);
    sandbox.shell("PATH= $TIGERC prog.tig").ends(1).says("`cc` was not found");
    sandbox.shell("CC=absent-cc $TIGERC prog.tig").ends(1).says("`absent-cc` was not found");
    sandbox.tigerc("prog.tig absent.o").ends(1).says("cannot read `absent.o`");
    sandbox.tigerc("run --interpret prog.tig").ends(1).says("`triple`");
    if has_tool("cc") {
        sandbox.shell("TMPDIR=. $TIGERC prog.tig").ends(1).says("undefined primitive `triple`");
        sandbox.shell("echo 'int x;' > x.c; $TIGERC x.c; rm x.c").says("no input is a Tiger program");
        sandbox.tigerc("prog.tig -labsent").ends(1).says("-labsent");
    }
    assert_eq!(sandbox.list("."), ["prog.tig"]);
}

#[test]
fn the_automata_are_subcommands() {
    let sandbox = Sandbox::sample();
    let json = |words| serde_json::from_str::<serde_json::Value>(&sandbox.tigerc(words).ok().out).unwrap();
    assert_eq!(json("regex (a|b)*abb --format=json")["minimal"]["states"], 4);
    sandbox.write("grammar.txt", "S -> C C\nC -> c C | d\n");
    assert_eq!(json("grammar grammar.txt --method=lalr --format=json")["states"], 7);
    sandbox.tigerc("regex (a").ends(1).says("error");
    sandbox.tigerc("scan").ends(64);
}

#[test]
fn files_and_flags_reach_cc_in_order() {
    let sandbox = Sandbox::sample();
    sandbox.write("echo.sh", "echo \"$@\" >&2; exit 1");
    sandbox.write("libx.a", "");
    let passed = |words: &str| sandbox.shell(&format!("CC='sh echo.sh' $TIGERC {words}")).ends(1);
    passed(
        "-Wl,--whole-archive libx.a prog.tig -Wl,--no-whole-archive -L. -Wl,-Bstatic -lm -Xlinker -Bdynamic",
    )
    .says(" -Wl,--whole-archive ./libx.a -Wl,--no-whole-archive -L. -Wl,-Bstatic -lm -Xlinker -Bdynamic -o ");
    passed("run -lm prog.tig libx.a").says(" -lm ./libx.a -lm -o ");
    passed("prog.tig -Wl,-Bstatic -lm -Wl,-Bdynamic libx.a").says(" -Wl,-Bdynamic ./libx.a -o ");
}

#[test]
fn the_runtime_may_be_among_the_inputs() {
    if has_tool("cc") {
        let sandbox = Sandbox::with("print_int(7)");
        sandbox.shell("$TIGERC -c prog.tig && $TIGERC runtime && $TIGERC prog.o rt.o && ./prog").prints("7");
    }
}
