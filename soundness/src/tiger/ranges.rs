//! Int expressions whose range the generator knows, and the subscripts and comparisons aimed at their edges.

use super::{Generator, Type, literal};

/// The ints from `low` to `high`, both included.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    const ALL: Self = Self { low: i64::MIN, high: i64::MAX };

    pub(super) fn only(value: i64) -> Self {
        Self { low: value, high: value }
    }

    fn width(self) -> u64 {
        self.high.abs_diff(self.low)
    }

    /// The range of an operation that is monotonic in each operand, or all ints if it may wrap.
    fn combine(self, other: Self, operation: fn(i64, i64) -> Option<i64>) -> Self {
        let corners =
            [(self.low, other.low), (self.low, other.high), (self.high, other.low), (self.high, other.high)];
        let widen = |range: Self, (left, right)| {
            operation(left, right)
                .map(|value| Self { low: range.low.min(value), high: range.high.max(value) })
        };
        corners.into_iter().try_fold(Self { low: i64::MAX, high: i64::MIN }, widen).unwrap_or(Self::ALL)
    }
}

pub(super) const COMPARISONS: &[&str] = &["=", "<>", "<", "<=", ">", ">="];

fn plus(base: &str, offset: i64) -> String {
    match offset {
        0 => base.into(),
        -1000..0 => format!("({base} - {})", -offset),
        _ => format!("({base} + {})", literal(offset)),
    }
}

impl Generator<'_> {
    /// A variable with a known range that `accepts` takes, most often one of the latest.
    pub(super) fn ranged_variable(&mut self, accepts: impl Fn(Range) -> bool) -> Option<(String, Range)> {
        let candidates = self.variables.iter().rev().filter_map(|variable| match variable.ty {
            Type::Ranged(range) if accepts(range) => Some((variable.name.clone(), range)),
            _ => None,
        });
        let window = self.random.pick(&[1, 2, 9]);
        self.random.pick_from(candidates.take(window))
    }

    /// This number, in a form that no compiler can fold.
    pub(super) fn opaque(&mut self, value: i64) -> String {
        let source = self.random.pick(&["zero", "nought", "cipher"]);
        plus(source, value)
    }

    /// This number: plain, opaque, or by its distance from a variable.
    pub(super) fn exactly(&mut self, value: i64) -> String {
        let distance = self.random.pick(&[1, 1, 3, 20]);
        let near = self.ranged_variable(|range| range.width() == 0 && range.low.abs_diff(value) <= distance);
        match near {
            Some((name, range)) if self.random.percent(75) => plus(&name, value - range.low),
            _ if self.random.percent(50) => literal(value),
            _ => self.opaque(value),
        }
    }

    /// An expression that stays in the range, and tends to touch one of its ends.
    pub(super) fn within(&mut self, range: Range, depth: usize) -> String {
        if self.random.percent(75)
            && let Some(affine) = self.affine_within(range)
        {
            return affine;
        }
        if range.width() < 1000 && self.random.percent(35) && self.grows(depth) {
            let (any, count) = (self.int(depth - 1), self.exactly(range.width() as i64 + 1));
            return plus(&format!("wrap({any}, {count})"), range.low);
        }
        let inside = self.random.between(range.low, range.high);
        let value = self.random.pick(&[range.low, range.high, inside]);
        self.exactly(value)
    }

    fn affine_within(&mut self, target: Range) -> Option<String> {
        let fits = |range: Range| (1..=target.width().min(1000)).contains(&range.width());
        let (mut text, mut range) = self.ranged_variable(fits)?;
        let (other, other_range) = self.ranged_variable(fits)?;
        let factor = self.random.between(2, 4);
        let (varied, varied_range) = match self.random.below(10) {
            0 => (format!("({text} * {factor})"), range.combine(Range::only(factor), i64::checked_mul)),
            1 => (format!("({text} / {factor})"), range.combine(Range::only(factor), i64::checked_div)),
            2 => (format!("({text} + {other})"), range.combine(other_range, i64::checked_add)),
            3 => (format!("({text} - {other})"), range.combine(other_range, i64::checked_sub)),
            4 => {
                let end = self.exactly(range.high);
                (format!("({end} - {text})"), Range::only(range.high).combine(range, i64::checked_sub))
            }
            _ => (text.clone(), range),
        };
        if varied_range.width() <= target.width() {
            (text, range) = (varied, varied_range);
        }
        if target.low <= range.low && range.high <= target.high && self.random.percent(60) {
            return Some(text);
        }
        let offset =
            self.random.pick(&[target.low.wrapping_sub(range.low), target.high.wrapping_sub(range.high)]);
        Some(if self.random.percent(75) {
            plus(&text, offset)
        } else {
            format!("({text} + {})", self.exactly(offset))
        })
    }

    /// A subscript for this length. A risky one goes just past an end.
    pub(super) fn subscript(&mut self, length: i64, depth: usize) -> String {
        let slip = if self.takes_risk() {
            self.random.pick(&[-1, 1, 1, 2, i64::MIN / 2, 1 << 32, 1 << 61])
        } else {
            0
        };
        self.within(Range { low: slip, high: length - 1 + slip }, depth)
    }

    /// Arithmetic of the kind that a range analysis follows, with its range.
    pub(super) fn ranged(&mut self, depth: usize) -> (String, Range) {
        if depth == 0 {
            let value = self.random.awkward_int();
            let variable = self.ranged_variable(|range| range.width() > 0);
            return variable.unwrap_or_else(|| (self.exactly(value), Range::only(value)));
        }
        let (text, range) = self.ranged(depth - 1);
        let number = self.random.awkward_int();
        let (other, other_range) = match self.random.below(5) {
            0 => self.ranged(depth - 1),
            // Just enough to wrap, or just too little.
            1 => {
                let gap = i64::MAX.wrapping_sub(range.high).wrapping_add(self.random.between(-1, 2));
                (literal(gap), Range::only(gap))
            }
            _ => (literal(number), Range::only(number)),
        };
        let divides = other_range.low > 0 || other_range.high < 0;
        match self.random.below(9) {
            0 => (format!("({text} - {other})"), range.combine(other_range, i64::checked_sub)),
            1 => (format!("({other} - {text})"), other_range.combine(range, i64::checked_sub)),
            2 | 3 => (format!("({text} * {other})"), range.combine(other_range, i64::checked_mul)),
            4 if divides => (format!("({text} / {other})"), range.combine(other_range, i64::checked_div)),
            5 if divides => {
                let most = other_range.low.saturating_abs().max(other_range.high.saturating_abs());
                let remainder = Range { low: range.low.clamp(-most, 0), high: range.high.clamp(0, most) };
                (format!("({text} - {text} / {other} * {other})"), remainder)
            }
            6 => (format!("(-{text})"), Range::only(0).combine(range, i64::checked_sub)),
            _ => (format!("({text} + {other})"), range.combine(other_range, i64::checked_add)),
        }
    }

    /// A comparison that is only just always true, or only just not.
    pub(super) fn edge_comparison(&mut self) -> String {
        let depth = self.random.below(3);
        let (text, range) = self.ranged(depth);
        let comparison = self.random.pick(COMPARISONS);
        let inside = self.random.between(range.low, range.high);
        let edge = self.random.pick(&[range.low, range.high, range.low, range.high, inside, 0]);
        let edge = literal(edge.wrapping_add(self.random.pick(&[-1, 0, 0, 1])));
        match self.random.below(5) {
            0 => format!("({edge} {comparison} {text})"),
            1 => format!("({text} {comparison} {})", self.ranged(depth.min(1)).0),
            _ => format!("({text} {comparison} {edge})"),
        }
    }
}
