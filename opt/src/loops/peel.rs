//! Loop peeling (Bacon, Graham and Sharp, "Compiler transformations for high-performance computing", 1994):
//! the first iteration runs as a copy ahead of the loop, if only it goes one way at some comparison, as in
//! `if i > 0`. Range analysis then settles the comparison in the loop.

use tigerc_ir::pipeline::Param;
use tigerc_ir::{Cond, Exit, Function, Op, Value};

use crate::edit::{Duplicator, with_nests};
use crate::facts::{Induction, Nests, Shape, staying_condition};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("peel", "run a first iteration that differs ahead of its loop", |function, context| {
        with_nests(function, context, peel_first)
    })
    .with_params(&[PEEL_SIZE]);

const PEEL_SIZE: Param =
    Param::new("peel-size", 40, "most instructions in a loop whose first iteration is peeled");

fn peel_first(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut duplicator = Duplicator::default();
    for shape in nests.innermost() {
        if !first_iteration_differs(function, shape) || shape.is_cold(function) {
            continue;
        }
        let (size, location) = (shape.size(function), shape.location(function));
        if size > context.param(&PEEL_SIZE) {
            context.trace.missed(location, || format!("loop not peeled: it has {size} instructions"));
        } else {
            context.trace.did("loops peeled", location, "first iteration peeled");
            duplicator.peel(function, shape, 1, shape.header);
        }
    }
    duplicator.finish(function)
}

fn first_iteration_differs(function: &Function, shape: Shape) -> bool {
    let branches = shape.blocks.iter().filter_map(|&block| match &function[block].terminator {
        terminator if staying_condition(function, shape, block).is_none() => match terminator.exit {
            Exit::Branch(cond) => Some((cond, &terminator.args)),
            _ => None,
        },
        _ => None,
    });
    let selects = shape.insts(function).filter_map(|inst| match function[inst].op {
        Op::Select(cond) => Some((cond, &function[inst].args)),
        _ => None,
    });
    let mut induction = None;
    branches.chain(selects).any(|(cond, args)| {
        let induction = induction.get_or_insert_with(|| Induction::new(function, shape));
        flips_after_first(function, induction, cond, args[0], args[1]) == Some(true)
    })
}

fn flips_after_first(
    function: &Function,
    induction: &Induction,
    cond: Cond,
    left: Value,
    right: Value,
) -> Option<bool> {
    let (left, right) = (induction.evolution(function, left)?, induction.evolution(function, right)?);
    let (gap, step) =
        (left.start.minus(&right.start).as_constant()?, left.step.minus(&right.step).as_constant()?);
    let holds = |iteration: i64| cond.holds(gap.wrapping_add(step.wrapping_mul(iteration)), 0);
    Some(holds(0) != holds(1) && holds(1) == holds(2))
}
