//! Final values from chains of recurrences (Bachmann, Wang and Zima, 1994).
//!
//! A counted loop that only computes, and whose variables are induction variables or sums of them, skips to
//! its last iteration. The trip count's premises are guarded, so a loop that may not end still runs.

use tigerc_ir::{BinaryOp, Function, Type, Value};

use crate::edit::{Emitter, Odds, keep_only_edge, with_nests};
use crate::facts::{Evolution, Induction, Linear, Nests, Trips};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "final-values",
    "replace a loop that only counts and sums with formulas",
    |function, context| with_nests(function, context, run),
);

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let (mut last_tests, mut changed) = (Vec::new(), Changed::Nothing);
    for shape in nests.innermost() {
        let has_effect =
            shape.insts(function).any(|inst| context.summaries().effects(function[inst].op).is_required());
        if has_effect || !shape.is_acyclic_inside() {
            continue;
        }
        let (induction, location) = (Induction::new(function, shape), shape.location(function));
        let found = Trips::exact(function, &induction)
            .and_then(|trips| Ok((trips, increments(function, &induction)?)));
        let (trips, increments) = match found {
            Ok(found) => found,
            Err(reason) => {
                context.trace.missed(location, || format!("loop not replaced with formulas: {reason}"));
                continue;
            }
        };
        let firsts = shape.entry(function).args.clone();
        let mut emitter = Emitter::ahead_of(function, shape, Odds::Certain);
        let count = emitter.back_edges(&trips);
        let pairs = firsts.iter().zip(&increments);
        let lasts: Vec<Value> =
            pairs.map(|(&first, increment)| sum(&mut emitter, first, increment, &count)).collect();
        emitter.jump(shape.header, &lasts);
        if emitter.conclude("a guard would always fail").is_err() {
            continue;
        }
        context.trace.did("loops replaced", location, "loop replaced with formulas");
        changed = Changed::ControlFlow;
        if emitter.guards == 0 {
            last_tests.push((trips.test, 1 - trips.stay));
        } else {
            trips.leave_remainder(function, 1);
        }
    }
    last_tests.into_iter().for_each(|(block, edge)| keep_only_edge(function, block, edge));
    changed
}

/// What each iteration adds to each of the header's phis.
fn increments(function: &Function, induction: &Induction) -> Result<Vec<Evolution>, &'static str> {
    let pairs = function[induction.shape.header].phis.iter().zip(induction.shape.next_values(function));
    let increment = |(&phi, &next): (&Value, &Value)| {
        let added = induction.expand(function, next).minus(&Linear::atom(phi));
        induction.evolution_of_sum(&added).filter(|_| function[phi].ty == Type::Int)
    };
    pairs.map(increment).collect::<Option<_>>().ok_or("a variable is not a sum of induction variables")
}

/// `first` plus the increments of `count` iterations.
fn sum(emitter: &mut Emitter, first: Value, increment: &Evolution, count: &Linear) -> Value {
    let mut total =
        Linear::expand(emitter.function, first, &|_| false).plus(&emitter.product(&increment.start, count));
    if !increment.step.is_zero() {
        // n (n - 1) / 2, halving whichever factor is even so that no bit is lost.
        let count = emitter.linear(count);
        let (half, before) =
            (emitter.binary_with(BinaryOp::Shr, count, 1), emitter.binary_with(BinaryOp::Add, count, -1));
        let odd = emitter.binary_with(BinaryOp::Or, before, 1);
        let triangle = emitter.binary(BinaryOp::Mul, half, odd);
        total = total.plus(&emitter.product(&increment.step, &Linear::atom(triangle)));
    }
    emitter.linear(&total)
}
