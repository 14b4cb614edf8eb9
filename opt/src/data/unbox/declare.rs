//! Declares a field, a global or an array type for each part. The first part takes the original's place.

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::verify::Signatures;
use tigerc_ir::{
    ArrayId, Declarations, FieldId, FuncId, GlobalId, Id, IdVec, Kind, RecordId, Referent, Type,
};

use super::Presence;
use super::survey::Owners;

/// What holds one part of a reference.
#[derive(Clone)]
pub(super) struct Part {
    pub name: String,
    pub ty: Type,
    pub kind: Kind,
}

/// Where the parts of everything are.
pub(super) struct Splits {
    pub owners: Owners,
    pub presences: IdVec<RecordId, Option<Presence>>,
    /// The types whose fields are reached in their owners.
    pub is_assigned: IdVec<RecordId, bool>,
    /// The parts of a reference that is not nil.
    parts: FxHashMap<Referent, Vec<Part>>,
    pub fields: FxHashMap<FieldId, Vec<FieldId>>,
    pub globals: FxHashMap<GlobalId, Vec<GlobalId>>,
    pub arrays: FxHashMap<ArrayId, Vec<ArrayId>>,
    /// A function returns its result's first part, and leaves the others in these globals.
    pub results: FxHashMap<Referent, Vec<GlobalId>>,
}

/// Makes names that nothing has yet.
struct Names {
    taken: FxHashSet<String>,
    clashes: usize,
}

impl Names {
    fn fresh(&mut self, whole: &str, part: &Part) -> String {
        let mut name = format!("{whole}.{}", part.name);
        while !self.taken.insert(name.clone()) {
            self.clashes += 1;
            name = format!("{whole}.{}.{}", part.name, self.clashes);
        }
        name
    }
}

impl Splits {
    pub(super) fn declare(
        declarations: &mut Declarations,
        before: &Declarations,
        signatures: &Signatures,
        (owners, presences): (Owners, IdVec<RecordId, Option<Presence>>),
        is_assigned: IdVec<RecordId, bool>,
    ) -> Self {
        let taken = (before.fields.as_slice().iter().map(|field| &field.name))
            .chain(before.globals.as_slice().iter().map(|global| &global.name))
            .chain(before.arrays.as_slice().iter().map(|array| &array.name));
        let names = &mut Names { taken: taken.cloned().collect(), clashes: 0 };
        let (parts, fields, globals, arrays, results) = Default::default();
        let mut splits = Self { owners, presences, is_assigned, parts, fields, globals, arrays, results };
        for (record, &presence) in splits.presences.iter().filter(|(_, presence)| presence.is_some()) {
            let own = before.records[record].fields.iter().map(|&field| &before.fields[field]);
            let own = own.map(|field| Part { name: field.name.clone(), ty: field.ty, kind: field.kind });
            let flag = (presence == Some(Presence::Flag)).then(|| Part {
                name: "is_present".into(),
                ty: Type::Int,
                kind: Kind::ANY,
            });
            splits.parts.insert(Referent::Record(record), own.chain(flag).collect());
        }
        before.arrays.ids().for_each(|array| splits.declare_array(declarations, before, array, names));
        for (id, field) in before.fields.iter() {
            let Some(parts) = splits.parts(field.kind) else { continue };
            let declare = |(index, part): (usize, &Part)| {
                let new = if index == 0 { id } else { declarations.add_field(field.record, "", part.ty) };
                let declared = &mut declarations.fields[new];
                (declared.name, declared.ty, declared.kind) =
                    (names.fresh(&field.name, part), part.ty, part.kind);
                new
            };
            splits.fields.insert(id, parts.iter().enumerate().map(declare).collect());
        }
        let mut declare_global = |old: Option<GlobalId>, name: &str, part: &Part| {
            let new = old.unwrap_or_else(|| declarations.add_global("", part.ty));
            let declared = &mut declarations.globals[new];
            (declared.name, declared.ty, declared.kind) = (names.fresh(name, part), part.ty, part.kind);
            new
        };
        for (id, global) in before.globals.iter() {
            let Some(parts) = splits.parts(global.kind) else { continue };
            let declare = |(index, part)| declare_global((index == 0).then_some(id), &global.name, part);
            splits.globals.insert(id, parts.iter().enumerate().map(declare).collect());
        }
        for signature in (0..).map_while(|index| signatures.get(FuncId::new(index))) {
            let Some(parts) = splits.parts(signature.result_kind.or_nil()) else { continue };
            let declare = || parts[1..].iter().map(|part| declare_global(None, "result", part)).collect();
            splits.results.entry(signature.result_kind.referent()).or_insert_with(declare);
        }
        splits
    }

    fn declare_array(
        &mut self,
        declarations: &mut Declarations,
        before: &Declarations,
        id: ArrayId,
        names: &mut Names,
    ) {
        let (array, referent) = (&before.arrays[id], Referent::Array(id));
        if self.owners.of(Kind::of(referent)).is_none() || self.parts.contains_key(&referent) {
            return;
        }
        if let Referent::Array(inner) = array.kind.referent() {
            self.declare_array(declarations, before, inner, names);
        }
        let mut parts = self.parts(array.kind).expect("its elements have parts");
        let declare = |(index, part): (usize, &mut Part)| {
            let new = if index == 0 { id } else { declarations.add_array("", part.ty) };
            let declared = &mut declarations.arrays[new];
            (declared.name, declared.element, declared.kind) =
                (names.fresh(&array.name, part), part.ty, part.kind);
            (part.ty, part.kind) = (Type::Ref, Kind::of(Referent::Array(new)));
            new
        };
        self.arrays.insert(id, parts.iter_mut().enumerate().map(declare).collect());
        self.parts.insert(referent, parts);
    }

    /// The parts of a reference of this kind, if it is split.
    pub(super) fn parts(&self, kind: Kind) -> Option<Vec<Part>> {
        self.owners.of(kind)?;
        let adjust = |part: &Part| Part {
            kind: if kind.may_be_nil() { part.kind.or_nil() } else { part.kind },
            ..part.clone()
        };
        Some(self.parts[&kind.referent()].iter().map(adjust).collect())
    }
}
