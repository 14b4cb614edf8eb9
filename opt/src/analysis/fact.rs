//! The lattice of constant propagation, with what can be known of a reference that is not a constant.
//!
//! ```text
//! Unset  <  Constant  <  Object { may_be_nil, mark }  <  Varying
//! ```
//! Every function here is monotone, and no chain is longer than five.

use tigerc_ir::{BinaryOp, Cond, Op};

/// What is known of every value that reaches some place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fact {
    /// None does, as far as has been seen.
    Unset,
    /// It is this constant.
    Constant(Op),
    /// It is a reference; if not nil, to an array of this length or a record with this tag, where one is given.
    Object { may_be_nil: bool, mark: Option<i64> },
    /// Nothing.
    Varying,
}

impl Fact {
    /// Some object.
    pub(crate) const NOT_NIL: Fact = Fact::Object { may_be_nil: false, mark: None };

    pub(crate) fn int(number: i64) -> Fact {
        Fact::Constant(Op::Int(number))
    }

    /// What the operation alone says of its result.
    pub(crate) fn of_op(op: Op) -> Fact {
        match op {
            _ if op.is_constant() => Fact::Constant(op),
            Op::NewRecord(_) | Op::NewArray(_) | Op::ShortString => Fact::NOT_NIL,
            _ => Fact::Varying,
        }
    }

    /// The least fact that covers both.
    pub(crate) fn join(self, other: Fact) -> Fact {
        let as_object =
            |fact| if matches!(fact, Fact::Constant(Op::String(_))) { Fact::NOT_NIL } else { fact };
        if self == other {
            return self;
        }
        match (self, other) {
            (Fact::Unset, fact) | (fact, Fact::Unset) => return fact,
            _ => {}
        }
        match (as_object(self), as_object(other)) {
            (Fact::Constant(Op::Nil), Fact::Object { mark, .. })
            | (Fact::Object { mark, .. }, Fact::Constant(Op::Nil)) => Fact::Object { may_be_nil: true, mark },
            (Fact::Object { may_be_nil, mark }, Fact::Object { may_be_nil: other_nil, mark: other_mark }) => {
                Fact::Object {
                    may_be_nil: may_be_nil || other_nil,
                    mark: mark.filter(|_| mark == other_mark),
                }
            }
            _ => Fact::Varying,
        }
    }

    /// The result of arithmetic.
    pub(crate) fn binary(op: BinaryOp, left: Fact, right: Fact) -> Fact {
        match (left, right) {
            (Fact::Unset, _) | (_, Fact::Unset) => Fact::Unset,
            (Fact::Constant(Op::Int(left)), Fact::Constant(Op::Int(right))) => {
                op.apply(left, right).map_or(Fact::Varying, Fact::int)
            }
            _ => Fact::Varying,
        }
    }

    /// The result of a comparison, as 0 or 1.
    pub(crate) fn compare(cond: Cond, left: Fact, right: Fact) -> Fact {
        const NIL: Fact = Fact::Constant(Op::Nil);
        let holds = match (left, right) {
            (Fact::Unset, _) | (_, Fact::Unset) => return Fact::Unset,
            (Fact::Constant(Op::Int(left)), Fact::Constant(Op::Int(right))) => cond.holds(left, right),
            (NIL, NIL) => cond == Cond::Eq,
            (NIL, other) | (other, NIL) if other.is_not_nil() => cond == Cond::Ne,
            _ => return Fact::Varying,
        };
        Fact::int(holds.into())
    }

    /// A new array of this length, or a new record with this tag.
    pub(crate) fn marked(mark: Fact) -> Fact {
        match mark {
            Fact::Unset => Fact::Unset,
            _ => Fact::Object { may_be_nil: false, mark: mark.as_int() },
        }
    }

    /// The length of this array, or the tag of this record. Nothing asks for those of nil.
    pub(crate) fn mark(self) -> Fact {
        match self {
            Fact::Unset | Fact::Constant(Op::Nil) => Fact::Unset,
            Fact::Object { mark: Some(mark), .. } => Fact::int(mark),
            _ => Fact::Varying,
        }
    }

    pub(crate) fn is_not_nil(self) -> bool {
        matches!(self, Fact::Object { may_be_nil: false, .. } | Fact::Constant(Op::String(_)))
    }

    pub(crate) fn as_int(self) -> Option<i64> {
        match self {
            Fact::Constant(Op::Int(number)) => Some(number),
            _ => None,
        }
    }
}
