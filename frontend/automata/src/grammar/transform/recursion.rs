//! Removal of left recursion by Paull's algorithm (Dragon book, 4.3.3).
//!
//! A body is substituted only within a set of mutually left-recursive nonterminals, so the rest of
//! the grammar stays as it was written. The algorithm is sure to succeed only without ε-productions
//! and cycles; they are removed only if a first attempt leaves left recursion.

use super::{Body, Rewrite, simplify};
use crate::budget::Limit;
use crate::error::Result;
use crate::grammar::model::{Grammar, Symbol};
use crate::grammar::propagate::components;
use crate::grammar::sets::left_corners;
use crate::grammar::shortest::Shortest;

pub(super) fn remove(grammar: &Grammar, limit: Limit) -> Result<Grammar> {
    let mut result = substitute(grammar, limit)?;
    let mut simplified = None;
    for simplify in [simplify::remove_empty, simplify::remove_units] {
        if !recursive_groups(&result).is_empty() {
            let simpler = simplify(simplified.as_ref().unwrap_or(grammar), limit)?;
            result = substitute(&simpler, limit)?;
            simplified = Some(simpler);
        }
    }
    let note = "ε-productions or cycles hid left recursion, so they were removed first";
    result.notes.extend(simplified.map(|_| note.to_owned()));
    Ok(result)
}

/// The sets of nonterminals that are left-recursive through one another, each sorted.
fn recursive_groups(grammar: &Grammar) -> Vec<Vec<Symbol>> {
    let corners = left_corners(grammar, &Shortest::new(grammar));
    let mut groups = components(&corners);
    groups.retain(|group| group.len() > 1 || corners[group[0]].contains(&group[0]));
    groups.iter_mut().for_each(|group| group.sort_unstable());
    groups.sort_unstable();
    groups
}

fn substitute(grammar: &Grammar, limit: Limit) -> Result<Grammar> {
    let mut rewrite = Rewrite::new(grammar, limit);
    for group in recursive_groups(grammar) {
        for (rank, &head) in group.iter().enumerate() {
            let bodies = expand_earlier(&mut rewrite, head, &group[..rank])?;
            remove_immediate(&mut rewrite, head, bodies)?;
        }
    }
    rewrite.finish()
}

/// The bodies of `head`, with each of `earlier` in turn replaced where it stands first.
fn expand_earlier(rewrite: &mut Rewrite, head: Symbol, earlier: &[Symbol]) -> Result<Vec<Body>> {
    let mut expanded = Vec::new();
    let mut pending: Vec<(Body, usize)> =
        rewrite.bodies[head].drain(..).rev().map(|body| (body, 0)).collect();
    while let Some((body, passed)) = pending.pop() {
        match body.first().and_then(|first| earlier.binary_search(first).ok()).filter(|&rank| rank >= passed)
        {
            None => expanded.push(body),
            Some(rank) => {
                for replacement in rewrite.bodies[earlier[rank]].clone().iter().rev() {
                    pending.push((rewrite.joined(replacement, &body[1..])?, rank + 1));
                }
            }
        }
    }
    Ok(expanded)
}

/// Turns `A → A α | β` into `A → β A'` and `A' → α A' | ε`.
fn remove_immediate(rewrite: &mut Rewrite, head: Symbol, bodies: Vec<Body>) -> Result<()> {
    let (recursive, others): (Vec<Body>, Vec<Body>) =
        bodies.into_iter().filter(|body| body[..] != [head]).partition(|body| body.first() == Some(&head));
    if recursive.is_empty() || others.is_empty() {
        rewrite.bodies[head] = others;
        return Ok(());
    }
    let tail = rewrite.fresh(head);
    rewrite.bodies[head] = others.iter().map(|body| rewrite.joined(body, &[tail])).collect::<Result<_>>()?;
    rewrite.bodies[tail] =
        recursive.iter().map(|body| rewrite.joined(&body[1..], &[tail])).collect::<Result<_>>()?;
    rewrite.bodies[tail].push(Body::new());
    Ok(())
}
