//! Bounds on an int that follow from the last few operations that made it. Arithmetic that may wrap has none.

use tigerc_ir::{BinaryOp, Builtin, Cond, Function, Op, Value};

/// How many operations back to look.
const DEPTH: u32 = 2;

/// The ints from `low` to `high`, both included; never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub(crate) low: i64,
    pub(crate) high: i64,
}

impl Interval {
    pub(crate) const ANY: Interval = Interval::new(i64::MIN, i64::MAX);

    pub(crate) const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    /// The bounds that hold wherever the value is defined.
    pub(crate) fn of(function: &Function, value: Value) -> Self {
        Self::given(function, value, &|_| Self::ANY)
    }

    /// The same, with other knowledge of each value.
    pub(crate) fn given(function: &Function, value: Value, known: &impl Fn(Value) -> Self) -> Self {
        Self::search(function, value, known, DEPTH)
    }

    #[inline]
    fn search(function: &Function, value: Value, known: &impl Fn(Value) -> Self, depth: u32) -> Self {
        match function[value].op {
            Op::Int(number) => Self::new(number, number),
            Op::Phi | Op::Param => known(value),
            _ => Self::of_result(function, value, known, depth),
        }
    }

    fn of_result(function: &Function, value: Value, known: &impl Fn(Value) -> Self, depth: u32) -> Self {
        let inst = &function[value];
        let operand = |index: usize| Self::search(function, inst.args[index], known, depth - 1);
        let own = match inst.op {
            Op::Length => Self::new(0, Op::MAX_LENGTH),
            Op::LoadByte => Self::new(0, 255),
            Op::FirstByte | Op::Builtin(Builtin::ReadByte) => Self::new(-1, 255),
            Op::Compare(_) | Op::Builtin(Builtin::StringEqual) => Self::new(0, 1),
            Op::Builtin(Builtin::StringCompare) => Self::new(-1, 1),
            Op::Select(_) if depth > 0 => operand(2).hull(operand(3)),
            Op::Binary(op) if depth > 0 => Self::binary(op, operand(0), operand(1)).unwrap_or(Self::ANY),
            _ => return known(value),
        };
        own.intersect(known(value)).unwrap_or(own)
    }

    fn binary(op: BinaryOp, left: Self, right: Self) -> Option<Self> {
        Some(match op {
            BinaryOp::Add => Self::new(left.low.checked_add(right.low)?, left.high.checked_add(right.high)?),
            BinaryOp::Sub => Self::new(left.low.checked_sub(right.high)?, left.high.checked_sub(right.low)?),
            BinaryOp::Mul if left.low >= 0 && right.low >= 0 => {
                Self::new(left.low.checked_mul(right.low)?, left.high.checked_mul(right.high)?)
            }
            BinaryOp::Div if right.single()? > 0 => Self::new(left.low / right.low, left.high / right.low),
            BinaryOp::Rem if right.low > 0 => {
                Self::new(if left.low >= 0 { 0 } else { 1 - right.high }, right.high - 1)
            }
            BinaryOp::RemUnsigned if right.low > 0 => Self::new(0, right.high - 1),
            BinaryOp::And if right.low >= 0 => Self::new(0, right.high),
            BinaryOp::Shr if (1..64).contains(&right.single()?) => {
                Self::new(0, (u64::MAX >> right.low) as i64)
            }
            _ => return None,
        })
    }

    pub(crate) fn single(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    fn intersect(self, other: Self) -> Option<Self> {
        Some(Self::new(self.low.max(other.low), self.high.min(other.high)))
            .filter(|both| both.low <= both.high)
    }

    /// What is left of these bounds once `self cond other` is known; `None` if nothing is.
    pub(crate) fn assuming(self, cond: Cond, other: Self) -> Option<Self> {
        self.intersect(match cond {
            Cond::Eq => other,
            Cond::Ne if other.single() == Some(self.low) => Self::new(self.low.checked_add(1)?, self.high),
            Cond::Ne if other.single() == Some(self.high) => Self::new(self.low, self.high.checked_sub(1)?),
            Cond::Lt => Self::new(i64::MIN, other.high.checked_sub(1)?),
            Cond::Le => Self::new(i64::MIN, other.high),
            Cond::Gt => Self::new(other.low.checked_add(1)?, i64::MAX),
            Cond::Ge => Self::new(other.low, i64::MAX),
            Cond::Ult if other.low >= 0 => Self::new(0, other.high - 1),
            Cond::Ule if other.low >= 0 => Self::new(0, other.high),
            Cond::Ugt if self.low >= 0 && other.low >= 0 => Self::new(other.low.checked_add(1)?, i64::MAX),
            Cond::Uge if self.low >= 0 && other.low >= 0 => Self::new(other.low, i64::MAX),
            _ => self,
        })
    }

    /// The outcome of `self cond other`, if it is the same for all members.
    pub(crate) fn decide(self, cond: Cond, other: Self) -> Option<bool> {
        match (self.assuming(cond, other), self.assuming(cond.negated(), other)) {
            (None, _) => Some(false),
            (_, None) => Some(true),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EDGES: [i64; 9] = [i64::MIN, i64::MIN + 1, -2, -1, 0, 1, 2, i64::MAX - 1, i64::MAX];

    fn members() -> impl Iterator<Item = (Interval, i64)> + Clone {
        let intervals = EDGES.iter().flat_map(|&low| EDGES.iter().map(move |&high| Interval::new(low, high)));
        intervals.flat_map(|interval| {
            EDGES
                .into_iter()
                .filter(move |&number| holds(interval, number))
                .map(move |number| (interval, number))
        })
    }

    fn holds(interval: Interval, number: i64) -> bool {
        (interval.low..=interval.high).contains(&number)
    }

    #[test]
    fn no_member_is_lost() {
        for ((left, first), (right, second)) in
            members().flat_map(|one| members().map(move |other| (one, other)))
        {
            for &cond in Cond::ALL.iter().filter(|cond| cond.holds(first, second)) {
                assert!(
                    left.assuming(cond, right).is_some_and(|rest| holds(rest, first)),
                    "{first} {cond:?} {second}"
                );
            }
            for &op in BinaryOp::ALL {
                if let (Some(bounds), Some(result)) =
                    (Interval::binary(op, left, right), op.apply(first, second))
                {
                    assert!(holds(bounds, result), "{first} {op:?} {second}");
                }
            }
        }
    }
}
