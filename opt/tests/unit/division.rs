//! Reciprocals, which no public function returns.

use super::*;

#[test]
fn the_widest_reciprocal_also_divides_the_magnitude_of_the_least_int() {
    for divisor in [3, 5, 7, 641, 1_000_000_007, i64::MAX] {
        let (multiply, factor, shift) = reciprocal(divisor, i64::MAX);
        assert_eq!(
            multiply.apply(i64::MIN, factor).map(|it| it as u64 >> shift),
            Some((1 << 63) / divisor as u64)
        );
    }
}

#[test]
fn reciprocals_are_exact_at_the_edges() {
    for divisor in [3, 7, 10, 641, 10_007, (1 << 31) - 1, (1 << 32) + 1, 1_000_000_000_039, i64::MAX] {
        for most in (0..63).map(|bits| i64::MAX >> bits) {
            let (multiply, factor, shift) = reciprocal(divisor, most);
            let top = most / divisor * divisor;
            for dividend in [0, divisor - 1, divisor, top - 1, top, most].map(|it| it.clamp(0, most)) {
                let quotient = multiply.apply(dividend, factor).map(|it| (it as u64 >> shift) as i64);
                assert_eq!(quotient, Some(dividend / divisor), "{dividend} / {divisor}, up to {most}");
            }
        }
    }
}
