//! Dependences between array accesses with affine subscripts (Goff, Kennedy and Tseng, "Practical dependence
//! testing", 1991: the ZIV, strong SIV and GCD tests).
//!
//! Arrays of different types never overlap, and two of one type are the same array or are disjoint. So the
//! subscripts decide under the assumption that they are the same, and comparing the two references at run
//! time is a complete test of that assumption, for aliased and ragged rows too.

use tigerc_ir::{ArrayId, Function, Op, Value};

use super::{Evolution, Induction, Linear};

/// A load or store of an element in a loop.
#[derive(Clone, Debug)]
pub(crate) struct Access {
    pub(crate) inst: Value,
    pub(crate) kind: ArrayId,
    pub(crate) array: Value,
    /// The subscript, if it is affine.
    pub(crate) index: Option<Evolution>,
    pub(crate) is_store: bool,
}

/// When two accesses touch one element, if their arrays are the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Dependence {
    Never,
    /// When the first runs this many iterations after the second.
    Distance(Linear),
    /// Perhaps in any two iterations.
    Unknown,
}

impl Access {
    pub(crate) fn new(function: &Function, induction: &Induction, inst: Value) -> Option<Self> {
        let (Op::LoadElement(kind) | Op::StoreElement(kind)) = function[inst].op else { return None };
        let args = &function[inst].args;
        Some(Self {
            inst,
            kind,
            array: args[0],
            index: induction.evolution(function, args[1]),
            is_store: args.len() == 3,
        })
    }

    /// Those of a loop, in order.
    pub(crate) fn all(function: &Function, induction: &Induction) -> Vec<Self> {
        induction.shape.insts(function).filter_map(|inst| Self::new(function, induction, inst)).collect()
    }

    /// The constant by which its subscript moves.
    pub(crate) fn stride(&self) -> Option<i64> {
        self.index.as_ref()?.step.as_constant()
    }

    /// Whether the two could be in one array.
    pub(crate) fn may_share_array(&self, function: &Function, other: &Self) -> bool {
        let is_new = |array: Value| matches!(function[array].op, Op::NewArray(_));
        self.kind == other.kind && (self.array == other.array || !(is_new(self.array) && is_new(other.array)))
    }

    /// Whether their order could matter.
    pub(crate) fn conflicts_with(&self, function: &Function, other: &Self) -> bool {
        (self.is_store || other.is_store) && self.may_share_array(function, other)
    }

    /// How far the other's subscript is above this one's, if they move alike.
    pub(crate) fn gap_to(&self, other: &Self) -> Option<Linear> {
        let (first, second) = (self.index.as_ref()?, other.index.as_ref()?);
        (first.step == second.step).then(|| second.start.minus(&first.start))
    }

    /// The dependence between this access and a second.
    pub(crate) fn dependence(&self, second: &Self) -> Dependence {
        let (Some(gap), Some(stride)) = (self.gap_to(second), self.stride()) else {
            return Dependence::Unknown;
        };
        match (stride, gap.as_constant()) {
            (1 | -1, _) => Dependence::Distance(gap.scaled(stride)),
            // Subscripts wrap, so only the stride's power of two rules a meeting out.
            (_, Some(gap)) if gap.trailing_zeros() < stride.trailing_zeros() => Dependence::Never,
            (-0xffff..=-1 | 1..=0xffff, Some(gap)) if gap % stride == 0 => {
                Dependence::Distance((gap / stride).into())
            }
            _ => Dependence::Unknown,
        }
    }
}
