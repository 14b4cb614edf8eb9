//! `tigerc reduce`, and what `bisect` and it make of a fault in a required stage.

use crate::library::faulty_tigerc;
use crate::support::{SAMPLE, Sandbox, has_tool};

/// Links a runtime whose `print_int` is wrong for large numbers.
const BROKEN_RUNTIME: &str = "wrong.c -Wl,--wrap=tiger_print_int";

fn with_script(sandbox: &Sandbox, body: &str) {
    sandbox.write("test.sh", format!("#!/bin/sh\n{body}\n"));
    sandbox.shell("chmod +x test.sh").ok();
}

#[test]
fn a_wrong_result_is_kept_with_its_pass() {
    let sandbox = Sandbox::sample();
    let outcome = faulty_tigerc(&sandbox, "reduce --disable-pass=crash prog.tig").ok();
    outcome.says("first made by `mine`").shows("tries: prog.reduced.tig");
    let reduced = sandbox.text("prog.reduced.tig");
    assert!(reduced.len() < SAMPLE.len() / 3 && !reduced.contains("fib"), "{reduced}");
    assert_eq!(sandbox.text("prog.tig"), SAMPLE);
    faulty_tigerc(&sandbox, "bisect --disable-pass=crash prog.reduced.tig").ends(1).shows("pass `mine`");
}

#[test]
fn an_internal_error_is_kept_in_source_and_in_ir() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("--emit=tac prog.tig -o prog.tir").ok();
    for (whole, small) in [("prog.tig", "prog.reduced.tig"), ("prog.tir", "prog.reduced.tir")] {
        faulty_tigerc(&sandbox, &format!("reduce {whole}")).ok().says("an internal error in `crash`");
        assert!(sandbox.read(small).len() < sandbox.read(whole).len() / 2, "{}", sandbox.text(small));
        faulty_tigerc(&sandbox, small).ends(70).says("`crash`");
    }
}

#[test]
fn a_script_decides_and_bytes_that_are_not_utf8_survive() {
    let sandbox = Sandbox::with(b"/* a ( /* nested */ \" */ (print(\"caf\xe9\"); print_int(1 + 2); flush())");
    with_script(&sandbox, r#""$TIGERC" run "$1" | LC_ALL=C grep -q 'caf.'"#);
    sandbox
        .shell("export TIGERC; $TIGERC reduce --test test.sh --format=json prog.tig -o small.tig")
        .ok()
        .shows("\"after\":14");
    assert_eq!(sandbox.read("small.tig"), b"print(\"caf\xe9\")\n");
}

#[test]
fn a_script_that_cannot_tell_is_refused() {
    let sandbox = Sandbox::sample();
    for (body, complaint) in [
        ("exit 3", "does not accept the program as it is: exit status 3"),
        ("grep -q fib prog.tig", "accepts even an empty file"),
        ("sleep 600", "still running at the time limit"),
    ] {
        with_script(&sandbox, body);
        let timeout = if body.starts_with("sleep") { 1 } else { 60 };
        sandbox
            .tigerc(&format!("reduce --timeout={timeout} --test test.sh prog.tig"))
            .ends(1)
            .says(complaint);
    }
    sandbox.tigerc("reduce --test absent.sh prog.tig").ends(1).says("cannot run `./absent.sh`");
    assert_eq!(sandbox.list("."), ["prog.tig", "test.sh"]);
}

#[test]
fn nothing_of_the_users_is_overwritten() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("reduce prog.tig").ends(1).says("no failure to keep");
    with_script(&sandbox, r#"grep -q fib "$1""#);
    sandbox.write("prog.reduced.tig", "edited");
    sandbox.shell("ln -s prog.tig link").ok();
    for output in ["", "-o prog.tig", "-o link", "-o test.sh"] {
        sandbox.tigerc(&format!("reduce --test test.sh prog.tig {output}")).ends(64).says("would overwrite");
    }
    assert_eq!([sandbox.text("prog.tig"), sandbox.text("prog.reduced.tig")], [SAMPLE, "edited"]);
    for stream in ["-", "/dev/stdout"] {
        let printed = sandbox.tigerc(&format!("reduce --test test.sh prog.tig -o {stream}")).ok().out;
        assert_eq!(printed.matches("fib").count(), 1, "{printed}");
    }
}

#[test]
fn a_fault_in_a_required_stage_is_noticed_and_kept() {
    if !has_tool("cc") {
        return;
    }
    let sandbox = Sandbox::with("(print_int(7); print_int(600 + 400))");
    sandbox.write(
        "wrong.c",
        "void __real_tiger_print_int(long); void __wrap_tiger_print_int(long n) { __real_tiger_print_int(n + (n > 99)); }",
    );
    let found = sandbox.tigerc(&format!("bisect prog.tig {BROKEN_RUNTIME}")).ends(1);
    found
        .shows("the back end or the runtime")
        .shows("interpreter: \"71000\"")
        .shows("executable:  \"71001\"");
    sandbox
        .tigerc(&format!("bisect --format=json prog.tig {BROKEN_RUNTIME}"))
        .ends(1)
        .shows("\"verdict\":\"wrong\"");
    let reduced = sandbox.tigerc(&format!("reduce prog.tig {BROKEN_RUNTIME} -o -")).ok().out;
    assert!(["print_int(600)\n", "print_int(400)\n"].contains(&&*reduced), "{reduced}");
}

#[test]
fn bisect_says_whether_the_interpreter_agreed() {
    Sandbox::sample().tigerc("bisect prog.tig").ok().shows("and as on the interpreter");
    let wild =
        Sandbox::with("let type ints = array of int var a := ints[9] of 0 in a[ord(getchar()) + 10]; () end");
    wild.tigerc("bisect --unchecked prog.tig").ok().shows("not compared with the interpreter: invalid IR");
}
