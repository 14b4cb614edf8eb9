//! Does without the objects of a small record type whose identity is never seen: they are never compared, and
//! either never assigned to or each kept by [one owner](ownership) (Weeks,
//! "Whole-program compilation in MLton", 2006; Dolby and Chien, "An automatic object inlining optimization", 2000).
//!
//! Wherever a reference to such a record was held, its fields are held instead, as *parts*:
//!
//! ```text
//! p: point                        p.x, p.y             in values, parameters, results and globals
//! line {from: point, n: int}      line {from.x, n, from.y}
//! array of point                  an array of x and an array of y
//! ```
//!
//! Nil is all parts zero. If a reference may be nil, one part is never zero otherwise: a reference that is never nil,
//! an int that is moved off zero, or else a flag.

mod costs;
mod declare;
mod ownership;
mod rewrite;
mod survey;

use tigerc_ir::pipeline::{InternalError, Param};
use tigerc_ir::verify::Signatures;
use tigerc_ir::{Declarations, IdVec, Kind, Module, RecordId, Region, Type};

use crate::{Changed, ModuleContext, Pass};
use declare::Splits;
use survey::{Owners, Survey};

pub(crate) const PASS: Pass =
    Pass::program("unbox", "hold the fields of small records in place of references to them", run)
        .with_params(&[PARTS]);

const PARTS: Param = Param::new("unbox-parts", 4, "most parts that replace a reference");

/// How the parts of a record that may be nil show that it is not.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    /// It is never nil.
    Always,
    /// This field is held plus this number, which makes it other than zero.
    Field(usize, i64),
    /// There is one more part, which is 1.
    Flag,
}

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    // A pass that drops a result may have left its kind.
    for function in module.functions.as_mut_slice().iter_mut().filter(|function| function.result != Type::Ref)
    {
        function.result_kind = Kind::ANY;
    }
    let most_parts = context.trace.param(&PARTS);
    let Some(survey) = Survey::new(module, context, most_parts) else {
        return Ok(Changed::Nothing);
    };
    let declarations = &module.declarations;
    let mut chosen: IdVec<RecordId, Option<Presence>> = IdVec::filled(None, declarations.records.len());
    let mut is_held = IdVec::filled(false, chosen.len());
    for &(record, maker, location) in &survey.made {
        let (name, fields) = (&declarations.records[record].name, &declarations.records[record].fields);
        let held = || fields.iter().filter_map(|&field| survey.owners.of(declarations.fields[field].kind));
        let verdict = match survey.obstacles[record] {
            Some(obstacle) => Err(obstacle),
            None if is_held[record] || held().any(|inner| chosen[inner].is_some()) => {
                Err("it holds, or is held by, another that is unboxed")
            }
            None if !survey.may_be_nil[record] => Ok(Presence::Always),
            None => Some(presence(module, record, survey.is_assigned[record], context))
                .filter(|&presence| presence != Presence::Flag || fields.len() < most_parts)
                .ok_or("with a flag for nil its parts would be over unbox-parts"),
        };
        context.trace.set_function(&module.functions[maker].name);
        match verdict {
            Ok(presence) => {
                chosen[record] = Some(presence);
                held().for_each(|inner| is_held[inner] = true);
                context.trace.done("types unboxed", location, || {
                    format!("no {name} is allocated: its fields are held in its place")
                });
            }
            Err(why) => context.trace.missed(location, || format!("{name} stays an object: {why}")),
        }
    }
    if chosen.as_slice().iter().all(Option::is_none) {
        return Ok(Changed::Nothing);
    }
    let (before, signatures, graphs) =
        (module.declarations.clone(), Signatures::new(module), context.graphs());
    let owners = Owners::new(&before, |record| chosen[record].is_some());
    let splits =
        Splits::declare(&mut module.declarations, &before, &signatures, (owners, chosen), survey.is_assigned);
    for id in module.functions.ids() {
        let function = &mut module.functions[id];
        rewrite::function(function, graphs[id].cfg(function), (&before, &signatures), &splits);
    }
    Ok(Changed::ControlFlow)
}

fn presence(module: &Module, record: RecordId, is_assigned: bool, context: &mut ModuleContext) -> Presence {
    let (cells, Declarations { records, fields, .. }) = (context.cells(module), &module.declarations);
    let choices = records[record].fields.iter().enumerate().filter_map(|(index, &field)| {
        let fact = cells.held_in(Region::Field(field));
        let shift = match fields[field].ty {
            // A later test for nil would keep alive what the field held before it was assigned to.
            Type::Ref if is_assigned => return None,
            _ if fact.is_nonzero => 0,
            Type::Int => 1_i64
                .checked_sub(fact.range.low)
                .filter(|&shift| fact.range.high.checked_add(shift).is_some())?,
            _ => return None,
        };
        Some((shift != 0, index, shift))
    });
    choices.min().map_or(Presence::Flag, |(_, index, shift)| Presence::Field(index, shift))
}
