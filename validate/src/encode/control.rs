//! Walks a function's blocks in an order that follows its edges, going round each loop up to the bound.

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::Loop;
use tigerc_ir::{Block, Edge, Exit, FuncId, Id, Op, Value};

use super::Encoder;
use super::state::State;
use crate::Reason;
use crate::plan::Site;
use crate::program::Routine;
use crate::term::Term;

/// One activation of a function.
pub(super) struct Frame<'a> {
    pub routine: &'a Routine<'a>,
    /// The ways into each block that have yet to be followed.
    pub arrivals: FxHashMap<Block, Vec<State>>,
    returns: Vec<State>,
}

impl<'a> Encoder<'a, '_> {
    /// The state in which a function returns, if it can. Its only local is the result.
    pub(super) fn function(
        &mut self,
        id: FuncId,
        arguments: &[Term],
        mut state: State,
    ) -> Result<Option<State>, Reason> {
        let routine = self.program.routine(id);
        let function = routine.function;
        state.locals = vec![None; function.values.len()];
        state
            .locals
            .extend(function.variables.as_slice().iter().map(|variable| Some(self.zero(variable.ty))));
        for (&param, &argument) in function.params.iter().zip(arguments) {
            self.define(routine, &mut state, param, argument);
        }
        let mut frame = Frame { routine, arrivals: FxHashMap::default(), returns: Vec::new() };
        frame.arrivals.insert(Block::ENTRY, vec![state]);
        self.stack.push(id);
        self.blocks(&mut frame, routine.forest.order(), None)?;
        self.stack.pop();
        if !frame.arrivals.is_empty() {
            return Err(Reason::Unmodelled("a loop with two entries"));
        }
        Ok(State::join_all(self.terms, frame.returns, &|_| true))
    }

    /// Runs each block once, and each loop among them in full.
    pub(super) fn blocks(
        &mut self,
        frame: &mut Frame<'a>,
        mut blocks: &[Block],
        within: Option<Loop>,
    ) -> Result<(), Reason> {
        let forest = &frame.routine.forest;
        while let [block, ..] = *blocks {
            let inner = forest.headed_by(block).filter(|&inner| Some(inner) != within);
            match inner {
                Some(inner) => match self.task.plan.inductive.get(&(self.side, frame.routine.id, inner)) {
                    Some(member) => self.any_iteration(frame, inner, member)?,
                    None => self.unroll(frame, inner)?,
                },
                None if let Some(state) = self.arrive(frame, block) => self.block(frame, block, state)?,
                None => {}
            }
            blocks = &blocks[inner.map_or(1, |inner| forest.blocks(inner).len())..];
        }
        Ok(())
    }

    fn unroll(&mut self, frame: &mut Frame<'a>, of: Loop) -> Result<(), Reason> {
        let (forest, header) = (&frame.routine.forest, frame.routine.forest.header(of));
        let leaves = |&block: &Block| {
            frame.routine.function[block].terminator.successors().any(|to| !forest.contains(of, to))
        };
        let (has_exit, mut rounds) = (forest.blocks(of).iter().any(leaves), 0);
        while rounds <= self.task.bound && frame.arrivals.contains_key(&header) {
            let exits = self.run.unrolled.entry((frame.routine.id, header)).or_default().exits.len();
            self.blocks(frame, forest.blocks(of), Some(of))?;
            // A round that had to happen does not count, so a loop of constant length runs to its end.
            rounds = rounds.saturating_add(
                (!has_exit || self.run.unrolled[&(frame.routine.id, header)].exits.len() > exits).into(),
            );
        }
        for state in frame.arrivals.remove(&header).unwrap_or_default() {
            self.run.cutoffs.push(state.reach(self.terms));
        }
        Ok(())
    }

    pub(super) fn arrive(&mut self, frame: &mut Frame, block: Block) -> Option<State> {
        let Routine { homes, dominators, .. } = frame.routine;
        let may_be_used = |index: usize| {
            homes
                .get(Value::new(index))
                .is_none_or(|home| home.is_none_or(|home| dominators.dominates(home, block)))
        };
        State::join_all(self.terms, frame.arrivals.remove(&block)?, &may_be_used)
    }

    pub(super) fn operands(&mut self, routine: &Routine, state: &State, values: &[Value]) -> Vec<Term> {
        let operand = |&value: &Value| match routine.function[value].op {
            Op::Int(number) => self.terms.int(number),
            Op::Nil => self.terms.nil(),
            Op::String(literal) => self.terms.literal(&self.program.module.declarations.strings[literal]),
            _ => state.locals[value.index()].expect("a definition dominates its uses"),
        };
        values.iter().map(operand).collect()
    }

    fn block(&mut self, frame: &mut Frame<'a>, block: Block, mut state: State) -> Result<(), Reason> {
        let (routine, data) = (frame.routine, &frame.routine.function[block]);
        for &inst in &data.insts {
            self.spend(1)?;
            if !self.instruction(routine, &mut state, inst)? {
                return Ok(());
            }
        }
        let end = &data.terminator;
        self.spend(state.weight() * end.edges.len())?;
        self.note_round(routine, block, &state);
        let operands = self.operands(routine, &state, &end.args);
        let tests = match &end.exit {
            Exit::Jump => Vec::new(),
            Exit::Branch(cond) => vec![self.holds(*cond, operands[0], operands[1])],
            Exit::Switch(cases) => cases
                .iter()
                .map(|&case| self.terms.compare_with(tigerc_ir::Cond::Eq, operands[0], case))
                .collect(),
            Exit::Return | Exit::TailCall(_) => {
                let mut result = Some(operands.first().copied());
                if let Exit::TailCall(callee) = end.exit {
                    result = self.call(routine, &mut state, (Site::TailCall(block), callee), &operands)?;
                }
                if let Some(result) = result {
                    state.locals = vec![result];
                    frame.returns.push(state);
                }
                return Ok(());
            }
            Exit::Unreachable => {
                self.run.violations.push(state.reach(self.terms));
                return Ok(());
            }
            _ => return Err(Reason::Unmodelled("a kind of terminator")),
        };
        for (&test, edge) in tests.iter().zip(&end.edges) {
            if state.knows(self.terms, test) != Some(false) {
                let mut taken = state.clone();
                taken.follow(self.terms, test, true);
                self.take(frame, (block, edge), taken);
            }
            let fails = self.terms.not(test);
            if !state.follow(self.terms, fails, true) {
                return Ok(());
            }
        }
        self.take(frame, (block, &end.edges[tests.len()]), state);
        Ok(())
    }

    fn note_round(&mut self, routine: &Routine, block: Block, state: &State) {
        for target in routine.function[block].terminator.successors() {
            if routine.dominators.dominates(target, block)
                && let Some(visits) = self.run.unrolled.get_mut(&(routine.id, target))
            {
                visits.rounds.push(state.reach(self.terms));
            }
        }
    }

    fn take(&mut self, frame: &mut Frame, (source, edge): (Block, &Edge), mut state: State) {
        let Routine { id, function, forest, .. } = frame.routine;
        let inputs = self.operands(frame.routine, &state, &edge.args);
        for (phi, input) in function[edge.target].phis.iter().zip(inputs) {
            state.locals[phi.index()] = Some(input);
        }
        let around = std::iter::successors(forest.innermost(source), |&inner| forest.parent(inner));
        for left in around.take_while(|&of| !forest.contains(of, edge.target)) {
            if let Some(visits) = self.run.unrolled.get_mut(&(*id, forest.header(left))) {
                visits.exits.push(state.reach(self.terms));
            }
        }
        frame.arrivals.entry(edge.target).or_default().push(state);
    }
}
