//! Drops parameters and results that nothing needs, static links among them: useless-variable elimination
//! (Shivers, *Control-flow analysis of higher-order languages*, 1991, section 7.2).
//!
//! A parameter is needed if it is used other than by being passed to one that is not; a result, if it is used
//! other than by being returned as one that is not. A tail call ties two results together.

use tigerc_ir::analysis::Groups;
use tigerc_ir::pipeline::InternalError;
use tigerc_ir::{Exit, FuncId, Function, Id, IdVec, Module, Op, Type, Value, text};

use crate::facts::{Use, User, sites, uses};
use crate::{Changed, ModuleContext, Pass};

pub(crate) const PASS: Pass =
    Pass::program("dead-arguments", "drop parameters and results that are not needed", run);

tigerc_ir::define_id!(
    #[doc = "A result or a parameter."]
    Slot,
    "slot"
);

struct Needs {
    /// Each function's result, after which come its parameters.
    results: IdVec<FuncId, Slot>,
    is_needed: IdVec<Slot, bool>,
    /// If the first is needed, so is the second.
    implications: Vec<(Slot, Slot)>,
}

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    let mut needs = Needs { results: IdVec::new(), is_needed: IdVec::new(), implications: Vec::new() };
    for function in module.functions.as_slice() {
        needs.results.push(needs.is_needed.push(function.result == Type::Void));
        needs.is_needed.grow(needs.is_needed.len() + function.params.len(), false);
    }
    module.functions.iter().for_each(|(id, function)| needs.add_uses(id, function));
    needs.close();
    if !needs.is_needed.as_slice().contains(&false) {
        return Ok(Changed::Nothing);
    }
    let trace = &mut *context.trace;
    for id in module.functions.ids() {
        let function = &mut module.functions[id];
        trace.set_function(&function.name);
        for (_, &param) in
            function.params.iter().enumerate().filter(|&(index, _)| !needs.is_needed[needs.param(id, index)])
        {
            let name = || text::value_name(&module.declarations, function, param);
            trace.done("parameters dropped", function.location, || {
                format!("parameter {} dropped: it is not needed", name())
            });
        }
        if !needs.is_needed[needs.results[id]] {
            trace.did("results dropped", function.location, "result dropped: no caller needs it");
        }
        needs.trim(id, function);
    }
    Ok(Changed::Instructions)
}

impl Needs {
    fn param(&self, function: FuncId, index: usize) -> Slot {
        Slot::new(self.results[function].index() + 1 + index)
    }

    fn add_uses(&mut self, id: FuncId, function: &Function) {
        let mut slots: IdVec<Value, Option<Slot>> = IdVec::filled(None, function.values.len());
        function
            .params
            .iter()
            .enumerate()
            .for_each(|(index, &param)| slots[param] = Some(self.param(id, index)));
        uses(function, function.blocks.ids()).for_each(|Use { value, block, user }| {
            let slot = if let Op::Call(callee) = function[value].op {
                Some(self.results[callee])
            } else {
                slots[value]
            };
            let Some(slot) = slot else { return };
            let purpose = match (user, &function[block].terminator.exit) {
                (User::Inst(inst, index), _) if let Op::Call(callee) = function[inst].op => {
                    self.param(callee, index as usize)
                }
                (User::Exit(index), &Exit::TailCall(callee)) => self.param(callee, index as usize),
                (User::Exit(_), Exit::Return) => self.results[id],
                _ => return self.is_needed[slot] = true,
            };
            self.implications.push((purpose, slot));
        });
        for data in function.blocks.as_slice() {
            if let Exit::TailCall(callee) = data.terminator.exit {
                let (own, other) = (self.results[id], self.results[callee]);
                self.implications.extend([(own, other), (other, own)]);
            }
        }
    }

    fn close(&mut self) {
        let implied = Groups::new(self.is_needed.len(), &self.implications);
        let mut pending: Vec<Slot> = self.is_needed.ids().filter(|&slot| self.is_needed[slot]).collect();
        while let Some(slot) = pending.pop() {
            pending.extend(
                implied[slot].iter().filter(|&&next| !std::mem::replace(&mut self.is_needed[next], true)),
            );
        }
    }

    /// A filter, for `retain`, of a function's parameters or of a call's arguments.
    fn keeps<T>(&self, function: FuncId) -> impl FnMut(T) -> bool {
        let mut flags = self.is_needed.as_slice()[self.param(function, 0).index()..].iter();
        move |_| flags.next() == Some(&true)
    }

    fn trim(&self, id: FuncId, function: &mut Function) {
        let mut keeps = self.keeps(id);
        function.params.retain(|&param| keeps(param));
        for site in sites(function, function.blocks.ids()) {
            let mut keeps = self.keeps(site.callee);
            site.args_mut(function).retain(|&mut arg| keeps(arg));
            if let Some(call) = site.inst(function).filter(|_| !self.is_needed[self.results[site.callee]]) {
                (function[call].ty, function[call].name) = (Type::Void, None);
            }
        }
        if !self.is_needed[self.results[id]] {
            function.result = Type::Void;
            let exits = function.blocks.as_mut_slice().iter_mut().map(|data| &mut data.terminator);
            exits.filter(|exit| exit.exit == Exit::Return).for_each(|exit| exit.args.clear());
        }
    }
}
