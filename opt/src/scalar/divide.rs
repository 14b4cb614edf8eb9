//! Division and multiplication by constants, as cheaper operations (Granlund and Montgomery, "Division by
//! invariant integers using multiplication", 1994; Warren, *Hacker's Delight*, chapter 10).
//!
//! This runs late, because ranges and induction variables are easier to see in the plain operations. It also
//! brings a quotient and a remainder of the same operands together, for the back end to make one division.

use rustc_hash::FxHashMap;
use tigerc_ir::BinaryOp::{
    self, Add, And, Div, DivUnsigned, Mul, MulHigh, MulHighUnsigned, Rem, RemUnsigned, Sar, Shl, Shr, Sub,
};
use tigerc_ir::{Block, Builder, Cond, Function, Op, Substitution, Type, Value};

use crate::facts::Fact;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("divide", "divide and multiply by constants with multiplications and shifts", run)
        .without_summaries();

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let mut replaced = Substitution::default();
    let mut variable_divisions = Vec::new();
    for &block in context.cfg(function).reverse_postorder() {
        for inst in std::mem::take(&mut function[block].insts) {
            if let (Op::Binary(op), Type::Int) = (function[inst].op, function[inst].ty) {
                let (value, location) = (function[inst].args[0], function[inst].location);
                let constant = function.as_int(function[inst].args[1]);
                let mut builder = Builder::new(function, block, location);
                if let Some((number, result)) =
                    constant.and_then(|number| Some((number, expand(&mut builder, op, value, number)?)))
                {
                    function[result].name = function[result]
                        .name
                        .or(function[inst].name.filter(|_| !function[result].op.is_constant()));
                    replaced.replace(inst, result);
                    let what = if op == Mul { "multiplication" } else { "division" };
                    context
                        .trace
                        .done("operations expanded", location, || format!("{what} by {number} made cheaper"));
                } else if op.is_division() {
                    variable_divisions.push((block, inst));
                    context.trace.held_back(location, "division kept: the divisor is not a constant");
                }
            }
            function[block].insts.push(inst);
        }
    }
    let paired = variable_divisions.len() > 1 && pair_up(function, context, &variable_divisions);
    Changed::instructions_if(replaced.apply(function) || paired)
}

/// Moves a quotient or a remainder up to the block of its dominating partner.
fn pair_up(function: &mut Function, context: &mut Context, divisions: &[(Block, Value)]) -> bool {
    let dominators = context.dominators(function);
    let mut firsts = FxHashMap::default();
    let mut moved = FxHashMap::default();
    for &(block, inst) in divisions {
        let (op, args) = (function[inst].op, &function[inst].args);
        let key = (matches!(op, Op::Binary(Div | Rem)), args[0], args[1]);
        let &mut (home, first_op) = firsts.entry(key).or_insert((block, op));
        if first_op != op && home != block && dominators.dominates(home, block) {
            function[home].insts.push(inst);
            moved.insert(inst, block);
            context.trace.did("divisions paired", function[inst].location, "shares an earlier division");
        }
    }
    for block in function.blocks.ids().filter(|_| !moved.is_empty()) {
        function[block].insts.retain(|inst| moved.get(inst) != Some(&block));
    }
    !moved.is_empty()
}

/// Appends a cheaper form of `value op number`, if there is one.
fn expand(builder: &mut Builder, op: BinaryOp, value: Value, number: i64) -> Option<Value> {
    if op == Mul {
        return shifted_product(builder, value, number);
    }
    if !op.is_division() || number == 0 {
        return None;
    }
    let is_natural = Fact::of(builder.function, value).range.low >= 0;
    let is_unsigned = matches!(op, DivUnsigned | RemUnsigned) || (is_natural && number > 0);
    let wants_remainder = matches!(op, Rem | RemUnsigned);
    let magnitude = if is_unsigned { number as u64 } else { number.unsigned_abs() };
    if wants_remainder && magnitude.is_power_of_two() {
        let rounded = if is_unsigned { value } else { biased(builder, value, magnitude) };
        let mask = (magnitude - 1) as i64;
        let kept = builder.binary_with(And, rounded, if is_unsigned { mask } else { !mask });
        return Some(if is_unsigned { kept } else { builder.binary(Sub, value, kept) });
    }
    if wants_remainder && !is_unsigned {
        return Some(signed_remainder(builder, value, magnitude));
    }
    let quotient = if is_unsigned {
        unsigned_quotient(builder, value, magnitude, is_natural)
    } else {
        signed_quotient(builder, value, magnitude)
    };
    Some(if wants_remainder {
        subtract_multiple(builder, value, quotient, magnitude)
    } else if !is_unsigned && number < 0 {
        let zero = builder.int(0);
        builder.binary(Sub, zero, quotient)
    } else {
        quotient
    })
}

/// A product by 2^k or 2^k - 1 as a shift, past the factors that fit an address or a `lea`.
fn shifted_product(builder: &mut Builder, value: Value, factor: i64) -> Option<Value> {
    let factor = u64::try_from(factor).ok().filter(|&factor| factor == 7 || factor > 9)?;
    if factor.is_power_of_two() {
        return Some(shift(builder, Shl, value, factor.ilog2()));
    }
    (factor + 1).is_power_of_two().then(|| {
        let shifted = shift(builder, Shl, value, (factor + 1).ilog2());
        builder.binary(Sub, shifted, value)
    })
}

fn shift(builder: &mut Builder, op: BinaryOp, value: Value, count: u32) -> Value {
    if count == 0 { value } else { builder.binary_with(op, value, count.into()) }
}

/// The value, plus `power - 1` if it is negative, so that dropping low bits rounds toward zero.
fn biased(builder: &mut Builder, value: Value, power: u64) -> Value {
    let bits = power.ilog2();
    if bits == 0 {
        return value;
    }
    if (2..32).contains(&bits) {
        // A conditional move is a cycle quicker than the two shifts.
        let (raised, zero) = (builder.binary_with(Add, value, power as i64 - 1), builder.int(0));
        return builder.emit(Op::Select(Cond::Lt), &[value, zero, raised, value], Type::Int);
    }
    let signs = shift(builder, Sar, value, if bits == 1 { 0 } else { 63 });
    let bias = shift(builder, Shr, signs, 64 - bits);
    builder.binary(Add, value, bias)
}

/// The least `s`, with `m = ceil(2^(64 + s) / divisor)`, such that `x * m >> (64 + s)` is `x / divisor` for
/// every `x` up to `2^bits`. That holds once `m * divisor` overshoots by less than `2^(64 + s - bits)`.
fn magic(divisor: u64, bits: u32) -> (u128, u32) {
    let mut shift = 0;
    loop {
        let power = 1u128 << (64 + shift);
        let multiplier = power.div_ceil(divisor.into());
        if multiplier * u128::from(divisor) - power < 1 << (64 + shift - bits) {
            return (multiplier, shift);
        }
        shift += 1;
    }
}

fn signed_quotient(builder: &mut Builder, value: Value, divisor: u64) -> Value {
    if divisor.is_power_of_two() {
        let rounded = biased(builder, value, divisor);
        return shift(builder, Sar, rounded, divisor.ilog2());
    }
    let (floor, signs) = (floored_quotient(builder, value, divisor), shift(builder, Sar, value, 63));
    builder.binary(Sub, floor, signs)
}

/// The sign's correction goes on the dividend, where it does not have to wait for the multiplication.
fn signed_remainder(builder: &mut Builder, value: Value, divisor: u64) -> Value {
    let (floor, signs) = (floored_quotient(builder, value, divisor), shift(builder, Sar, value, 63));
    let correction = builder.binary_with(And, signs, divisor as i64);
    let corrected = builder.binary(Sub, value, correction);
    subtract_multiple(builder, corrected, floor, divisor)
}

/// `value - times * factor`.
fn subtract_multiple(builder: &mut Builder, value: Value, times: Value, factor: u64) -> Value {
    if let Some(power) = factor.checked_add(1).filter(|&power| power.is_power_of_two() && power >= 8) {
        let (sum, shifted) = (builder.binary(Add, value, times), shift(builder, Shl, times, power.ilog2()));
        return builder.binary(Sub, sum, shifted);
    }
    let product = builder.binary_with(Mul, times, factor as i64);
    builder.binary(Sub, value, product)
}

/// The quotient, less one if the value is negative.
fn floored_quotient(builder: &mut Builder, value: Value, divisor: u64) -> Value {
    let (multiplier, count) = magic(divisor, 63);
    let mut high = builder.binary_with(MulHigh, value, multiplier as i64);
    if (multiplier as i64) < 0 {
        high = builder.binary(Add, high, value);
    }
    shift(builder, Sar, high, count)
}

fn unsigned_quotient(builder: &mut Builder, value: Value, divisor: u64, is_natural: bool) -> Value {
    if divisor.is_power_of_two() {
        return shift(builder, Shr, value, divisor.ilog2());
    }
    if divisor > i64::MAX as u64 {
        let divisor = builder.int(divisor as i64);
        return builder.emit(Op::Compare(Cond::Uge), &[value, divisor], Type::Int);
    }
    let (multiplier, count) = magic(divisor, if is_natural { 63 } else { 64 });
    let high = builder.binary_with(MulHighUnsigned, value, multiplier as i64);
    if u64::try_from(multiplier).is_ok() {
        return shift(builder, Shr, high, count);
    }
    // The multiplier has 65 bits: add the value once more, halving first so that the sum fits.
    let rest = builder.binary(Sub, value, high);
    let half = shift(builder, Shr, rest, 1);
    let sum = builder.binary(Add, half, high);
    shift(builder, Shr, sum, count - 1)
}
