//! Linear-function test replacement (Appel, section 18.3, "rewriting comparisons") for counted loops.
//!
//! A `for` loop must stop even at the greatest int, so it tests before it steps, which takes two branches
//! or a copy. Comparing for equality after the step is just as safe, since both sides wrap alike:
//!
//! ```text
//! if i < hi then (i := i + 1; continue)    =>    i := i + 1; if i <> hi + 1 then continue
//! ```
//!
//! The new test tells other passes less, so this one runs last.

use tigerc_ir::{BinaryOp, Builder, Cond, Exit, Function, Op, Type, Value};

use crate::edit::{is_implied, relations_on_entry, with_nests};
use crate::facts::{CountingLatch, Linear, Nests, Shape};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "exit-test",
    "make counted loops step first and test for equality",
    |function, context| with_nests(function, context, run),
);

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let candidates = nests.up_to_height(usize::MAX).filter_map(|shape| {
        let latch = CountingLatch::find(function, shape).filter(|latch| !shape.defines(latch.limit))?;
        Some((shape, starts_within_limit(function, shape, &latch), latch))
    });
    let candidates: Vec<_> = candidates.collect();
    for (shape, starts_within, latch) in &candidates {
        let location = function[latch.test].terminator.location;
        context.trace.did("exit tests replaced", location, "loop now steps, then tests");
        replace_test(function, *shape, latch, *starts_within);
    }
    Changed::control_flow_if(!candidates.is_empty())
}

fn starts_within_limit(function: &Function, shape: Shape, latch: &CountingLatch) -> bool {
    let sum = |value| Linear::expand(function, value, &|_| false);
    let cond = if latch.step > 0 { Cond::Le } else { Cond::Ge };
    let wanted = (cond, sum(shape.entry(function).args[latch.index]), sum(latch.limit));
    is_implied(&wanted, &relations_on_entry(function, shape))
}

fn replace_test(function: &mut Function, shape: Shape, latch: &CountingLatch, starts_within: bool) {
    let (first, counter) =
        (shape.entry(function).args[latch.index], function[shape.header].phis[latch.index]);
    let location = function[latch.test].terminator.location;
    let mut builder = Builder::new(function, shape.preheader, location);
    let mut last = latch.limit;
    if !starts_within {
        let past = if latch.step > 0 { Cond::Gt } else { Cond::Lt };
        last = builder.emit(Op::Select(past), &[first, last, first, last], Type::Int);
    }
    let end = add_constant(&mut builder, last, latch.step);
    builder.block = latch.test;
    let mut back = builder.function[shape.latch].terminator.edges[shape.back_edge].clone();
    if latch.test != shape.latch {
        let steps = std::mem::take(&mut builder.function[shape.latch].insts);
        builder.function[latch.test].insts.extend(steps);
    }
    // A step of its own, after every use of the counter, lets the two share a register.
    let next = builder.binary_with(BinaryOp::Add, counter, latch.step);
    function[next].name = function[counter].name;
    let terminator = &mut function[latch.test].terminator;
    back.args[latch.index] = next;
    back.weight = terminator.edges[latch.stay].weight;
    terminator.edges[latch.stay] = back;
    terminator.exit = Exit::Branch(if latch.stay == 0 { Cond::Ne } else { Cond::Eq });
    terminator.args = [next, end].into_iter().collect();
}

/// Adds a constant, cancelling the usual `n - 1`.
fn add_constant(builder: &mut Builder, value: Value, amount: i64) -> Value {
    let sum = Linear::expand(builder.function, value, &|_| false).offset(amount);
    match sum.atoms().next() {
        None => builder.int(sum.constant),
        Some(base) if sum.constant == 0 => base,
        Some(_) => builder.binary_with(BinaryOp::Add, value, amount),
    }
}
