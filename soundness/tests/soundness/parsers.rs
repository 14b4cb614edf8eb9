//! Damaged source gets an error or compiles; it never gets an internal error.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use tigerc::{Compiler, Error, OptLevel, Source};
use tigerc_soundness::{Language, Program};

const SCRAPS: &[&[u8]] = &[
    b"(",
    b")",
    b"let",
    b"end",
    b"\"",
    b"\\",
    b"/*",
    b"*/",
    b"nil",
    b"break",
    b":=",
    b"->",
    b"class",
    b"<",
    b"\xff\xfe",
    b"\0",
    b"\r\n",
    b"99999999999999999999",
    b"%",
    b"phi [",
    b"vec8",
    b"}\n",
    b"b1",
    b"@",
    b"",
];

/// Where to edit, where to copy a word from, and a scrap to use in its place.
type Edit = (Index, Index, Option<Index>);

fn damaged(text: &str, edits: Vec<Edit>) -> Vec<u8> {
    let mut words: Vec<&[u8]> = text.split_inclusive([' ', '\n']).map(str::as_bytes).collect();
    for (at, from, scrap) in edits {
        *at.get_mut(&mut words) = scrap.map_or(*from.get(&words), |scrap| *scrap.get(SCRAPS));
    }
    words.concat()
}

fn compiles_or_is_refused(name: &str, text: Vec<u8>) -> Result<(), TestCaseError> {
    let mut compiler = Compiler::new();
    (compiler.settings.level, compiler.settings.verify_each) = (OptLevel::O1, true);
    match compiler.load(&Source::new(name, text)).and_then(|mut compilation| compilation.object()) {
        Err(Error::Internal(error)) => Err(TestCaseError::fail(error.to_string())),
        Err(error) if error.to_string().is_empty() => Err(TestCaseError::fail("an error with no message")),
        _ => Ok(()),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 50, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn damaged_tiger(seed in 0..1000u64, edits in prop::collection::vec(any::<Edit>(), 1..6)) {
        compiles_or_is_refused("test.tig", damaged(&Program::generate(Language::Tiger, seed).text, edits))?;
    }

    #[test]
    fn damaged_ir(seed in 0..1000u64, edits in prop::collection::vec(any::<Edit>(), 1..3)) {
        compiles_or_is_refused("test.tir", damaged(&Program::generate(Language::Ir, seed).text, edits))?;
    }

    #[test]
    fn any_bytes(bytes in prop::collection::vec(any::<u8>(), 0..60)) {
        compiles_or_is_refused("test.tir", [&b"tir 1\n"[..], &bytes].concat())?;
        compiles_or_is_refused("test.tig", bytes)?;
    }
}
