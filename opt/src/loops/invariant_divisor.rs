//! Division by an invariant, through a reciprocal computed ahead of the loop (Barrett, "Implementing the
//! Rivest Shamir and Adleman public key encryption algorithm on a standard digital signal processor", 1986).
//!
//! With `m = (2^64 - 1) / d`, the high half of `x * m` is the quotient or one less. Signed operands are
//! divided by magnitude. This has about twice a divider's throughput but no better latency, so it is for
//! small loops whose iterations do not wait for the result.

use std::mem::take;

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::{BinaryOp, Builder, Cond, Function, Op, Substitution, Type, Value};

use super::analysis::{Induction, Nests, Shape, Trips, with_nests};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "invariant-divisor",
    "divide by an invariant with a multiplication",
    |function, context| with_nests(function, context, run),
);

/// In a larger loop, other work hides the divider.
const MOST_INSTRUCTIONS: usize = 32;
/// Computing the reciprocal takes a division.
const FEWEST_ITERATIONS: u64 = 8;

/// What the preheader works out about a divisor.
#[derive(Clone, Copy)]
struct Divisor {
    magnitude: Value,
    reciprocal: Value,
    /// -1 if it is negative, or 0; `None` for an unsigned division.
    sign: Option<Value>,
}

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut replaced = Substitution::default();
    for shape in nests.innermost() {
        let divides = |inst: Value| {
            matches!(function[inst].op, Op::Binary(op) if op.is_division())
                && function.as_int(function[inst].args[1]).is_none()
                && !shape.defines(function[inst].args[1])
                && shape.home(inst).is_some_and(|home| shape.always_runs(home))
        };
        let mut chosen: Vec<Value> = shape.insts(function).filter(|&inst| divides(inst)).collect();
        chosen.retain(|&inst| {
            let obstacle = obstacle(function, shape, inst);
            obstacle
                .inspect(|reason| {
                    context.trace.missed(function[inst].location, || format!("division kept: {reason}"))
                })
                .is_none()
        });
        let mut divisors: FxHashMap<(Value, bool), Divisor> = FxHashMap::default();
        for &block in shape.blocks.iter().filter(|_| !chosen.is_empty()) {
            for inst in take(&mut function[block].insts) {
                let (Op::Binary(op), true) = (function[inst].op, chosen.contains(&inst)) else {
                    function[block].insts.push(inst);
                    continue;
                };
                let (dividend, divisor, location) =
                    (function[inst].args[0], function[inst].args[1], function[inst].location);
                let mut builder = Builder::new(function, shape.preheader, location);
                let is_signed = matches!(op, BinaryOp::Div | BinaryOp::Rem);
                let divisor = *divisors
                    .entry((divisor, is_signed))
                    .or_insert_with(|| prepare(&mut builder, divisor, is_signed));
                builder.block = block;
                replaced.replace(inst, divide(&mut builder, op, dividend, divisor));
                context.trace.done("divisions replaced", location, || {
                    "division replaced with a multiplication by the reciprocal".to_owned()
                });
            }
        }
    }
    Changed::instructions_if(replaced.apply(function))
}

fn obstacle(function: &Function, shape: Shape, division: Value) -> Option<&'static str> {
    let is_slow =
        |inst: Value| function[inst].op.effects().may_collect || function[inst].op.effects().observable;
    if shape.size(function) > MOST_INSTRUCTIONS || shape.insts(function).any(is_slow) {
        return Some("the rest of the loop takes longer");
    }
    let trips = Trips::find(function, &Induction::new(function, shape));
    if shape.is_cold(function)
        || trips.is_none_or(|trips| trips.expected(function).is_some_and(|count| count < FEWEST_ITERATIONS))
    {
        return Some("the loop may be short");
    }
    let phis = function[shape.header].phis.iter().zip(shape.next_values(function));
    let mut waits = phis.map(|(&phi, &next)| {
        leads_to(function, shape, phi, division) && leads_to(function, shape, division, next)
    });
    waits.any(|waits| waits).then_some("each iteration waits for it")
}

/// Whether one value goes into another within an iteration. A phi of the body is taken to depend on it.
fn leads_to(function: &Function, shape: Shape, from: Value, to: Value) -> bool {
    let mut reached = FxHashSet::from_iter([from]);
    reached.extend(shape.blocks[1..].iter().flat_map(|&block| &function[block].phis));
    for inst in shape.insts(function) {
        if function[inst].args.iter().any(|arg| reached.contains(arg)) {
            reached.insert(inst);
        }
    }
    reached.contains(&to)
}

/// The value, negated if `sign` is -1.
fn with_sign(builder: &mut Builder, value: Value, sign: Option<Value>) -> Value {
    let Some(sign) = sign else { return value };
    let flipped = builder.binary(BinaryOp::Xor, value, sign);
    builder.binary(BinaryOp::Sub, flipped, sign)
}

fn prepare(builder: &mut Builder, divisor: Value, is_signed: bool) -> Divisor {
    let sign = is_signed.then(|| builder.binary_with(BinaryOp::Sar, divisor, 63));
    let (magnitude, [zero, one, all_ones]) =
        (with_sign(builder, divisor, sign), [0, 1, -1].map(|number| builder.int(number)));
    // The check against zero is still to come.
    let safe = builder.emit(Op::Select(Cond::Eq), &[magnitude, zero, one, magnitude], Type::Int);
    Divisor { magnitude, reciprocal: builder.binary(BinaryOp::DivUnsigned, all_ones, safe), sign }
}

fn divide(builder: &mut Builder, op: BinaryOp, dividend: Value, divisor: Divisor) -> Value {
    let sign = divisor.sign.map(|_| builder.binary_with(BinaryOp::Sar, dividend, 63));
    let magnitude = with_sign(builder, dividend, sign);
    let estimate = builder.binary(BinaryOp::MulHighUnsigned, magnitude, divisor.reciprocal);
    let multiple = builder.binary(BinaryOp::Mul, estimate, divisor.magnitude);
    let rest = builder.binary(BinaryOp::Sub, magnitude, multiple);
    let (as_is, corrected, sign) = if matches!(op, BinaryOp::Rem | BinaryOp::RemUnsigned) {
        (rest, builder.binary(BinaryOp::Sub, rest, divisor.magnitude), sign)
    } else {
        let sign = sign.zip(divisor.sign).map(|(own, other)| builder.binary(BinaryOp::Xor, own, other));
        (estimate, builder.binary_with(BinaryOp::Add, estimate, 1), sign)
    };
    let result = builder.emit(Op::Select(Cond::Ult), &[rest, divisor.magnitude, as_is, corrected], Type::Int);
    with_sign(builder, result, sign)
}
