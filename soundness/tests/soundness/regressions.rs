//! Small programs that each show up one kind of miscompile. `NAME.out` holds the right output and status.

use std::io::{empty, sink};
use std::path::Path;

use tigerc::{Compiler, OptLevel, Source};
use tigerc_soundness::{Checker, Language, Program};

/// The seeds whose trials collect at every allocation, and have four registers.
const STRESSED: u64 = 3;
const STARVED: u64 = 16;

fn unoptimized_behaviour(path: &Path) -> String {
    let mut compiler = Compiler::new();
    compiler.settings.level = OptLevel::O0;
    let mut compilation = compiler.load(&Source::read(path).unwrap()).unwrap();
    let mut output = Vec::new();
    let status = compilation.interpret(&mut empty(), &mut output, &mut sink()).unwrap();
    format!("{}\nstatus {status}\n", String::from_utf8_lossy(&output))
}

#[test]
fn each_program_prints_the_right_value_in_every_trial() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/soundness/regressions");
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().unwrap() != "out");
    paths.sort();
    assert!(!paths.is_empty());
    for path in paths {
        let expected = std::fs::read_to_string(path.with_extension("out")).unwrap();
        assert_eq!(unoptimized_behaviour(&path), expected, "{}", path.display());
        let language = if path.extension().unwrap() == "tir" { Language::Ir } else { Language::Tiger };
        let program = Program::new(language, std::fs::read_to_string(&path).unwrap());
        let seed = if program.text.contains("--max-registers") { STARVED } else { STRESSED };
        match Checker::default().check(&program, seed) {
            Ok(coverage) => assert_eq!(coverage.passed, 1, "{} runs too long", path.display()),
            Err(failure) => panic!("{}:\n{failure}", path.display()),
        }
    }
}
