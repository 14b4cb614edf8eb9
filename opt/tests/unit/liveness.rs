//! Liveness against a search of the paths.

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
            if is_write { builder.set(Id::new(variable), zero) } else { _ = builder.get(Id::new(variable)) }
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
