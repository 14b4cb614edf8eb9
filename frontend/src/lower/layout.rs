//! The IR's record types, array types and globals, each made when first needed.
//!
//! The IR takes different types never to alias, so every view of one object must arrive at the same
//! type here. A generic record therefore has one IR type for each way of storing its fields, whatever
//! its type arguments, and a class starts with the very fields of its parent.
//! ```text
//! frame        [link] [shortcut] escaping slots...
//! environment  [tag] captured slots...         with a tag, it is its one function's closure as well
//! closure      tag [environment]
//! object       tag, then for each ancestor from the root: fields... [environment]
//! cell         value
//! ```

use rustc_hash::FxHashMap;
use tigerc_ir::{self as ir, FieldId, ForeignId, GlobalId};

use super::names::{NameSpace, specialized};
use super::{Lowering, Repr};
use crate::arena::Id as _;
use crate::escape::Slot;
use crate::stack::with_room;
use crate::typed::{FunctionId, GroupId, MemberId, PrimitiveId, VariableId};
use crate::types::{ArrayId, ClassId, ParameterId, RecordId, Type, TypeKind, position_among};

#[derive(Default)]
pub(super) struct Layouts {
    records: FxHashMap<Layout, ir::RecordId>,
    /// Spares a look at every field of a record at each access to one.
    records_by_type: FxHashMap<(Type, Vec<Repr>), ir::RecordId>,
    arrays: FxHashMap<(ArrayId, ir::Type), ir::ArrayId>,
    globals: FxHashMap<Slot, GlobalId>,
    foreigns: FxHashMap<PrimitiveId, ForeignId>,
    sole_values: FxHashMap<GroupId, Option<FunctionId>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Layout {
    Record(RecordId, Vec<ir::Type>),
    Frame(FunctionId, Vec<Repr>),
    Environment(GroupId, Vec<Repr>),
    Object(ClassId, Vec<Repr>),
    Cell(VariableId, ir::Type),
    BareClosure,
    ClosureWithEnvironment(GroupId),
}

/// A record type to be made.
#[derive(Default)]
struct Shape {
    name: String,
    parent: Option<ir::RecordId>,
    fields: Vec<(String, ir::Type)>,
    is_frame: bool,
}

impl Lowering<'_> {
    fn layout(&mut self, key: Layout, shape: impl FnOnce(&mut Self) -> Shape) -> ir::RecordId {
        if let Some(&known) = self.layouts.records.get(&key) {
            return known;
        }
        let Shape { name, parent, fields, is_frame } = with_room(|| shape(self));
        let declarations = &mut self.module.declarations;
        let record = declarations.add_record(self.names.records.claim(&name));
        declarations.records[record].is_frame = is_frame;
        if let Some(parent) = parent {
            declarations.records[record].fields = declarations.records[parent].fields.clone();
        }
        let mut names = NameSpace::default();
        for (name, ty) in fields {
            declarations.add_field(record, names.claim(&name), ty);
        }
        self.layouts.records.insert(key, record);
        record
    }

    pub(super) fn fields(&self, record: ir::RecordId) -> &[FieldId] {
        &self.module.declarations.records[record].fields
    }

    /// Item `index` of a record's last `count` fields.
    fn trailing_field(&self, record: ir::RecordId, count: usize, index: usize) -> FieldId {
        let fields = self.fields(record);
        fields[fields.len() - count + index]
    }

    /// How a field or element of type `part` is stored, in a type declared with `parameters`.
    fn stored_part(
        &self,
        part: Type,
        parameters: &[ParameterId],
        arguments: &[Type],
        reprs: &[Repr],
    ) -> ir::Type {
        let argument = match self.program.types[part] {
            TypeKind::Parameter(parameter) => {
                position_among(parameter, parameters).map(|index| arguments[index])
            }
            _ => None,
        };
        self.repr(argument.unwrap_or(part), reprs).stored()
    }

    pub(super) fn record_layout(&mut self, ty: Type, reprs: &[Repr]) -> ir::RecordId {
        let key = (ty, reprs.to_vec());
        if let Some(&known) = self.layouts.records_by_type.get(&key) {
            return known;
        }
        let program = self.program;
        let TypeKind::Record(id, arguments) = &program.types[ty] else {
            unreachable!("checked to be a record")
        };
        let record = &program.types.records[*id];
        let stored = record
            .fields
            .iter()
            .map(|field| self.stored_part(field.ty, &record.parameters, arguments, reprs));
        let stored: Vec<_> = stored.collect();
        let layout = self.layout(Layout::Record(*id, stored.clone()), |_| {
            let names = record.fields.iter().map(|field| program.symbols[field.name.symbol].to_owned());
            Shape {
                name: program.symbols[record.name.symbol].to_owned(),
                fields: names.zip(stored).collect(),
                ..Shape::default()
            }
        });
        self.layouts.records_by_type.insert(key, layout);
        layout
    }

    pub(super) fn array_layout(&mut self, ty: Type, reprs: &[Repr]) -> ir::ArrayId {
        let program = self.program;
        let TypeKind::Array(id, arguments) = &program.types[ty] else {
            unreachable!("checked to be an array")
        };
        let array = &program.types.arrays[*id];
        let element = self.stored_part(array.element, &array.parameters, arguments, reprs);
        *self.layouts.arrays.entry((*id, element)).or_insert_with(|| {
            self.module
                .declarations
                .add_array(self.names.arrays.claim(&program.symbols[array.name.symbol]), element)
        })
    }

    pub(super) fn slot_type(&self, slot: Slot, reprs: &[Repr]) -> ir::Type {
        match slot {
            Slot::Variable(variable) if !self.escapes.has_cell(variable) => {
                self.repr(self.program.variables[variable].ty, reprs).stored()
            }
            _ => ir::Type::Ref,
        }
    }

    fn slot_fields(&self, slots: &[Slot], reprs: &[Repr]) -> Vec<(String, ir::Type)> {
        slots.iter().map(|&slot| (self.slot_name(slot), self.slot_type(slot, reprs))).collect()
    }

    pub(super) fn global(&mut self, slot: Slot) -> GlobalId {
        if let Some(&known) = self.layouts.globals.get(&slot) {
            return known;
        }
        let (name, ty) = (self.slot_name(slot), self.slot_type(slot, &[]));
        let global = self.module.declarations.add_global(self.names.globals.claim(&name), ty);
        self.layouts.globals.insert(slot, global);
        global
    }

    pub(super) fn frame_layout(&mut self, function: FunctionId, reprs: &[Repr]) -> ir::RecordId {
        let reprs = &reprs[..self.type_parameter_count(function)];
        self.layout(Layout::Frame(function, reprs.to_vec()), |lowering| {
            let links = &lowering.escapes.links;
            let pointers =
                [(links.target(function), "static.link"), (links.shortcut(function), "static.shortcut")];
            let pointers =
                pointers.into_iter().filter_map(|(to, name)| to.map(|_| (name.to_owned(), ir::Type::Ref)));
            let fields =
                pointers.chain(lowering.slot_fields(&lowering.escapes.frames[function], reprs)).collect();
            let name = specialized(&lowering.program.functions[function].name, reprs) + ".frame";
            Shape { name, parent: None, fields, is_frame: true }
        })
    }

    pub(super) fn frame_field(&mut self, owner: FunctionId, index: usize, reprs: &[Repr]) -> FieldId {
        let frame = self.frame_layout(owner, reprs);
        self.trailing_field(frame, self.escapes.frames[owner].len(), index)
    }

    /// The function whose closure is the group's environment itself: the only value that needs it.
    pub(super) fn sole_value(&mut self, group: GroupId) -> Option<FunctionId> {
        *self.layouts.sole_values.entry(group).or_insert_with(|| {
            let functions = self.program.groups[group].functions.iter().copied();
            let mut values = functions.filter(|&function| {
                self.program.functions[function].value_uses > 0 && self.escapes.has_environment(function)
            });
            values.next().filter(|_| values.next().is_none())
        })
    }

    pub(super) fn environment_layout(&mut self, group: GroupId, reprs: &[Repr]) -> ir::RecordId {
        let reprs = self.reprs_at(group, reprs);
        self.layout(Layout::Environment(group, reprs.to_vec()), |lowering| Shape {
            name: specialized(&lowering.slot_name(Slot::Environment(group)), reprs),
            parent: lowering.sole_value(group).map(|_| lowering.bare_closure_layout()),
            fields: lowering.slot_fields(&lowering.escapes.captures[group], reprs),
            is_frame: false,
        })
    }

    pub(super) fn environment_field(&mut self, group: GroupId, slot: Slot, reprs: &[Repr]) -> FieldId {
        let environment = self.environment_layout(group, reprs);
        self.trailing_field(
            environment,
            self.escapes.captures[group].len(),
            self.escapes.capture_index(group, slot),
        )
    }

    pub(super) fn bare_closure_layout(&mut self) -> ir::RecordId {
        self.layout(Layout::BareClosure, |_| Shape {
            name: "closure".to_owned(),
            fields: vec![("closure.tag".to_owned(), ir::Type::Int)],
            ..Shape::default()
        })
    }

    pub(super) fn closure_layout(&mut self, group: GroupId) -> ir::RecordId {
        self.layout(Layout::ClosureWithEnvironment(group), |lowering| Shape {
            name: lowering.slot_name(Slot::Environment(group)) + ".closure",
            parent: Some(lowering.bare_closure_layout()),
            fields: vec![("closure.env".to_owned(), ir::Type::Ref)],
            is_frame: false,
        })
    }

    pub(super) fn cell_layout(&mut self, variable: VariableId, reprs: &[Repr]) -> ir::RecordId {
        let ty = self.repr(self.program.variables[variable].ty, reprs).stored();
        self.layout(Layout::Cell(variable, ty), |lowering| Shape {
            name: lowering.slot_name(Slot::Variable(variable)) + ".cell",
            fields: vec![("value".to_owned(), ty)],
            ..Shape::default()
        })
    }

    pub(super) fn class_group(&self, class: ClassId) -> GroupId {
        self.program.functions[self.program.classes[class].constructor].group
    }

    /// Whether the class adds a field for the environment of its methods.
    pub(super) fn keeps_environment(&self, class: ClassId) -> bool {
        let class = &self.program.classes[class];
        !class.methods.is_empty() && self.escapes.has_environment(class.constructor)
    }

    pub(super) fn object_layout(&mut self, id: ClassId, reprs: &[Repr]) -> ir::RecordId {
        let program = self.program;
        let (class, reprs) = (&program.classes[id], self.reprs_at(self.class_group(id), reprs));
        self.layout(Layout::Object(id, reprs.to_vec()), |lowering| {
            let name = &program.symbols[class.name.symbol];
            let members = class.members.iter().map(|&member| &program.members[member]).map(|member| {
                let ty = member.ty.expect("every field has a type once checked");
                (program.symbols[member.name.symbol].to_owned(), lowering.repr(ty, reprs).stored())
            });
            let tag = class.parent.is_none().then(|| ("class.tag".to_owned(), ir::Type::Int));
            let environment =
                lowering.keeps_environment(id).then(|| (format!("class{}.env", id.index()), ir::Type::Ref));
            let fields = tag.into_iter().chain(members).chain(environment).collect();
            let parent = class.parent.map(|parent| lowering.object_layout(parent, reprs));
            Shape { name: specialized(name, reprs), parent, fields, is_frame: false }
        })
    }

    pub(super) fn member_field(&mut self, member: MemberId, reprs: &[Repr]) -> FieldId {
        let member = &self.program.members[member];
        let object = self.object_layout(member.class, reprs);
        let added = self.program.classes[member.class].members.len()
            + usize::from(self.keeps_environment(member.class));
        self.trailing_field(object, added, member.index)
    }

    pub(super) fn environment_member(&mut self, class: ClassId, reprs: &[Repr]) -> FieldId {
        let object = self.object_layout(class, reprs);
        self.trailing_field(object, 1, 0)
    }

    pub(super) fn foreign(&mut self, id: PrimitiveId) -> ForeignId {
        let primitive = &self.program.primitives[id];
        let parameters =
            primitive.signature.parameters.iter().map(|&ty| self.repr(ty, &[]).stored()).collect();
        let result = self.repr(primitive.signature.result, &[]).returned();
        let name = &self.program.symbols[primitive.name.symbol];
        *self
            .layouts
            .foreigns
            .entry(id)
            .or_insert_with(|| self.module.declarations.add_foreign(name, parameters, result))
    }
}
