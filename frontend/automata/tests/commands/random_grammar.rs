//! Small random grammars. Terminals are lower-case letters and nonterminals upper-case ones; the
//! start symbol is A. They are often ambiguous, cyclic, or partly useless.

use proptest::prelude::*;

pub(crate) const TERMINALS: [char; 4] = ['a', 'b', 'c', 'd'];

/// Pairs of a head and a body.
#[derive(Clone, Debug)]
pub(crate) struct RandomGrammar(pub(crate) Vec<(char, String)>);

pub(crate) fn spaced(letters: &str) -> String {
    letters.chars().flat_map(|letter| [' ', letter]).collect()
}

impl RandomGrammar {
    /// A last rule that nothing uses makes every terminal known to `--parse`.
    pub(crate) fn text(&self) -> String {
        let rules = self.0.iter().map(|(head, body)| format!("{head} ->{}\n", spaced(body)));
        rules.collect::<String>() + "Z -> a b c d"
    }

    pub(crate) fn has_sentence(&self) -> bool {
        let mut productive = TERMINALS.to_vec();
        while let Some((head, _)) = self.0.iter().find(|(head, body)| {
            !productive.contains(head) && body.chars().all(|symbol| productive.contains(&symbol))
        }) {
            productive.push(*head);
        }
        productive.contains(&'A')
    }
}

pub(crate) fn grammars(most_nonterminals: usize) -> impl Strategy<Value = RandomGrammar> {
    let with_count = |count: usize| {
        let symbols = prop::sample::select(Vec::from_iter(TERMINALS.into_iter().chain(('A'..).take(count))));
        let body = prop::collection::vec(symbols, 0..=4).prop_map(String::from_iter);
        prop::collection::vec(prop::collection::vec(body, 1..=3), count)
    };
    let name = |rules: Vec<Vec<String>>| {
        RandomGrammar(
            ('A'..)
                .zip(rules)
                .flat_map(|(head, bodies)| bodies.into_iter().map(move |body| (head, body)))
                .collect(),
        )
    };
    (1..=most_nonterminals)
        .prop_flat_map(with_count)
        .prop_map(name)
        .prop_filter("no sentence", RandomGrammar::has_sentence)
}
