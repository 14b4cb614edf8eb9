//! Removal of useless symbols, ε-productions and unit productions (Hopcroft, Motwani and Ullman,
//! *Introduction to Automata Theory, Languages, and Computation*, 7.1).

use rustc_hash::FxHashSet;

use super::{Body, Rewrite, empty_language};
use crate::budget::Limit;
use crate::error::Result;
use crate::grammar::model::{Grammar, Symbol};
use crate::grammar::shortest::Shortest;

pub(super) fn remove_useless(grammar: &Grammar, limit: Limit) -> Result<Grammar> {
    if !Shortest::new(grammar).is_productive(grammar.start()) {
        return Err(empty_language(grammar));
    }
    Rewrite::new(&grammar.reduced(), limit).finish()
}

/// If the language has the empty string, the start symbol keeps it, and stands in no body.
pub(super) fn remove_empty(grammar: &Grammar, limit: Limit) -> Result<Grammar> {
    let shortest = Shortest::new(grammar);
    let mut rewrite = Rewrite::new(grammar, limit);
    for head in grammar.nonterminals() {
        for body in std::mem::take(&mut rewrite.bodies[head]) {
            let variants = variants(&mut rewrite, &body, &shortest)?;
            rewrite.bodies[head]
                .extend(variants.into_iter().filter(|variant| !variant.is_empty() && variant[..] != [head]));
        }
    }
    let start = rewrite.start;
    if shortest.is_nullable(start) {
        if rewrite.bodies.iter().flatten().flatten().any(|&symbol| symbol == start) {
            rewrite.start = rewrite.fresh(start);
            rewrite.bodies[rewrite.start].push(vec![start]);
        }
        rewrite.bodies[rewrite.start].push(Body::new());
    }
    rewrite.finish()
}

/// `body` with each choice of its nullable symbols left out.
fn variants(rewrite: &mut Rewrite, body: &[Symbol], shortest: &Shortest) -> Result<Vec<Body>> {
    let mut variants = vec![Body::new()];
    for piece in body.split_inclusive(|&symbol| shortest.is_nullable(symbol)) {
        let shortened =
            piece.split_last().filter(|&(&last, _)| shortest.is_nullable(last)).map(|(_, rest)| rest);
        let mut seen = FxHashSet::default();
        for prefix in std::mem::take(&mut variants) {
            for ending in std::iter::once(piece).chain(shortened) {
                let variant = rewrite.joined(&prefix, ending)?;
                variants.extend(seen.insert(variant.clone()).then_some(variant));
            }
        }
    }
    Ok(variants)
}

pub(super) fn remove_units(grammar: &Grammar, limit: Limit) -> Result<Grammar> {
    let mut rewrite = Rewrite::new(grammar, limit);
    let bodies_of = |symbol: Symbol| {
        grammar.alternatives[symbol].iter().rev().map(|&number| &grammar.productions[number].body)
    };
    for head in grammar.nonterminals() {
        rewrite.bodies[head].clear();
        let mut reached = FxHashSet::from_iter([head]);
        let mut pending: Vec<&Body> = bodies_of(head).collect();
        while let Some(body) = pending.pop() {
            let copy = rewrite.joined(body, &[])?;
            match copy[..] {
                [only] if !grammar.is_terminal(only) => {
                    pending.extend(reached.insert(only).then(|| bodies_of(only)).into_iter().flatten())
                }
                _ => rewrite.bodies[head].push(copy),
            }
        }
    }
    rewrite.finish()
}
