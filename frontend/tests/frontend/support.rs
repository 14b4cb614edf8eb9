//! Compiling and running test programs.

use tigerc_frontend::{Diagnostics, Dialect, Options, compile};
use tigerc_ir::{Module, interpret, text, verify};

pub(crate) struct Outcome {
    pub(crate) output: String,
    pub(crate) errors: String,
    pub(crate) status: u8,
}

pub(crate) fn dialect(dialect: Dialect) -> Options {
    let mut options = Options::default();
    options.dialect = dialect;
    options
}

#[track_caller]
pub(crate) fn module_of(name: &str, source: impl AsRef<[u8]>, options: &Options) -> Module {
    let module = compile(name, source.as_ref(), options).unwrap().module;
    verify::module(&module).unwrap();
    module
}

#[track_caller]
pub(crate) fn module(source: &str) -> Module {
    module_of("test.tig", source, &Options::default())
}

#[track_caller]
pub(crate) fn listing(source: &str) -> String {
    text::bare_module_listing(&module(source)).to_string()
}

/// Runs with a small stack, so that a missing tail call shows.
#[track_caller]
pub(crate) fn run(module: &Module, input: &str) -> Outcome {
    let mut limits = interpret::Options::default();
    limits.stack_limit = 2 << 20;
    let (mut output, mut errors) = (Vec::new(), Vec::new());
    let finished = interpret::run(module, &limits, &mut input.as_bytes(), &mut output, &mut errors).unwrap();
    let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
    Outcome { output: text(output), errors: text(errors), status: finished.status }
}

#[track_caller]
pub(crate) fn prints_with(options: &Options, source: impl AsRef<[u8]>, expected: &str) {
    let outcome = run(&module_of("test.tig", source, options), "");
    assert_eq!((outcome.output.as_str(), outcome.errors.as_str(), outcome.status), (expected, "", 0));
}

#[track_caller]
pub(crate) fn prints(source: &str, expected: &str) {
    prints_with(&Options::default(), source, expected);
}

/// The program prints `output`, then fails at `place` with `message`.
#[track_caller]
pub(crate) fn faults(source: &str, output: &str, place: &str, message: &str) {
    let outcome = run(&module(source), "");
    let report = format!("test.tig:{place}: runtime error: {message}\n");
    assert_eq!((outcome.output.as_str(), outcome.errors, outcome.status), (output, report, 120));
}

#[track_caller]
pub(crate) fn diagnostics_with(options: &Options, source: impl AsRef<[u8]>) -> Diagnostics {
    compile("test.tig", source.as_ref(), options).expect_err("the program is refused")
}

#[track_caller]
pub(crate) fn diagnostics(source: impl AsRef<[u8]>) -> Diagnostics {
    diagnostics_with(&Options::default(), source)
}

/// The program has exactly one error, whose text holds `phrase`.
#[track_caller]
pub(crate) fn refused_with(options: &Options, source: &str, status: u8, phrase: &str) {
    let found = diagnostics_with(options, source);
    assert_eq!((found.exit_status(), found.errors().len()), (status, 1), "{source}\n{found}");
    assert!(found.to_string().contains(phrase), "no {phrase:?} in\n{found}");
}

#[track_caller]
pub(crate) fn refused(source: &str, status: u8, phrase: &str) {
    refused_with(&Options::default(), source, status, phrase);
}
