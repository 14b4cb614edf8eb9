//! Calls: expanded in place, or taken for an unknown function of all that the callee can see.

use std::collections::BTreeSet;
use std::mem::take;

use tigerc_ir::{Effects, ForeignId, FuncId, Type};

use super::state::{Place, State, sort_of};
use super::{Encoder, memory, place_of};
use crate::Reason;
use crate::plan::Site;
use crate::program::{Routine, SIDES};
use crate::term::{Sort, Term};

/// `None` if a call does not return, or else its result, if it has one.
pub(super) type Returned = Option<Option<Term>>;

/// What a callee may do, on either side.
#[derive(Default)]
struct Footprint {
    touched: BTreeSet<Place>,
    written: BTreeSet<Place>,
    is_observable: bool,
    may_stop: bool,
    is_fresh: bool,
}

impl<'a> Encoder<'a, '_> {
    pub(super) fn call(
        &mut self,
        caller: &Routine,
        state: &mut State,
        (site, callee): (Site, FuncId),
        arguments: &[Term],
    ) -> Result<Returned, Reason> {
        if !self.task.plan.calls.includes(self.side, caller.id, site, self.stack.len() == 1) {
            let (footprint, function) = (self.footprint(callee), &self.program.module.functions[callee]);
            return Ok(self.unknown_call(
                state,
                &format!("call {}", function.name),
                arguments,
                &footprint,
                function.result,
            ));
        }
        if self.stack.iter().filter(|&&running| running == callee).count() > self.task.bound as usize {
            self.run.cutoffs.push(state.reach(self.terms));
            return Ok(None);
        }
        self.spend(state.weight())?;
        let locals = take(&mut state.locals);
        let Some(returned) = self.function(callee, arguments, take(state))? else { return Ok(None) };
        let result = returned.locals[0];
        *state = returned;
        state.locals = locals;
        Ok(Some(result))
    }

    pub(super) fn foreign_call(&mut self, state: &mut State, id: ForeignId, arguments: &[Term]) -> Returned {
        let foreign = &self.program.module.declarations.foreigns[id];
        let footprint = Footprint { is_observable: true, may_stop: true, ..Footprint::default() };
        self.unknown_call(state, &format!("foreign {}", foreign.name), arguments, &footprint, foreign.result)
    }

    fn footprint(&mut self, callee: FuncId) -> Footprint {
        let ids =
            self.task.pair.counterparts(self.side, callee).expect("a callee with no counterpart is expanded");
        let mut footprint = Footprint::default();
        for (side, id) in SIDES.into_iter().zip(ids) {
            let program = self.task.pair.program(side);
            let Effects { observable, may_fail, may_diverge, fresh, .. } =
                program.summaries.effects(tigerc_ir::Op::Call(id));
            footprint.is_observable |= observable;
            footprint.may_stop |= observable || may_fail || may_diverge;
            footprint.is_fresh |= fresh;
            footprint
                .touched
                .extend(program.summaries.reads(id).map(|region| place_of(self.terms, program, region)));
            footprint
                .written
                .extend(program.summaries.writes(id).map(|region| place_of(self.terms, program, region)));
        }
        footprint.touched.extend(&footprint.written);
        footprint
    }

    fn unknown_call(
        &mut self,
        state: &mut State,
        name: &str,
        arguments: &[Term],
        footprint: &Footprint,
        result: Type,
    ) -> Returned {
        arguments.iter().for_each(|&argument| self.run.heap.expose(self.terms, argument));
        let mut seen = arguments.to_vec();
        let is_event = footprint.is_observable || !footprint.written.is_empty();
        if is_event {
            seen.push(state.get(self.terms, Place::History));
            let views = footprint
                .touched
                .iter()
                .map(|&place| memory::view(self.terms, &mut self.run.heap, state, place, &[]));
            seen.extend(views.flatten());
        } else {
            // Such a call may be merged with another. One sample of memory would not show that they are the same.
            seen.extend(footprint.touched.iter().map(|&place| state.get(self.terms, place)));
            if footprint.is_fresh {
                let label = self.terms.label(name);
                seen.push(self.next_serial(state, label));
            }
        }
        let call = self.terms.free(name, &seen, Sort::Token);
        self.run.heap.add_event(call);
        if is_event {
            state.places.insert(Place::History, call);
        } else {
            let is_safe = self.terms.free("meets its needs", &[call], Sort::Bool);
            self.need(state, is_safe);
        }
        for &place in &footprint.written {
            state.places.insert(place, place.unknown(self.terms, &[call]));
        }
        let returns = if footprint.may_stop {
            self.terms.free("returns", &[call], Sort::Bool)
        } else {
            self.terms.bool(true)
        };
        let result = (result != Type::Void).then(|| self.terms.free("result", &[call], sort_of(result)));
        self.end_unless(state, returns, "stop in a call", &[call]).then_some(result)
    }
}
