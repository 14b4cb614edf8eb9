//! Formulas, as one graph in which equal terms are one node.
//!
//! Both programs are encoded into the same graph, and each constructor puts its term in a normal form. So what a pass
//! left alone is the same term on both sides, and never reaches the solver. Nothing here uses the optimizer's own
//! rules or ranges, which are on trial.

mod arithmetic;
mod logic;

use std::ops::Index;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::{BinaryOp, IdVec, define_id};

define_id!(#[doc = "A node of the graph."] pub(crate) Term, "t");
define_id!(#[doc = "Some bytes, stored once."] pub(crate) Label, "label");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sort {
    Bool,
    /// 64 bits.
    Int,
    /// What can only be tested for equality: a reference, a memory, or a history of events.
    Token,
}

/// A function of which the solver knows only that equal operands give equal results, and any axiom that comes with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    Nil,
    /// A string of two bytes or more.
    Literal(Label),
    /// `(code)`.
    ShortString,
    /// `(string, string)`.
    Concat,
    /// `(array or string)`.
    Length,
    /// `(string, index)`.
    Byte,
    /// `(serial, length)`: an object made at this site.
    New(Label),
    /// `(memory, object, index, value)`: the memory after a store. A field has index 0.
    Store,
    /// `(memory, array, value)`: the memory with every element of one array set.
    Fill,
    /// `(memory, object, index)`: what a memory that is not made of stores holds.
    Load,
    Free(Label),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Head {
    Bool(bool),
    Not,
    And,
    Ite,
    Eq,
    Less,
    /// Less, unsigned.
    Below,
    /// A constant plus each operand times its coefficient, wrapping. The operands rise, and none is a sum.
    Sum(i64, Box<[i64]>),
    /// Arithmetic that is not linear.
    Binary(BinaryOp),
    /// A vector. It is taken apart before it could reach the solver.
    Lanes,
    Apply(Symbol),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub head: Head,
    pub args: Box<[Term]>,
    pub sort: Sort,
    /// The least and the greatest that an int can be.
    pub range: (i64, i64),
}

pub(crate) const ALL_INTS: (i64, i64) = (i64::MIN, i64::MAX);

#[derive(Default)]
pub(crate) struct Terms {
    nodes: IdVec<Term, Rc<Node>>,
    known: FxHashMap<Rc<Node>, Term>,
    labels: IdVec<Label, Rc<[u8]>>,
    known_labels: FxHashMap<Rc<[u8]>, Label>,
    /// What is true whatever the operands are, and is worth saying only where its term is used.
    axioms: FxHashMap<Term, Term>,
}

impl Index<Term> for Terms {
    type Output = Node;

    fn index(&self, term: Term) -> &Node {
        &self.nodes[term]
    }
}

impl Terms {
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// A node that stays at hand while terms are added.
    pub(crate) fn node(&self, term: Term) -> Rc<Node> {
        self.nodes[term].clone()
    }

    fn intern(&mut self, head: Head, args: &[Term], sort: Sort, range: (i64, i64)) -> Term {
        let node = Node { head, args: args.into(), sort, range };
        if let Some(&term) = self.known.get(&node) {
            return term;
        }
        let node = Rc::new(node);
        let term = self.nodes.push(node.clone());
        self.known.insert(node, term);
        term
    }

    pub(crate) fn label(&mut self, text: impl AsRef<[u8]>) -> Label {
        if let Some(&label) = self.known_labels.get(text.as_ref()) {
            return label;
        }
        let text: Rc<[u8]> = text.as_ref().into();
        let label = self.labels.push(text.clone());
        self.known_labels.insert(text, label);
        label
    }

    pub(crate) fn text(&self, label: Label) -> Rc<[u8]> {
        self.labels[label].clone()
    }

    pub(crate) fn apply(&mut self, symbol: Symbol, args: &[Term], sort: Sort) -> Term {
        self.intern(Head::Apply(symbol), args, sort, ALL_INTS)
    }

    pub(crate) fn apply_within(&mut self, symbol: Symbol, args: &[Term], range: (i64, i64)) -> Term {
        self.intern(Head::Apply(symbol), args, Sort::Int, range)
    }

    /// Applies the function of this name.
    pub(crate) fn free(&mut self, name: &str, args: &[Term], sort: Sort) -> Term {
        let label = self.label(name);
        self.apply(Symbol::Free(label), args, sort)
    }

    pub(crate) fn symbol(&self, term: Term) -> Option<Symbol> {
        match self[term].head {
            Head::Apply(symbol) => Some(symbol),
            _ => None,
        }
    }

    pub(crate) fn lanes(&mut self, lanes: &[Term]) -> Term {
        self.intern(Head::Lanes, lanes, Sort::Int, ALL_INTS)
    }

    /// One lane of a vector. A scalar is the same in every lane.
    pub(crate) fn lane(&self, term: Term, lane: usize) -> Term {
        if self[term].head == Head::Lanes { self[term].args[lane] } else { term }
    }

    /// Gives a term an axiom, unless it has one.
    pub(crate) fn axiom(&mut self, term: Term, make: impl FnOnce(&mut Self) -> Term) {
        if !self.axioms.contains_key(&term) {
            // The axiom mentions the term, and may well make it again.
            let placeholder = self.bool(true);
            self.axioms.insert(term, placeholder);
            let axiom = make(self);
            self.axioms.insert(term, axiom);
        }
    }

    /// The terms that some roots are made of, operands first, and the axioms of those terms.
    pub(crate) fn cone(&self, roots: &[Term]) -> (Vec<Term>, Vec<Term>) {
        let (mut seen, mut pending, mut axioms) = (FxHashSet::default(), roots.to_vec(), Vec::new());
        while let Some(term) = pending.pop() {
            if seen.insert(term) {
                let axiom = self.axioms.get(&term);
                pending.extend(self[term].args.iter().chain(axiom));
                axioms.extend(axiom);
            }
        }
        let mut terms: Vec<Term> = seen.into_iter().collect();
        terms.sort_unstable();
        (terms, axioms)
    }
}
