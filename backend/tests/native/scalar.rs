//! Scalar operations, with each operand a constant, a folded load, or a register that lives on.

use super::*;

/// Shows `make` of every pair of operand forms.
fn in_every_form(
    builder: &mut Builder,
    subject: &Subject,
    make: impl Fn(&mut Builder, Value, Value) -> Value,
) {
    let kept = [0, 5].map(|offset| subject.load(builder, offset, Type::Int));
    let form = |builder: &mut Builder, which: usize, side: usize| match which {
        0 => kept[side],
        1 => subject.load(builder, 3 * side as i64, Type::Int),
        2 => subject.index,
        _ => builder.int(EDGES[which - 3]),
    };
    let forms = 3 + EDGES.len();
    for (first, second) in (0..forms * forms).map(|pair| (pair / forms, pair % forms)) {
        if first < 3 || second < 3 || first == second {
            let (left, right) = (form(builder, first, 0), form(builder, second, 1));
            let result = make(builder, left, right);
            show(builder, result);
        }
    }
}

fn assert_agrees_everywhere(module: &Module) {
    assert_agrees(module, settings(CpuLevel::V1, Some(4)));
    assert_agrees(module, settings(*machine_levels().last().unwrap(), None));
}

#[test]
fn arithmetic() {
    assert_agrees_everywhere(&for_each_edge(|builder, subject| {
        for &op in BinaryOp::ALL {
            in_every_form(builder, subject, |builder, left, right| {
                let right =
                    if op.is_division() { builder.binary_with(BinaryOp::Or, right, 1) } else { right };
                builder.binary(op, left, right)
            });
        }
    }));
}

#[test]
fn multiplication_by_each_small_constant() {
    assert_agrees_everywhere(&for_each_edge(|builder, subject| {
        let operand = subject.load(builder, 0, Type::Int);
        for factor in -20..=80 {
            let product = builder.binary_with(BinaryOp::Mul, operand, factor);
            show(builder, product);
        }
    }));
}

#[test]
fn quotient_and_remainder_share_one_division() {
    assert_agrees_everywhere(&for_each_edge(|builder, subject| {
        for ops in [[BinaryOp::Div, BinaryOp::Rem], [BinaryOp::RemUnsigned, BinaryOp::DivUnsigned]] {
            in_every_form(builder, subject, |builder, left, right| {
                let right = builder.binary_with(BinaryOp::Or, right, 1);
                let [first, second] = ops.map(|op| builder.binary(op, left, right));
                builder.binary(BinaryOp::Sub, first, second)
            });
        }
    }));
}

#[test]
fn comparisons_and_selects() {
    assert_agrees_everywhere(&for_each_edge(|builder, subject| {
        for &cond in Cond::ALL {
            in_every_form(builder, subject, |builder, left, right| {
                builder.emit(Op::Compare(cond), &[left, right], Type::Int)
            });
            in_every_form(builder, subject, |builder, left, right| {
                let (masked, zero) = (builder.binary(BinaryOp::And, left, right), builder.int(0));
                builder.emit(Op::Select(cond), &[masked, zero, subject.index, right], Type::Int)
            });
        }
    }));
}

#[test]
fn switches_dense_sparse_and_at_the_extremes() {
    let near_least = (0..6).map(|step| i64::MIN + step).collect();
    let mut sparse = EDGES.to_vec();
    sparse.sort_unstable();
    assert_agrees_everywhere(&for_each_edge(|builder, subject| {
        for cases in [vec![], vec![3], vec![1, 2, 3, 5, 6], vec![-2, -1, 0, 1, 2, 3], near_least, sparse] {
            let join = builder.function.add_block();
            let taken = builder.function.add_phi(join, Type::Int);
            let edges: Vec<_> =
                (0..=cases.len() as i64).map(|case| Edge::with(join, &[builder.int(case)])).collect();
            let value = subject.load(builder, 0, Type::Int);
            builder.finish(tigerc_ir::Exit::Switch(cases.into()), &[value], edges);
            builder.block = join;
            show(builder, taken);
        }
    }));
}

#[test]
fn more_live_values_than_the_pressure_cap() {
    assert_agrees_everywhere(&for_each_edge(|builder, subject| {
        let values: Vec<_> =
            (2..300).map(|factor| builder.binary_with(BinaryOp::Mul, subject.index, factor)).collect();
        values.into_iter().for_each(|value| show(builder, value));
    }));
}
