//! The shortest string that each symbol derives (Knuth, A generalization of Dijkstra's algorithm,
//! 1977). It also tells which symbols are productive, and which are nullable.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::model::{Grammar, Symbol};

pub(crate) struct Shortest {
    /// Saturating, since a length may be exponential in the size of the grammar.
    lengths: Vec<Option<usize>>,
    /// The symbols that a shortest derivation goes on with, apart from those that vanish. Chains of
    /// single nonterminals are skipped, so expanding a symbol takes time linear in the result.
    expansions: Vec<Vec<Symbol>>,
}

impl Shortest {
    pub(crate) fn new(grammar: &Grammar) -> Self {
        let count = grammar.names.len();
        let mut shortest = Self { lengths: vec![None; count], expansions: vec![Vec::new(); count] };
        let mut uses = vec![Vec::new(); count];
        let mut unknown = vec![0; grammar.productions.len()];
        let mut sums = vec![0usize; grammar.productions.len()];
        let mut queue: BinaryHeap<_> =
            (0..grammar.terminal_count).map(|symbol| Reverse((1, symbol, None))).collect();
        for &number in grammar.alternatives.iter().flatten() {
            let production = &grammar.productions[number];
            production.body.iter().for_each(|&symbol| uses[symbol].push(number));
            unknown[number] = production.body.len();
            queue.extend(production.body.is_empty().then_some(Reverse((0, production.head, Some(number)))));
        }
        while let Some(Reverse((length, symbol, production))) = queue.pop() {
            if shortest.is_productive(symbol) {
                continue;
            }
            shortest.lengths[symbol] = Some(length);
            if let Some(number) = production {
                shortest.choose(symbol, &grammar.productions[number].body);
            }
            for &number in &uses[symbol] {
                sums[number] = sums[number].saturating_add(length);
                unknown[number] -= 1;
                if unknown[number] == 0 {
                    queue.push(Reverse((sums[number], grammar.productions[number].head, Some(number))));
                }
            }
        }
        shortest
    }

    fn choose(&mut self, symbol: Symbol, body: &[Symbol]) {
        let visible: Vec<Symbol> = body.iter().copied().filter(|&part| !self.is_nullable(part)).collect();
        self.expansions[symbol] = match visible[..] {
            [only] if self.expansions[only].len() == 1 => self.expansions[only].clone(),
            _ => visible,
        };
    }

    pub(crate) fn is_productive(&self, symbol: Symbol) -> bool {
        self.lengths[symbol].is_some()
    }

    pub(crate) fn is_nullable(&self, symbol: Symbol) -> bool {
        self.lengths[symbol] == Some(0)
    }

    /// A symbol that derives nothing stands for itself.
    pub(crate) fn length(&self, symbol: Symbol) -> usize {
        self.lengths[symbol].unwrap_or(1)
    }

    /// The shortest string that `symbol` derives, from its last terminal to its first.
    pub(crate) fn backwards(&self, symbol: Symbol) -> impl Iterator<Item = Symbol> {
        let mut pending = if self.is_nullable(symbol) { Vec::new() } else { vec![symbol] };
        std::iter::from_fn(move || {
            loop {
                let symbol = pending.pop()?;
                if self.expansions[symbol].is_empty() {
                    return Some(symbol);
                }
                pending.extend(&self.expansions[symbol]);
            }
        })
    }
}
