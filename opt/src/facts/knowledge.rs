//! What is known at one point of a walk down the dominator tree: a [`Fact`] for each value, the comparisons
//! that pairs of values have passed, and bounds of the form `x <= y + c` between them.
//!
//! Two ints stand in one of five *ways*: equal, or less or greater as signed numbers and, independently, as unsigned
//! ones. A comparison is a set of those ways, and what is known of a pair is the intersection of such sets.
//!
//! A bound is about true integers, not ints that wrap: `x + c` is looked through only where intervals show
//! that it does not overflow. Queries search the bounds on demand, as in Bodik, Gupta and Sarkar's ABCD (2000).

use rustc_hash::FxHashMap;
use tigerc_ir::{BinaryOp, Block, Cond, Exit, Function, IdVec, Op, Type, Value};

use super::{Fact, Interval, switch_edge};

/// How many bounds one query may follow, and how many in a row.
const FUEL: u32 = 24;
const DEPTH: u32 = 6;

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

/// `subject <= limit + slack`.
struct Bound {
    subject: Value,
    limit: Value,
    slack: i128,
    /// The subject's bound before this one.
    previous: Option<u32>,
}

/// A point to go back to.
#[derive(Clone, Copy)]
pub(crate) struct Mark(usize, usize, usize);

/// How much is recorded. Each level adds to the one before.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Detail {
    Facts,
    #[default]
    Pairs,
    Bounds,
}

/// A stack of assumptions. It borrows no function, so a pass can edit its own between queries.
#[derive(Default)]
pub(crate) struct Assumptions {
    pub(super) detail: Detail,
    /// Of any other value, what its operands say is known.
    facts: IdVec<Value, Option<Fact>>,
    overwritten: Vec<(Value, Option<Fact>)>,
    pairs: FxHashMap<(Value, Value), u8>,
    earlier_pairs: Vec<((Value, Value), u8)>,
    bounds: Vec<Bound>,
    latest: IdVec<Value, Option<u32>>,
}

impl Assumptions {
    pub(crate) fn mark(&self) -> Mark {
        Mark(self.overwritten.len(), self.earlier_pairs.len(), self.bounds.len())
    }

    /// Forgets what has been assumed since the mark. Definitions stay.
    #[inline]
    pub(crate) fn restore(&mut self, mark: Mark) {
        while self.overwritten.len() > mark.0
            && let Some((value, fact)) = self.overwritten.pop()
        {
            self.facts[value] = fact;
        }
        while self.earlier_pairs.len() > mark.1
            && let Some((pair, ways)) = self.earlier_pairs.pop()
        {
            _ = if ways == ANY_WAY { self.pairs.remove(&pair) } else { self.pairs.insert(pair, ways) };
        }
        while self.bounds.len() > mark.2
            && let Some(bound) = self.bounds.pop()
        {
            self.latest[bound.subject] = bound.previous;
        }
    }

    #[inline]
    pub(crate) fn about<'a>(&'a mut self, function: &'a Function) -> Knowledge<'a> {
        Knowledge { function, store: self }
    }
}

/// Assumptions, with the function that they are about.
pub(crate) struct Knowledge<'a> {
    pub(crate) function: &'a Function,
    pub(super) store: &'a mut Assumptions,
}

impl Knowledge<'_> {
    #[inline]
    pub(super) fn define(&mut self, value: Value, fact: Fact) -> Option<Fact> {
        self.store.facts.grow(self.function.values.len(), None);
        self.store.facts[value].replace(fact)
    }

    /// `(x, c)` if the value is `x + c`, wrapping.
    #[inline(always)]
    pub(super) fn as_offset(&self, value: Value) -> Option<(Value, i64)> {
        let (function, inst) = (self.function, &self.function[value]);
        match inst.op {
            Op::Binary(BinaryOp::Add) => Some((inst.args[0], function.as_int(inst.args[1])?)),
            Op::Binary(BinaryOp::Sub) => Some((inst.args[0], function.as_int(inst.args[1])?.checked_neg()?)),
            _ => None,
        }
    }

    /// The same, if the sum is known not to overflow.
    fn as_exact_offset(&self, value: Value) -> Option<(Value, i128)> {
        let (base, offset) = self.as_offset(value)?;
        self.recorded(base).range.checked_add(Interval::point(offset)).map(|_| (base, offset.into()))
    }

    #[inline(always)]
    fn recorded(&self, value: Value) -> Fact {
        Fact::look(self.function, value, &|value| *self.store.facts.get(value)?, super::fact::DEPTH)
    }

    /// What is known of a value here, which may be more than where it was defined.
    #[inline(always)]
    pub(crate) fn fact(&self, value: Value) -> Fact {
        let Some((base, offset)) = self.as_offset(value) else { return self.recorded(value) };
        let fresh =
            self.recorded(base).range.checked_add(Interval::point(offset)).map_or(Fact::ANY, Fact::int);
        self.store.facts.get(value).copied().flatten().map_or(fresh, |recorded| recorded.meet(fresh))
    }

    pub(crate) fn range(&self, value: Value) -> Interval {
        self.fact(value).range
    }

    fn narrow(&mut self, value: Value, fact: Fact) {
        let known = self.recorded(value);
        if known.meet(fact) != known && !self.function[value].op.is_constant() {
            let before = self.define(value, known.meet(fact));
            self.store.overwritten.push((value, before));
        }
    }

    /// Assumes that an int lies in a range.
    pub(crate) fn confine(&mut self, value: Value, range: Interval) {
        self.narrow(value, Fact::int(range));
        if let Some((base, offset)) = self.as_offset(value) {
            self.narrow(base, Fact::int(Interval::apply(BinaryOp::Sub, range, Interval::point(offset))));
        }
    }

    /// Assumes that a comparison holds.
    pub(crate) fn assume(&mut self, (cond, left, right): (Cond, Value, Value)) {
        // The interval alone says all that a signed bound by a constant does.
        if self.store.detail >= Detail::Pairs
            && (cond == Cond::Ne || cond.is_unsigned() || self.function.as_int(right).is_none())
        {
            let (pair, allowed) = normalize(cond, left, right);
            let known = self.store.pairs.entry(pair).or_insert(ANY_WAY);
            self.store.earlier_pairs.push((pair, *known));
            *known &= allowed;
        }
        for (subject, other) in [(left, right), (right, left)] {
            if cond == Cond::Ne && matches!(self.function[other].op, Op::Nil | Op::Int(0)) {
                self.narrow(subject, Fact::NONZERO);
            }
        }
        if self.function[left].ty != Type::Int {
            return;
        }
        let (first, second) = (self.range(left), self.range(right));
        let narrowed = [
            (left, first, first.restrict(cond, second)),
            (right, second, second.restrict(cond.swapped(), first)),
        ];
        for (value, _, range) in narrowed.into_iter().filter(|(_, before, after)| before != after) {
            self.confine(value, range);
        }
        for (cond, low, high, limit) in [(cond, left, right, second), (cond.swapped(), right, left, first)] {
            let is_index = matches!(cond, Cond::Ult | Cond::Ule) && limit.is_natural();
            if is_index || matches!(cond, Cond::Eq | Cond::Lt | Cond::Le) {
                self.bound(low, high, -i128::from(matches!(cond, Cond::Lt | Cond::Ult)));
            }
        }
    }

    /// Assumes what holds on an edge out of a block.
    pub(crate) fn assume_edge(&mut self, source: Block, index: usize) {
        let terminator = &self.function[source].terminator;
        match (&terminator.exit, terminator.condition(index)) {
            (Exit::Switch(cases), _) if index < cases.len() => {
                self.confine(terminator.args[0], Interval::point(cases[index]))
            }
            (_, Some(comparison)) => self.assume(comparison),
            _ => {}
        }
    }

    /// The edge that a branch or a switch on these operands takes, if that is known.
    pub(crate) fn edge_taken(&self, exit: &Exit, operands: &[Value]) -> Option<usize> {
        match exit {
            &Exit::Branch(cond) => Some(usize::from(!self.decide((cond, operands[0], operands[1]))?)),
            Exit::Switch(cases) => Some(switch_edge(cases, self.range(operands[0]).as_point()?)),
            _ => None,
        }
    }

    /// Assumes `subject <= limit + slack`. Intervals already say all there is about constants.
    pub(super) fn bound(&mut self, subject: Value, limit: Value, slack: i128) {
        if self.store.detail == Detail::Bounds
            && self.function.as_int(subject).or(self.function.as_int(limit)).is_none()
        {
            let (subject, offset) = self.as_exact_offset(subject).unwrap_or((subject, 0));
            self.store.latest.grow(self.function.values.len(), None);
            let previous = self.store.latest[subject].replace(self.store.bounds.len() as u32);
            self.store.bounds.push(Bound { subject, limit, slack: slack - offset, previous });
        }
    }

    /// Assumes `value = base + offset`, wrapping.
    pub(super) fn equate(&mut self, value: Value, base: Value, offset: i64) {
        let shift = Interval::point(offset);
        self.confine(base, Interval::apply(BinaryOp::Sub, self.range(value), shift));
        if let Some(range) = self.range(base).checked_add(shift) {
            self.confine(value, range);
            self.bound(value, base, offset.into());
            self.bound(base, value, -i128::from(offset));
        }
    }

    /// Whether `subject <= limit + slack` can be shown.
    pub(super) fn is_at_most(&self, subject: Value, limit: Value, slack: i128) -> bool {
        let floor = i128::from(self.range(limit).low);
        let (base, offset) = self.as_exact_offset(limit).unwrap_or((limit, 0));
        let goal = Goal { limit, base, offset, floor };
        self.search(subject, slack, &goal, (None, DEPTH), &mut { FUEL })
    }

    fn search(
        &self,
        subject: Value,
        slack: i128,
        goal: &Goal,
        (from, depth): (Option<Value>, u32),
        fuel: &mut u32,
    ) -> bool {
        if i128::from(self.range(subject).high) <= goal.floor + slack
            || (subject == goal.limit && slack >= 0)
            || (subject == goal.base && slack + goal.offset >= 0)
        {
            return true;
        }
        let at = |index: Option<u32>| index.map(|index| &self.store.bounds[index as usize]);
        let bounds = std::iter::successors(at(self.store.latest.get(subject).copied().flatten()), |bound| {
            at(bound.previous)
        });
        for (next, added) in
            self.as_exact_offset(subject).into_iter().chain(bounds.map(|bound| (bound.limit, bound.slack)))
        {
            if depth == 0 || *fuel == 0 {
                break;
            }
            *fuel -= 1;
            if Some(next) != from && self.search(next, slack - added, goal, (Some(subject), depth - 1), fuel)
            {
                return true;
            }
        }
        false
    }

    /// Whether bounds show that a comparison of ints holds.
    fn proves(&self, (cond, left, right): (Cond, Value, Value)) -> bool {
        match cond {
            Cond::Eq => self.is_at_most(left, right, 0) && self.is_at_most(right, left, 0),
            Cond::Ne => self.is_at_most(left, right, -1) || self.is_at_most(right, left, -1),
            Cond::Lt | Cond::Le => self.is_at_most(left, right, -i128::from(cond == Cond::Lt)),
            Cond::Ult | Cond::Ule => {
                self.range(left).is_natural() && self.is_at_most(left, right, -i128::from(cond == Cond::Ult))
            }
            _ => self.proves((cond.swapped(), right, left)),
        }
    }

    /// The outcome of a comparison, if it is known.
    pub(crate) fn decide(&self, (cond, left, right): (Cond, Value, Value)) -> Option<bool> {
        let (ty, first, second) = (self.function[left].ty, self.fact(left), self.fact(right));
        let (pair, wanted) = normalize(cond, left, right);
        let mut possible = self.store.pairs.get(&pair).copied().unwrap_or(ANY_WAY);
        if ty == Type::Int && first.range.is_natural() && second.range.is_natural() {
            possible &= EQUAL | LESS_BELOW | GREATER_ABOVE;
        }
        let may_search = self.store.detail == Detail::Bounds
            && ty == Type::Int
            && !first.range.is_empty()
            && !second.range.is_empty();
        match (possible & wanted, possible & !wanted) {
            (_, 0) => Some(true),
            (0, _) => Some(false),
            _ if let Some(holds) = Fact::decide(ty, cond, first, second) => Some(holds),
            _ if may_search && self.proves((cond, left, right)) => Some(true),
            _ => (may_search && self.proves((cond.negated(), left, right))).then_some(false),
        }
    }
}

/// The right side of a query: `limit`, which is `base + offset` and at least `floor`.
struct Goal {
    limit: Value,
    base: Value,
    offset: i128,
    floor: i128,
}
