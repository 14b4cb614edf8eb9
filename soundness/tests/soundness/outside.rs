//! A build of the compiler is tested through its command line alone.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use tigerc::ir::{BinaryOp, Function, Op};
use tigerc::{Changed, Compiler, Context, Pass, Place};
use tigerc_soundness::{Checker, Language, Program};

/// Takes an addition of 77 for a subtraction, and panics at one of 78.
fn careless(function: &mut Function, _: &mut Context) -> Changed {
    for value in function.values.ids() {
        if function[value].op == Op::Binary(BinaryOp::Add) {
            match function.as_int(function[value].args[1]) {
                Some(77) => function[value].op = Op::Binary(BinaryOp::Sub),
                Some(78) => panic!("oops"),
                _ => {}
            }
        }
    }
    Changed::Instructions
}

/// Not a test, but the `main` of a `tigerc` with that pass, for [`fork`] to start.
#[test]
#[ignore = "runs only as a child process"]
fn fork_main() {
    let Ok(words) = std::env::var("FORK_WORDS") else { return };
    let mut compiler = Compiler::new();
    compiler.add_pass(Pass::function("careless", "Is wrong", careless), Place::After("ssa"));
    let status = compiler.run_command_line(["tigerc"].into_iter().chain(words.split(' ')));
    std::process::exit((0..=u8::MAX).find(|&code| status == code.into()).unwrap().into());
}

/// The script drops the two lines with which the test harness starts.
fn fork(folder: &Path) -> Checker {
    let (script, this) = (folder.join("tigerc"), std::env::current_exe().unwrap());
    let start =
        format!("FORK_WORDS=\"$*\" '{}' -q --ignored --exact --nocapture outside::fork_main", this.display());
    let text = format!("#!/bin/sh\n{start} >\"$0.out\"\nstatus=$?\ntail -n +3 \"$0.out\"\nexit $status\n");
    // A child writes it, since a descriptor of ours could leak to another test's child and leave the file busy.
    let mut write = std::process::Command::new("sh");
    assert!(
        write.args(["-c", "printf %s \"$1\" >\"$0\""]).arg(&script).arg(text).status().unwrap().success()
    );
    std::fs::set_permissions(&script, PermissionsExt::from_mode(0o755)).unwrap();
    Checker::default().with_executable(&script).unwrap()
}

fn adding(number: u32) -> Program {
    Program::new(Language::Tiger, format!("(print(\"a\"); print_int(ord(getchar()) + {number}))"))
}

#[test]
fn its_faults_are_found_and_blamed_on_its_own_passes() {
    let folder = tempfile::tempdir().unwrap();
    let checker = fork(folder.path());
    assert!(checker.check(&adding(76), 0).unwrap().fired.keys().any(|&(stage, _)| stage == "encode"));
    for (number, symptom) in [(77, "wrong result"), (78, "internal error")] {
        assert!(Checker::default().check(&adding(number), 0).is_ok());
        let failure = checker.reduce(*checker.check(&adding(number), 0).unwrap_err());
        assert_eq!((failure.guilty_pass(), failure.symptom()), (Some("careless"), symptom), "{failure}");
        assert!(!failure.program().text.contains("\"a\""), "{failure}");
    }
}
