//! `import`.

use std::fs;

use tempfile::TempDir;
use tigerc_frontend::{Compiled, Diagnostics, Options, compile};

use crate::support::run;

/// Compiles the first of `files`, with the folder `library` on the include path.
fn compile_files(files: &[(&str, &str)]) -> Result<Compiled, Diagnostics> {
    let root = TempDir::new().unwrap();
    for (name, text) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let mut options = Options::default();
    options.include_paths.push(root.path().join("library"));
    compile(root.path().join(files[0].0).to_str().unwrap(), files[0].1.as_bytes(), &options)
}

#[track_caller]
fn refused(files: &[(&str, &str)], status: u8, phrase: &str) {
    let found = compile_files(files).expect_err("the program is refused");
    assert!(found.exit_status() == status && found.to_string().contains(phrase), "{found}");
}

#[test]
fn files_are_found_beside_the_importer_and_then_on_the_path() {
    let compiled = compile_files(&[
        ("main.tig", r#"let import "sub/a.tih" import "c.tih" import "c.tih" in print_int(pair<int, int>(a, 0) + c(1)); c(0) end"#),
        ("sub/a.tih", r#"import "b.tih" var a := b  function pair<x, y>(l: x, r: y): x = l"#),
        ("sub/b.tih", "var b := 40"),
        ("library/b.tih", "var b := 0"),
        ("library/c.tih", "function c(n: int): int =\n 2 / n"),
    ])
    .unwrap();
    let outcome = run(&compiled.module, "");
    assert_eq!((outcome.output.as_str(), compiled.sources.len()), ("42", 4));
    assert!(outcome.errors.contains("c.tih:2:4: runtime error"), "{}", outcome.errors);
}

#[test]
fn failures_are_located() {
    let main = ("main.tig", r#"let import "a.tih" in end"#);
    refused(&[main], 1, "cannot find the imported file `a.tih`");
    refused(&[main, ("a.tih", r#"import "b.tih""#), ("b.tih", r#"import "./a.tih""#)], 1, "import cycle");
    refused(&[main, ("a.tih", r#"import "main.tig""#)], 1, "import cycle");
    refused(&[main, ("a.tih", "var x := 1\nx + 1")], 3, "a.tih:2:1");
    refused(
        &[("main.tig", r#"let import "a.tih" in f("") end"#), ("a.tih", "function f(n: int) = ()")],
        5,
        "a.tih:1:12",
    );
}

#[test]
fn a_tower_of_double_imports_meets_the_size_limit() {
    let level = |index| (format!("{index}.tih"), format!("import \"{}.tih\" ", index + 1).repeat(2));
    let levels: Vec<_> = (0..80).map(level).collect();
    let mut files = vec![("main.tig", r#"let import "0.tih" in end"#), ("80.tih", "")];
    files.extend(levels.iter().map(|(name, text)| (name.as_str(), text.as_str())));
    refused(&files, 1, "limit of 256 MB");
}
