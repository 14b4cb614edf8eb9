//! Intervals of ints, and arithmetic on them that respects wraparound: a result that may overflow is any int.

use std::fmt;

use tigerc_ir::{BinaryOp, Cond, Op};

/// The ints from `low` to `high`; none if `low` is greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Interval {
    /// The least.
    pub low: i64,
    /// The greatest.
    pub high: i64,
}

impl Interval {
    /// Every int.
    pub const ALL: Self = Self::new(i64::MIN, i64::MAX);
    pub(crate) const EMPTY: Self = Self::new(i64::MAX, i64::MIN);
    pub(crate) const LENGTHS: Self = Self::new(0, Op::MAX_LENGTH);

    /// The ints between two bounds, both included.
    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub(crate) const fn point(number: i64) -> Self {
        Self::new(number, number)
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.low > self.high
    }

    /// Its member, if it has just one.
    pub fn as_point(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    /// Whether it has members and none is negative.
    pub(crate) fn is_natural(self) -> bool {
        0 <= self.low && self.low <= self.high
    }

    /// Whether a number is a member.
    pub fn contains(self, number: i64) -> bool {
        self.low <= number && number <= self.high
    }

    #[inline]
    pub(crate) fn join(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    #[inline]
    pub(crate) fn meet(self, other: Self) -> Self {
        let both = Self::new(self.low.max(other.low), self.high.min(other.high));
        if both.is_empty() { Self::EMPTY } else { both }
    }

    /// The sums, unless one overflows.
    #[inline]
    pub(crate) fn checked_add(self, other: Self) -> Option<Self> {
        if self.is_empty() || other.is_empty() {
            return Some(Self::EMPTY);
        }
        Some(Self::new(self.low.checked_add(other.low)?, self.high.checked_add(other.high)?))
    }

    /// The results of an operation on any members. A divisor is not zero.
    #[inline]
    pub fn apply(op: BinaryOp, left: Self, right: Self) -> Self {
        if left.is_empty() || right.is_empty() {
            return Self::EMPTY;
        }
        if let (Some(left), Some(right)) = (left.as_point(), right.as_point()) {
            return op.apply(left, right).map_or(Self::ALL, Self::point);
        }
        Self::bounded(op, left, right).unwrap_or(Self::ALL)
    }

    fn bounded(op: BinaryOp, left: Self, right: Self) -> Option<Self> {
        use BinaryOp::*;
        let are_natural = left.is_natural() && right.is_natural();
        let count = right.as_point().map(|count| count as u32 % 64);
        Some(match op {
            Add => left.checked_add(right)?,
            Sub => Self::new(left.low.checked_sub(right.high)?, left.high.checked_sub(right.low)?),
            Mul => Self::corners(left, right, i64::checked_mul)?,
            Shl => {
                Self::corners(left, Self::point(1 << count.filter(|&count| count < 63)?), i64::checked_mul)?
            }
            Div | DivUnsigned if right.low >= 0 && (op == Div || are_natural) => {
                Self::corners(left, Self::new(right.low.max(1), right.high.max(1)), i64::checked_div)?
            }
            Div => {
                let size = left.low.checked_abs()?.max(left.high.checked_abs()?);
                Self::new(-size, size)
            }
            DivUnsigned if left.is_natural() => Self::new(0, left.high),
            Rem => {
                let most = right.low.unsigned_abs().max(right.high.unsigned_abs()).saturating_sub(1) as i64;
                Self::new(left.low.clamp(-most, 0), left.high.clamp(0, most))
            }
            RemUnsigned if right.is_natural() => Self::new(0, (right.high - 1).max(0)),
            And => Self::new(
                0,
                [left, right].iter().filter(|side| side.is_natural()).map(|side| side.high).min()?,
            ),
            Or | Xor if are_natural => Self::new(
                0,
                u64::MAX.checked_shr((left.high | right.high).leading_zeros()).unwrap_or(0) as i64,
            ),
            Sar => Self::new(left.low >> count?, left.high >> count?),
            Shr if left.is_natural() => Self::new(left.low >> count?, left.high >> count?),
            Shr => Self::new(0, (u64::MAX >> count.filter(|&count| count > 0)?) as i64),
            _ => return None,
        })
    }

    /// For an operation that is monotone in each operand.
    fn corners(left: Self, right: Self, op: fn(i64, i64) -> Option<i64>) -> Option<Self> {
        let corners =
            [(left.low, right.low), (left.low, right.high), (left.high, right.low), (left.high, right.high)];
        corners
            .into_iter()
            .try_fold(Self::EMPTY, |hull, (left, right)| Some(hull.join(Self::point(op(left, right)?))))
    }

    /// The outcome of a comparison, if it is the same for all members.
    #[inline]
    pub(crate) fn decide(self, cond: Cond, other: Self) -> Option<bool> {
        let [can_hold, can_fail] = [cond, cond.negated()].map(|cond| !self.restrict(cond, other).is_empty());
        (can_hold != can_fail).then_some(can_hold)
    }

    /// The members that can stand in a comparison with some member of `other`.
    #[inline]
    pub fn restrict(self, cond: Cond, other: Self) -> Self {
        if other.is_empty() || self.is_empty() {
            return Self::EMPTY;
        }
        let below = |strict: bool| {
            other.high.checked_sub(strict.into()).map_or(Self::EMPTY, |high| Self::new(i64::MIN, high))
        };
        let above = |strict: bool| {
            other.low.checked_add(strict.into()).map_or(Self::EMPTY, |low| Self::new(low, i64::MAX))
        };
        match cond {
            Cond::Eq => self.meet(other),
            Cond::Ne if other.as_point() == Some(self.low) => self.meet(above(true)),
            Cond::Ne if other.as_point() == Some(self.high) => self.meet(below(true)),
            Cond::Lt | Cond::Le => self.meet(below(cond == Cond::Lt)),
            Cond::Gt | Cond::Ge => self.meet(above(cond == Cond::Gt)),
            Cond::Ult | Cond::Ule if other.is_natural() => {
                self.meet(below(cond == Cond::Ult)).meet(Self::new(0, i64::MAX))
            }
            Cond::Ugt | Cond::Uge if self.is_natural() => {
                let other = other.meet(Self::new(0, i64::MAX));
                self.restrict(if cond == Cond::Ugt { Cond::Gt } else { Cond::Ge }, other)
            }
            _ => self,
        }
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = |number: i64| match number {
            i64::MIN => "min".to_owned(),
            i64::MAX => "max".to_owned(),
            _ => number.to_string(),
        };
        if self.is_empty() {
            write!(out, "[]")
        } else {
            write!(out, "[{}, {}]", end(self.low), end(self.high))
        }
    }
}
