//! Recognizes sums, minima and maxima: variables to which iterations may contribute in any order.
//! Wrapping addition is associative and commutative, so no reordering changes a result.

use rustc_hash::FxHashSet;
use tigerc_ir::{BinaryOp, Cond, Function, Op, Reduction, Type, Value};

use super::{Choice, Flat, Predicate, Shape};

/// How the header's phi at `place` accumulates, if nothing else in the loop looks at its running value.
pub(crate) fn reduction(function: &Function, shape: Shape, flat: &Flat, place: usize) -> Option<Reduction> {
    let phi = function[shape.header].phis[place];
    let (mut running, mut kind) = (FxHashSet::from_iter([phi]), None);
    for &(value, guard) in &flat.steps {
        let is_running = |value: Value| running.contains(&value);
        let (op, args) = (function[value].op, &function[value].args);
        let contribution = if let Some(choice) = flat.choice(function, value) {
            let inputs = || choice.arms.iter().map(|arm| arm.1).chain([choice.default]);
            let is_steered = choice.arms.iter().any(|arm| flat.tests_any(arm.0, &is_running));
            match (is_steered, inputs().filter(|&input| is_running(input)).count()) {
                (false, 0) => continue,
                (false, count) if count == inputs().count() => None,
                (true, 1) => Some(extremum(&choice)?),
                _ => return None,
            }
        } else if op.effects().is_required() && guard.is_some_and(|guard| flat.tests_any(guard, &is_running))
        {
            return None;
        } else {
            match (op, args.iter().filter(|&&arg| is_running(arg)).count()) {
                (_, 0) => continue,
                (Op::Copy, _) => None,
                (Op::Binary(BinaryOp::Add), 1) => Some(Reduction::Add),
                (Op::Binary(BinaryOp::Sub), 1) if is_running(args[0]) => Some(Reduction::Add),
                _ => return None,
            }
        };
        if contribution.is_some_and(|new| kind.replace(new).is_some_and(|old| old != new)) {
            return None;
        }
        running.insert(value);
    }
    let mut nexts = shape.next_values(function).iter().enumerate();
    kind.filter(|_| {
        function[phi].ty == Type::Int && nexts.all(|(index, next)| running.contains(next) == (index == place))
    })
}

fn extremum(choice: &Choice) -> Option<Reduction> {
    let &[(Predicate::Test(cond, left, right), chosen)] = &choice.arms[..] else { return None };
    let cond = match (chosen, choice.default) {
        pair if pair == (left, right) => cond,
        pair if pair == (right, left) => cond.swapped(),
        _ => return None,
    };
    match cond {
        Cond::Lt | Cond::Le => Some(Reduction::Min),
        Cond::Gt | Cond::Ge => Some(Reduction::Max),
        _ => None,
    }
}
