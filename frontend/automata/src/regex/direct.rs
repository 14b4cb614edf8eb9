//! From a regular expression directly to a DFA, by followpos (Dragon book, 3.9.2 to 3.9.5).
//!
//! Positions are numbered from 1, left to right; the last is the end marker `#`. Every set of
//! positions is sorted.

use super::alphabet::{Alphabet, CharSet};
use super::dfa::{Dfa, Expansion};
use super::syntax::{Node, Regex};
use crate::budget::{Budget, Limit};
use crate::error::Result;

/// A longer subexpression is described by the numbers of its operands.
const LONGEST_LABEL: usize = 40;
/// Sets of positions are all kept and shown, so each member is charged more than once.
const MEMBER_COST: usize = 8;

#[derive(Default)]
pub(crate) struct NodeFacts {
    pub(crate) label: String,
    pub(crate) nullable: bool,
    pub(crate) firstpos: Vec<usize>,
    pub(crate) lastpos: Vec<usize>,
}

pub(crate) struct Position {
    /// `None` for the end marker.
    pub(crate) symbol: Option<CharSet>,
    pub(crate) followpos: Vec<usize>,
}

pub(crate) struct Direct {
    /// The nodes of `(pattern)#` in postfix order, numbered from 1.
    pub(crate) nodes: Vec<NodeFacts>,
    pub(crate) positions: Vec<Position>,
    pub(crate) dfa: Dfa,
}

impl Direct {
    pub(crate) fn new(pattern: &Regex, alphabet: &Alphabet, limit: Limit) -> Result<Self> {
        let mut marked = pattern.clone();
        marked.0.extend([Node::Set(CharSet::single('#')), Node::Concat]);
        let budget = limit.budget("the direct construction");
        let mut walk = Walk { pattern: &marked.0, nodes: Vec::new(), positions: Vec::new(), budget };
        for first in marked.first_operands() {
            walk.visit(first)?;
        }
        let Walk { nodes, mut positions, budget, .. } = walk;
        for position in &mut positions {
            position.followpos.sort_unstable();
            position.followpos.dedup();
        }
        let marker = positions.len();
        positions[marker - 1].symbol = None;
        let step = |&number: &usize| {
            let position = &positions[number - 1];
            Some((alphabet.classes_of(position.symbol.as_ref()?), &position.followpos[..]))
        };
        let dfa = Dfa::explore(nodes[nodes.len() - 1].firstpos.clone(), budget, |members| Expansion {
            members: members.to_vec(),
            accepts: (members.last() == Some(&marker)).then_some(0),
            steps: members.iter().filter_map(step).collect(),
        })?;
        Ok(Self { nodes, positions, dfa })
    }
}

struct Walk<'a> {
    pattern: &'a [Node],
    nodes: Vec<NodeFacts>,
    positions: Vec<Position>,
    budget: Budget,
}

impl Walk<'_> {
    /// Adds the facts of the next node, whose first operand, if it has one, is node `first`.
    fn visit(&mut self, first: usize) -> Result<()> {
        let node = &self.pattern[self.nodes.len()];
        let none = NodeFacts::default();
        let (left, right) = (self.nodes.get(first).unwrap_or(&none), self.nodes.last().unwrap_or(&none));
        let both = |first: &[usize], second: &[usize]| [first, second].concat();
        let (nullable, firstpos, lastpos) = match node {
            Node::Empty => (true, Vec::new(), Vec::new()),
            Node::Nothing => (false, Vec::new(), Vec::new()),
            Node::Set(set) => {
                self.positions.push(Position { symbol: Some(set.clone()), followpos: Vec::new() });
                (false, vec![self.positions.len()], vec![self.positions.len()])
            }
            Node::Union => (
                left.nullable || right.nullable,
                both(&left.firstpos, &right.firstpos),
                both(&left.lastpos, &right.lastpos),
            ),
            Node::Concat => (
                left.nullable && right.nullable,
                both(&left.firstpos, if left.nullable { &right.firstpos } else { &[] }),
                both(if right.nullable { &left.lastpos } else { &[] }, &right.lastpos),
            ),
            Node::Plus => (left.nullable, left.firstpos.clone(), left.lastpos.clone()),
            Node::Star | Node::Optional => (true, left.firstpos.clone(), left.lastpos.clone()),
        };
        if matches!(node, Node::Concat | Node::Star | Node::Plus) {
            self.budget.spend(left.lastpos.len() * right.firstpos.len() * MEMBER_COST)?;
            for &position in &left.lastpos {
                self.positions[position - 1].followpos.extend(&right.firstpos);
            }
        }
        self.budget.spend((firstpos.len() + lastpos.len()) * MEMBER_COST)?;
        self.nodes.push(NodeFacts { label: self.label(first), nullable, firstpos, lastpos });
        Ok(())
    }

    fn label(&self, first: usize) -> String {
        let index = self.nodes.len();
        let node = &self.pattern[index];
        let operand = |operand: usize| match (&self.pattern[operand], node, &self.nodes[operand].label) {
            (.., label) if label.len() > LONGEST_LABEL => format!("‹{}›", operand + 1),
            (_, Node::Union, label) | (Node::Concat, Node::Concat, label) => label.clone(),
            (Node::Union | Node::Concat, _, label) => format!("({label})"),
            (.., label) => label.clone(),
        };
        match node {
            Node::Empty => "ε".to_owned(),
            Node::Nothing => "∅".to_owned(),
            Node::Set(set) => set.to_string(),
            Node::Concat => operand(first) + &operand(index - 1),
            Node::Union => operand(first) + "|" + &operand(index - 1),
            Node::Star => operand(first) + "*",
            Node::Plus => operand(first) + "+",
            Node::Optional => operand(first) + "?",
        }
    }
}
