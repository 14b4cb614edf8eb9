//! The key under which equal computations meet in a hash table.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use tigerc_ir::analysis::Summaries;
use tigerc_ir::{Function, Op, Operands, Type, Value};

/// An operation and its operands, with those of a symmetric one in a fixed order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Expression {
    pub(crate) op: Op,
    pub(crate) args: Operands,
    /// Tells a vector load or splat from one of another width.
    pub(crate) ty: Type,
}

impl Expression {
    #[inline]
    pub(crate) fn new(mut op: Op, mut args: Operands, ty: Type) -> Self {
        if args.len() >= 2 && args[0] > args[1] {
            let mirrored = match op {
                Op::Binary(binary) if binary.is_commutative() => Some(op),
                Op::Compare(cond) => Some(Op::Compare(cond.swapped())),
                Op::Select(cond) => Some(Op::Select(cond.swapped())),
                _ => None,
            };
            if let Some(mirrored) = mirrored {
                op = mirrored;
                args.swap(0, 1);
            }
        }
        Self { op, args, ty }
    }

    /// A hash that is the same on every run.
    #[inline]
    pub(crate) fn fingerprint(&self) -> u64 {
        FxBuildHasher.hash_one(self)
    }

    #[inline]
    pub(crate) fn of(function: &Function, inst: Value) -> Self {
        Self::new(function[inst].op, Operands::from_slice(&function[inst].args), function[inst].ty)
    }
}

/// Whether running the operation again on the same operands gives the same result and does nothing new.
/// That is so of checks, and of calls that touch no memory: had the first failed, there would be no second.
#[inline]
pub(crate) fn is_repeatable(summaries: &Summaries, op: Op) -> bool {
    let effects = summaries.effects(op);
    let touches_memory = effects.reads.is_some() || effects.writes.is_some() || effects.calls;
    !(touches_memory || effects.observable || effects.fresh)
}
