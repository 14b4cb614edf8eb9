//! One Graphviz graph: the tree of an accepted input, or else the LR automaton, or for LL(1) the
//! table as edges from nonterminals to the productions that they choose.

use super::{Findings, text, tree};
use crate::grammar::attributes::Annotations;
use crate::grammar::lr::LrTable;
use crate::grammar::parse::{Parse, Tree};
use crate::grammar::table::Table;
use crate::output::{Graph, join};

pub(super) fn render(findings: &Findings) -> String {
    match (&findings.parse, &findings.annotations, &findings.table) {
        (Some(Parse { outcome: Ok(tree), .. }), Some(annotations), _) => {
            draw_tree(findings, tree, annotations)
        }
        (.., Table::Lr(table)) => draw_automaton(table),
        (.., Table::Ll(_)) => draw_predictions(findings),
    }
    .finish()
}

fn draw_tree(findings: &Findings, tree: &Tree, annotations: &Annotations) -> Graph {
    let mut graph = Graph::new("tree", "ordering=out; node [shape=plaintext]; edge [arrowhead=none];");
    for (number, node) in tree.nodes.iter().enumerate() {
        graph.node(number, &tree::label(findings.grammar, tree, annotations, number), "");
        node.children.iter().for_each(|child| graph.edge(number, child, ""));
        if node.production.is_some() && node.children.is_empty() {
            graph.node(format!("empty{number}"), "ε", "");
            graph.edge(number, format!("empty{number}"), "");
        }
    }
    graph
}

fn draw_automaton(table: &LrTable) -> Graph {
    let mut graph = Graph::new("automaton", "rankdir=LR; node [shape=box];");
    let mut has_conflict = vec![false; table.states.len()];
    table.conflicting_cells().for_each(|(state, _)| has_conflict[state] = true);
    for (number, state) in table.states.iter().enumerate() {
        let label = format!("I{number}\n{}\n", join(text::item_lines(table.grammar(), state, true), "\n"));
        graph.node(number, &label, if has_conflict[number] { "color=red" } else { "" });
        for &(symbol, target) in &state.transitions {
            graph.edge(number, target, &table.grammar().names[symbol]);
        }
    }
    graph
}

fn draw_predictions(findings: &Findings) -> Graph {
    let grammar = findings.grammar;
    let mut graph = Graph::new("predictions", "rankdir=LR;");
    for head in grammar.nonterminals() {
        graph.node(format!("symbol{head}"), &grammar.names[head], "");
        for &number in &grammar.alternatives[head] {
            graph.node(format!("production{number}"), &grammar.show_production(number), "shape=box");
            let select = grammar.spell(findings.analyses.written.select(number).ones());
            graph.edge(format!("symbol{head}"), format!("production{number}"), &select);
        }
    }
    graph
}
