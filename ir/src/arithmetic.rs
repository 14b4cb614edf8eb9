//! The meaning of arithmetic and comparison, shared by the interpreter and every constant folder.

/// An operation on two 64-bit ints. All of them wrap; a shift takes its count modulo 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum BinaryOp {
    /// Sum.
    Add,
    /// Difference.
    Sub,
    /// Low half of the product.
    Mul,
    /// Quotient, toward zero. The least int over -1 is itself.
    Div,
    /// Remainder of [`Div`](Self::Div).
    Rem,
    /// Quotient of unsigned numbers.
    DivUnsigned,
    /// Remainder of unsigned numbers.
    RemUnsigned,
    /// High half of the signed product.
    MulHigh,
    /// High half of the unsigned product.
    MulHighUnsigned,
    /// Product of the operands' low 32 bits, unsigned: the one multiplication that SSE2 and AVX2 have.
    MulLow32,
    /// Bitwise and.
    And,
    /// Bitwise or.
    Or,
    /// Bitwise exclusive or.
    Xor,
    /// Shift left.
    Shl,
    /// Shift right, filling with zeros.
    Shr,
    /// Shift right, filling with the sign.
    Sar,
}

impl BinaryOp {
    /// Every operation.
    pub const ALL: &[BinaryOp] = {
        use BinaryOp::*;
        &[
            Add,
            Sub,
            Mul,
            Div,
            Rem,
            DivUnsigned,
            RemUnsigned,
            MulHigh,
            MulHighUnsigned,
            MulLow32,
            And,
            Or,
            Xor,
            Shl,
            Shr,
            Sar,
        ]
    };

    /// The result, or `None` for a division by zero, which a check must have ruled out.
    #[inline]
    pub fn apply(self, left: i64, right: i64) -> Option<i64> {
        if self.is_division() && right == 0 {
            return None;
        }
        let (unsigned_left, unsigned_right) = (left as u64, right as u64);
        Some(match self {
            Self::Add => left.wrapping_add(right),
            Self::Sub => left.wrapping_sub(right),
            Self::Mul => left.wrapping_mul(right),
            Self::Div => left.wrapping_div(right),
            Self::Rem => left.wrapping_rem(right),
            Self::DivUnsigned => (unsigned_left / unsigned_right) as i64,
            Self::RemUnsigned => (unsigned_left % unsigned_right) as i64,
            Self::MulHigh => ((i128::from(left) * i128::from(right)) >> 64) as i64,
            Self::MulHighUnsigned => ((u128::from(unsigned_left) * u128::from(unsigned_right)) >> 64) as i64,
            Self::MulLow32 => (u64::from(left as u32) * u64::from(right as u32)) as i64,
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
            Self::Shl => left.wrapping_shl(right as u32),
            Self::Shr => unsigned_left.wrapping_shr(right as u32) as i64,
            Self::Sar => left.wrapping_shr(right as u32),
        })
    }

    /// Whether the operands can change places.
    pub fn is_commutative(self) -> bool {
        use BinaryOp::*;
        matches!(self, Add | Mul | MulHigh | MulHighUnsigned | MulLow32 | And | Or | Xor)
    }

    /// Whether the right operand must not be zero.
    #[inline]
    pub fn is_division(self) -> bool {
        matches!(self, Self::Div | Self::Rem | Self::DivUnsigned | Self::RemUnsigned)
    }

    /// Whether the right operand is a shift count.
    pub fn is_shift(self) -> bool {
        matches!(self, Self::Shl | Self::Shr | Self::Sar)
    }

    /// Whether it has a form on vectors. There a shift count stays a scalar, and must be a constant.
    pub fn has_vector_form(self) -> bool {
        !self.is_division() && !matches!(self, Self::MulHigh | Self::MulHighUnsigned)
    }
}

/// A comparison. References take only [`Eq`](Self::Eq) and [`Ne`](Self::Ne).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Cond {
    /// Equal.
    Eq,
    /// Not equal.
    Ne,
    /// Less.
    Lt,
    /// Less or equal.
    Le,
    /// Greater.
    Gt,
    /// Greater or equal.
    Ge,
    /// Less, unsigned.
    Ult,
    /// Less or equal, unsigned.
    Ule,
    /// Greater, unsigned.
    Ugt,
    /// Greater or equal, unsigned.
    Uge,
}

impl Cond {
    /// Every comparison.
    pub const ALL: &[Cond] = {
        use Cond::*;
        &[Eq, Ne, Lt, Le, Gt, Ge, Ult, Ule, Ugt, Uge]
    };

    /// Whether the comparison is true of these operands.
    #[inline]
    pub fn holds(self, left: i64, right: i64) -> bool {
        let order = if self.is_unsigned() { (left as u64).cmp(&(right as u64)) } else { left.cmp(&right) };
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt | Self::Ult => order.is_lt(),
            Self::Le | Self::Ule => order.is_le(),
            Self::Gt | Self::Ugt => order.is_gt(),
            Self::Ge | Self::Uge => order.is_ge(),
        }
    }

    /// The comparison that is true exactly when this one is false.
    pub fn negated(self) -> Cond {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
            Self::Ult => Self::Uge,
            Self::Ule => Self::Ugt,
            Self::Ugt => Self::Ule,
            Self::Uge => Self::Ult,
        }
    }

    /// The comparison that says the same with its operands exchanged.
    pub fn swapped(self) -> Cond {
        match self {
            Self::Eq | Self::Ne => self,
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
            Self::Ult => Self::Ugt,
            Self::Ule => Self::Uge,
            Self::Ugt => Self::Ult,
            Self::Uge => Self::Ule,
        }
    }

    /// Whether it orders its operands as unsigned numbers.
    #[inline]
    pub fn is_unsigned(self) -> bool {
        matches!(self, Self::Ult | Self::Ule | Self::Ugt | Self::Uge)
    }
}

/// How the lanes of a vector are combined into one int.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reduction {
    /// Their wrapping sum.
    Add,
    /// The least.
    Min,
    /// The greatest.
    Max,
    /// Their bitwise or.
    Or,
}

impl Reduction {
    /// Combines two lanes.
    pub fn apply(self, left: i64, right: i64) -> i64 {
        match self {
            Self::Add => left.wrapping_add(right),
            Self::Min => left.min(right),
            Self::Max => left.max(right),
            Self::Or => left | right,
        }
    }
}
