//! The facts that passes share, as a user's pass sees them.

use tigerc_ir::{BinaryOp, Cond};
use tigerc_opt::facts::Interval;

const EDGES: [i64; 13] =
    [i64::MIN, i64::MIN + 1, -(1 << 32), -7, -1, 0, 1, 2, 7, 63, 1 << 32, i64::MAX - 1, i64::MAX];

/// Every interval between two edge values, with each edge value in it.
fn members() -> Vec<(Interval, i64)> {
    let intervals = EDGES.iter().flat_map(|&low| EDGES.map(|high| Interval::new(low, high)));
    let with_members =
        |range: Interval| EDGES.into_iter().filter(move |&it| range.contains(it)).map(move |it| (range, it));
    intervals.flat_map(with_members).collect()
}

#[test]
fn arithmetic_and_restriction_keep_every_result() {
    let members = members();
    for (&(left, x), &(right, y)) in
        members.iter().flat_map(|left| members.iter().map(move |right| (left, right)))
    {
        for &op in BinaryOp::ALL {
            let result = Interval::apply(op, left, right);
            assert!(
                op.apply(x, y).is_none_or(|it| result.contains(it)),
                "{op:?} {x} in {left}, {y} in {right}"
            );
        }
        for &cond in Cond::ALL.iter().filter(|cond| cond.holds(x, y)) {
            assert!(left.restrict(cond, right).contains(x), "{cond:?} {x} in {left}, {y} in {right}");
        }
    }
}

#[test]
fn bounds_are_tight_where_nothing_overflows() {
    let (small, index) = (Interval::new(-3, 5), Interval::new(0, 9));
    assert_eq!(Interval::apply(BinaryOp::Mul, small, index), Interval::new(-27, 45));
    assert_eq!(Interval::apply(BinaryOp::Rem, Interval::ALL, index), Interval::new(-8, 8));
    assert_eq!(Interval::ALL.restrict(Cond::Ult, index), Interval::new(0, 8));
}
