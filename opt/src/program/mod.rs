//! Passes over the whole program. They rely on the manager's promise that unreachable blocks are empty.

pub(crate) mod crowded;
pub(crate) mod dead_arguments;
pub(crate) mod dead_functions;
pub(crate) mod frames;
pub(crate) mod lift;
pub(crate) mod localize;
pub(crate) mod propagate;
pub(crate) mod specialize;
mod tags;
pub(crate) mod unread;

use rustc_hash::FxHashSet;

/// Hands out names that are not yet taken.
struct Names(FxHashSet<String>);

impl Names {
    fn new<'a>(taken: impl Iterator<Item = &'a String>) -> Self {
        Self(taken.cloned().collect())
    }

    /// The wanted name, or it with the first free number.
    fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        let mut number = 0;
        while !self.0.insert(name.clone()) {
            number += 1;
            name = format!("{wanted}.{number}");
        }
        name
    }
}
