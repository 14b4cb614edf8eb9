//! Typed 32-bit indices, and the vector that they index.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// A typed index.
pub trait Id: Copy + Eq {
    /// The id with this index.
    fn new(index: usize) -> Self;
    /// The position that this id names.
    fn index(self) -> usize;
}

/// Defines a typed index, which prints as its prefix and its number. It holds the number plus one, so that
/// an `Option` of it is no larger.
#[macro_export]
macro_rules! define_id {
    ($(#[$doc:meta])* $visibility:vis $name:ident, $prefix:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(::std::num::NonZeroU32);

        impl $crate::Id for $name {
            #[inline(always)]
            fn new(index: usize) -> Self {
                Self(::std::num::NonZeroU32::MIN.saturating_add(index as u32))
            }

            #[inline(always)]
            fn index(self) -> usize {
                self.0.get() as usize - 1
            }
        }

        impl ::std::fmt::Display for $name {
            fn fmt(&self, out: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                write!(out, concat!($prefix, "{}"), $crate::Id::index(*self))
            }
        }

        impl ::std::fmt::Debug for $name {
            fn fmt(&self, out: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                ::std::fmt::Display::fmt(self, out)
            }
        }
    };
}

define_id!(#[doc = "An instruction of a function, and its result."] pub Value, "%");
define_id!(#[doc = "A basic block of a function."] pub Block, "b");
define_id!(#[doc = "A mutable local of a function."] pub Variable, "$");
define_id!(#[doc = "A function of a module."] pub FuncId, "function");
define_id!(#[doc = "A record type."] pub RecordId, "record");
define_id!(#[doc = "A field of one or more record types."] pub FieldId, "field");
define_id!(#[doc = "An array type."] pub ArrayId, "array");
define_id!(#[doc = "A global variable."] pub GlobalId, "global");
define_id!(#[doc = "A string literal."] pub StringId, "string");
define_id!(#[doc = "A C function."] pub ForeignId, "foreign");
define_id!(#[doc = "A source file."] pub FileId, "file");
define_id!(#[doc = "A name from the source, kept for dumps and debuggers."] pub Name, "name");

impl Block {
    /// Where every function starts. No edge leads to it.
    pub const ENTRY: Block = Block(std::num::NonZeroU32::MIN);
}

/// A vector indexed by one kind of id: an arena, or a dense side table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdVec<K, T> {
    items: Vec<T>,
    key: PhantomData<fn(K)>,
}

impl<K: Id, T> IdVec<K, T> {
    /// An empty vector.
    pub fn new() -> Self {
        Vec::new().into()
    }

    /// A table of `len` copies of `item`.
    pub fn filled(item: T, len: usize) -> Self
    where
        T: Clone,
    {
        vec![item; len].into()
    }

    /// Adds an item and returns its id.
    #[inline]
    pub fn push(&mut self, item: T) -> K {
        self.items.push(item);
        K::new(self.items.len() - 1)
    }

    /// Grows the table to at least `len` items, with copies of `item`.
    pub fn grow(&mut self, len: usize, item: T)
    where
        T: Clone,
    {
        if len > self.items.len() {
            self.items.resize(len, item);
        }
    }

    /// Drops the items from position `len` on.
    pub fn truncate(&mut self, len: usize) {
        self.items.truncate(len);
    }

    /// How many items there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// The item, unless the id is newer than the table.
    #[inline]
    pub fn get(&self, id: K) -> Option<&T> {
        self.items.get(id.index())
    }

    /// Every id so far. The iterator does not borrow the vector.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = K> + ExactSizeIterator + Clone + use<K, T> {
        (0..self.items.len()).map(K::new)
    }

    /// Every id with its item.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (K, &T)> + ExactSizeIterator {
        self.items.iter().enumerate().map(|(index, item)| (K::new(index), item))
    }

    /// The items.
    pub fn as_slice(&self) -> &[T] {
        &self.items
    }

    /// The items, to change.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.items
    }

    /// The items, as a plain vector.
    pub fn into_vec(self) -> Vec<T> {
        self.items
    }
}

impl<K: Id, T> Default for IdVec<K, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, T> From<Vec<T>> for IdVec<K, T> {
    fn from(items: Vec<T>) -> Self {
        Self { items, key: PhantomData }
    }
}

impl<K, T> FromIterator<T> for IdVec<K, T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Vec::from_iter(items).into()
    }
}

impl<K: Id, T> Index<K> for IdVec<K, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, id: K) -> &T {
        &self.items[id.index()]
    }
}

impl<K: Id, T> IndexMut<K> for IdVec<K, T> {
    #[inline(always)]
    fn index_mut(&mut self, id: K) -> &mut T {
        &mut self.items[id.index()]
    }
}
