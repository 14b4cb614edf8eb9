//! Finds the record types that can be unboxed, and what stands in the way of the others.

use std::cell::LazyCell;

use tigerc_ir::analysis::{Cfg, Summaries};
use tigerc_ir::kinds::Kinds;
use tigerc_ir::verify::Signatures;
use tigerc_ir::{
    ArrayId, Declarations, Exit, FuncId, Function, IdVec, Kind, Location, Module, Op, RecordId, Referent,
    Type,
};

use super::costs;
use super::ownership::Ownership;
use crate::ModuleContext;
use crate::facts::{instructions, uses};

/// Arrays of arrays are followed this far to a record type.
const DEEPEST_ARRAY: usize = 4;

/// Which of some record types a kind refers to, directly or as the element of arrays.
pub(super) struct Owners {
    records: IdVec<RecordId, bool>,
    arrays: IdVec<ArrayId, Option<RecordId>>,
}

impl Owners {
    pub(super) fn new(declarations: &Declarations, includes: impl Fn(RecordId) -> bool) -> Self {
        let mut owners = Self {
            records: declarations.records.ids().map(includes).collect(),
            arrays: IdVec::filled(None, declarations.arrays.len()),
        };
        for _ in 0..DEEPEST_ARRAY {
            owners.arrays =
                declarations.arrays.as_slice().iter().map(|array| owners.of(array.kind)).collect();
        }
        owners
    }

    pub(super) fn of(&self, kind: Kind) -> Option<RecordId> {
        match kind.referent() {
            Referent::Record(record) => self.records[record].then_some(record),
            Referent::Array(array) => self.arrays[array],
            _ => None,
        }
    }
}

pub(super) struct Survey {
    /// Each type that the program makes, with the first place where it does.
    pub made: Vec<(RecordId, FuncId, Location)>,
    pub obstacles: IdVec<RecordId, Option<&'static str>>,
    pub is_assigned: IdVec<RecordId, bool>,
    pub may_be_nil: IdVec<RecordId, bool>,
    /// For the types that the declarations and the stores allow.
    pub owners: Owners,
}

impl Survey {
    /// `None` if the program makes no record.
    pub(super) fn new(module: &Module, context: &mut ModuleContext, most_parts: usize) -> Option<Self> {
        let declarations = &module.declarations;
        let mut holders = IdVec::filled(0, declarations.fields.len());
        declarations
            .records
            .as_slice()
            .iter()
            .flat_map(|record| &record.fields)
            .for_each(|&field| holders[field] += 1);
        let obstacles: IdVec<RecordId, _> = (declarations.records.as_slice().iter())
            .map(|record| match record.fields.len() {
                count if count == 0 || count > most_parts => {
                    Some("it has no fields, or more than unbox-parts")
                }
                _ if record.is_frame || record.fields.iter().any(|&field| holders[field] > 1) => {
                    Some("it is a frame, a closure or an object")
                }
                _ => None,
            })
            .collect();
        let (mut made, mut is_made) = (Vec::new(), IdVec::filled(false, obstacles.len()));
        let mut is_assigned = is_made.clone();
        for (id, function) in module.functions.iter() {
            for inst in instructions(function) {
                match function[inst].op {
                    Op::StoreField(field) => is_assigned[declarations.fields[field].record] = true,
                    Op::NewRecord(record)
                        if !declarations.records[record].is_frame
                            && !std::mem::replace(&mut is_made[record], true) =>
                    {
                        made.push((record, id, function[inst].location))
                    }
                    _ => {}
                }
            }
        }
        made.first()?;
        let owners = Owners::new(declarations, |record| is_made[record] && obstacles[record].is_none());
        let may_be_nil = IdVec::filled(false, obstacles.len());
        let mut survey = Self { made, obstacles, is_assigned, may_be_nil, owners };
        survey.check_declarations(declarations, &holders);
        let open: Vec<_> = survey
            .made
            .iter()
            .map(|&(record, ..)| record)
            .filter(|&record| survey.obstacles[record].is_none())
            .collect();
        let summaries =
            open.iter().any(|&record| survey.is_assigned[record]).then(|| context.summaries(module));
        let (signatures, graphs) = (LazyCell::new(|| Signatures::new(module)), context.graphs());
        let mut first_open = 0;
        for (id, function) in module.functions.iter() {
            first_open +=
                open[first_open..].iter().take_while(|&&record| survey.obstacles[record].is_some()).count();
            if first_open == open.len() {
                break;
            }
            let cfg = graphs[id].cfg(function);
            let kinds = Kinds::new(declarations, &signatures, function, cfg.reverse_postorder());
            survey.check_flows(declarations, &signatures, (function, cfg), &kinds);
            summaries.iter().for_each(|summaries| survey.check_owners((function, cfg), &kinds, summaries));
        }
        if open.iter().any(|&record| survey.obstacles[record].is_none()) {
            for (record, why) in costs::objections(module, &graphs, &context.calls(module), &survey.owners) {
                survey.obstacles[record].get_or_insert(why);
            }
        }
        Some(survey)
    }

    fn forbid(&mut self, kind: Kind, why: &'static str) {
        if let Some(record) = self.owners.of(kind) {
            self.obstacles[record].get_or_insert(why);
        }
    }

    fn note(&mut self, kind: Kind) {
        if let Referent::Record(record) = kind.referent() {
            self.may_be_nil[record] |= kind.may_be_nil();
        }
    }

    fn check_declarations(
        &mut self,
        declarations: &Declarations,
        holders: &IdVec<tigerc_ir::FieldId, usize>,
    ) {
        for (id, field) in declarations.fields.iter() {
            self.note(field.kind);
            if self.owners.of(field.kind) == Some(field.record) {
                self.forbid(field.kind, "it holds others of its type");
            } else if holders[id] > 1 {
                self.forbid(field.kind, "it is in a field that a subclass inherits");
            }
        }
        for (id, array) in declarations.arrays.iter() {
            self.note(array.kind);
            if self.owners.arrays[id].is_none() {
                self.forbid(array.kind, "it is in arrays that nest too deeply");
            }
        }
        declarations.globals.as_slice().iter().for_each(|global| self.note(global.kind));
        declarations
            .foreigns
            .as_slice()
            .iter()
            .for_each(|foreign| self.forbid(foreign.result_kind, "C returns it"));
    }

    /// A reference is used where `wanted` is expected.
    fn flow(&mut self, found: Kind, wanted: Kind) {
        if found.referent() != wanted.referent() && found.referent() != Referent::Nothing {
            [found, wanted]
                .into_iter()
                .for_each(|kind| self.forbid(kind, "it is held where other types may be"));
        }
    }

    fn compare(&mut self, left: Kind, right: Kind) {
        match (left.referent(), right.referent()) {
            (Referent::Nothing, _) | (_, Referent::Nothing) => {}
            (Referent::Array(one), Referent::Array(other)) if one == other => {}
            _ => [left, right].into_iter().for_each(|kind| self.forbid(kind, "it is compared with another")),
        }
    }

    fn check_owners(&mut self, (function, cfg): (&Function, &Cfg), kinds: &Kinds, summaries: &Summaries) {
        let ownership = LazyCell::new(|| Ownership::new(function, cfg, summaries));
        for each in uses(function, cfg.reverse_postorder().iter().copied()) {
            if let Referent::Record(record) = kinds.of(each.value).referent()
                && self.is_assigned[record]
                && self.obstacles[record].is_none()
            {
                self.obstacles[record] = ownership.objection(each);
            }
        }
    }

    fn check_flows(
        &mut self,
        declarations: &Declarations,
        signatures: &Signatures,
        (function, cfg): (&Function, &Cfg),
        kinds: &Kinds,
    ) {
        let blocks = cfg.reverse_postorder();
        let signature = |callee| signatures.get(callee).expect("a callee exists");
        function.params.iter().for_each(|&param| self.note(kinds.of(param)));
        self.note(function.result_kind);
        for &block in blocks {
            for value in function[block].definitions() {
                self.note(kinds.of(value));
                let (op, args) = (function[value].op, &function[value].args);
                if args.iter().all(|&arg| function[arg].ty != Type::Ref) {
                    continue;
                }
                let wanted = |position: usize| match (op, position) {
                    (Op::Call(callee), _) => Some(signature(callee).param_kinds[position]),
                    (Op::NewRecord(record), _) => {
                        Some(declarations.fields[declarations.records[record].fields[position]].kind)
                    }
                    (Op::LoadField(field) | Op::StoreField(field), 0) => {
                        Some(Kind::of(Referent::Record(declarations.fields[field].record)))
                    }
                    (Op::StoreField(field), _) => Some(declarations.fields[field].kind),
                    (Op::LoadElement(array) | Op::StoreElement(array), 0) => {
                        Some(Kind::of(Referent::Array(array)))
                    }
                    (Op::NewArray(array) | Op::StoreElement(array), _) => {
                        Some(declarations.arrays[array].kind)
                    }
                    (Op::StoreGlobal(global), _) => Some(declarations.globals[global].kind),
                    (Op::Compare(_) | Op::Check(..) | Op::Select(_), 0 | 1) | (Op::Length, _) => None,
                    (Op::Copy | Op::Narrow(_) | Op::Select(_), _) => Some(kinds.of(value)),
                    _ => Some(Kind::ANY),
                };
                for (position, &arg) in
                    args.iter().enumerate().filter(|&(_, &arg)| function[arg].ty == Type::Ref)
                {
                    wanted(position).into_iter().for_each(|wanted| self.flow(kinds.of(arg), wanted));
                }
                match op {
                    // Having a field says nothing of the parts that are added after it.
                    Op::LoadField(field) | Op::StoreField(field)
                        if matches!(kinds.of(args[0]).referent(), Referent::Having(_)) =>
                    {
                        self.forbid(declarations.fields[field].kind, "its holder's type is not known")
                    }
                    Op::Compare(_) | Op::Check(..) | Op::Select(_) => {
                        self.compare(kinds.of(args[0]), kinds.of(args[1]))
                    }
                    Op::Length if matches!(kinds.of(args[0]).referent(), Referent::Record(_)) => {
                        self.flow(kinds.of(args[0]), Kind::ANY)
                    }
                    _ => {}
                }
            }
            let end = &function[block].terminator;
            match (&end.exit, &end.args[..]) {
                (Exit::Branch(_), &[left, right]) => self.compare(kinds.of(left), kinds.of(right)),
                (Exit::Return, &[result]) => self.flow(kinds.of(result), function.result_kind),
                (&Exit::TailCall(callee), args) => {
                    args.iter()
                        .zip(&signature(callee).param_kinds)
                        .for_each(|(&arg, &param)| self.flow(kinds.of(arg), param));
                    // Its parts could not be made of a plain nil, as there is no code after the call.
                    if signature(callee).result_kind.referent() != function.result_kind.referent() {
                        [signature(callee).result_kind, function.result_kind]
                            .into_iter()
                            .for_each(|kind| self.flow(Kind::ANY, kind));
                    }
                }
                _ => {}
            }
            for edge in &end.edges {
                edge.args
                    .iter()
                    .zip(&function[edge.target].phis)
                    .for_each(|(&input, &phi)| self.flow(kinds.of(input), kinds.of(phi)));
            }
        }
    }
}
