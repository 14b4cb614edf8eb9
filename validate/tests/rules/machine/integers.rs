//! The operators and methods of Rust's integers. An `Ordering` is -1, 0 or 1.

use syn::BinOp;

use super::{Machine, Origin, unsupported};
use crate::path::Outcome;
use crate::terms::{Bool, Int, IntType, U32, U64};
use crate::value::Value;

pub(super) fn constant(owner: &str, name: &str) -> Option<Int> {
    let ty = IntType::named(owner)?;
    match name {
        "MIN" => Some(Int::Known(ty.min(), Some(ty))),
        "MAX" => Some(Int::Known(ty.max(), Some(ty))),
        _ => None,
    }
}

pub(super) fn complement(number: &Int) -> Int {
    let ty = number.ty();
    number.combine("bvxor", &Int::Known(if ty.is_signed { -1 } else { ty.max() }, Some(ty)))
}

/// The SMT-LIB function for an operation on this type.
fn function(name: &str, ty: IntType) -> Option<&'static str> {
    let by_sign = |signed, unsigned| if ty.is_signed { signed } else { unsigned };
    Some(match name {
        "add" => "bvadd",
        "sub" => "bvsub",
        "mul" => "bvmul",
        "div" => by_sign("bvsdiv", "bvudiv"),
        "rem" => by_sign("bvsrem", "bvurem"),
        "shl" => "bvshl",
        "shr" => by_sign("bvashr", "bvlshr"),
        _ => return None,
    })
}

fn is_shift(function: &str) -> bool {
    function.contains("sh")
}

fn is_division(function: &str) -> bool {
    function.ends_with("div") || function.ends_with("rem")
}

impl Machine<'_> {
    /// The wrapped result.
    pub(super) fn wrapping(&mut self, left: &Int, function: &str, right: &Int) -> Int {
        let are_unknown = left.known().is_none() && right.known().is_none();
        self.path.is_nonlinear |= are_unknown && (function == "bvmul" || is_division(function));
        let right = if is_shift(function) { right.cast(left.ty()) } else { right.clone() };
        self.path.shorten(left.combine(function, &right))
    }

    /// The wrapped result, and whether it is the true one.
    fn overflowing(&mut self, left: &Int, function: &str, right: &Int) -> (Int, Bool) {
        let result = self.wrapping(left, function, right);
        let ty = result.ty();
        let fits = if result.known().is_some() {
            Bool::Known(true)
        } else if is_shift(function) {
            let is_negative = right.is_below(&Int::literal(0));
            is_negative.not().and(&right.is_below(&Int::literal(ty.bits.into())))
        } else if is_division(function) {
            let is_least = left.equals(&Int::Known(ty.min(), Some(ty)));
            let wraps = Bool::Known(ty.is_signed).and(&is_least).and(&right.equals(&Int::literal(-1)));
            right.equals(&Int::literal(0)).or(&wraps).not()
        } else {
            Bool::term(format!("({}.{function}_fits {} {})", ty.name, left.cast(ty), right.cast(ty)))
        };
        (result, fits)
    }

    pub(super) fn exactly(
        &mut self,
        left: &Int,
        function: &str,
        right: &Int,
        origin: Origin,
    ) -> Outcome<Int> {
        let (result, fits) = self.overflowing(left, function, right);
        self.claim(&fits, origin).map(|()| result)
    }

    pub(super) fn arithmetic(&mut self, op: BinOp, left: &Int, right: &Int, origin: Origin) -> Outcome<Int> {
        let name = match op {
            BinOp::BitAnd(_) => return Ok(left.combine("bvand", right)),
            BinOp::BitOr(_) => return Ok(left.combine("bvor", right)),
            BinOp::BitXor(_) => return Ok(left.combine("bvxor", right)),
            BinOp::Add(_) => "add",
            BinOp::Sub(_) => "sub",
            BinOp::Mul(_) => "mul",
            BinOp::Div(_) => "div",
            BinOp::Rem(_) => "rem",
            BinOp::Shl(_) => "shl",
            BinOp::Shr(_) => "shr",
            _ => unsupported(origin),
        };
        let ty = if name.starts_with("sh") { left.ty() } else { left.unify(right).0.ty() };
        self.exactly(left, function(name, ty).unwrap(), right, origin)
    }

    /// A call such as `u64::from(first)` or `i64::checked_mul(first, rest)`.
    pub(super) fn integer_function(
        &mut self,
        ty: IntType,
        name: &str,
        first: Value,
        rest: &[Value],
        origin: Origin,
    ) -> Outcome {
        let number = if let Value::Bool(truth) = &first { truth.as_int() } else { first.as_int().clone() };
        match name {
            "from" => Ok(Value::Int(number.cast(ty))),
            "try_from" if (number.ty().bits, ty) == (64, U64) => {
                self.optional(number.cast(ty), &number.is_below(&Int::literal(0)).not())
            }
            _ => self.integer_method(&number.cast(ty), name, rest, origin),
        }
    }

    fn optional(&mut self, number: Int, is_there: &Bool) -> Outcome {
        Ok(Value::option(self.path.decide(is_there)?.then_some(Value::Int(number))))
    }

    pub(super) fn integer_method(
        &mut self,
        this: &Int,
        name: &str,
        arguments: &[Value],
        origin: Origin,
    ) -> Outcome {
        let (ty, zero) = (this.ty(), Int::literal(0));
        let other = |index: usize| arguments[index].as_int();
        let (is_negative, is_positive) = (this.is_below(&zero), zero.is_below(this));
        let (manner, operation) = name.split_once('_').unwrap_or(("", name));
        let result = match (manner, operation, function(operation, ty)) {
            ("checked", _, Some(function)) => {
                let (result, fits) = self.overflowing(this, function, other(0));
                return self.optional(result, &fits);
            }
            ("checked", "neg" | "abs", _) => {
                let (negative, fits) = self.overflowing(&zero, "bvsub", this);
                return self.optional(
                    if operation == "neg" { negative } else { is_negative.pick(&negative, this) },
                    &fits,
                );
            }
            ("wrapping", _, Some(function)) if is_shift(function) && ty.bits == 64 => {
                self.wrapping(this, function, &other(0).combine("bvand", &Int::literal(63)))
            }
            ("wrapping", _, Some(function)) if !is_shift(function) => {
                if is_division(function) {
                    self.claim(&other(0).equals(&zero).not(), origin)?;
                }
                self.wrapping(this, function, other(0))
            }
            ("wrapping", "neg", _) => self.wrapping(&zero, "bvsub", this),
            ("saturating", "sub", _) if !ty.is_signed => {
                this.is_below(other(0)).pick(&zero, &this.combine("bvsub", other(0)))
            }
            ("unsigned", "abs", _) => is_negative.pick(&zero.combine("bvsub", this), this).cast(U64),
            ("leading", "zeros", _) | ("count", "ones", _) => {
                Int::Term(format!("({}.{name} {this})", ty.name).into(), U32)
            }
            ("", "into", _) => this.clone(),
            ("", "min", _) => other(0).is_below(this).pick(other(0), this),
            ("", "max", _) => other(0).is_below(this).pick(this, other(0)),
            ("", "clamp", _) => {
                self.claim(&other(1).is_below(other(0)).not(), origin)?;
                this.is_below(other(0)).pick(other(0), &other(1).is_below(this).pick(other(1), this))
            }
            ("", "cmp", _) => {
                this.is_below(other(0)).pick(&Int::literal(-1), &other(0).is_below(this).as_int())
            }
            ("is", _, _) => {
                return Ok(Value::Bool(match operation {
                    "eq" => this.equals(&zero),
                    "ne" => this.equals(&zero).not(),
                    "lt" => is_negative,
                    "ge" => is_negative.not(),
                    "gt" => is_positive,
                    "le" => is_positive.not(),
                    _ => unsupported(origin),
                }));
            }
            _ => unsupported(origin),
        };
        Ok(Value::Int(self.path.shorten(result)))
    }
}
