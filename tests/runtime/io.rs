//! Output is never lost or reordered, and input survives any pace of delivery.

use crate::support::Program;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Stdio;
use std::thread;

const ECHO: &str = "let var c := getchar() in while c <> \"\" do (print(c); c := getchar()) end";

#[test]
fn ints_print_in_decimal() {
    let values = [0, 7, -7, 10, 99, 100, -1000, 1234567890123, i64::MAX];
    let statements: String = values.map(|value| format!("print_int({value}); print(\" \");")).concat();
    let expected: String = values.map(|value| format!("{value} ")).concat();
    let program = Program::with_flags(&format!("({statements} print_int(-9223372036854775807 - 1))"), "-O0");
    program.run("./program").prints(&format!("{expected}{}", i64::MIN));
}

#[test]
fn output_and_errors_keep_their_order_and_exit_flushes() {
    let run = Program::new("(print(\"a\"); print_err(\"b\"); print(\"c\"); exit(3))").run("./program 2>&1");
    assert_eq!((run.status, &*run.output), (Some(3), "abc"));
}

#[test]
fn a_string_larger_than_the_buffer_keeps_its_place() {
    let source = "let var text := \"ab\" in for i := 1 to 17 do text := concat(text, text); print(\"<\"); print(text); print(\">\") end";
    Program::new(source).run("./program").prints(&format!("<{}>", "ab".repeat(1 << 17)));
}

#[test]
fn a_prompt_appears_before_the_program_waits() {
    let program = Program::new("(print(\"name? \"); print(getchar()))");
    let mut child = program.shell("./program").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut prompt = [0; 6];
    child.stdout.as_mut().unwrap().read_exact(&mut prompt).unwrap();
    child.stdin.take().unwrap().write_all(b"x").unwrap();
    assert_eq!((&prompt, &*child.wait_with_output().unwrap().stdout), (b"name? ", &b"x"[..]));
}

/// Non-blocking sockets give short reads, short writes and `EAGAIN`.
#[test]
fn every_byte_survives_non_blocking_files() {
    let socket_pair = || {
        let (ours, theirs) = UnixStream::pair().unwrap();
        theirs.set_nonblocking(true).unwrap();
        (ours, OwnedFd::from(theirs))
    };
    let ((mut to_program, input), (mut from_program, output)) = (socket_pair(), socket_pair());
    let program = Program::new(ECHO);
    let mut child = program.shell("./program").stdin(input).stdout(output).spawn().unwrap();
    let sent: Vec<u8> = (0..2_000_000u32).map(|index| (index ^ index >> 9) as u8).collect();
    let mut received = Vec::new();
    thread::scope(|scope| {
        let sent = &sent;
        scope.spawn(move || sent.chunks(1237).for_each(|chunk| to_program.write_all(chunk).unwrap()));
        // Reading in sips lets the socket fill.
        while (&mut from_program).take(64).read_to_end(&mut received).unwrap() > 0 {}
    });
    assert!(child.wait().unwrap().success());
    assert!(received == sent);
}

#[test]
fn lost_output_is_an_error() {
    let once = Program::new("print(\"text\")");
    once.run("./program > /dev/full").fails("", "cannot write to standard output: no space left on device");
    once.run("./program >&-").fails("", "bad file descriptor");
    let endless = Program::new("while 1 do print(\"y\")");
    let piped = endless.run("(./program; echo status $? >&2) | head -c 3").prints("yyy");
    assert!(piped.errors.ends_with("broken pipe\nstatus 120\n"), "{}", piped.errors);
    endless.run("ulimit -f 1; ./program > file").fails("", "file too large");
}

#[test]
fn closed_input_is_empty_and_unreadable_input_is_an_error() {
    let program = Program::new(ECHO);
    program.run("./program <&-").prints("");
    program.run("./program < .").fails("", "cannot read standard input: is a directory");
}

#[test]
fn a_profile_is_written_at_every_exit_and_leaves_no_other_file() {
    let source = "let var c := getchar() in if c = \"e\" then exit(4) else if c = \"f\" then print(chr(size(c) - 2)) end";
    let program = Program::with_flags(source, "--profile-generate=counts");
    for (input, status) in [("n", 0), ("e", 4), ("f", 120)] {
        let script = format!("rm -f counts; echo {input} | ./program; echo $?; test -s counts && ls");
        program.run(&script).prints(&format!("{status}\ncounts\nprogram\nprogram.tig\n"));
    }
    program.run("rm counts; TIGER_PROFILE=other ./program; ls").prints("other\nprogram\nprogram.tig\n");
    program.run("ln -s other link; TIGER_PROFILE=link ./program; test -L link").prints("");
    program
        .run("TIGER_PROFILE=missing/counts ./program")
        .fails("", "cannot write the profile missing/counts");
}
