//! Arithmetic on 64 bits. All that is linear becomes one flat sum, whatever order it was computed in.

use std::collections::BTreeMap;

use tigerc_ir::{BinaryOp, Cond};

use super::{ALL_INTS, Head, Sort, Term, Terms};

impl Terms {
    pub(crate) fn int(&mut self, number: i64) -> Term {
        self.intern(Head::Sum(number, Box::default()), &[], Sort::Int, (number, number))
    }

    pub(crate) fn as_int(&self, term: Term) -> Option<i64> {
        match self[term].head {
            Head::Sum(number, _) if self[term].args.is_empty() => Some(number),
            _ => None,
        }
    }

    /// A constant plus each term times its factor.
    pub(crate) fn combine(&mut self, mut constant: i64, parts: &[(Term, i64)]) -> Term {
        let mut factors: BTreeMap<Term, i64> = BTreeMap::new();
        let mut add = |term: Term, factor: i64| {
            let total = factors.entry(term).or_default();
            *total = total.wrapping_add(factor);
        };
        for &(term, factor) in parts {
            let Head::Sum(own, coefficients) = &self[term].head else {
                add(term, factor);
                continue;
            };
            constant = constant.wrapping_add(own.wrapping_mul(factor));
            for (&inner, coefficient) in self[term].args.iter().zip(coefficients) {
                add(inner, coefficient.wrapping_mul(factor));
            }
        }
        let (args, coefficients): (Vec<Term>, Vec<i64>) =
            factors.into_iter().filter(|&(_, factor)| factor != 0).unzip();
        if constant == 0 && coefficients == [1] {
            return args[0];
        }
        let (low, high) = self.unwrapped_range(constant, &coefficients, &args);
        let range = i64::try_from(low).ok().zip(i64::try_from(high).ok()).unwrap_or(ALL_INTS);
        self.intern(Head::Sum(constant, coefficients.into()), &args, Sort::Int, range)
    }

    /// The range that a sum would have if it did not wrap, or all of `i128`.
    pub(crate) fn unwrapped_range(&self, constant: i64, coefficients: &[i64], args: &[Term]) -> (i128, i128) {
        let start = (i128::from(constant), i128::from(constant));
        let widen = |(low, high): (i128, i128), (&arg, &coefficient): (&Term, &i64)| {
            let [one, other] =
                [self[arg].range.0, self[arg].range.1].map(|end| i128::from(end) * i128::from(coefficient));
            low.checked_add(one.min(other)).zip(high.checked_add(one.max(other)))
        };
        args.iter().zip(coefficients).try_fold(start, widen).unwrap_or((i128::MIN, i128::MAX))
    }

    pub(crate) fn plus(&mut self, term: Term, offset: i64) -> Term {
        self.combine(offset, &[(term, 1)])
    }

    /// The result of a division by zero is some int; whoever divides states the need.
    pub(crate) fn binary(&mut self, op: BinaryOp, left: Term, right: Term) -> Term {
        use BinaryOp::*;
        let (first, second) = (self.as_int(left), self.as_int(right));
        if let Some((first, second)) = first.zip(second) {
            return self.int(op.apply(first, second).unwrap_or(0));
        }
        if op.is_commutative() && (first.is_some() || second.is_none() && right < left) {
            return self.binary(op, right, left);
        }
        match (op, second) {
            (Add, _) => self.combine(0, &[(left, 1), (right, 1)]),
            (Sub, _) => self.combine(0, &[(left, 1), (right, -1)]),
            (Mul, Some(factor)) | (Div, Some(factor @ (1 | -1))) => self.combine(0, &[(left, factor)]),
            (Shl, Some(count)) => self.combine(0, &[(left, 1 << (count & 63))]),
            (Shr | Sar, Some(count)) if count & 63 == 0 => left,
            (Xor, Some(-1)) => self.combine(-1, &[(left, -1)]),
            (And, Some(-1)) | (Or | Xor, Some(0)) | (DivUnsigned, Some(1)) => left,
            (And | Div | DivUnsigned, Some(0)) | (Or, Some(-1)) => right,
            (And | Or, _) if left == right => left,
            (Xor, _) if left == right => self.int(0),
            (Rem | RemUnsigned, _) => {
                let quotient = self.binary(if op == Rem { Div } else { DivUnsigned }, left, right);
                let product = self.binary(Mul, quotient, right);
                self.binary(Sub, left, product)
            }
            _ => self.nonlinear(op, left, right),
        }
    }

    fn nonlinear(&mut self, op: BinaryOp, left: Term, right: Term) -> Term {
        if let Some(spread) =
            self.distribute([left, right], &|terms, left, right| terms.binary(op, left, right))
        {
            return spread;
        }
        // Logic on the results of comparisons.
        if matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor)
            && let Some([test, then, otherwise]) = self.as_ite(left)
            && self.as_int(then).and(self.as_int(otherwise)).is_some()
        {
            let [then, otherwise] = [then, otherwise].map(|way| self.binary(op, way, right));
            return self.ite(test, then, otherwise);
        }
        let range = range_of(op, self[left].range, self[right].range);
        let term = self.intern(Head::Binary(op), &[left, right], Sort::Int, range);
        if op.is_division() && self.as_int(right).is_none() {
            self.axiom(term, |terms| terms.facts_of_quotient(op, term, [left, right]));
        }
        term
    }

    /// What linear arithmetic can use of a quotient that it cannot compute.
    fn facts_of_quotient(&mut self, op: BinaryOp, quotient: Term, [dividend, divisor]: [Term; 2]) -> Term {
        let (is_natural, is_positive) =
            (self.compare_with(Cond::Ge, dividend, 0), self.compare_with(Cond::Gt, divisor, 0));
        let premise = self.and(is_natural, is_positive);
        let conclusion = if op == BinaryOp::DivUnsigned {
            let signed = self.binary(BinaryOp::Div, dividend, divisor);
            self.equation(quotient, signed)
        } else {
            let remainder = self.binary(BinaryOp::Rem, dividend, divisor);
            let facts = [
                (Cond::Ule, quotient, dividend),
                (Cond::Ule, remainder, dividend),
                (Cond::Ult, remainder, divisor),
            ];
            let facts = facts.map(|(cond, left, right)| self.compare(cond, left, right));
            self.all(facts)
        };
        self.implies(premise, conclusion)
    }
}

/// The few ranges that spare the solver a wrap. Each must hold for a divisor of zero too.
fn range_of(op: BinaryOp, left: (i64, i64), right: (i64, i64)) -> (i64, i64) {
    let constant = (right.0 == right.1).then_some(right.0);
    match (op, constant) {
        (BinaryOp::Div, Some(divisor @ 1..)) => (left.0 / divisor, left.1 / divisor),
        (BinaryOp::Sar, Some(count)) => (left.0 >> (count & 63), left.1 >> (count & 63)),
        (BinaryOp::Shr, Some(count @ 1..64)) => (0, (u64::MAX >> count) as i64),
        (BinaryOp::And, _) if right.0 >= 0 => (0, right.1),
        _ => ALL_INTS,
    }
}
