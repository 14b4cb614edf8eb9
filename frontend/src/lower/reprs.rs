//! Representations: what generated code knows of a type once its parameters have been given.
//!
//! Generic code gets an instance for each choice of representations, so `list<string>` and `list<point>` share no
//! field. Polymorphic recursion makes endlessly many types, so a representation is cut off at some depth, below
//! which every reference is [erased](Repr::ERASED). A function knows its type arguments one level deeper than a
//! record or an array knows its own. That is enough to name the layout of any value that it handles, and every
//! view of one object arrives at the same layout.

use rustc_hash::FxHashMap;
use tigerc_ir::{self as ir, Kind, Referent};

use super::Lowering;
use crate::arena::{Arena, define_ids};
use crate::typed::{FunctionId, GroupId, VariableId};
use crate::types::{ArrayId, ClassId, RecordId, Type, TypeKind};

define_ids!(Repr);

impl Repr {
    pub(super) const INT: Self = Self(0);
    /// "No value" is the int 0 where it must be stored, and nothing as a result.
    pub(super) const UNIT: Self = Self(1);
    /// Some reference.
    pub(super) const ERASED: Self = Self(2);
    const STRING: Self = Self(3);
    const NIL: Self = Self(4);
    pub(super) const CLOSURE: Self = Self(5);

    pub(super) fn is_reference(self) -> bool {
        self != Self::INT && self != Self::UNIT
    }

    pub(super) fn stored(self) -> ir::Type {
        if self.is_reference() { ir::Type::Ref } else { ir::Type::Int }
    }

    pub(super) fn returned(self) -> ir::Type {
        if self == Self::UNIT { ir::Type::Void } else { self.stored() }
    }
}

/// What has a layout of its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Head {
    Record(RecordId),
    Array(ArrayId),
    Object(ClassId),
    Frame(FunctionId),
    Environment(GroupId),
    /// A closure that is apart from its environment.
    Closure(GroupId),
    /// Its one argument is what it holds.
    Cell(VariableId),
    /// One of the constants of [`Repr`].
    Plain,
}

/// A head, with a representation for each type parameter in scope at its declaration and for each of its own.
pub(super) type Form = (Head, Vec<Repr>);

pub(super) struct Reprs {
    /// How many levels of its type arguments a function knows.
    depth: usize,
    forms: Arena<Repr, Form>,
    by_form: FxHashMap<Form, Repr>,
    cuts: FxHashMap<(Repr, usize), Repr>,
}

impl Reprs {
    pub(super) fn new(depth: usize) -> Self {
        let mut forms = Arena::default();
        (0..=Repr::CLOSURE.0).for_each(|_| _ = forms.push((Head::Plain, Vec::new())));
        Self { depth, forms, by_form: FxHashMap::default(), cuts: FxHashMap::default() }
    }

    pub(super) fn form(&self, repr: Repr) -> &Form {
        &self.forms[repr]
    }

    pub(super) fn intern(&mut self, head: Head, arguments: &[Repr]) -> Repr {
        *self
            .by_form
            .entry((head, arguments.to_vec()))
            .or_insert_with_key(|form| self.forms.push(form.clone()))
    }

    /// How many levels name a layout. At the least, that is its head and which arguments are references.
    fn layout_depth(&self) -> usize {
        self.depth.max(1)
    }

    /// A type's head applied to arguments that a function knows.
    pub(super) fn apply(&mut self, head: Head, arguments: &[Repr]) -> Repr {
        let whole = self.intern(head, arguments);
        self.cut(whole, self.layout_depth())
    }

    /// What a function gets to know of a type argument.
    pub(super) fn as_argument(&mut self, repr: Repr) -> Repr {
        self.cut(repr, self.depth)
    }

    fn cut(&mut self, repr: Repr, depth: usize) -> Repr {
        if depth == 0 && repr.is_reference() {
            return Repr::ERASED;
        }
        if self.forms[repr].1.is_empty() {
            return repr;
        }
        if let Some(&known) = self.cuts.get(&(repr, depth)) {
            return known;
        }
        let (head, mut arguments) = self.forms[repr].clone();
        arguments.iter_mut().for_each(|argument| *argument = self.cut(*argument, depth - 1));
        let cut = self.intern(head, &arguments);
        self.cuts.insert((repr, depth), cut);
        cut
    }

    /// Whether nothing is erased in the first levels.
    fn is_known(&self, repr: Repr, depth: usize) -> bool {
        let mut level = vec![repr];
        for _ in 0..depth {
            if level.contains(&Repr::ERASED) {
                return false;
            }
            level = level.iter().flat_map(|&repr| self.forms[repr].1.iter().copied()).collect();
            level.sort_unstable_by_key(|repr| repr.0);
            level.dedup();
        }
        true
    }

    /// Whether it names one layout. What a record makes of its arguments may not: it knows a level less of them.
    fn is_exact(&self, repr: Repr) -> bool {
        match &self.forms[repr] {
            (_, arguments) if arguments.is_empty() => repr != Repr::ERASED,
            (Head::Frame(_) | Head::Environment(_) | Head::Closure(_) | Head::Cell(_), _) => true,
            _ => self.is_known(repr, self.layout_depth()),
        }
    }

    /// Whether they are all that a function would know of the same type arguments.
    pub(super) fn are_whole(&self, arguments: &[Repr]) -> bool {
        arguments.iter().all(|&argument| self.is_known(argument, self.depth))
    }
}

impl Lowering<'_> {
    /// `reprs` has one for each type parameter in scope.
    pub(super) fn repr(&mut self, ty: Type, reprs: &[Repr]) -> Repr {
        self.repr_inside(ty, reprs, &[])
    }

    /// The same for a part of a `poly` type, given the arguments of that too.
    pub(super) fn repr_inside(&mut self, ty: Type, reprs: &[Repr], bound: &[Repr]) -> Repr {
        self.repr_down_to(ty, (reprs, bound), self.reprs.layout_depth(), &mut FxHashMap::default())
    }

    /// Types share their parts, so `done` keeps this linear.
    fn repr_down_to(
        &mut self,
        ty: Type,
        (reprs, bound): (&[Repr], &[Repr]),
        depth: usize,
        done: &mut FxHashMap<(Type, usize), Repr>,
    ) -> Repr {
        let types = &self.program.types;
        let (head, enclosing) = match types[ty] {
            TypeKind::Int => return Repr::INT,
            TypeKind::Unit => return Repr::UNIT,
            TypeKind::Parameter(parameter) => {
                return self.reprs.cut(reprs[types.parameters[parameter].position], depth);
            }
            TypeKind::Bound { index, .. } => return self.reprs.cut(bound[index], depth),
            _ if depth == 0 => return Repr::ERASED,
            TypeKind::String => return Repr::STRING,
            TypeKind::Nil | TypeKind::Error => return Repr::NIL,
            TypeKind::Function(_) | TypeKind::Poly { .. } => return Repr::CLOSURE,
            _ if let Some(&known) = done.get(&(ty, depth)) => return known,
            TypeKind::Record(id, _) => (Head::Record(id), &reprs[..types.records[id].enclosing_parameters]),
            TypeKind::Array(id, _) => (Head::Array(id), &reprs[..types.arrays[id].enclosing_parameters]),
            TypeKind::Class(id) => (Head::Object(id), self.reprs_at(self.class_group(id), reprs)),
        };
        let mut arguments: Vec<Repr> =
            enclosing.iter().map(|&repr| self.reprs.cut(repr, depth - 1)).collect();
        arguments.extend(
            types[ty].parts().iter().map(|&part| self.repr_down_to(part, (reprs, bound), depth - 1, done)),
        );
        let repr = self.reprs.intern(head, &arguments);
        if !arguments.is_empty() {
            done.insert((ty, depth), repr);
        }
        repr
    }

    /// The kind of a reference with this representation.
    pub(super) fn kind(&mut self, repr: Repr) -> Kind {
        match (repr, self.reprs.form(repr).0) {
            (Repr::STRING, _) => Kind::STRING,
            (Repr::NIL, _) => Kind::NIL,
            _ if !repr.is_reference() || !self.reprs.is_exact(repr) => Kind::ANY,
            (_, Head::Array(_)) => Kind::of(Referent::Array(self.array_layout(repr))),
            (_, Head::Record(_) | Head::Object(_)) => Kind::of(Referent::Record(self.layout(repr))).or_nil(),
            _ => Kind::of(Referent::Record(self.layout(repr))),
        }
    }
}
