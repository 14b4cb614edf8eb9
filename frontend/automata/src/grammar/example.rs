//! Example inputs for conflicts: shortest paths through a graph whose edges read symbols.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::model::Symbol;
use super::sets::Analysis;

/// A longer example loses its beginning.
const LONGEST_EXAMPLE: usize = 200;
/// The search for a context in which a lookahead can follow gives up after this many steps.
pub(crate) const LONGEST_SEARCH: usize = 5_000;

/// For each node that node 0 reaches, the last edge of the path to it with the shortest input.
pub(crate) struct Paths(Vec<Option<(usize, Symbol)>>);

impl Paths {
    /// Dijkstra's algorithm. An edge is a target and the symbol read on the way, if any. Edges that
    /// add no input are left out of the paths.
    pub(crate) fn new<Edges: IntoIterator<Item = (usize, Option<Symbol>)>>(
        analysis: &Analysis,
        node_count: usize,
        edges: impl Fn(usize) -> Edges,
    ) -> Self {
        let mut last_edges = vec![None; node_count];
        let mut distances = vec![None; node_count];
        let mut queue = BinaryHeap::from([Reverse((0usize, 0))]);
        distances[0] = Some(0);
        while let Some(Reverse((distance, node))) = queue.pop() {
            if distances[node] != Some(distance) {
                continue;
            }
            for (target, symbol) in edges(node) {
                let symbol = symbol.filter(|&symbol| !analysis.shortest.is_nullable(symbol));
                let through =
                    distance.saturating_add(symbol.map_or(0, |symbol| analysis.shortest.length(symbol)));
                if distances[target].is_none_or(|known| through < known) {
                    distances[target] = Some(through);
                    last_edges[target] = symbol.map(|symbol| (node, symbol)).or(last_edges[node]);
                    queue.push(Reverse((through, target)));
                }
            }
        }
        Self(last_edges)
    }

    /// The input that leads to `node` and on through `further`, then a dot and `lookahead`.
    pub(crate) fn example(
        &self,
        analysis: &Analysis,
        node: usize,
        further: &[Symbol],
        lookahead: Symbol,
    ) -> String {
        let path = std::iter::successors(self.0[node], |&(from, _)| self.0[from]).map(|(_, symbol)| symbol);
        let names = &analysis.grammar.names;
        let mut words = vec![names[lookahead].as_str(), "•"];
        let mut input =
            further.iter().rev().copied().chain(path).flat_map(|symbol| analysis.shortest.backwards(symbol));
        words.extend(input.by_ref().take(LONGEST_EXAMPLE).map(|symbol| names[symbol].as_str()));
        words.extend(input.next().map(|_| "…"));
        words.reverse();
        words.join(" ")
    }
}
