//! What the old code may take for granted of the values that come from outside it.

use rustc_hash::FxHashSet;
use tigerc_ir::{Cond, Id, Op, Referent, Region, Type, Value};
use tigerc_opt::facts::{Fact, Interval};

use super::Encoder;
use super::state::{State, sort_of};
use crate::program::{Routine, Side};
use crate::term::{ALL_INTS, Term};

impl Encoder<'_, '_> {
    /// Gives a value its term.
    pub(super) fn define(&mut self, routine: &Routine, state: &mut State, value: Value, mut term: Term) {
        let op = routine.function[value].op;
        if op.effects().reads.is_some() || matches!(op, Op::Param | Op::Call(_) | Op::Foreign(_)) {
            self.trust_kind(routine, state, value, term);
        }
        if op.effects().reads.is_some() {
            self.need_written(routine, state, value, term);
        }
        if self.side == Side::Before && self.task.assumes_facts {
            self.assume_size(routine, state, value, term);
            term = self.assume_fact(routine, state, value, term);
        }
        state.locals[value.index()] = Some(term);
    }

    fn promise(&mut self, state: &State, fact: Term) {
        // A fact that is plainly false would only hide the code that follows.
        if state.knows(self.terms, fact).is_none() {
            let reach = state.reach(self.terms);
            self.run.promises.push(self.terms.implies(reach, fact));
        }
    }

    pub(super) fn is_not_nil(&mut self, reference: Term) -> Term {
        let nil = self.terms.nil();
        self.holds(Cond::Ne, reference, nil)
    }

    /// The verifier holds both sides to their kinds.
    pub(super) fn trust_kind(&mut self, routine: &Routine, state: &State, value: Value, term: Term) {
        if self.side == Side::Before
            && routine.function[value].ty == Type::Ref
            && !routine.kinds.of(value).may_be_nil()
        {
            let fact = self.is_not_nil(term);
            self.promise(state, fact);
        }
    }

    /// A global, a variable or a frame's field is nil until it is written, though its kind may say that it never is.
    fn need_written(&mut self, routine: &Routine, state: &State, value: Value, term: Term) {
        if routine.function[value].ty != Type::Ref || routine.kinds.of(value).may_be_nil() {
            return;
        }
        let (mut arms, mut pending) = (FxHashSet::default(), vec![term]);
        while let Some(arm) = pending.pop() {
            if let (true, Some([_, one, other])) = (arms.insert(arm), self.terms.as_ite(arm)) {
                pending.extend([one, other]);
            }
        }
        if arms.contains(&self.terms.nil()) {
            let is_written = self.is_not_nil(term);
            self.need(state, is_written);
        }
    }

    /// The cell that a value is read from, in words.
    fn cell(&self, routine: &Routine, value: Value) -> Option<String> {
        let (function, inst) = (routine.function, &routine.function[value]);
        match inst.op {
            Op::Param => {
                let position = function.params.iter().position(|&param| param == value)?;
                Some(format!("parameter {} of `{}`", position + 1, function.name))
            }
            Op::Call(callee) => Some(format!("the result of `{}`", self.program.name(callee))),
            Op::Length => {
                Some(format!("the length of {}", self.cell(routine, function.unnarrowed(inst.args[0]))?))
            }
            op => op.effects().reads.map(|region| self.program.region(region).0),
        }
    }

    fn assume_fact(&mut self, routine: &Routine, state: &State, value: Value, term: Term) -> Term {
        let (fact, ty) =
            (self.program.cells().read(routine.id, routine.function, value), routine.function[value].ty);
        let Some(cell) = self.cell(routine, value).filter(|_| fact != Fact::ANY) else { return term };
        let mut stated = Vec::new();
        let constant = fact.as_constant(ty).map(|op| match op {
            Op::Int(number) => (self.terms.int(number), number.to_string()),
            Op::String(id) => {
                let text = &self.program.module.declarations.strings[id];
                (self.terms.literal(text), format!("\"{}\"", text.escape_ascii()))
            }
            _ => (self.terms.nil(), "nil".to_owned()),
        });
        let (low, high) = (fact.range.low, fact.range.high);
        if let Some((constant, text)) = &constant {
            stated.push((self.holds(Cond::Eq, term, *constant), format!("{cell} is {text}")));
        } else if ty == Type::Int {
            stated.push((self.terms.is_within(term, (low, high)), format!("{cell} is {}", span(fact.range))));
            if fact.is_nonzero && low < 0 && high > 0 {
                stated.push((self.terms.compare_with(Cond::Ne, term, 0), format!("{cell} is not 0")));
            }
        } else {
            let is_object = self.is_not_nil(term);
            if fact.is_nonzero && routine.kinds.of(value).may_be_nil() {
                stated.push((is_object, format!("{cell} is not nil")));
            }
            if let Some((measure, what)) =
                ((low, high) != ALL_INTS).then(|| self.measure(routine, state, value, term)).flatten()
            {
                let is_within = self.terms.is_within(measure, (low, high));
                stated.push((
                    self.terms.implies(is_object, is_within),
                    format!("the {what} of {cell} is {}", span(fact.range)),
                ));
            }
        }
        for (fact, words) in stated {
            self.state_assumption(state, fact, words);
        }
        constant.map_or(term, |(constant, _)| constant)
    }

    /// What the range of a reference is the range of.
    fn measure(
        &mut self,
        routine: &Routine,
        state: &State,
        value: Value,
        object: Term,
    ) -> Option<(Term, &'static str)> {
        let declarations = &self.program.module.declarations;
        match routine.kinds.of(value).referent() {
            Referent::String | Referent::Array(_) | Referent::Sequence => {
                Some((self.terms.length(object), "length"))
            }
            Referent::Record(record) => {
                let &tag = declarations.records[record]
                    .fields
                    .first()
                    .filter(|&&tag| declarations.fields[tag].ty == Type::Int)?;
                let index = self.terms.int(0);
                Some((self.load(state, Region::Field(tag), object, index), "tag"))
            }
            _ => None,
        }
    }

    fn assume_size(&mut self, routine: &Routine, state: &State, value: Value, term: Term) {
        let Some(size) = self.program.cells().size(routine.id, routine.function, value) else { return };
        let symbol = self.terms.free(&format!("size {}", size.symbol), &[], sort_of(Type::Int));
        let expected = self.terms.plus(symbol, size.offset);
        let (fact, module) = (self.terms.eq(term, expected), self.program.module);
        if routine.id == module.main() && size.symbol == value {
            return self.promise(state, fact);
        }
        let name =
            tigerc_ir::text::value_name(&module.declarations, &module.functions[module.main()], size.symbol);
        let offset = if size.offset == 0 { String::new() } else { format!(" {:+}", size.offset) };
        let cell =
            self.cell(routine, value).unwrap_or_else(|| format!("{value} of `{}`", routine.function.name));
        self.state_assumption(state, fact, format!("{cell} is the main program's {name}{offset}"));
    }

    fn state_assumption(&mut self, state: &State, fact: Term, words: String) {
        if state.knows(self.terms, fact) != Some(true) {
            self.promise(state, fact);
            self.run.assumptions.insert(words);
        }
    }
}

fn span(range: Interval) -> String {
    match (range.low, range.high) {
        (low, high) if low == high => low.to_string(),
        (i64::MIN, high) => format!("at most {high}"),
        (low, i64::MAX) => format!("at least {low}"),
        (low, high) => format!("from {low} to {high}"),
    }
}
