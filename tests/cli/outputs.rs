//! Output files are replaced whole or not at all, and never in place of an input.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

use crate::support::{SAMPLE, SAMPLE_OUTPUT, Sandbox, TIGERC, finish};

#[test]
fn a_failed_compile_leaves_the_old_output() {
    let sandbox = Sandbox::with("1 +");
    sandbox.write("prog", "old");
    sandbox.tigerc("prog.tig -o prog").ends(3);
    assert_eq!(sandbox.text("prog"), "old");
    assert_eq!(sandbox.list("."), ["prog", "prog.tig"]);
}

#[test]
fn an_output_is_replaced_and_not_rewritten() {
    let sandbox = Sandbox::sample();
    sandbox.write("prog", "old");
    fs::hard_link(sandbox.path("prog"), sandbox.path("kept")).unwrap();
    sandbox.shell("umask 027; $TIGERC prog.tig && $TIGERC -c prog.tig").ok();
    assert_eq!(sandbox.text("kept"), "old");
    let mode = |name| fs::metadata(sandbox.path(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("prog"), mode("prog.o")), (0o750, 0o640));
}

#[test]
fn a_symbolic_link_is_written_through() {
    let sandbox = Sandbox::sample();
    fs::create_dir(sandbox.path("bin")).unwrap();
    symlink("real", sandbox.path("bin/link")).unwrap();
    sandbox.tigerc("prog.tig -o bin/link").ok();
    assert!(sandbox.path("bin/link").is_symlink());
    sandbox.execute("bin/real").prints(SAMPLE_OUTPUT);
    symlink("circle", sandbox.path("circle")).unwrap();
    sandbox.tigerc("prog.tig -o circle").ends(1).says("symbolic links");
}

#[test]
fn no_input_can_be_the_output() {
    let sandbox = Sandbox::sample();
    symlink("prog.tig", sandbox.path("soft")).unwrap();
    fs::hard_link(sandbox.path("prog.tig"), sandbox.path("hard")).unwrap();
    for command in ["", "-c", "-S", "--emit=ast", "--emit=ir", "--graph=cfg", "opt", "explore"] {
        for output in ["prog.tig", "./prog.tig", "soft", "hard"] {
            sandbox.tigerc(&format!("{command} prog.tig -o {output}")).ends(64).says("would overwrite");
        }
    }
    sandbox.shell("$TIGERC - -o prog.tig < prog.tig").ends(64);
    sandbox.tigerc_fed("- -o prog.tig", "1").ends(64);
    assert_eq!(sandbox.text("prog.tig"), SAMPLE);

    sandbox.write("helper.o", "kept");
    sandbox.write("lib.tih", "var x := 1");
    sandbox.write("importer.tig", "let import \"lib.tih\" in x end");
    sandbox.tigerc("prog.tig helper.o -o helper.o").ends(64);
    sandbox.tigerc("importer.tig -o lib.tih").ends(64);
    sandbox.tigerc("--emit=ast importer.tig -o lib.tih").ends(64);
    assert_eq!((sandbox.text("helper.o"), sandbox.text("lib.tih")), ("kept".into(), "var x := 1".into()));
}

#[test]
fn devices_and_pipes_are_written_in_place() {
    let sandbox = Sandbox::sample();
    sandbox.shell("mkfifo pipe; $TIGERC -S prog.tig -o pipe & cat pipe; wait $!").ok().shows("fib");
    assert!(fs::metadata(sandbox.path("pipe")).unwrap().file_type().is_fifo());
    sandbox.shell("echo first > log; $TIGERC -S prog.tig -o /dev/stdout >> log").ok();
    assert!(sandbox.text("log").starts_with("first\n") && sandbox.text("log").contains("fib"));
    sandbox.tigerc("prog.tig -o /dev/null").ok();
}

#[test]
fn a_full_disk_is_an_error() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("prog.tig -o /dev/full").ends(1).says("No space left");
    for words in ["--emit=ir prog.tig", "--list-passes", "completions bash"] {
        sandbox.shell(&format!("$TIGERC {words} > /dev/full")).ends(1).says("No space left");
    }
    sandbox.write("prog", "old");
    sandbox.shell("ulimit -f 2; $TIGERC prog.tig").ends(1).says("cannot write `prog`");
    assert_eq!(sandbox.text("prog"), "old");
    assert_eq!(sandbox.list("."), ["prog", "prog.tig"]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::sample();
    for words in ["--emit=asm prog.tig", "--help", "--list-passes", "--dump-after=all --stats prog.tig"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = sandbox.command(TIGERC);
        command.args(words.split(' ')).stdout(writer.try_clone().unwrap()).stderr(writer);
        assert_eq!(command.status().unwrap().code(), Some(0), "{words}");
    }
}

#[test]
fn an_impossible_output_is_named() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("prog.tig -o absent/prog").ends(1).says("cannot write `absent/prog`: No such file");
    sandbox.tigerc("prog.tig -o /proc/x").ends(1).says("cannot write `/proc/x`: No such file");
    sandbox.tigerc("prog.tig -o .").ends(1).says("Is a directory");
    assert_eq!(sandbox.list("."), ["prog.tig"]);
}

#[test]
fn odd_paths_work() {
    let sandbox = Sandbox::sample();
    let long = "n".repeat(250);
    for stem in ["my prögram's \"1\"".as_bytes(), b"latin\xe9\xff", b"-dash", b"line\nbreak", long.as_bytes()]
    {
        let source = [stem, b".tig"].concat();
        sandbox.write(OsStr::from_bytes(&source), SAMPLE);
        finish(sandbox.command(TIGERC).args(["-g", "-O0", "--"]).arg(OsStr::from_bytes(&source)), "").ok();
        sandbox.execute(OsStr::from_bytes(stem)).prints(SAMPLE_OUTPUT);
    }
    finish(sandbox.command(TIGERC).arg("prog.tig").arg(OsStr::from_bytes(b"-ojoined\xe9")), "").ok();
    sandbox.execute(OsStr::from_bytes(b"joined\xe9")).prints(SAMPLE_OUTPUT);
}

#[test]
fn an_oversized_source_is_refused_unread() {
    let sandbox = Sandbox::sample();
    for name in ["huge.tig", "huge.tir"] {
        fs::File::create(sandbox.path(name)).unwrap().set_len(1 << 36).unwrap();
        sandbox.tigerc(name).ends(1).says("limit of 256 MB");
    }
}

#[test]
fn no_product_replaces_a_source_that_is_not_an_input() {
    let sandbox = Sandbox::sample();
    let writers = [
        "-S prog.tig -o ",
        "--emit=ast prog.tig -o ",
        "explore prog.tig -o ",
        "--list-passes -o ",
        "runtime -o ",
        "runtime --header -o ",
        "run prog.tig --profile-generate=",
    ];
    symlink("victim.tig", sandbox.path("soft")).unwrap();
    for victim in ["victim.tig", "victim.tih", "soft"] {
        sandbox.write(victim, "kept");
        for words in writers {
            sandbox.tigerc(&format!("{words}{victim}")).ends(64).says("would overwrite the source");
        }
        assert_eq!(sandbox.text(victim), "kept");
    }
    sandbox.write("old.tir", "old");
    sandbox.tigerc("runtime -o old.tir").ends(64);
    sandbox.tigerc("--profile-generate=old.tir prog.tig").ends(64);
    sandbox.tigerc("--emit=tac prog.tig -o old.tir").ok();
}
