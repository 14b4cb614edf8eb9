//! Procedure cloning (Cooper, Hall and Kennedy, "A methodology for procedure cloning", 1993).
//!
//! A function gets a copy for a call that tells it something useful:
//! - an int that it divides by or tests against a constant, if it loops or recurses and never changes that int;
//! - the [tag](crate::facts::Tags) of a closure or an object that it dispatches on, itself or in a callee.
//!
//! Calls that tell the same share a copy, and a copy's own calls are specialized in turn.

use std::cell::LazyCell;
use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::{InternalError, Param};
use tigerc_ir::{Exit, FuncId, Function, Id, IdVec, Module, Op, Value};

use crate::edit::{Names, map_uses, rewrite};
use crate::facts::{Site, Tags, instructions, sites, size_of};
use crate::{Changed, ModuleContext, Pass};

pub(crate) const PASS: Pass = Pass::program(
    "specialize",
    "copy functions for constant arguments, and for known closures and classes",
    run,
)
.with_params(&[SIZE, COPIES, GROWTH]);

const SIZE: Param = Param::new("specialize-size", 300, "largest function that is copied");
const COPIES: Param = Param::new("specialize-copies", 4, "most copies of one function");
const GROWTH: Param = Param::new("specialize-growth", 3000, "most instructions in all copies together");

/// For some parameters, by position: the int, or the tag of the record.
type Told = Vec<(usize, i64)>;

struct Original {
    size: usize,
    telling_ints: Vec<usize>,
    copies: BTreeMap<Told, FuncId>,
}

/// The parameters whose tags are worth knowing.
struct Dispatch {
    tags: Tags,
    params: FxHashSet<(FuncId, usize)>,
}

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    let (dispatch, trace, count) = (Dispatch::new(module), &mut *context.trace, module.functions.len());
    let mut originals: IdVec<FuncId, Option<Original>> = module.functions.ids().map(|_| None).collect();
    let mut knowledge: IdVec<FuncId, Told> = IdVec::filled(Vec::new(), module.functions.len());
    let (mut names, mut room) = (None, trace.param(&GROWTH));
    for caller in (0..).map(FuncId::new) {
        let Some(function) = module.functions.get(caller) else { break };
        for site in sites(function, function.blocks.ids()) {
            let Some(slot) = originals.as_mut_slice().get_mut(site.callee.index()) else { continue };
            let (function, callee) = (&module.functions[caller], &module.functions[site.callee]);
            let mut told = dispatch.known_tags(function, site, &knowledge[caller]);
            if told.is_empty() && site.args(function).iter().all(|&arg| function.as_int(arg).is_none()) {
                continue;
            }
            let original = slot.get_or_insert_with(|| Original::new(site.callee, callee));
            let constant = |&index: &usize| Some((index, function.as_int(site.args(function)[index])?));
            told.extend(original.telling_ints.iter().filter_map(constant));
            if told.is_empty() {
                continue;
            }
            let (name, location) = (callee.name.clone(), site.location(function));
            trace.set_function(&function.name);
            if !original.copies.contains_key(&told) {
                if original.size > trace.param(&SIZE).min(room)
                    || original.copies.len() >= trace.param(&COPIES)
                {
                    trace.missed(location, || {
                        format!("{name} not specialized: a copy would be over a specialize limit")
                    });
                    continue;
                }
                room -= original.size;
                let taken = module.functions.as_slice().iter().map(|function| &function.name);
                let mut copy = specialized(callee, &told, &dispatch.tags);
                copy.name = names.get_or_insert_with(|| Names::new(taken)).fresh(&name);
                original.copies.insert(told.clone(), module.functions.push(copy));
                knowledge.push(told.clone());
            }
            site.redirect(&mut module.functions[caller], original.copies[&told]);
            trace.done("calls specialized", location, || {
                format!("{name} specialized for {} of its arguments", told.len())
            });
        }
    }
    Ok(Changed::instructions_if(module.functions.len() > count))
}

/// The values that a function's branches and switches test against constants.
fn tested_values(function: &Function) -> impl Iterator<Item = Value> {
    function.blocks.as_slice().iter().map(|data| &data.terminator).filter_map(|terminator| {
        let (&tested, others) = terminator.args.split_first()?;
        let is_test = matches!(terminator.exit, Exit::Branch(_) | Exit::Switch(_));
        (is_test && others.iter().all(|&other| function.as_int(other).is_some())).then_some(tested)
    })
}

fn position_of(function: &Function, value: Value) -> Option<usize> {
    (function[value].op == Op::Param).then(|| function.params.iter().position(|&param| param == value))?
}

impl Dispatch {
    fn new(module: &Module) -> Self {
        let tags = Tags::new(module);
        let mut pending = Vec::new();
        for (id, function) in module.functions.iter() {
            let records = tested_values(function).filter_map(|value| tags.record_read_by(function, value));
            pending.extend(records.filter_map(|record| Some((id, position_of(function, record)?))));
        }
        let mut sources = LazyCell::new(|| argument_sources(module));
        let mut params = FxHashSet::default();
        while let Some(param) = pending.pop() {
            params.insert(param);
            pending.extend(sources.remove(&param).unwrap_or_default());
        }
        Self { tags, params }
    }

    fn known_tags(&self, caller: &Function, site: Site, own: &Told) -> Told {
        let inherited = |arg| {
            own.iter()
                .find(|&&(index, _)| caller.params[index] == caller.unnarrowed(arg))
                .map(|&(_, tag)| tag)
        };
        let wanted = site
            .args(caller)
            .iter()
            .enumerate()
            .filter(|&(index, _)| self.params.contains(&(site.callee, index)));
        wanted
            .filter_map(|(index, &arg)| {
                Some((index, self.tags.of_new(caller, arg).or_else(|| inherited(arg))?))
            })
            .collect()
    }
}

/// For each parameter, the callers' parameters that are passed straight to it.
fn argument_sources(module: &Module) -> FxHashMap<(FuncId, usize), Vec<(FuncId, usize)>> {
    let mut sources: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for (id, function) in module.functions.iter() {
        for site in sites(function, function.blocks.ids()) {
            for (index, &arg) in site.args(function).iter().enumerate() {
                if let Some(own) = position_of(function, function.unnarrowed(arg)) {
                    sources.entry((site.callee, index)).or_default().push((id, own));
                }
            }
        }
    }
    sources
}

impl Original {
    fn new(id: FuncId, function: &Function) -> Self {
        let cfg = Cfg::new(function);
        let mut own_calls = sites(function, function.blocks.ids());
        own_calls.retain(|site| site.callee == id);
        let divisions = instructions(function)
            .filter(|&inst| matches!(function[inst].op, Op::Binary(op) if op.is_division()));
        let telling: FxHashSet<Value> =
            divisions.map(|inst| function[inst].args[1]).chain(tested_values(function)).collect();
        let repeats = cfg.has_cycle() || !own_calls.is_empty();
        let is_telling = |&index: &usize| {
            let param = function.params[index];
            repeats
                && telling.contains(&param)
                && own_calls.iter().all(|site| site.args(function)[index] == param)
        };
        let telling_ints = (0..function.params.len()).filter(is_telling).collect();
        Self { size: size_of(function, cfg.reverse_postorder()), telling_ints, copies: BTreeMap::new() }
    }
}

fn specialized(original: &Function, told: &Told, tags: &Tags) -> Function {
    let mut copy = original.clone();
    for &(index, number) in told {
        let (param, constant) = (copy.params[index], copy.int(number));
        if copy[param].ty == copy[constant].ty {
            let blocks = copy.blocks.ids();
            map_uses(&mut copy, blocks, |value| if value == param { constant } else { value });
        }
        for read in instructions(original).filter(|&inst| tags.record_read_by(original, inst) == Some(param))
        {
            rewrite(&mut copy, read, Op::Copy, &[constant]);
        }
    }
    copy
}
