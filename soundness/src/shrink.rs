//! Generated programs as a proptest strategy, which shrinks them with [`tigerc_reduce`].

use proptest::prelude::{Rng, Strategy};
use proptest::strategy::{NewTree, ValueTree};
use proptest::test_runner::TestRunner;
use tigerc_reduce::Shrinker;

use crate::{Language, Program};

struct Tree(Language, Shrinker);

impl ValueTree for Tree {
    type Value = Program;

    fn current(&self) -> Program {
        Program::new(self.0, self.1.candidate())
    }

    fn simplify(&mut self) -> bool {
        self.1.accept()
    }

    fn complicate(&mut self) -> bool {
        self.1.reject()
    }
}

#[derive(Debug)]
struct Programs(Language);

impl Strategy for Programs {
    type Tree = Box<dyn ValueTree<Value = Program>>;
    type Value = Program;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let program = Program::generate(self.0, runner.rng().next_u64());
        Ok(Box::new(Tree(self.0, Shrinker::new(&program.text, program.syntax()))))
    }
}

/// Generated programs, for proptest. Shrinking also offers texts that do not compile or do not end, which a
/// property must let pass; and it takes some thousands of steps, so raise `max_shrink_iters`.
pub fn programs(language: Language) -> impl Strategy<Value = Program> {
    Programs(language)
}
