//! Lambda lifting (Johnsson, 1985): a nested function that only reads its enclosing frame gets the variables
//! as arguments in place of the static link. The frame may then no longer escape, and need no allocation.
//!
//! The link must be used only to load fields that no call of the function can write, and to call the function
//! itself. Its kind says that it is a frame and not nil, so callers can load the fields whether or not they turn
//! out to be needed.

use tigerc_ir::pipeline::{InternalError, Param};
use tigerc_ir::{Declarations, FieldId, FuncId, Function, IdVec, Module, Op, Region, Value};

use crate::edit::rewrite;
use crate::facts::{instructions, sites, uses};
use crate::{Changed, ModuleContext, Pass};

pub(crate) const PASS: Pass =
    Pass::program("lift", "pass read-only outer variables as arguments, in place of the static link", run)
        .with_params(&[PARAMS]);

const PARAMS: Param = Param::new("lift-params", 6, "most parameters that a function may have after lifting");

/// The parameter that is the link, and the fields that replace it.
#[derive(Clone)]
struct Lifting {
    link: usize,
    fields: Vec<FieldId>,
}

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    let mut plans: IdVec<FuncId, Option<Lifting>> =
        module.functions.iter().map(|(id, function)| plan(id, function, &module.declarations)).collect();
    if plans.as_slice().iter().all(Option::is_none) {
        return Ok(Changed::Nothing);
    }
    let (summaries, trace) = (context.summaries(module), &mut *context.trace);
    for (id, function) in module.functions.iter() {
        let Some(Lifting { fields, .. }) = &plans[id] else { continue };
        trace.set_function(&function.name);
        let written = fields.iter().find(|&&field| summaries.may_write(Op::Call(id), Region::Field(field)));
        if let Some(&field) = written {
            trace.missed(function.location, || {
                format!("static link kept: a call may write {}", module.declarations.fields[field].name)
            });
        } else if function.params.len() - 1 + fields.len() > trace.param(&PARAMS) {
            trace.held_back(function.location, "static link kept: the arguments would be over lift-params");
        } else {
            trace.done("functions lifted", function.location, || {
                format!("{} outer variables passed as arguments", fields.len())
            });
            continue;
        }
        plans[id] = None;
    }
    for id in module.functions.ids() {
        let function = &mut module.functions[id];
        load_at_calls(function, &plans, &module.declarations);
        plans[id].iter().for_each(|lifting| take_as_params(function, lifting, &module.declarations));
    }
    Ok(Changed::Instructions)
}

fn plan(id: FuncId, function: &Function, declarations: &Declarations) -> Option<Lifting> {
    let frame_read = |inst: Value| match function[inst].op {
        Op::LoadField(field) if declarations.records[declarations.fields[field].record].is_frame => {
            Some((function[inst].args[0], field))
        }
        _ => None,
    };
    let mut reads: Vec<(Value, FieldId)> = instructions(function).filter_map(frame_read).collect();
    let &(param, _) = reads
        .iter()
        .find(|&&(base, _)| function[base].op == Op::Param && !function[base].kind.may_be_nil())?;
    let link = function.params.iter().position(|&other| other == param)?;
    reads.retain(|&(base, _)| base == param);
    let own_calls = sites(function, function.blocks.ids()).into_iter().filter(|site| site.callee == id);
    let passed_on = own_calls.filter(|site| site.args(function)[link] == param).count();
    let count = uses(function, function.blocks.ids()).filter(|each| each.value == param).count();
    let mut fields: Vec<FieldId> = reads.iter().map(|&(_, field)| field).collect();
    fields.sort_unstable();
    fields.dedup();
    (count == reads.len() + passed_on).then_some(Lifting { link, fields })
}

fn load_at_calls(
    function: &mut Function,
    plans: &IdVec<FuncId, Option<Lifting>>,
    declarations: &Declarations,
) {
    let mut loads = Vec::new();
    for site in sites(function, function.blocks.ids()) {
        let Some(Lifting { link, fields }) = &plans[site.callee] else { continue };
        let (frame, location) = (site.args_mut(function).remove(*link), site.location(function));
        for &field in fields {
            let load =
                function.create(Op::LoadField(field), &[frame], declarations.fields[field].ty, location);
            site.args_mut(function).push(load);
            loads.push((site, load));
        }
    }
    for group in loads.chunk_by(|first, second| first.0.block == second.0.block) {
        let insts = &mut function[group[0].0.block].insts;
        let mut placed: Vec<(usize, Value)> =
            group.iter().map(|&(site, load)| (site.position, load)).collect();
        placed.extend(insts.drain(..).enumerate());
        placed.sort_by_key(|&(position, _)| position);
        insts.extend(placed.into_iter().map(|(_, inst)| inst));
    }
}

fn take_as_params(function: &mut Function, lifting: &Lifting, declarations: &Declarations) {
    let link = function.params.remove(lifting.link);
    let insts: Vec<Value> = instructions(function).collect();
    for &field in &lifting.fields {
        let param = function.add_param(declarations.fields[field].ty, None);
        function[param].kind = declarations.fields[field].kind;
        for &inst in &insts {
            if function[inst].op == Op::LoadField(field) && function[inst].args[0] == link {
                rewrite(function, inst, Op::Copy, &[param]);
            }
        }
    }
}
