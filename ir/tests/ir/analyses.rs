//! The control-flow analyses against their definitions.

use petgraph::graph::{DiGraph, NodeIndex};
use proptest::prelude::*;
use tigerc_ir::analysis::{Cfg, Dominators, Frequencies, Frontiers, LoopForest, PostDominators};
use tigerc_ir::{Block, Id};

use crate::graphs::{Graph, dominates, function_of, graphs, reached, seeded};

fn sorted(blocks: impl IntoIterator<Item = Block>) -> Vec<usize> {
    let mut nodes: Vec<_> = blocks.into_iter().map(Block::index).collect();
    nodes.sort_unstable();
    nodes
}

fn reaches_an_exit(graph: &Graph, node: usize, avoided: Option<usize>) -> bool {
    reached(graph, node, avoided).iter().any(|&last| graph[last].is_empty())
}

/// The header, and what reaches one of its latches without passing through it; empty if it has no latch.
fn natural_loop(graph: &Graph, header: usize) -> Vec<usize> {
    let live = reached(graph, 0, None);
    let is_latch = |&node: &usize| graph[node].contains(&header) && dominates(graph, header, node);
    let is_member = |&node: &usize| node == header || reached(graph, node, Some(header)).iter().any(is_latch);
    if live.iter().any(is_latch) { live.into_iter().filter(is_member).collect() } else { Vec::new() }
}

/// The expected visits to each node, by following the flow for many steps.
fn visits(graph: &Graph) -> Vec<f64> {
    let (mut total, mut flow) = (vec![0.0; graph.len()], vec![0.0; graph.len()]);
    flow[0] = 1.0;
    while flow.iter().sum::<f64>() > 1e-7 {
        let mut next = vec![0.0; graph.len()];
        for (node, successors) in graph.iter().enumerate() {
            total[node] += flow[node];
            let weights = (1..=successors.len()).sum::<usize>() as f64;
            successors
                .iter()
                .zip(1..)
                .for_each(|(&target, weight)| next[target] += flow[node] * f64::from(weight) / weights);
        }
        flow = next;
    }
    total
}

/// Keeps the forward edges and the back edges, and gives each node a way out.
fn reducible(graph: &Graph) -> Graph {
    let last = graph.len();
    let forward = |(node, successors): (usize, &Vec<usize>)| {
        let onward: Vec<_> = successors.iter().copied().filter(|&target| target > node).collect();
        if onward.is_empty() { vec![node + 1] } else { onward }
    };
    let acyclic: Graph = graph.iter().enumerate().map(forward).chain([Vec::new()]).collect();
    let mut result = acyclic.clone();
    for node in 0..last {
        result[node].extend(
            graph[node].iter().filter(|&&target| target <= node && dominates(&acyclic, target, node)),
        );
    }
    result
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn dominators_are_petgraphs(graph in graphs()) {
        let mut oracle = DiGraph::<(), ()>::new();
        graph.iter().for_each(|_| _ = oracle.add_node(()));
        for (node, successors) in graph.iter().enumerate() {
            successors.iter().for_each(|&target| _ = oracle.add_edge(NodeIndex::new(node), NodeIndex::new(target), ()));
        }
        let expected = petgraph::algo::dominators::simple_fast(&oracle, NodeIndex::new(0));
        let cfg = Cfg::new(&function_of(&graph));
        let (tree, live) = (Dominators::new(&cfg), reached(&graph, 0, None));
        prop_assert_eq!(&sorted(cfg.reverse_postorder().iter().copied()), &live);
        for &node in &live {
            let parent = expected.immediate_dominator(NodeIndex::new(node)).map(NodeIndex::index);
            prop_assert_eq!(tree.parent(Block::new(node)).map(Block::index), parent);
            for &other in &live {
                prop_assert_eq!(tree.dominates(Block::new(other), Block::new(node)), dominates(&graph, other, node));
            }
        }
    }

    #[test]
    fn a_frontier_is_where_dominance_ends(graph in graphs()) {
        let cfg = Cfg::new(&function_of(&graph));
        let (frontiers, live) = (Frontiers::new(&cfg, &Dominators::new(&cfg)), reached(&graph, 0, None));
        for &node in &live {
            let is_in_frontier = |&join: &usize| {
                live.iter().any(|&before| graph[before].contains(&join) && dominates(&graph, node, before))
                    && (join == node || !dominates(&graph, node, join))
            };
            let expected: Vec<_> = live.iter().copied().filter(is_in_frontier).collect();
            prop_assert_eq!(sorted(frontiers[Block::new(node)].iter().copied()), expected);
        }
    }

    /// An endless loop gets an exit of the analysis's choosing, so there it need only claim no falsehood.
    #[test]
    fn post_dominators_cut_every_path_to_an_exit(graph in graphs()) {
        let (analysis, live) = (PostDominators::new(&Cfg::new(&function_of(&graph))), reached(&graph, 0, None));
        let always_ends = live.iter().all(|&node| reaches_an_exit(&graph, node, None));
        let follows = |later, node| !reaches_an_exit(&graph, node, Some(later));
        for &node in &live {
            for &later in &live {
                let claimed = analysis.post_dominates(Block::new(later), Block::new(node));
                prop_assert!(claimed == follows(later, node) || (!claimed && !always_ends));
            }
            let controls = |&branch: &usize| {
                graph[branch].iter().any(|&next| follows(node, next)) && (branch == node || !follows(node, branch))
            };
            let expected: Vec<_> = live.iter().copied().filter(controls).collect();
            prop_assert!(!always_ends || sorted(analysis.controllers(Block::new(node))) == expected);
        }
    }

    #[test]
    fn loops_are_the_natural_ones(graph in graphs()) {
        let cfg = Cfg::new(&function_of(&graph));
        let (forest, live) = (LoopForest::new(&cfg, &Dominators::new(&cfg)), reached(&graph, 0, None));
        let bodies: Vec<_> = live.iter().map(|&header| natural_loop(&graph, header)).collect();
        for (&node, body) in live.iter().zip(&bodies) {
            let block = Block::new(node);
            let found = forest.headed_by(block).map_or(&[][..], |headed| forest.blocks(headed));
            prop_assert_eq!(&sorted(found.iter().copied()), body);
            let around = || bodies.iter().filter(|body| body.contains(&node));
            prop_assert_eq!(forest.depth(block) as usize, around().count());
            prop_assert_eq!(forest.innermost(block).map(|inner| forest.blocks(inner).len()), around().map(Vec::len).min());
        }
    }

    #[test]
    fn frequencies_are_the_expected_visits(graph in graphs().prop_map(|graph| reducible(&graph))) {
        let function = function_of(&graph);
        let cfg = Cfg::new(&function);
        let frequencies = Frequencies::new(&function, &cfg, &LoopForest::new(&cfg, &Dominators::new(&cfg)));
        prop_assume!(cfg.reverse_postorder().iter().all(|&block| frequencies.block(block) < 300.0));
        let expected = visits(&graph);
        for &block in cfg.reverse_postorder() {
            prop_assert!((frequencies.block(block) / expected[block.index()] - 1.0).abs() < 1e-3, "{block}");
        }
    }
}

#[test]
fn long_chains_and_deep_nests_need_no_stack() {
    const DEPTH: usize = 20_000;
    let successors = |node: usize| match node {
        _ if node == 2 * DEPTH + 1 => vec![],
        _ if node > DEPTH => vec![2 * DEPTH + 1 - node, node + 1],
        _ => vec![node + 1],
    };
    let cfg = Cfg::new(&function_of(&(0..2 * DEPTH + 2).map(successors).collect()));
    assert_eq!(LoopForest::new(&cfg, &Dominators::new(&cfg)).depth(Block::new(DEPTH)) as usize, DEPTH);
}
