//! Division by an invariant, through a reciprocal computed ahead of the loop (Granlund and Montgomery,
//! "Division by invariant integers using multiplication", 1994, figures 4.1 and 5.1).
//!
//! A copy of the loop multiplies instead, if the divisor is from 2 to 2^31 and there are enough iterations to
//! repay the two divisions that the reciprocal takes. A remainder's latency hardly improves, so a division
//! that the next iteration waits for is left alone.

use std::mem::take;

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::{BinaryOp, Builder, Cond, Function, Op, Type, Value};

use crate::edit::{Duplicator, Emitter, Odds, rewrite, with_nests};
use crate::facts::{Induction, Linear, Nests, Shape, Trips};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "invariant-divisor",
    "divide by an invariant with a multiplication",
    |function, context| with_nests(function, context, run),
);

/// In a larger loop, other work hides the divider.
const MOST_INSTRUCTIONS: usize = 32;
const FEWEST_ITERATIONS: i64 = 16;
/// Up to this, the long division for the reciprocal fits 64 bits.
const GREATEST_DIVISOR: i64 = 1 << 31;

#[derive(Clone, Copy)]
struct Reciprocal {
    /// Its low 64 bits.
    factor: Value,
    shift: Value,
}

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut duplicator = Duplicator::default();
    for shape in nests.innermost() {
        let divides = |&inst: &Value| {
            matches!(function[inst].op, Op::Binary(op) if op.is_division())
                && function.as_int(function[inst].args[1]).is_none()
                && !shape.defines(function[inst].args[1])
                && shape.home(inst).is_some_and(|home| shape.always_runs(home))
        };
        let mut divisions: Vec<Value> = shape.insts(function).filter(divides).collect();
        if divisions.is_empty() || shape.is_cold(function) {
            continue;
        }
        let trips = long_trips(function, shape);
        divisions.retain(|&inst| {
            let waits = || is_awaited(function, shape, inst).then_some("each iteration waits for it");
            let obstacle = trips.as_ref().err().copied().or_else(waits);
            obstacle
                .inspect(|reason| {
                    context.trace.missed(function[inst].location, || format!("division kept: {reason}"))
                })
                .is_none()
        });
        if let (Ok(trips), false) = (trips, divisions.is_empty()) {
            for &inst in &divisions {
                context.trace.did(
                    "divisions replaced",
                    function[inst].location,
                    "division replaced with a multiplication by the reciprocal",
                );
            }
            replace(function, shape, &trips, &divisions, &mut duplicator);
        }
    }
    duplicator.finish(function)
}

fn long_trips(function: &Function, shape: Shape) -> Result<Trips, &'static str> {
    let is_slow =
        |inst: Value| function[inst].op.effects().may_collect || function[inst].op.effects().observable;
    if shape.size(function) > MOST_INSTRUCTIONS || shape.insts(function).any(is_slow) {
        return Err("the rest of the loop takes longer");
    }
    let is_long =
        |trips: &Trips| trips.expected(function).is_none_or(|count| count > FEWEST_ITERATIONS as u64);
    Trips::find(function, &Induction::new(function, shape)).filter(is_long).ok_or("the loop may be short")
}

/// Whether the division is on a cycle through a phi of the header.
fn is_awaited(function: &Function, shape: Shape, division: Value) -> bool {
    let mut phis = function[shape.header].phis.iter().zip(shape.next_values(function));
    phis.any(|(&phi, &next)| {
        leads_to(function, shape, phi, division) && leads_to(function, shape, division, next)
    })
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

fn is_signed(op: Op) -> bool {
    matches!(op, Op::Binary(BinaryOp::Div | BinaryOp::Rem))
}

fn replace(
    function: &mut Function,
    shape: Shape,
    trips: &Trips,
    divisions: &[Value],
    duplicator: &mut Duplicator,
) {
    let entry = shape.entry(function).clone();
    let mut emitter = Emitter::ahead_of(function, shape, Odds::Likely);
    // Only speed depends on this, so the count's premises need no guard.
    emitter.require_relation(&(Cond::Uge, trips.distance.clone(), trips.stride.scaled(FEWEST_ITERATIONS)));
    let copies = duplicator.copy(emitter.function, shape.blocks);
    let mut reciprocals = FxHashMap::default();
    for &inst in divisions {
        let (op, divisor) = (emitter.function[inst].op, emitter.function[inst].args[1]);
        reciprocals.insert(copies.value(inst), reciprocal(&mut emitter, divisor, is_signed(op)));
    }
    emitter.keep_fallback();
    emitter.jump(copies.block(shape.header), &entry.args);
    emitter.commit();
    for block in shape.blocks.iter().map(|&block| copies.block(block)) {
        for inst in take(&mut function[block].insts) {
            if let Some(&reciprocal) = reciprocals.get(&inst) {
                let location = function[inst].location;
                let result = divide(&mut Builder::new(function, block, location), inst, reciprocal);
                rewrite(function, inst, Op::Copy, &[result]);
            }
            function[block].insts.push(inst);
        }
    }
}

/// With `l` the bits of `divisor - 1`: one more than `2^(63 + l) / divisor`, or for unsigned `2^(64 + l)`.
fn reciprocal(emitter: &mut Emitter, divisor: Value, is_signed: bool) -> Reciprocal {
    use BinaryOp::{Add, DivUnsigned, RemUnsigned, Shl, Shr};
    emitter.require_relation(&(Cond::Ule, Linear::atom(divisor).offset(-2), (GREATEST_DIVISOR - 2).into()));
    let (below, zero, top_bit) =
        (emitter.binary_with(Add, divisor, -1), emitter.int(0), emitter.int(i64::MIN));
    let shift = [16, 8, 4, 2, 1].into_iter().fold(zero, |shift, step| {
        let more = emitter.binary_with(Add, shift, step);
        let left = emitter.binary(Shr, below, more);
        emitter.emit(Op::Select(Cond::Ne), &[left, zero, more, shift], Type::Int)
    });
    let scale = emitter.binary_with(Add, shift, if is_signed { 1 } else { 2 });
    let [high, rest] = [DivUnsigned, RemUnsigned].map(|op| {
        let part = emitter.binary(op, top_bit, divisor);
        emitter.binary(Shl, part, scale)
    });
    let low = emitter.binary(DivUnsigned, rest, divisor);
    Reciprocal { factor: emitter.linear(&Linear::atom(high).plus(&Linear::atom(low)).offset(1)), shift }
}

fn divide(builder: &mut Builder, division: Value, Reciprocal { factor, shift }: Reciprocal) -> Value {
    use BinaryOp::{Add, Div, DivUnsigned, Mul, MulHigh, MulHighUnsigned, Sar, Shr, Sub};
    let data = &builder.function[division];
    let (op, dividend, divisor) = (data.op, data.args[0], data.args[1]);
    let quotient = if is_signed(op) {
        let product = builder.binary(MulHigh, dividend, factor);
        let product = builder.binary(Add, product, dividend);
        let (floor, sign) = (builder.binary(Sar, product, shift), builder.binary_with(Sar, dividend, 63));
        builder.binary(Sub, floor, sign)
    } else {
        let product = builder.binary(MulHighUnsigned, dividend, factor);
        let gap = builder.binary(Sub, dividend, product);
        let half_gap = builder.binary_with(Shr, gap, 1);
        let mean = builder.binary(Add, product, half_gap);
        builder.binary(Shr, mean, shift)
    };
    if matches!(op, Op::Binary(Div | DivUnsigned)) {
        return quotient;
    }
    let multiple = builder.binary(Mul, quotient, divisor);
    builder.binary(Sub, dividend, multiple)
}
