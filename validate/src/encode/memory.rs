//! Allocation, loads and stores.
//!
//! An object that never escapes has a memory of its own, which no outcome shows and no call can touch. So a pass may
//! delete it, or its stores.

use tigerc_ir::{Id, Kind, RecordId, Referent, Region, Value};

use super::heap::{Heap, Object};
use super::state::{Place, State};
use super::{Encoder, place_of};
use crate::program::{Routine, Side};
use crate::term::{Label, Sort, Symbol, Term, Terms};

/// What others can see of a place, outside the `hidden` objects.
pub(super) fn view(
    terms: &mut Terms,
    heap: &mut Heap,
    state: &State,
    place: Place,
    hidden: &[Term],
) -> Option<Term> {
    let content = state.get(terms, place);
    match place {
        Place::Global(..) => Some(content),
        Place::Memory(..) => Some(heap.sample(terms, content, place.content(), hidden)),
        Place::History | Place::Private(..) | Place::Serial(_) => None,
    }
}

impl Encoder<'_, '_> {
    pub(super) fn next_serial(&mut self, state: &mut State, site: Label) -> Term {
        let serial = state.get(self.terms, Place::Serial(site));
        state.places.insert(Place::Serial(site), self.terms.free("next", &[serial], Sort::Token));
        serial
    }

    /// An object is named by its type, its place in the source and how many were made there before it. So the two
    /// sides call it the same, though one of them no longer makes some other objects.
    pub(super) fn allocate(
        &mut self,
        routine: &Routine,
        state: &mut State,
        inst: Value,
        referent: Referent,
        length: Term,
    ) -> Term {
        let declarations = &self.program.module.declarations;
        let (type_name, is_frame) = match referent {
            Referent::Record(id) => {
                let record = &declarations.records[id];
                (
                    format!("{} {}", if record.is_frame { "frame" } else { "record" }, record.name),
                    record.is_frame,
                )
            }
            Referent::Array(id) => (format!("array {}", declarations.arrays[id].name), false),
            _ => unreachable!("only records and arrays are allocated"),
        };
        let site = self.terms.label(format!("{} {}", routine.function.name, inst.index()));
        let is_private = !self.lessons.public.contains(&site);
        let location = self.task.pair.place(routine.function[inst].location);
        let name = if is_private { site } else { self.terms.label(format!("{type_name} {location:?}")) };
        let serial = self.next_serial(state, name);
        let object = self.terms.apply(Symbol::New(name), &[serial, length], Sort::Token);
        self.terms.axiom(object, |terms| terms.describe_if_possible(object, length));
        self.run.heap.add_object(object, Object { kind: Kind::of(referent), site, is_private });
        self.run.frames.extend((is_frame && !is_private).then_some(object));
        object
    }

    /// Each place that an access may go to, with the object and the condition; the shared one is last.
    fn targets(&mut self, region: Region, reference: Term) -> Vec<(Place, Term, Term)> {
        let shared = place_of(self.terms, self.program, region);
        let Place::Memory(name, holds_references) = shared else { unreachable!("a global is in no object") };
        let (mut targets, mut is_shared) = (Vec::new(), self.terms.bool(true));
        for (object, site) in self.run.heap.private_origins(self.terms, reference) {
            let place = Place::Private(self.terms.label(format!("{name} {site}")), holds_references);
            let is_it = self.run.heap.are_same(self.terms, reference, object);
            let is_not = self.terms.not(is_it);
            is_shared = self.terms.and(is_shared, is_not);
            targets.push((place, object, is_it));
        }
        targets
            .extend((self.terms.as_bool(is_shared) != Some(false)).then_some((shared, reference, is_shared)));
        targets
    }

    pub(super) fn load(&mut self, state: &State, region: Region, reference: Term, index: Term) -> Term {
        let mut value = None;
        for (place, object, is_it) in self.targets(region, reference).into_iter().rev() {
            let memory = state.get(self.terms, place);
            let found = self.run.heap.load(self.terms, [memory, object, index], place.content());
            value = Some(value.map_or(found, |otherwise| self.terms.ite(is_it, found, otherwise)));
        }
        value.expect("an access has some target")
    }

    /// With no index, it sets every element.
    pub(super) fn store(
        &mut self,
        state: &mut State,
        region: Region,
        (reference, index): (Term, Option<Term>),
        value: Term,
    ) {
        for (place, object, is_it) in self.targets(region, reference) {
            if matches!(place, Place::Memory(..)) {
                self.run.heap.expose(self.terms, value);
            }
            let old = state.get(self.terms, place);
            let new = match index {
                Some(index) => self.terms.apply(Symbol::Store, &[old, object, index, value], Sort::Token),
                None => self.terms.apply(Symbol::Fill, &[old, object, value], Sort::Token),
            };
            state.places.insert(place, self.terms.ite(is_it, new, old));
        }
    }

    /// Whether a record type has a field that its namesake in the old code lacks.
    fn has_new_fields(&self, record: RecordId) -> bool {
        let (old, record) =
            (self.task.pair.program(Side::Before), &self.program.module.declarations.records[record]);
        let namesakes =
            old.module.declarations.records.as_slice().iter().filter(|old| old.name == record.name);
        let old_fields: Vec<_> =
            namesakes.flat_map(|it| &it.fields).map(|&it| old.region(Region::Field(it))).collect();
        record.fields.iter().any(|&field| !old_fields.contains(&self.program.region(Region::Field(field))))
    }

    /// Whether a reference is nil, or an object that a kind admits.
    pub(super) fn may_have_kind(&mut self, reference: Term, kind: Kind) -> Term {
        let declarations = &self.program.module.declarations;
        let name = match kind.referent() {
            Referent::Record(id) if self.has_new_fields(id) => {
                format!("is new record {}", declarations.records[id].name)
            }
            Referent::Record(id) => format!("is record {}", declarations.records[id].name),
            Referent::Array(id) => format!("is array {}", declarations.arrays[id].name),
            Referent::Having(field) => format!("has {}", self.program.region(Region::Field(field)).0),
            other => format!("is {other:?}"),
        };
        let claim = self.terms.free(&name, &[reference], Sort::Bool);
        self.run.narrowings.push((claim, kind));
        let nil = self.terms.nil();
        let mut answer = self.run.heap.are_same(self.terms, reference, nil);
        answer = self.terms.or(answer, claim);
        for &origin in self.run.heap.origins(self.terms, reference).iter() {
            let made = self.run.heap.object(origin).map_or(Kind::STRING, |object| object.kind);
            let (is_it, fits) = (
                self.run.heap.are_same(self.terms, reference, origin),
                self.terms.bool(declarations.fits(made, kind)),
            );
            answer = self.terms.ite(is_it, fits, answer);
        }
        answer
    }
}
