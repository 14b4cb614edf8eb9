//! What the branches and checks on the way to a point say about its values, for a walk of the dominator tree.
//!
//! Two ints stand in one of five ways: equal, or less or greater as signed numbers and, independently, as
//! unsigned ones. A comparison is a set of those ways, and knowledge of a pair is the intersection of such
//! sets. Each value also has an interval. Nothing is inferred through a third value.

use rustc_hash::FxHashMap;
use tigerc_ir::{Cond, Function, Id, IdVec, Value};

use super::interval::Interval;

const EQUAL: u8 = 1;
const LESS_BELOW: u8 = 2;
const LESS_ABOVE: u8 = 4;
const GREATER_BELOW: u8 = 8;
const GREATER_ABOVE: u8 = 16;
const ANY_WAY: u8 = 31;

fn ways(cond: Cond) -> u8 {
    match cond {
        Cond::Eq => EQUAL,
        Cond::Lt => LESS_BELOW | LESS_ABOVE,
        Cond::Gt => GREATER_BELOW | GREATER_ABOVE,
        Cond::Ult => LESS_BELOW | GREATER_BELOW,
        Cond::Ugt => LESS_ABOVE | GREATER_ABOVE,
        _ => ANY_WAY ^ ways(cond.negated()),
    }
}

/// The pair in a fixed order, and the ways in which the comparison holds of it.
fn normalize(cond: Cond, left: Value, right: Value) -> ((Value, Value), u8) {
    if left <= right { ((left, right), ways(cond)) } else { ((right, left), ways(cond.swapped())) }
}

enum Undo {
    Pair((Value, Value), u8),
    Bounds(Value, Interval),
}

/// A stack of assumptions.
#[derive(Default)]
pub(crate) struct Relations {
    pairs: FxHashMap<(Value, Value), u8>,
    bounds: IdVec<Value, Interval>,
    log: Vec<Undo>,
}

impl Relations {
    /// A point to rewind to.
    pub(crate) fn mark(&self) -> usize {
        self.log.len()
    }

    /// Forgets what was assumed after the mark.
    pub(crate) fn rewind(&mut self, mark: usize) {
        for undo in self.log.drain(mark..).rev() {
            match undo {
                Undo::Pair(pair, ANY_WAY) => drop(self.pairs.remove(&pair)),
                Undo::Pair(pair, before) => drop(self.pairs.insert(pair, before)),
                Undo::Bounds(value, before) => self.bounds[value] = before,
            }
        }
    }

    pub(crate) fn interval(&self, function: &Function, value: Value) -> Interval {
        Interval::given(function, value, &|value| self.bounds.get(value).copied().unwrap_or(Interval::ANY))
    }

    pub(crate) fn assume(&mut self, function: &Function, cond: Cond, left: Value, right: Value) {
        // The interval alone says all that a signed bound by a constant does.
        if cond == Cond::Ne || cond.is_unsigned() || function.as_int(right).is_none() {
            let (pair, allowed) = normalize(cond, left, right);
            let known = self.pairs.entry(pair).or_insert(ANY_WAY);
            self.log.push(Undo::Pair(pair, *known));
            *known &= allowed;
        }
        let (left_bounds, right_bounds) = (self.interval(function, left), self.interval(function, right));
        self.narrow(left, left_bounds, left_bounds.assuming(cond, right_bounds));
        self.narrow(right, right_bounds, right_bounds.assuming(cond.swapped(), left_bounds));
    }

    fn narrow(&mut self, value: Value, before: Interval, after: Option<Interval>) {
        if let Some(after) = after.filter(|&after| after != before) {
            self.bounds.grow(value.index() + 1, Interval::ANY);
            self.log.push(Undo::Bounds(value, std::mem::replace(&mut self.bounds[value], after)));
        }
    }

    /// The outcome of a comparison of scalars, if the assumptions settle it.
    pub(crate) fn decide(&self, function: &Function, cond: Cond, left: Value, right: Value) -> Option<bool> {
        let (left_bounds, right_bounds) = (self.interval(function, left), self.interval(function, right));
        let (pair, wanted) = normalize(cond, left, right);
        let mut possible = self.pairs.get(&pair).copied().unwrap_or(ANY_WAY);
        if left_bounds.low >= 0 && right_bounds.low >= 0 {
            possible &= EQUAL | LESS_BELOW | GREATER_ABOVE;
        }
        match (possible & wanted, possible & !wanted) {
            (_, 0) => Some(true),
            (0, _) => Some(false),
            _ => left_bounds.decide(cond, right_bounds),
        }
    }
}
