//! The generators make valid programs that mostly run to their end.

use std::io::{empty, sink};

use tigerc::ir::analysis::{Cfg, Dominators};
use tigerc::ir::{Function, Module, interpret};
use tigerc::{Compiler, Source};
use tigerc_soundness::{Language, Program};

fn load(language: Language, seed: u64) -> Module {
    let program = Program::generate(language, seed);
    let source = Source::new(format!("test.{}", program.extension()), program.text.as_bytes());
    Compiler::new().load(&source).unwrap_or_else(|error| panic!("seed {seed}: {error}")).module().clone()
}

/// `None` if it runs for long.
fn status(module: &Module) -> Option<u8> {
    let mut options = interpret::Options::default();
    options.fuel = Some(1_000_000);
    match interpret::run(module, &options, &mut empty(), &mut sink(), &mut sink()) {
        Err(interpret::Stop::OutOfFuel) => None,
        outcome => Some(outcome.unwrap().status),
    }
}

#[test]
fn a_seed_names_one_program() {
    assert_eq!(Program::generate(Language::Tiger, 7), Program::generate(Language::Tiger, 7));
    assert_ne!(Program::generate(Language::Tiger, 7), Program::generate(Language::Tiger, 8));
}

#[test]
fn most_tiger_programs_finish_and_some_fault() {
    let statuses: Vec<_> = (0..60).map(|seed| status(&load(Language::Tiger, seed))).collect();
    let count = |wanted| statuses.iter().filter(|&&status| status == Some(wanted)).count();
    assert!(count(0) > 30 && count(120) > 5, "{statuses:?}");
}

#[test]
fn raw_ir_ends_and_is_often_irreducible() {
    let is_irreducible = |function: &Function| {
        let cfg = Cfg::new(function);
        let dominators = Dominators::new(&cfg);
        cfg.reverse_postorder().iter().any(|&block| {
            let retreats = |&&next: &&_| cfg.position(next) <= cfg.position(block);
            cfg.successors(block).iter().filter(retreats).any(|&next| !dominators.dominates(next, block))
        })
    };
    let modules: Vec<_> = (0..50).map(|seed| load(Language::Ir, seed)).collect();
    assert!(modules.iter().filter(|module| matches!(status(module), Some(0 | 7))).count() >= 30);
    assert!(
        modules.iter().filter(|module| module.functions.as_slice().iter().any(is_irreducible)).count() >= 15
    );
}

#[test]
fn the_released_generators_make_what_they_made() {
    let checksum = |language| {
        let bytes = (0..10).flat_map(|seed| Program::generate(language, seed).text.into_bytes());
        bytes.fold(0u32, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte.into()))
    };
    assert_eq!(
        [Language::Tiger, Language::Extended, Language::Ir].map(checksum),
        [1385903369, 1378966489, 2412346065,]
    );
}
