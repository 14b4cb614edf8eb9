//! What is known at one point of a walk down the dominator tree: an interval for each value, and bounds of
//! the form `x <= y + c` between values.
//!
//! A bound is about true integers, not ints that wrap: `x + c` is looked through only where intervals show
//! that it does not overflow. Queries search the bounds on demand, as in Bodik, Gupta and Sarkar's ABCD (2000).

use tigerc_ir::{BinaryOp, Cond, Function, IdVec, Op, Type, Value};

use super::{Fact, Interval};

/// How many bounds one query may follow, and how many in a row.
const FUEL: u32 = 24;
const DEPTH: u32 = 6;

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
pub(crate) struct Mark(usize, usize);

/// The facts and bounds in scope.
pub(crate) struct Knowledge<'f> {
    pub(crate) function: &'f Function,
    /// Bounds are recorded; otherwise only intervals are.
    pub(super) is_relational: bool,
    facts: IdVec<Value, Fact>,
    /// `(x, c)` for each value that is `x + c`, wrapping.
    offsets: IdVec<Value, Option<(Value, i64)>>,
    overwritten: Vec<(Value, Fact)>,
    bounds: Vec<Bound>,
    latest: IdVec<Value, Option<u32>>,
}

impl<'f> Knowledge<'f> {
    pub(super) fn new(function: &'f Function) -> Self {
        let initial = |op| match op {
            Op::Int(number) => Fact::int(Interval::point(number)),
            Op::Nil => Fact { range: Interval::EMPTY, is_nonzero: false },
            Op::String(_) => Fact::object(Interval::LENGTHS),
            _ => Fact::ANY,
        };
        Self {
            function,
            is_relational: false,
            facts: function.values.iter().map(|(_, inst)| initial(inst.op)).collect(),
            offsets: function.values.ids().map(|value| offset_of(function, value)).collect(),
            overwritten: Vec::new(),
            bounds: Vec::new(),
            latest: IdVec::filled(None, function.values.len()),
        }
    }

    pub(super) fn mark(&self) -> Mark {
        Mark(self.overwritten.len(), self.bounds.len())
    }

    /// Forgets what has been assumed since the mark. Definitions stay.
    pub(super) fn restore(&mut self, mark: Mark) {
        self.overwritten.drain(mark.0..).rev().for_each(|(value, fact)| self.facts[value] = fact);
        self.bounds.drain(mark.1..).rev().for_each(|bound| self.latest[bound.subject] = bound.previous);
    }

    pub(super) fn define(&mut self, value: Value, fact: Fact) {
        self.facts[value] = fact;
    }

    /// `(x, c)` if the value is `x + c`, wrapping.
    #[inline]
    pub(super) fn as_offset(&self, value: Value) -> Option<(Value, i64)> {
        self.offsets[value]
    }

    /// The same, if the sum is known not to overflow.
    fn as_exact_offset(&self, value: Value) -> Option<(Value, i128)> {
        let (base, offset) = self.as_offset(value)?;
        self.facts[base].range.checked_add(Interval::point(offset)).map(|_| (base, offset.into()))
    }

    /// What is known of a value here, which may be more than where it was defined.
    #[inline]
    pub(crate) fn fact(&self, value: Value) -> Fact {
        let fresh = self
            .as_offset(value)
            .and_then(|(base, offset)| self.facts[base].range.checked_add(Interval::point(offset)));
        fresh.map_or(self.facts[value], |range| self.facts[value].meet(Fact::int(range)))
    }

    pub(crate) fn range(&self, value: Value) -> Interval {
        self.fact(value).range
    }

    fn narrow(&mut self, value: Value, fact: Fact) {
        let narrowed = self.facts[value].meet(fact);
        if narrowed != self.facts[value] && !self.function[value].op.is_constant() {
            self.overwritten.push((value, std::mem::replace(&mut self.facts[value], narrowed)));
        }
    }

    /// Assumes that an int lies in a range.
    pub(super) fn confine(&mut self, value: Value, range: Interval) {
        self.narrow(value, Fact::int(range));
        if let Some((base, offset)) = self.as_offset(value) {
            self.narrow(base, Fact::int(Interval::apply(BinaryOp::Sub, range, Interval::point(offset))));
        }
    }

    /// Assumes that a comparison holds.
    pub(super) fn assume(&mut self, (cond, left, right): (Cond, Value, Value)) {
        for (subject, other) in [(left, right), (right, left)] {
            if cond == Cond::Ne && matches!(self.function[other].op, Op::Nil | Op::Int(0)) {
                self.narrow(subject, Fact { is_nonzero: true, ..Fact::ANY });
            }
        }
        if self.function[left].ty != Type::Int {
            return;
        }
        let (first, second) = (self.range(left), self.range(right));
        self.confine(left, first.restrict(cond, second));
        self.confine(right, second.restrict(cond.swapped(), first));
        match cond {
            Cond::Eq => {
                [(left, right), (right, left)].into_iter().for_each(|(low, high)| self.bound(low, high, 0))
            }
            Cond::Lt | Cond::Le => self.bound(left, right, -i128::from(cond == Cond::Lt)),
            Cond::Gt | Cond::Ge => self.bound(right, left, -i128::from(cond == Cond::Gt)),
            Cond::Ult | Cond::Ule if second.is_natural() => {
                self.bound(left, right, -i128::from(cond == Cond::Ult))
            }
            Cond::Ugt | Cond::Uge if first.is_natural() => {
                self.bound(right, left, -i128::from(cond == Cond::Ugt))
            }
            _ => {}
        }
    }

    /// Assumes `subject <= limit + slack`. Intervals already say all there is about constants.
    pub(super) fn bound(&mut self, subject: Value, limit: Value, slack: i128) {
        if self.is_relational && self.function.as_int(subject).or(self.function.as_int(limit)).is_none() {
            let (subject, offset) = self.as_exact_offset(subject).unwrap_or((subject, 0));
            let previous = self.latest[subject].replace(self.bounds.len() as u32);
            self.bounds.push(Bound { subject, limit, slack: slack - offset, previous });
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
        let at = |index: Option<u32>| index.map(|index| &self.bounds[index as usize]);
        let bounds = std::iter::successors(at(self.latest[subject]), |bound| at(bound.previous));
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

    /// Whether a comparison can be shown to hold.
    pub(crate) fn proves(&self, (cond, left, right): (Cond, Value, Value)) -> bool {
        let is_zero = |value: Value| matches!(self.function[value].op, Op::Nil | Op::Int(0));
        if cond == Cond::Ne && is_zero(right) && self.fact(left).is_nonzero {
            return true;
        }
        if self.function[left].ty != Type::Int || self.range(left).is_empty() || self.range(right).is_empty()
        {
            return false;
        }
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
        if self.proves((cond, left, right)) {
            Some(true)
        } else {
            self.proves((cond.negated(), left, right)).then_some(false)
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

fn offset_of(function: &Function, value: Value) -> Option<(Value, i64)> {
    let inst = &function[value];
    match inst.op {
        Op::Binary(BinaryOp::Add) => Some((inst.args[0], function.as_int(inst.args[1])?)),
        Op::Binary(BinaryOp::Sub) => Some((inst.args[0], function.as_int(inst.args[1])?.checked_neg()?)),
        _ => None,
    }
}
