//! Loop rotation (Appel, section 18.2): `while c do s` becomes `if c then repeat s until not c`.
//!
//! The header is copied to the entry edge, which leaves the original at the bottom of the loop. An iteration
//! then takes one branch, and the body is sure to run, so that its invariants can be hoisted.

use tigerc_ir::pipeline::Param;
use tigerc_ir::{Function, Op};

use crate::edit::{Duplicator, with_nests};
use crate::facts::{CountingLatch, Nests, Shape, staying_condition};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("rotate", "move the test of a while loop to its bottom", |function, context| {
        with_nests(function, context, run)
    })
    .with_params(&[SIZE]);

const SIZE: Param = Param::new("rotate-size", 16, "most instructions in a loop test that rotation copies");

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut chosen = Vec::new();
    for shape in nests.up_to_height(usize::MAX).filter(|&shape| is_tested_at_top(function, shape)) {
        let (size, location) =
            (function[shape.header].insts.len(), function[shape.header].terminator.location);
        if size > context.param(&SIZE) {
            context.trace.missed(location, || format!("loop not rotated: its test has {size} instructions"));
        } else {
            context.trace.did("loops rotated", location, "loop rotated");
            chosen.push(shape);
        }
    }
    let mut duplicator = Duplicator::default();
    for shape in chosen {
        let guard = duplicator.copy(function, &[shape.header]).block(shape.header);
        function[shape.preheader].terminator.edges[0].target = guard;
    }
    duplicator.finish(function)
}

fn is_tested_at_top(function: &Function, shape: Shape) -> bool {
    let Some((_, (_, left, right))) = staying_condition(function, shape, shape.header) else { return false };
    if shape.header == shape.latch || CountingLatch::find(function, shape).is_some() {
        return false;
    }
    // With an exit at both ends, the bottom is the place for the one that compares the loop's variables.
    let is_plain = |value| !shape.defines(value) || function[value].op == Op::Phi;
    staying_condition(function, shape, shape.latch).is_none() || (is_plain(left) && is_plain(right))
}
