//! The LR parser (Dragon book, 4.6.3). In a cell with a conflict it takes the first action.

use super::{Action, LrTable};
use crate::budget::Limit;
use crate::error::Result;
use crate::grammar::parse::{LoopGuard, Node, Parse, Recorder, Tree, show_stack};
use crate::grammar::sentence::Token;
use crate::grammar::table::{cells, lookup};

impl LrTable<'_> {
    pub(crate) fn parse(&self, tokens: &[Token], limit: Limit) -> Result<Parse> {
        let grammar = self.grammar();
        let mut recorder = Recorder::new(grammar, tokens, limit);
        let mut nodes: Vec<Node> = Vec::new();
        // Pairs of a node and a state, above state 0.
        let mut stack: Vec<(usize, usize)> = Vec::new();
        let top = |stack: &[(usize, usize)]| stack.last().map_or(0, |&(_, state)| state);
        let mut guard = LoopGuard::default();
        loop {
            let entries =
                show_stack(&stack, |&(node, state)| format!("{} {state}", grammar.names[nodes[node].symbol]));
            let shown = format!("0 {entries}").trim_end().to_owned();
            let actions = &self.states[top(&stack)].actions;
            let action = lookup(actions, recorder.lookahead()).unwrap_or(Action::Error);
            match action {
                Action::Error => {
                    let possible = cells(actions).filter(|cell| cell[0].1 != Action::Error);
                    return recorder.reject(shown, possible.map(|cell| cell[0].0));
                }
                Action::Accept => return recorder.accept(shown, self.finish(nodes)),
                Action::Shift(target) => {
                    recorder.record(shown, self.describe(action))?;
                    stack.push((nodes.len(), target));
                    let leaf = Node::new(recorder.lookahead());
                    nodes.push(Node { lexeme: recorder.advance(), ..leaf });
                    guard = LoopGuard::default();
                }
                Action::Reduce(number) => {
                    let production = &grammar.productions[number];
                    let children =
                        stack.drain(stack.len() - production.body.len()..).map(|(node, _)| node).collect();
                    if guard.repeats((top(&stack), production.head), stack.len()) {
                        return recorder.fail(shown, "the parser would reduce for ever");
                    }
                    recorder.record(shown, self.describe(action))?;
                    let target = lookup(&self.states[top(&stack)].transitions, production.head);
                    stack
                        .push((nodes.len(), target.expect("the state under a body has a goto for its head")));
                    nodes.push(Node { production: Some(number), children, ..Node::new(production.head) });
                }
            }
        }
    }

    /// Roots the tree in the author's start symbol.
    fn finish(&self, mut nodes: Vec<Node>) -> Tree {
        if self.grammar().augmented_by_author {
            let children = vec![nodes.len() - 1];
            nodes.push(Node { production: Some(0), children, ..Node::new(self.grammar().start()) });
        }
        Tree { root: nodes.len() - 1, nodes }
    }
}
