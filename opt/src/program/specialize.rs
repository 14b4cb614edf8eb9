//! Procedure cloning (Cooper, Hall and Kennedy, "A methodology for procedure cloning", 1993).
//!
//! A function that loops or recurses gets a copy for a call that passes it a *telling* constant: one that it
//! divides by, or tests against a constant, and hands on unchanged in its calls of itself. Calls with the same
//! constants share a copy. `dead-arguments` then drops the parameters.

use std::collections::BTreeMap;

use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::{InternalError, Param, Trace};
use tigerc_ir::{Exit, FuncId, Function, IdVec, Module, Op, Value};

use super::Names;
use crate::Pass;
use crate::calls::{Site, sites, size_of};
use crate::edit::{instructions, map_uses};

pub(crate) const PASS: Pass =
    Pass::module("specialize", "copy functions for the constant arguments that they divide by or test", run)
        .with_params(&[SIZE, COPIES, GROWTH]);

const SIZE: Param = Param::new("specialize-size", 300, "largest function that is copied");
const COPIES: Param = Param::new("specialize-copies", 4, "most copies of one function");
const GROWTH: Param = Param::new("specialize-growth", 3000, "most instructions in all copies together");

/// Constant arguments, by position.
type Constants = Vec<(usize, i64)>;

struct Candidate {
    size: usize,
    telling_params: Vec<usize>,
    copies: BTreeMap<Constants, FuncId>,
}

fn run(module: &mut Module, trace: &mut Trace) -> Result<(), InternalError> {
    let mut candidates: IdVec<FuncId, Option<Candidate>> = module.functions.ids().map(|_| None).collect();
    let mut names = None;
    let mut room = trace.param(&GROWTH);
    for caller in module.functions.ids() {
        for site in sites(&module.functions[caller], module.functions[caller].blocks.ids()) {
            let (function, callee) = (&module.functions[caller], &module.functions[site.callee]);
            let constant = |&index: &usize| Some((index, function.as_int(site.args(function)[index])?));
            // A copy made earlier may call another copy, which is not copied again.
            let is_original = candidates.get(site.callee).is_some() && site.callee != caller;
            if !is_original || site.args(function).iter().all(|&arg| function.as_int(arg).is_none()) {
                continue;
            }
            let candidate =
                candidates[site.callee].get_or_insert_with(|| Candidate::new(site.callee, callee));
            let constants: Constants = candidate.telling_params.iter().filter_map(constant).collect();
            if constants.is_empty() {
                continue;
            }
            let (name, location) = (callee.name.clone(), site.location(function));
            trace.set_function(&function.name);
            if !candidate.copies.contains_key(&constants) {
                if candidate.size > trace.param(&SIZE).min(room)
                    || candidate.copies.len() >= trace.param(&COPIES)
                {
                    trace.missed(location, || {
                        format!("{name} not specialized: a copy would be over a specialize limit")
                    });
                    continue;
                }
                room -= candidate.size;
                let names = names.get_or_insert_with(|| {
                    Names::new(module.functions.as_slice().iter().map(|function| &function.name))
                });
                let copy = add_copy(module, site.callee, names.fresh(&name), &constants);
                candidate.copies.insert(constants.clone(), copy);
            }
            site.redirect(&mut module.functions[caller], candidate.copies[&constants]);
            trace.done("calls specialized", location, || {
                format!("{name} specialized for {} of its arguments", constants.len())
            });
        }
    }
    Ok(())
}

fn own_calls(id: FuncId, function: &Function) -> Vec<Site> {
    sites(function, function.blocks.ids()).into_iter().filter(|site| site.callee == id).collect()
}

impl Candidate {
    fn new(id: FuncId, function: &Function) -> Self {
        let (cfg, own_calls) = (Cfg::new(function), own_calls(id, function));
        let divisors = instructions(function)
            .filter(|&inst| matches!(function[inst].op, Op::Binary(op) if op.is_division()));
        let mut telling: Vec<Value> = divisors.map(|inst| function[inst].args[1]).collect();
        for terminator in function.blocks.as_slice().iter().map(|data| &data.terminator) {
            if matches!(terminator.exit, Exit::Branch(_) | Exit::Switch(_))
                && terminator.args[1..].iter().all(|&arg| function[arg].op.is_constant())
            {
                telling.push(terminator.args[0]);
            }
        }
        telling.sort_unstable();
        let repeats = cfg.has_cycle() || !own_calls.is_empty();
        let is_telling = |&index: &usize| {
            let param = function.params[index];
            repeats
                && telling.binary_search(&param).is_ok()
                && own_calls.iter().all(|site| site.args(function)[index] == param)
        };
        let telling_params = (0..function.params.len()).filter(is_telling).collect();
        Self { size: size_of(function, cfg.reverse_postorder()), telling_params, copies: BTreeMap::new() }
    }
}

fn add_copy(module: &mut Module, original: FuncId, name: String, constants: &Constants) -> FuncId {
    let id = module.functions.push(module.functions[original].clone());
    let copy = &mut module.functions[id];
    copy.name = name;
    own_calls(original, copy).into_iter().for_each(|site| site.redirect(copy, id));
    for &(index, number) in constants {
        let (param, constant) = (copy.params[index], copy.int(number));
        map_uses(copy, copy.blocks.ids(), |value| if value == param { constant } else { value });
    }
    id
}
