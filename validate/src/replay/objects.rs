//! Makes arguments, globals and objects of a model. What the model leaves open gets any value of the right kind.

use rustc_hash::FxHashMap;
use tigerc_ir::{Declarations, GlobalId, Kind, Referent, Region, Type, text};

use crate::encode::{Run, Task, parameter, place_of};
use crate::program::{SIDES, Side};
use crate::smt::{Constant, Model};
use crate::term::{Symbol, Term, Terms};

/// No longer array or string is built.
const LONGEST: i64 = 1 << 16;

#[derive(Clone, Copy)]
pub(super) enum Datum {
    Int(i64),
    Nil,
    Object(usize),
}

pub(super) enum Object {
    String(Vec<u8>),
    Record(tigerc_ir::RecordId, Vec<Datum>),
    Array(tigerc_ir::ArrayId, Vec<Datum>),
}

/// The state in which a function is called.
pub(super) struct Start {
    pub arguments: Vec<(String, Type, Datum)>,
    pub globals: Vec<(GlobalId, String, Datum)>,
    pub objects: Vec<Object>,
}

impl Start {
    /// Nothing, if the model asks for an object that is too large or of no declared type.
    pub(super) fn from_model(task: Task, terms: &mut Terms, before: &Run, model: &Model) -> Option<Self> {
        let program = task.pair.program(Side::Before);
        let (declarations, function) =
            (&program.module.declarations, &program.module.functions[task.entries[0]]);
        let regions = declarations
            .fields
            .ids()
            .map(Region::Field)
            .chain(declarations.arrays.ids().map(Region::Elements));
        let memories =
            regions.map(|region| (place_of(terms, program, region).unknown(terms, &[]), region)).collect();
        let mut maker = Maker::new(declarations, terms, &memories, before, model);

        let mut arguments = Vec::new();
        for (index, &param) in function.params.iter().enumerate() {
            let (ty, kind) = (function[param].ty, function[param].kind);
            let datum = maker.datum(model.get(&parameter(terms, index, ty)), ty, kind)?;
            arguments.push((text::value_name(declarations, function, param), ty, datum));
        }
        let mut globals = Vec::new();
        for (id, global) in declarations.globals.iter() {
            let (region, call) = (Region::Global(id), tigerc_ir::Op::Call(task.entries[0]));
            let touches = |summaries: &tigerc_ir::analysis::Summaries| {
                summaries.may_load(call, region) || summaries.may_write(call, region)
            };
            if SIDES.iter().any(|&side| touches(&task.pair.program(side).summaries)) {
                let value = model.get(&place_of(terms, program, region).unknown(terms, &[]));
                globals.push((id, global.name.clone(), maker.datum(value, global.ty, global.kind)?));
            }
        }
        Some(Self { arguments, globals, objects: maker.objects })
    }

    /// Whether a path starts from an argument, or from a global that matters.
    pub(super) fn names_root_of(&self, path: &str) -> bool {
        let mut roots = self
            .arguments
            .iter()
            .map(|argument| &argument.0)
            .chain(self.globals.iter().map(|global| &global.1));
        roots.any(|root| {
            path.strip_prefix(root.as_str())
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        })
    }
}

/// What a model says of one reference.
#[derive(Default)]
struct Description<'a> {
    is_nil: bool,
    text: Option<Vec<u8>>,
    length: Option<i64>,
    bytes: FxHashMap<i64, i64>,
    contents: FxHashMap<(Region, i64), &'a Constant>,
    kinds: Vec<(Kind, bool)>,
}

struct Maker<'a> {
    declarations: &'a Declarations,
    descriptions: FxHashMap<&'a Constant, Description<'a>>,
    /// The objects made for each reference. The solver may use one name for objects of unrelated kinds.
    made: FxHashMap<Option<&'a Constant>, Vec<(Kind, usize)>>,
    objects: Vec<Object>,
}

impl<'a> Maker<'a> {
    fn new(
        declarations: &'a Declarations,
        terms: &Terms,
        memories: &FxHashMap<Term, Region>,
        before: &Run,
        model: &'a Model,
    ) -> Self {
        let mut descriptions: FxHashMap<&Constant, Description> = FxHashMap::default();
        for (&term, value) in model {
            let args: Vec<&Constant> = terms[term].args.iter().filter_map(|arg| model.get(arg)).collect();
            match (terms.symbol(term), &args[..], value) {
                (Some(Symbol::Nil), ..) => descriptions.entry(value).or_default().is_nil = true,
                (Some(Symbol::Literal(label)), ..) => {
                    descriptions.entry(value).or_default().text = Some(terms.text(label).to_vec())
                }
                (Some(Symbol::ShortString), [Constant::Int(code @ -1..256)], _) => {
                    descriptions.entry(value).or_default().text =
                        Some(u8::try_from(*code).into_iter().collect());
                }
                (Some(Symbol::Length), [object], Constant::Int(length)) => {
                    descriptions.entry(object).or_default().length = Some(*length)
                }
                (Some(Symbol::Byte), [object, Constant::Int(index)], Constant::Int(byte)) => {
                    descriptions.entry(object).or_default().bytes.insert(*index, *byte);
                }
                (Some(Symbol::Load), [_, object, Constant::Int(index)], _)
                    if let Some(&region) = memories.get(&terms[term].args[0]) =>
                {
                    descriptions.entry(object).or_default().contents.insert((region, *index), value);
                }
                _ => {}
            }
        }
        for &(claim, kind) in &before.narrowings {
            if let (Some(&Constant::Bool(holds)), Some(object)) =
                (model.get(&claim), model.get(&terms[claim].args[0]))
            {
                descriptions.entry(object).or_default().kinds.push((kind, holds));
            }
        }
        Self { declarations, descriptions, made: FxHashMap::default(), objects: Vec::new() }
    }

    fn datum(&mut self, value: Option<&'a Constant>, ty: Type, kind: Kind) -> Option<Datum> {
        if ty == Type::Int {
            return Some(Datum::Int(if let Some(&Constant::Int(number)) = value { number } else { 0 }));
        }
        let is_nil = value.is_none_or(|value| self.descriptions.get(value).is_some_and(|known| known.is_nil));
        if is_nil && kind.may_be_nil() || kind.referent() == Referent::Nothing {
            return Some(Datum::Nil);
        }
        let (value, declarations) = (value.filter(|_| !is_nil), self.declarations);
        let made = self.made.entry(value).or_default();
        if let Some(&(_, index)) = made.iter().find(|&&(own, _)| declarations.fits(own, kind)) {
            return Some(Datum::Object(index));
        }
        let (index, own) = (self.objects.len(), self.exact_kind(value, kind)?);
        // It is listed before it is filled in, since it may refer to itself.
        self.made.entry(value).or_default().push((own, index));
        self.objects.push(Object::String(Vec::new()));
        self.objects[index] = self.object(value, own.referent())?;
        Some(Datum::Object(index))
    }

    /// The type within a kind that agrees best with the model.
    fn exact_kind(&self, value: Option<&Constant>, kind: Kind) -> Option<Kind> {
        let declarations = self.declarations;
        let (arrays, records) = (
            declarations.arrays.ids().map(Referent::Array),
            declarations.records.ids().map(Referent::Record),
        );
        let candidates = [Referent::String].into_iter().chain(arrays).chain(records).map(Kind::of);
        let claims =
            value.and_then(|value| self.descriptions.get(value)).map_or(&[][..], |known| &known.kinds);
        let conflicts = |&own: &Kind| {
            claims.iter().filter(|&&(claimed, holds)| declarations.fits(own, claimed) != holds).count()
        };
        candidates.filter(|&own| declarations.fits(own, kind)).min_by_key(conflicts)
    }

    fn object(&mut self, value: Option<&'a Constant>, referent: Referent) -> Option<Object> {
        let (declarations, known) = (self.declarations, value.and_then(|value| self.descriptions.get(value)));
        let length = known.and_then(|known| known.length).unwrap_or(0);
        let content = |maker: &Self, place| maker.descriptions.get(value?)?.contents.get(&place).copied();
        Some(match referent {
            Referent::Record(record) => {
                let fields = declarations.records[record].fields.iter().map(|&id| {
                    self.datum(
                        content(self, (Region::Field(id), 0)),
                        declarations.fields[id].ty,
                        declarations.fields[id].kind,
                    )
                });
                Object::Record(record, fields.collect::<Option<_>>()?)
            }
            _ if length > LONGEST => return None,
            Referent::Array(id) => {
                let array = &declarations.arrays[id];
                let elements = (0..length).map(|index| {
                    self.datum(content(self, (Region::Elements(id), index)), array.element, array.kind)
                });
                Object::Array(id, elements.collect::<Option<_>>()?)
            }
            _ => {
                let byte =
                    |index| known.and_then(|known| known.bytes.get(&index)).map_or(b'a', |&byte| byte as u8);
                Object::String(
                    known
                        .and_then(|known| known.text.clone())
                        .unwrap_or_else(|| (0..length).map(byte).collect()),
                )
            }
        })
    }
}
