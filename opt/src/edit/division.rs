//! Division of numbers that are known not to be negative (Granlund and Montgomery, "Division by invariant
//! integers using multiplication", 1994, theorem 4.2).
//!
//! With a dividend below 2^n and a constant divisor of l bits, `ceil(2^(n+l) / d)` is an exact reciprocal of
//! n + 1 bits. As n is at most 63 it fits a register and needs no correction; up to n = 31 the whole
//! product does.

use tigerc_ir::{BinaryOp, Builder, Op, Value};

/// Emits a cheaper form of a `Div` or `Rem` whose dividend is from 0 to `most` and whose divisor is positive.
pub(crate) fn divide_naturals(builder: &mut Builder, inst: Value, most: i64) -> Value {
    let data = &builder.function[inst];
    let (is_remainder, dividend, divisor) =
        (data.op == Op::Binary(BinaryOp::Rem), data.args[0], data.args[1]);
    let Some(number) = builder.function.as_int(divisor).filter(|&number| number > 0) else {
        return builder.binary(
            if is_remainder { BinaryOp::RemUnsigned } else { BinaryOp::DivUnsigned },
            dividend,
            divisor,
        );
    };
    if number.count_ones() == 1 {
        let (op, operand) =
            if is_remainder { (BinaryOp::And, number - 1) } else { (BinaryOp::Shr, number.ilog2().into()) };
        return builder.binary_with(op, dividend, operand);
    }
    let (multiply, reciprocal, shift) = reciprocal(number, most);
    let mut quotient = builder.binary_with(multiply, dividend, reciprocal);
    if shift > 0 {
        quotient = builder.binary_with(BinaryOp::Shr, quotient, shift.into());
    }
    if !is_remainder {
        return quotient;
    }
    let multiple = builder.binary(BinaryOp::Mul, quotient, divisor);
    builder.binary(BinaryOp::Sub, dividend, multiple)
}

/// The multiplication, its factor and the shift after it, for a divisor that is not a power of two.
pub(crate) fn reciprocal(divisor: i64, most: i64) -> (BinaryOp, i64, u32) {
    let (dividend_bits, divisor_bits) = (64 - most.leading_zeros(), 64 - divisor.leading_zeros());
    let precision = dividend_bits + divisor_bits;
    let scaled = |precision: u32| (1_u128 << precision).div_ceil(divisor as u128) as i64;
    if dividend_bits <= 31 && precision < 64 {
        (BinaryOp::Mul, scaled(precision), precision)
    } else {
        (BinaryOp::MulHighUnsigned, scaled(precision.max(64)), precision.saturating_sub(64))
    }
}

#[cfg(test)]
#[path = "../../tests/unit/division.rs"]
mod tests;
