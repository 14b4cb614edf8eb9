//! Whether the tests that need z3 can run.

use std::io::Write;

use tigerc_validate::Options;

/// A test goes without z3 only outside CI, and says so past the capture of its output.
pub(crate) fn has_solver() -> bool {
    let Err(error) = Options::default().try_solver() else { return true };
    assert!(std::env::var("CI").as_deref() != Ok("true"), "CI must have a solver: {error}");
    _ = writeln!(std::io::stderr(), "{} SKIPPED: {error}", std::thread::current().name().unwrap_or_default());
    false
}
