//! Random control-flow graphs, and the path search that the oracles are built on.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tigerc_ir::{Block, Edge, Exit, Function, Id, Location, Terminator, Type};

/// The successors of each node. None leads to node 0; some nodes may be unreachable.
pub(crate) type Graph = Vec<Vec<usize>>;

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

pub(crate) fn graphs() -> impl Strategy<Value = Graph> {
    (2..16usize).prop_flat_map(|size| {
        let successors = prop_oneof![1 => Just(Vec::new()), 9 => prop::collection::vec(1..size, 1..4)];
        prop::collection::vec(successors, size)
    })
}

/// A function of that shape, whose edges have the weights 1, 2 and 3.
pub(crate) fn function_of(graph: &Graph) -> Function {
    let mut function = Function::new("main", Type::Void, Location::default());
    function.blocks.grow(graph.len(), Default::default());
    let subject = function.int(0);
    for (node, successors) in graph.iter().enumerate() {
        let edges = successors.iter().zip(1..).map(|(&target, weight)| {
            let mut edge = Edge::to(Block::new(target));
            edge.weight = weight;
            edge
        });
        function[Block::new(node)].terminator = match successors.len() {
            0 => Terminator::new(Exit::Return, &[], edges, function.location),
            count => Terminator::new(
                Exit::Switch((1..count as i64).collect()),
                &[subject],
                edges,
                function.location,
            ),
        };
    }
    function
}

/// The nodes that `start` reaches without passing through `avoided`.
pub(crate) fn reached(graph: &Graph, start: usize, avoided: Option<usize>) -> Vec<usize> {
    let (mut found, mut pending) = (Vec::new(), vec![start]);
    while let Some(node) = pending.pop() {
        if Some(node) != avoided && !found.contains(&node) {
            found.push(node);
            pending.extend(&graph[node]);
        }
    }
    found.sort_unstable();
    found
}

/// By the definition, for a reachable node.
pub(crate) fn dominates(graph: &Graph, dominator: usize, node: usize) -> bool {
    !reached(graph, 0, Some(dominator)).contains(&node)
}
