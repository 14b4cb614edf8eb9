// Constant folding, and intervals.

#[theorem]
fn folding_gives_what_the_operation_gives() {
    let (op, x, y) = (any::<BinaryOp>(), any::<i64>(), any::<i64>());
    settle(op);
    match op.apply(x, y) {
        Some(result) => assert(is_defined(op, y) && result == binary(op, x, y)),
        None => assert(!is_defined(op, y)),
    }
    assert(!op.is_commutative() || binary(op, x, y) == binary(op, y, x));
    assert(!op.is_shift() || binary(op, x, y) == binary(op, x, y & 63));
}

#[theorem]
fn comparisons_fold_negate_and_swap() {
    let (cond, x, y) = (any::<Cond>(), any::<i64>(), any::<i64>());
    assert(cond.holds(x, y) == holds(cond, x, y));
    assert(holds(cond.negated(), x, y) != holds(cond, x, y));
    assert(holds(cond.swapped(), y, x) == holds(cond, x, y));
}

fn any_member() -> (Interval, i64) {
    let (interval, member) = (any::<Interval>(), any::<i64>());
    assume(interval.low <= member && member <= interval.high);
    (interval, member)
}

#[theorem]
fn intervals_are_sets() {
    let (first, second, x) = (any::<Interval>(), any::<Interval>(), any::<i64>());
    assert(first.contains(x) == (first.low <= x && x <= first.high));
    assert(!(first.contains(x) || second.contains(x)) || first.join(second).contains(x));
    assert(first.meet(second).contains(x) == (first.contains(x) && second.contains(x)));
    assert(!first.contains(x) || !first.is_empty() && (x >= 0 || !first.is_natural()));
    assert(!first.contains(x) || first.as_point().is_none_or(|point| point == x));
}

#[theorem]
fn a_checked_sum_does_not_wrap() {
    let ((left, x), (right, y)) = (any_member(), any_member());
    if let Some(sum) = left.checked_add(right) {
        assert(sum.contains(x + y));
    }
}

#[theorem]
fn an_operation_on_intervals_holds_every_result() {
    let (op, (left, x), (right, y)) = (any::<BinaryOp>(), any_member(), any_member());
    settle(op);
    let result = Interval::apply(op, left, right);
    assert(!is_defined(op, y) || result.contains(binary(op, x, y)));
}

#[theorem]
fn restriction_keeps_every_member_that_passes() {
    let (cond, (left, x), (right, y)) = (any::<Cond>(), any_member(), any_member());
    settle(cond);
    assert(!holds(cond, x, y) || left.restrict(cond, right).contains(x));
}

#[theorem]
fn a_comparison_of_intervals_is_decided_for_every_member() {
    let (cond, (left, x), (right, y)) = (any::<Cond>(), any_member(), any_member());
    assert(left.decide(cond, right).is_none_or(|outcome| outcome == holds(cond, x, y)));
}

#[theorem]
fn nothing_comes_of_an_empty_interval() {
    let (empty, other) = (Interval::EMPTY, any::<Interval>());
    let (left, right) = one_of([(empty, other), (other, empty)]);
    assert(Interval::apply(any::<BinaryOp>(), left, right).is_empty());
    assert(!left.restrict(any::<Cond>(), right).contains(any::<i64>()));
    assert(left.checked_add(right) == Some(empty));
}
