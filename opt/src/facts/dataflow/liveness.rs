//! Which values and variables may still be read (Appel, section 10.1): backward, on any path.
//!
//! A phi's input is read at the end of the block that its edge leaves, and the phi is defined after the
//! start of its own. Constants are never live.

use fixedbitset::FixedBitSet;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, Function, Id, IdVec, Op, Value, Variable};

use super::{Direction, Paths, Problem, Solution, Transfer};

/// Something that can be live.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Local {
    Value(Value),
    Variable(Variable),
}

pub(crate) struct Liveness {
    solution: Solution,
    /// Values come first among the facts, then variables.
    value_count: usize,
}

impl Liveness {
    pub(crate) fn new(function: &Function, cfg: &Cfg) -> Self {
        let value_count = function.values.len();
        let fact_count = value_count + function.variables.len();
        let mut transfers = IdVec::filled(Transfer::identity(fact_count), cfg.block_count());
        let is_tracked = |value: &Value| !function[*value].op.is_constant();
        for &block in cfg.reverse_postorder() {
            let transfer = &mut transfers[block];
            transfer.generated.extend(function[block].terminator.uses().filter(is_tracked).map(Id::index));
            for inst in function[block].definitions().rev() {
                transfer.kill(inst.index());
                match function[inst].op {
                    Op::Set(variable) => transfer.kill(value_count + variable.index()),
                    Op::Get(variable) => transfer.generated.insert(value_count + variable.index()),
                    _ => {}
                }
                transfer
                    .generated
                    .extend(function[inst].args.iter().copied().filter(is_tracked).map(Id::index));
            }
        }
        let boundary = FixedBitSet::with_capacity(fact_count);
        let problem = Problem { direction: Direction::Backward, paths: Paths::Any, boundary, transfers };
        Self { solution: problem.solve(cfg), value_count }
    }

    pub(crate) fn at_start(&self, block: Block) -> impl Iterator<Item = Local> {
        self.locals(&self.solution.at_start[block])
    }

    /// What is live once the block's terminator has read its operands and chosen an edge.
    pub(crate) fn at_end(&self, block: Block) -> impl Iterator<Item = Local> {
        self.locals(&self.solution.at_end[block])
    }

    fn locals(&self, facts: &FixedBitSet) -> impl Iterator<Item = Local> {
        facts.ones().map(|fact| match fact.checked_sub(self.value_count) {
            Some(variable) => Local::Variable(Id::new(variable)),
            None => Local::Value(Id::new(fact)),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use tigerc_ir::{Builder, Edge, Exit, Location, Type};

    use super::*;

    const BLOCKS: usize = 7;
    const VARIABLES: usize = 3;

    /// A block's accesses, each a variable and whether it is written, and its successors.
    type Shape = (Vec<(usize, bool)>, Vec<usize>);

    fn build(shapes: &[Shape]) -> Function {
        let mut function = Function::new("f", Type::Void, Location::default());
        (1..BLOCKS).for_each(|_| _ = function.add_block());
        (0..VARIABLES).for_each(|_| _ = function.add_variable(Type::Int, None, Location::default()));
        for (index, (accesses, successors)) in shapes.iter().enumerate() {
            let mut builder = Builder::new(&mut function, Block::new(index), Location::default());
            let zero = builder.int(0);
            for &(variable, is_write) in accesses {
                if is_write {
                    builder.set(Id::new(variable), zero)
                } else {
                    _ = builder.get(Id::new(variable))
                }
            }
            let edges = successors.iter().map(|&next| Edge::to(Block::new(next)));
            builder.finish(Exit::Switch((1..successors.len() as i64).collect()), &[zero], edges);
        }
        function
    }

    /// The definition: some path from the block's start reads the variable before writing it.
    fn some_path_reads(shapes: &[Shape], start: usize, variable: usize) -> bool {
        let (mut pending, mut seen) = (vec![start], [false; BLOCKS]);
        while let Some(block) = pending.pop() {
            match shapes[block].0.iter().find(|access| access.0 == variable) {
                Some((_, false)) => return true,
                None if !std::mem::replace(&mut seen[block], true) => pending.extend(&shapes[block].1),
                _ => {}
            }
        }
        false
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]
        #[test]
        fn agrees_with_a_search_of_paths(
            shapes in prop::collection::vec(
                (prop::collection::vec((0..VARIABLES, any::<bool>()), 0..3), prop::collection::vec(1..BLOCKS, 0..4)),
                BLOCKS,
            )
        ) {
            let function = build(&shapes);
            let cfg = Cfg::new(&function);
            let liveness = Liveness::new(&function, &cfg);
            for &block in cfg.reverse_postorder() {
                let live = (0..VARIABLES).filter(|&variable| some_path_reads(&shapes, block.index(), variable));
                let expected: Vec<Local> = live.map(|variable| Local::Variable(Id::new(variable))).collect();
                prop_assert_eq!(liveness.at_start(block).collect::<Vec<_>>(), expected);
            }
        }
    }
}
