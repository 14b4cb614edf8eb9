//! Writes a formula as SMT-LIB 2. Each term is bound once, by `let`, so the text is as small as the graph.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Theory;
use crate::term::{Head, Sort, Term, Terms};

pub(super) fn write(terms: &Terms, formula: Term, watched: &[Term], theory: Theory) -> String {
    let (cone, axioms) = terms.cone(&[&[formula], watched].concat());
    let mut script = Script { terms, theory, functions: FxHashMap::default(), declarations: String::new() };
    let mut facts: Vec<String> = axioms.iter().chain([&formula]).map(Term::to_string).collect();
    let (mut depths, mut layers) = (FxHashMap::default(), Vec::<String>::new());
    let mut constants = BTreeSet::new();
    for &term in &cone {
        let depth = terms[term].args.iter().map(|arg| depths[arg] + 1).max().unwrap_or(0);
        depths.insert(term, depth);
        layers.resize(layers.len().max(depth + 1), String::new());
        let text = script.interpreted(term).unwrap_or_else(|| {
            facts.extend(theory.bounds(terms, term));
            constants.extend(terms.as_int(term).map(|_| term.to_string()));
            script.uninterpreted(term)
        });
        layers[depth] += &format!("({term} {text})\n");
    }
    if constants.len() > 1 {
        facts.push(format!("(distinct {})", Vec::from_iter(constants).join(" ")));
    }
    for term in watched {
        script.declarations += &format!("(declare-fun w{term} () {})\n", theory.sort(terms[*term].sort));
        facts.push(format!("(= w{term} {term})"));
    }
    let bindings: String = layers.iter().map(|layer| format!("(let ({layer})\n")).collect();
    let mut text = format!(
        "(set-option :produce-models true)\n(set-logic {})\n(declare-sort Token 0)\n{}(assert\n{bindings}(and true\n{}){})\n(check-sat)\n",
        theory.logic(),
        script.declarations,
        facts.join("\n"),
        ")".repeat(layers.len()),
    );
    if !watched.is_empty() {
        text += &format!(
            "(get-value ({}))\n",
            watched.iter().map(|term| format!("w{term} ")).collect::<String>()
        );
    }
    text
}

/// A function's head, the sorts of its operands and the range of its result.
type Signature<'a> = (&'a Head, Vec<Sort>, (i64, i64));

struct Script<'a> {
    terms: &'a Terms,
    theory: Theory,
    /// The number of each function.
    functions: FxHashMap<Signature<'a>, usize>,
    declarations: String,
}

impl Script<'_> {
    fn interpreted(&self, term: Term) -> Option<String> {
        let node = &self.terms[term];
        let operator = match node.head {
            Head::Bool(truth) => return Some(truth.to_string()),
            Head::Not => "not",
            Head::And => "and",
            Head::Ite => "ite",
            Head::Eq => "=",
            Head::Apply(_) | Head::Lanes => return None,
            _ => return self.theory.arithmetic(self.terms, node),
        };
        Some(application(operator, &node.args))
    }

    fn uninterpreted(&mut self, term: Term) -> String {
        let (terms, theory) = (self.terms, self.theory);
        let node = &terms[term];
        let sorts: Vec<Sort> = node.args.iter().map(|&arg| terms[arg].sort).chain([node.sort]).collect();
        // A symbol's range is a part of what it is. That of an operation only follows from its operands.
        let range = if matches!(node.head, Head::Apply(_)) { node.range } else { (0, 0) };
        let next = self.functions.len();
        let number = *self.functions.entry((&node.head, sorts, range)).or_insert_with(|| {
            let operands: Vec<&str> = node.args.iter().map(|&arg| theory.sort(terms[arg].sort)).collect();
            self.declarations +=
                &format!("(declare-fun f{next} ({}) {})\n", operands.join(" "), theory.sort(node.sort));
            next
        });
        application(&format!("f{number}"), &node.args)
    }
}

fn application(operator: &str, args: &[Term]) -> String {
    match args {
        [] => operator.to_owned(),
        _ => format!("({operator}{})", args.iter().map(|arg| format!(" {arg}")).collect::<String>()),
    }
}
