//! Three readings of the arithmetic in a formula, from the quickest to the exact one.
//!
//! What a reading does not understand, it takes for an unknown function. That admits more models, never fewer, so
//! a formula that is unsatisfiable in any of them is unsatisfiable on real 64-bit ints.

use tigerc_ir::BinaryOp;

use crate::term::{ALL_INTS, Head, Node, Sort, Term, Terms};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Theory {
    /// Only equality.
    Uninterpreted,
    /// Integers, with each wrap written out. It knows sums, and other operations by some constants.
    Linear,
    BitVectors,
}

const MODULUS: i128 = 1 << 64;
const HALF: i128 = 1 << 63;

impl Theory {
    pub(super) fn logic(self) -> &'static str {
        match self {
            Self::Uninterpreted => "QF_UF",
            Self::Linear => "QF_UFLIA",
            Self::BitVectors => "QF_UFBV",
        }
    }

    pub(super) fn sort(self, sort: Sort) -> &'static str {
        match (sort, self) {
            (Sort::Bool, _) => "Bool",
            (Sort::Int, Self::Linear) => "Int",
            (Sort::Int, Self::BitVectors) => "(_ BitVec 64)",
            _ => "Token",
        }
    }

    /// Whether it leaves no operation of a formula unknown.
    pub(crate) fn understands(self, terms: &Terms, formula: Term) -> bool {
        let is_binary = |&term: &Term| matches!(terms[term].head, Head::Binary(_));
        let mut operations = terms.cone(&[formula]).0.into_iter().filter(is_binary);
        operations.all(|term| self.arithmetic(terms, &terms[term]).is_some())
    }

    /// The range of an int that it does not compute.
    pub(super) fn bounds(self, terms: &Terms, term: Term) -> Option<String> {
        let (low, high) = terms[term].range;
        match self {
            _ if terms[term].sort != Sort::Int => None,
            Self::Linear => Some(format!("(<= {} {term} {})", integer(low), integer(high))),
            Self::BitVectors if (low, high) != ALL_INTS => {
                Some(format!("(bvsle {} {term}) (bvsle {term} {})", bits(low), bits(high)))
            }
            _ => None,
        }
    }

    pub(super) fn arithmetic(self, terms: &Terms, node: &Node) -> Option<String> {
        match self {
            Self::Uninterpreted => None,
            Self::Linear => linear(terms, node),
            Self::BitVectors => exact(node),
        }
    }
}

fn integer(number: impl Into<i128>) -> String {
    let number = number.into();
    if number < 0 { format!("(- {})", -number) } else { number.to_string() }
}

fn bits(number: i64) -> String {
    format!("#x{number:016x}")
}

fn linear(terms: &Terms, node: &Node) -> Option<String> {
    Some(match (&node.head, &node.args[..]) {
        (Head::Sum(constant, _), []) => integer(*constant),
        (Head::Sum(constant, coefficients), args) => {
            let part = |(arg, &coefficient): (&Term, &i64)| format!(" (* {} {arg})", integer(coefficient));
            let sum = format!(
                "(+ {}{})",
                integer(*constant),
                args.iter().zip(coefficients).map(part).collect::<String>()
            );
            wrapped(&sum, terms.unwrapped_range(*constant, coefficients, args))
        }
        (Head::Less, [left, right]) => format!("(< {left} {right})"),
        (Head::Below, [left, right]) => {
            format!("(ite (= (< {left} 0) (< {right} 0)) (< {left} {right}) (< {right} 0))")
        }
        (&Head::Binary(op), &[left, right]) => by_constant(op, left, terms.as_int(right)?)?,
        _ => return None,
    })
}

/// An integer in this range, brought into that of 64 bits. A choice is much easier for a solver than a modulus.
fn wrapped(text: &str, (low, high): (i128, i128)) -> String {
    if low < -HALF - MODULUS || high >= HALF + MODULUS {
        return format!("(- (mod (+ {text} {HALF}) {MODULUS}) {HALF})");
    }
    let mut result = "x".to_owned();
    if low < -HALF {
        result = format!("(ite (< x (- {HALF})) (+ x {MODULUS}) {result})");
    }
    if high >= HALF {
        result = format!("(ite (>= x {HALF}) (- x {MODULUS}) {result})");
    }
    format!("(let ((x {text})) {result})")
}

fn by_constant(op: BinaryOp, left: Term, constant: i64) -> Option<String> {
    let (unsigned, natural) = (format!("(ite (< {left} 0) (+ {left} {MODULUS}) {left})"), constant as u64);
    let power = 1_u64 << (constant & 63);
    Some(match op {
        BinaryOp::Div => {
            let size = constant.unsigned_abs();
            let quotient = format!("(ite (< {left} 0) (- (div (- {left}) {size})) (div {left} {size}))");
            if constant < 0 { format!("(- {quotient})") } else { quotient }
        }
        BinaryOp::DivUnsigned => format!("(div {unsigned} {natural})"),
        BinaryOp::Shr => format!("(div {unsigned} {power})"),
        BinaryOp::Sar => format!("(div {left} {power})"),
        BinaryOp::And if natural.wrapping_add(1).is_power_of_two() => format!("(mod {left} {})", natural + 1),
        BinaryOp::And if natural.wrapping_neg().is_power_of_two() => {
            format!("(- {left} (mod {left} {}))", natural.wrapping_neg())
        }
        BinaryOp::MulHigh => format!("(div (* {} {left}) {MODULUS})", integer(constant)),
        BinaryOp::MulHighUnsigned => {
            wrapped(&format!("(div (* {natural} {unsigned}) {MODULUS})"), (0, natural.into()))
        }
        BinaryOp::MulLow32 => {
            let (factor, limit) = (i128::from(constant as u32), 1_i128 << 32);
            wrapped(&format!("(* {factor} (mod {left} {limit}))"), (0, factor * limit))
        }
        _ => return None,
    })
}

fn exact(node: &Node) -> Option<String> {
    let (op, left, right) = match (&node.head, &node.args[..]) {
        (Head::Sum(constant, coefficients), args) => {
            let add = |sum, (arg, &coefficient): (&Term, &i64)| match coefficient {
                1 => format!("(bvadd {sum} {arg})"),
                -1 => format!("(bvsub {sum} {arg})"),
                ..=0 => format!("(bvsub {sum} (bvmul {} {arg}))", bits(coefficient.wrapping_neg())),
                _ => format!("(bvadd {sum} (bvmul {} {arg}))", bits(coefficient)),
            };
            return Some(args.iter().zip(coefficients).fold(bits(*constant), add));
        }
        (Head::Less, [left, right]) => return Some(format!("(bvslt {left} {right})")),
        (Head::Below, [left, right]) => return Some(format!("(bvult {left} {right})")),
        (&Head::Binary(op), &[left, right]) => (op, left, right),
        _ => return None,
    };
    let plain = |operator| format!("({operator} {left} {right})");
    let shift = |operator| format!("({operator} {left} (bvand {right} {}))", bits(63));
    let high =
        |extend| format!("((_ extract 127 64) (bvmul ((_ {extend} 64) {left}) ((_ {extend} 64) {right})))");
    Some(match op {
        BinaryOp::Mul => plain("bvmul"),
        BinaryOp::Div => plain("bvsdiv"),
        BinaryOp::DivUnsigned => plain("bvudiv"),
        BinaryOp::MulHigh => high("sign_extend"),
        BinaryOp::MulHighUnsigned => high("zero_extend"),
        BinaryOp::MulLow32 => {
            format!("(bvmul (bvand {left} {0}) (bvand {right} {0}))", bits(u32::MAX.into()))
        }
        BinaryOp::And => plain("bvand"),
        BinaryOp::Or => plain("bvor"),
        BinaryOp::Xor => plain("bvxor"),
        BinaryOp::Shl => shift("bvshl"),
        BinaryOp::Shr => shift("bvlshr"),
        BinaryOp::Sar => shift("bvashr"),
        _ => return None,
    })
}
