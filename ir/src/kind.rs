//! Kinds: what a reference can refer to, and whether it may be nil.
//!
//! ```text
//!                    any
//!        sequence             has a field
//!   string    an array type   a record type, with those that extend it
//!                  nothing
//! ```
//! A kind is true wherever its value is defined, whatever branches lead there. That is what lets a pass read a
//! length early, or a field behind nothing more than a nil test.

use std::fmt;

use crate::{ArrayId, Declarations, FieldId, Id, RecordId};

/// The objects that a reference can refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Referent {
    /// None.
    Nothing,
    /// Strings.
    String,
    /// Arrays of this type.
    Array(ArrayId),
    /// Strings and arrays of every type.
    Sequence,
    /// Records of this type, and of the types that start with its fields.
    Record(RecordId),
    /// Records that have this field.
    Having(FieldId),
    /// Any: nothing is known.
    Any,
}

/// A [`Referent`] and whether the reference may be nil, in one word.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Kind(u32);

impl Kind {
    /// Any reference. It is the kind of whatever declares none, and of whatever is not a reference.
    pub const ANY: Self = Self(1);
    /// Nil alone.
    pub const NIL: Self = Self(3);
    /// A string.
    pub const STRING: Self = Self(4);
    /// No reference at all.
    pub(crate) const NONE: Self = Self(2);

    /// Any reference, because kinds with nothing in common have met.
    const MIXED: Self = Self(15);

    /// References to such objects, never nil. [`Referent::Any`] gives [`Kind::ANY`].
    #[inline]
    pub fn of(referent: Referent) -> Self {
        let (tag, index) = match referent {
            Referent::Any => return Self::ANY,
            Referent::Nothing => (1, 0),
            Referent::String => (2, 0),
            Referent::Sequence => (3, 0),
            Referent::Array(array) => (4, array.index()),
            Referent::Record(record) => (5, record.index()),
            Referent::Having(field) => (6, field.index()),
        };
        Self((index as u32) << 4 | tag << 1)
    }

    /// The same objects, or nil.
    #[inline]
    pub fn or_nil(self) -> Self {
        Self(self.0 | 1)
    }

    /// Whether nil is of this kind.
    #[inline]
    pub fn may_be_nil(self) -> bool {
        self.0 & 1 == 1
    }

    /// What it can refer to.
    #[inline]
    pub fn referent(self) -> Referent {
        let index = (self.0 >> 4) as usize;
        match self.0 >> 1 & 7 {
            0 | 7 => Referent::Any,
            1 => Referent::Nothing,
            2 => Referent::String,
            3 => Referent::Sequence,
            4 => Referent::Array(Id::new(index)),
            5 => Referent::Record(Id::new(index)),
            _ => Referent::Having(Id::new(index)),
        }
    }
}

impl fmt::Debug for Kind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?}{}", self.referent(), if self.may_be_nil() { "?" } else { "" })
    }
}

impl Declarations {
    /// Whether records of a type have a field.
    #[inline]
    pub fn has_field(&self, record: RecordId, field: FieldId) -> bool {
        self.records[record].fields.get(self.fields[field].index as usize) == Some(&field)
    }

    /// Whether every reference of kind `found` is of kind `wanted`.
    #[inline]
    pub fn fits(&self, found: Kind, wanted: Kind) -> bool {
        found == wanted
            || (wanted.may_be_nil() || !found.may_be_nil())
                && self.is_among(found.referent(), wanted.referent())
    }

    pub(crate) fn is_among(&self, found: Referent, wanted: Referent) -> bool {
        match (found, wanted) {
            _ if found == wanted => true,
            (Referent::Nothing, _) | (_, Referent::Any) => true,
            (Referent::String | Referent::Array(_), Referent::Sequence) => true,
            (Referent::Record(record), Referent::Having(field)) => self.has_field(record, field),
            (Referent::Record(record), Referent::Record(base)) => {
                self.records[record].fields.starts_with(&self.records[base].fields)
            }
            _ => false,
        }
    }

    /// A kind that both fit: the narrowest, if their record types extend one another as classes do.
    pub fn join(&self, first: Kind, second: Kind) -> Kind {
        let (one, other) = (first.referent(), second.referent());
        let joined = Kind::of(match (one, other) {
            _ if self.is_among(other, one) => one,
            _ if self.is_among(one, other) => other,
            (Referent::String | Referent::Array(_), Referent::String | Referent::Array(_)) => {
                Referent::Sequence
            }
            (Referent::Record(one), Referent::Record(other)) => self.common_start(one, other),
            _ => Referent::Any,
        });
        if joined == Kind::ANY && first != Kind::ANY && second != Kind::ANY {
            return Kind::MIXED;
        }
        if first.may_be_nil() || second.may_be_nil() { joined.or_nil() } else { joined }
    }

    fn common_start(&self, one: RecordId, other: RecordId) -> Referent {
        let (own, others) = (&self.records[one].fields, &self.records[other].fields);
        let shared = &own[..own.iter().zip(others).take_while(|(own, other)| own == other).count()];
        let Some(&last) = shared.last() else { return Referent::Any };
        let base = self.fields[last].record;
        if self.records[base].fields == shared { Referent::Record(base) } else { Referent::Having(last) }
    }
}
