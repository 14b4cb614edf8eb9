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

fn status(module: &Module) -> u8 {
    let mut options = interpret::Options::default();
    options.fuel = Some(5_000_000);
    interpret::run(module, &options, &mut empty(), &mut sink(), &mut sink()).unwrap().status
}

#[test]
fn a_seed_names_one_program() {
    assert_eq!(Program::generate(Language::Tiger, 7), Program::generate(Language::Tiger, 7));
    assert_ne!(Program::generate(Language::Tiger, 7), Program::generate(Language::Tiger, 8));
}

#[test]
fn most_tiger_programs_finish_and_some_fault() {
    let faults = (0..100).filter(|&seed| status(&load(Language::Tiger, seed)) == 120).count();
    assert!((5..30).contains(&faults), "{faults} of 100 fault");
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
    assert!(modules.iter().filter(|module| status(module) != 120).count() >= 30);
    assert!(
        modules.iter().filter(|module| module.functions.as_slice().iter().any(is_irreducible)).count() >= 15
    );
}
