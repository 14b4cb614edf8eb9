//! The programs in `examples/` print what their `.out` files hold, however they are run.

use std::fs;

use crate::support::{Sandbox, TIGERC, finish, has_tool, project_file};

#[test]
fn every_example_prints_its_expected_output() {
    let files = fs::read_dir(project_file("examples")).unwrap().map(|entry| entry.unwrap().path());
    let programs: Vec<_> =
        files.filter(|path| path.extension().is_some_and(|ending| ending == "tig")).collect();
    assert!(programs.len() >= 7);
    for program in programs {
        let sandbox = Sandbox::with(fs::read(&program).unwrap());
        let input = fs::read(program.with_extension("in")).unwrap_or_default();
        let expected = fs::read_to_string(program.with_extension("out")).unwrap();
        for way in ["-O0", "-O1", "-O2 --verify-each", "-O0 --interpret", "-O2 --interpret"] {
            let outcome = sandbox.tigerc_fed(&format!("run {way} prog.tig"), &input);
            assert_eq!(outcome.ok().out, expected, "{} with {way}", program.display());
        }
    }
}

#[test]
fn the_examples_of_the_extensions_run_natively() {
    let mut cases =
        vec![("accounts", ""), ("closures", ""), ("generics", ""), ("epita/greeting", "--std=epita")];
    cases.extend(has_tool("cc").then_some(("foreign/shout", "foreign/shout.c")));
    let folder = project_file("examples/extensions");
    for (name, extra) in cases {
        for level in ["-O0", "-O2"] {
            let mut command = std::process::Command::new(TIGERC);
            command.current_dir(&folder).args(format!("run {level} {name}.tig {extra}").split_whitespace());
            finish(&mut command, "")
                .prints(&fs::read_to_string(folder.join(name).with_extension("out")).unwrap());
        }
    }
}
