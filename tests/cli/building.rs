//! Compiling, running and checking: the everyday commands.

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use crate::support::{SAMPLE, SAMPLE_OUTPUT, Sandbox, TIGERC, finish, has_tool};

#[test]
fn an_executable_needs_no_other_tool() {
    let sandbox = Sandbox::sample();
    finish(sandbox.command(TIGERC).env_clear().env("PATH", "").args(["prog.tig", "-o", "built"]), "")
        .prints("");
    sandbox.execute("built").prints(SAMPLE_OUTPUT);
}

#[test]
fn outputs_are_named_after_the_source() {
    let sandbox = Sandbox::sample();
    sandbox.write("deep/other.tig", SAMPLE);
    sandbox.write("bare", SAMPLE);
    for words in ["deep/other.tig", "-c prog.tig deep/other.tig", "-S prog.tig", "bare"] {
        sandbox.tigerc(words).ok();
    }
    assert_eq!(
        sandbox.list("."),
        ["a.out", "bare", "deep", "other", "other.o", "prog.o", "prog.s", "prog.tig"]
    );
    assert!(sandbox.text("prog.s").contains("fib"));
    sandbox.execute("other").prints(SAMPLE_OUTPUT);
}

#[test]
fn a_dash_is_standard_input_or_output() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc_fed("-", SAMPLE).ok();
    sandbox.execute("a.out").prints(SAMPLE_OUTPUT);
    sandbox.tigerc("-S prog.tig -o -").ok().shows("ret");
    sandbox.tigerc_fed("check -", "\n nope").ends(4).says("<stdin>:2:2");
}

#[test]
fn an_object_links_with_the_runtime() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("-c prog.tig -o p.o").ok();
    sandbox.tigerc("runtime -o rt.o").ok();
    if has_tool("cc") {
        assert_eq!(sandbox.shell("cc p.o rt.o -o by-cc").ok().err, "");
        sandbox.execute("by-cc").prints(SAMPLE_OUTPUT);
        sandbox.tigerc("p.o -o by-tigerc").ok();
        sandbox.execute("by-tigerc").prints(SAMPLE_OUTPUT);
    }
}

#[test]
fn run_passes_on_input_and_status_and_leaves_nothing() {
    let sandbox = Sandbox::with(r#"(print(getchar()); print_err("oh"); exit(7))"#);
    for words in [&["run", "prog.tig"][..], &["run", "--interpret", "prog.tig"]] {
        let mut command = sandbox.command(TIGERC);
        let outcome =
            finish(command.env("PATH", "").env("TMPDIR", sandbox.path(".")).args(words), "xy").ends(7);
        assert_eq!((outcome.out.as_str(), outcome.err.as_str()), ("x", "oh"));
    }
    assert_eq!(sandbox.list("."), ["prog.tig"]);
}

#[test]
fn run_passes_on_signals() {
    let sandbox = Sandbox::with(r#"(print("ready\n"); flush(); getchar(); ())"#);
    let mut command = sandbox.command(TIGERC);
    let mut child =
        command.args(["run", "prog.tig"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (_held_open, mut output) = (child.stdin.take(), BufReader::new(child.stdout.take().unwrap()).lines());
    assert_eq!(output.next().unwrap().unwrap(), "ready");
    sandbox.shell(&format!("kill -TERM {}", child.id())).ok();
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    assert!(output.next().is_none(), "the program ended too");
}

#[test]
fn a_run_time_error_is_located() {
    let sandbox = Sandbox::with("(print(\"before\");\n print_int(1 / (ord(getchar()) + 1)))");
    for words in ["run prog.tig", "run --interpret prog.tig"] {
        sandbox.tigerc(words).ends(120).shows("before").says("prog.tig:2:").says("runtime error");
    }
}

#[test]
fn the_interpreter_fails_as_native_code_does() {
    let sandbox = Sandbox::with("(print(\"before\"); print_int(1 / (ord(getchar()) + 1)))");
    for setting in [
        "TIGER_STACK_LIMIT=abc",
        "TIGER_HEAP_LIMIT=0",
        "TIGER_GC_STRESS=x",
        "TIGER_GC_SHRINK=x",
        ">/dev/full",
        "<.",
    ] {
        let run = |how| sandbox.shell(&format!("{setting} $TIGERC run {how} prog.tig")).ends(120);
        assert_eq!(run("--interpret"), run(""), "{setting}");
    }
    sandbox.write("prog.tig", "(print(\"before\"); print_int(1 / 0))");
    let run = |how| sandbox.shell(&format!("$TIGERC run {how} prog.tig >/dev/full")).ends(120);
    assert_eq!(run("--interpret"), run(""));
}

#[test]
fn each_class_of_error_has_its_status() {
    for (source, status) in [("1 # 2", 2), ("1 +", 3), ("nope", 4), ("1 + \"a\"", 5)] {
        let sandbox = Sandbox::with(source);
        for command in ["check", "run", "", "explore", "opt", "bisect"] {
            sandbox.tigerc(&format!("{command} prog.tig")).ends(status).says("prog.tig:1:");
        }
        assert_eq!(sandbox.list("."), ["prog.tig"]);
    }
    Sandbox::sample().tigerc("absent.tig").ends(1).says("cannot read `absent.tig`: No such file");
    Sandbox::sample().tigerc("check .").ends(1).says("Is a directory");
}

#[test]
fn check_takes_many_files_and_writes_nothing() {
    let sandbox = Sandbox::sample();
    assert_eq!(sandbox.tigerc("check prog.tig").ok().err, "");
    sandbox.write("one.tig", "1 +");
    sandbox.write("two.tig", "nope");
    sandbox.tigerc("check one.tig prog.tig two.tig").ends(3).says("one.tig:1:").says("two.tig:1:1");
    sandbox.tigerc("check two.tig one.tig").ends(3);
    assert_eq!(sandbox.list("."), ["one.tig", "prog.tig", "two.tig"]);
}

#[test]
fn bad_usage_ends_with_64() {
    let sandbox = Sandbox::sample();
    let lines = [
        "",
        "-O2",
        "run",
        "--frobnicate prog.tig",
        "-fno-such prog.tig",
        "prog.tig -o",
        "-j0 prog.tig",
        "-Ox prog.tig",
        "-c -S prog.tig",
        "prog.tig prog.tig",
        "-c prog.tig prog.tig -o x",
        "--std=c99 prog.tig",
        "-march=arm prog.tig",
        "--emit=all prog.tig",
        "--format=xml prog.tig",
    ];
    for words in lines {
        assert_ne!(sandbox.tigerc(words).ends(64).err, "", "{words}");
    }
    sandbox.tigerc("rnu prog.tig").ends(64).says("`run`");
    assert_eq!(sandbox.list("."), ["prog.tig"]);
}

#[test]
fn help_and_version_succeed() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("--help").ok().shows("--dump-after").shows("explore");
    sandbox.tigerc("run --help").ok().shows("--interpret");
    sandbox.tigerc("-v").ok().shows("tigerc ");
    sandbox.tigerc("--version").prints(concat!("tigerc ", env!("CARGO_PKG_VERSION"), "\n"));
}

#[test]
fn unchecked_leaves_out_the_checks() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("--emit=tac prog.tig -o prog.tir").ok();
    assert!(sandbox.text("prog.tir").contains("else bounds"));
    for file in ["prog.tig", "prog.tir"] {
        assert!(!sandbox.tigerc(&format!("--unchecked --emit=tac {file}")).ok().out.contains("else bounds"));
        sandbox.tigerc(&format!("run --unchecked {file}")).prints(SAMPLE_OUTPUT);
    }
}

#[test]
fn the_flags_of_gcc_mean_what_they_do_there() {
    let sandbox = Sandbox::sample();
    let built = |flags: &str| {
        sandbox.tigerc(&format!("{flags} prog.tig -obuilt")).ok();
        sandbox.read("built")
    };
    let levels = ["-O0", "-O1", "-O2"].map(built);
    assert!(levels[0] != levels[1] && levels[1] != levels[2]);
    let habits = [
        ("", 2),
        ("-O", 1),
        ("-Og", 1),
        ("-Os", 1),
        ("-O3", 2),
        ("-Ofast", 2),
        ("-O2 -O0", 0),
        ("-O0 -O2", 2),
        ("-O0 -Wall -Wextra -Werror -w -pipe -fPIC -m64 -mtune=generic -g -g0", 0),
        ("-O0 -I. -I . -L. -lm -static -Wl,-z,now -std=core -march=x86-64 -o other", 0),
    ];
    for (flags, level) in habits {
        assert!(built(flags) == levels[level], "{flags}");
    }
    sandbox.tigerc("-O0 -j 1 run prog.tig").prints(SAMPLE_OUTPUT);
    sandbox.tigerc_fed("-fsyntax-only -", "nope").ends(4);
}

#[test]
fn warnings_can_be_silenced_or_made_fatal() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("-Werror -c prog.tig extra.o").ends(1).says("error: `extra.o` is not used");
    assert_eq!(sandbox.list("."), ["prog.tig"]);
    sandbox.tigerc("-c prog.tig extra.o").ok().says("warning: `extra.o` is not used");
    sandbox.tigerc("-Werror -Wno-error -c prog.tig extra.o").ok().says("warning: ");
    assert_eq!(sandbox.tigerc("-w -c prog.tig extra.o").ok().err, "");
}

#[test]
fn colour_obeys_the_flag_and_the_environment() {
    let sandbox = Sandbox::with("nope");
    let is_coloured = |line: &str| sandbox.shell(line).ends(4).err.contains('\x1b');
    assert!(!is_coloured("$TIGERC check prog.tig"));
    assert!(is_coloured("$TIGERC check --color=always prog.tig"));
    assert!(is_coloured("$TIGERC check -fdiagnostics-color prog.tig"));
    assert!(is_coloured("CLICOLOR_FORCE=1 $TIGERC check prog.tig"));
    assert!(!is_coloured("CLICOLOR_FORCE=1 $TIGERC check --color=never prog.tig"));
    assert!(!is_coloured("CLICOLOR_FORCE=0 $TIGERC check prog.tig"));
    assert!(!sandbox.shell("CLICOLOR_FORCE=0 $TIGERC --frobnicate").ends(64).err.contains('\x1b'));
    if has_tool("script") {
        let on_terminal = |setting| {
            sandbox.shell(&format!("TERM=xterm {setting} script -qec '$TIGERC check prog.tig' log"))
        };
        assert!(on_terminal("").ends(4).out.contains('\x1b'));
        assert!(!on_terminal("NO_COLOR=1").ends(4).out.contains('\x1b'));
    }
}

#[test]
fn completions_know_the_flags_and_the_passes() {
    let sandbox = Sandbox::sample();
    for shell in ["bash", "zsh", "fish"] {
        sandbox.tigerc(&format!("completions {shell}")).ok().shows("dump-after").shows("gvn");
    }
    if has_tool("bash") {
        let script = "source <($TIGERC completions bash); COMP_WORDS=(tigerc --disable-pass gv); COMP_CWORD=2
            _tigerc tigerc gv --disable-pass; echo ${COMPREPLY[@]}";
        finish(sandbox.command("bash").args(["-c", script]), "").prints("gvn\n");
        for (flag, start, whole) in [("--disable-pass", "gv", "gvn\n"), ("-march", "na", "native\n")] {
            let script = format!(
                "source <($TIGERC completions bash); COMP_WORDS=(tigerc {flag} = {start}); COMP_CWORD=3
                _tigerc tigerc {start} =; echo ${{COMPREPLY[@]}}"
            );
            finish(sandbox.command("bash").args(["-c", &script]), "").prints(whole);
        }
    }
}
