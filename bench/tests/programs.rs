//! The benchmark programs give their expected output at each level.
//!
//! This binary has one test, so that no other thread's child process holds a new executable open.

use tigerc::{Compiler, OptLevel};

#[test]
fn every_program_is_right_on_its_small_input() {
    let scratch = tempfile::tempdir().unwrap();
    for program in tigerc_bench::programs(true).unwrap() {
        for level in [OptLevel::O0, OptLevel::O1, OptLevel::O2] {
            let mut compiler = Compiler::new();
            compiler.settings.level = level;
            let executable = scratch.path().join(format!("{}-{level:?}", program.name()));
            program.compile(&compiler, &executable).unwrap();
            program.time(&executable).unwrap_or_else(|error| panic!("at {level:?}: {error:#}"));
        }
    }
}
