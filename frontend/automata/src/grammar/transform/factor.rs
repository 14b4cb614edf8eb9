//! Left factoring (Dragon book, 4.3.4): afterwards no two bodies of a nonterminal start alike.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Body, Rewrite};
use crate::budget::Limit;
use crate::error::Result;
use crate::grammar::model::{Grammar, Symbol};

pub(super) fn left_factor(grammar: &Grammar, limit: Limit) -> Result<Grammar> {
    let mut rewrite = Rewrite::new(grammar, limit);
    // New nonterminals are added at the end, and so are factored in their turn.
    let mut head = grammar.terminal_count;
    while head < rewrite.bodies.len() {
        for mut group in by_first_symbol(std::mem::take(&mut rewrite.bodies[head])) {
            let body = if group.len() == 1 { group.remove(0) } else { factor(&mut rewrite, head, &group)? };
            rewrite.bodies[head].push(body);
        }
        head += 1;
    }
    rewrite.finish()
}

/// Groups of distinct bodies, in order of appearance.
fn by_first_symbol(bodies: Vec<Body>) -> Vec<Vec<Body>> {
    let mut seen = FxHashSet::default();
    let mut numbers = FxHashMap::default();
    let mut groups: Vec<Vec<Body>> = Vec::new();
    for body in bodies.into_iter().filter(|body| seen.insert(body.clone())) {
        let number = *numbers.entry(body.first().copied()).or_insert(groups.len());
        groups.resize(numbers.len(), Vec::new());
        groups[number].push(body);
    }
    groups
}

/// The longest common prefix of `group`, then a new nonterminal for the rest.
fn factor(rewrite: &mut Rewrite, head: Symbol, group: &[Body]) -> Result<Body> {
    let shared_with_first =
        |body: &Body| body.iter().zip(&group[0]).take_while(|(left, right)| left == right).count();
    let length = group.iter().map(shared_with_first).min().unwrap_or(0);
    let tail = rewrite.fresh(head);
    rewrite.bodies[tail] =
        group.iter().map(|body| rewrite.joined(&body[length..], &[])).collect::<Result<_>>()?;
    rewrite.bodies[tail].sort_by_key(Vec::is_empty);
    rewrite.joined(&group[0][..length], &[tail])
}
