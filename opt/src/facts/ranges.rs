//! Range analysis of one function: abstract interpretation over intervals with widening and narrowing
//! (Cousot and Cousot, 1977), in sweeps down the dominator tree that assume each branch and check passed.
//!
//! A sweep meets a loop's phi before its back edge, so it *guesses* what that edge brings. Sweeps repeat,
//! widening wrong guesses, until every guess holds. Soundness rests on that test alone, not on how guesses
//! are made. A last sweep adds bounds between values and reports to the caller.

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::{Cfg, Dominators, Visit};
use tigerc_ir::pipeline::Param;
use tigerc_ir::{BinaryOp, Block, Cond, Edge, Exit, FuncId, IdVec, Op, Type, Value};

use super::cells::Size;
use super::{Cells, Detail, Fact, Interval, Knowledge};

pub(crate) const SWEEPS: Param =
    Param::new("range-sweeps", 8, "most sweeps of a function to find what its loops keep true");

/// A place in a sweep.
#[derive(Clone, Copy)]
pub(crate) enum Point {
    /// A phi or an instruction has its fact; a check is not yet assumed to pass.
    Value(Value),
    /// The end of a block.
    End(Block),
}

/// What sweeps remember about a phi.
#[derive(Clone, Copy)]
struct PhiState {
    /// What forward edges have brought in this sweep.
    entering: Fact,
    /// What back edges have brought.
    returning: Fact,
    /// What back edges are taken to bring.
    guess: Fact,
    /// What this sweep defined it as.
    assumed: Fact,
    may_rise: bool,
    may_fall: bool,
}

impl PhiState {
    const FRESH: Self = Self {
        entering: Fact::NONE,
        returning: Fact::NONE,
        guess: Fact::NONE,
        assumed: Fact::ANY,
        may_rise: false,
        may_fall: false,
    };
}

/// `low <= high + slack`, which the back edge keeps true, each side being a phi's position or an invariant.
struct Candidate {
    low: Side,
    high: Side,
    slack: i64,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Phi(usize),
    Invariant(Value),
}

/// The analysis of one function.
pub(crate) struct Ranges<'a> {
    knowledge: Knowledge<'a>,
    cfg: &'a Cfg,
    dominators: &'a Dominators,
    program: Option<(&'a Cells, FuncId)>,
    /// Where each block's phis start in `phis`.
    first_phi: IdVec<Block, usize>,
    phis: Vec<PhiState>,
    /// The values that the sweep has met.
    is_defined: IdVec<Value, bool>,
    /// A value in scope for each size that the whole program shares.
    sizes: FxHashMap<Value, (Value, i64, Block)>,
    is_settled: bool,
}

impl<'a> Ranges<'a> {
    /// With no cells, nothing is known of what the function reads.
    pub(crate) fn new(
        knowledge: Knowledge<'a>,
        (cfg, dominators): (&'a Cfg, &'a Dominators),
        program: Option<(&'a Cells, FuncId)>,
    ) -> Self {
        let function = knowledge.function;
        knowledge.store.detail = Detail::Facts;
        let mut count = 0;
        let first_phi = function.blocks.iter().map(|(_, data)| {
            count += data.phis.len();
            count - data.phis.len()
        });
        let first_phi = first_phi.collect();
        Self {
            knowledge,
            cfg,
            dominators,
            program,
            first_phi,
            phis: vec![PhiState::FRESH; count],
            is_defined: IdVec::new(),
            sizes: FxHashMap::default(),
            is_settled: false,
        }
    }

    /// Finds what loops keep true. If that takes over `most_sweeps`, assumes nothing of them and says so.
    pub(crate) fn settle(&mut self, most_sweeps: usize) -> bool {
        let is_stable = !self.cfg.has_cycle()
            || (0..most_sweeps).any(|sweep| {
                self.sweep(&mut |_, _| {});
                self.revise_guesses(sweep)
            });
        for phi in &mut self.phis {
            if !is_stable {
                (phi.returning, phi.may_rise, phi.may_fall) = (Fact::ANY, true, true);
            }
            phi.guess = phi.returning;
        }
        self.is_settled = true;
        is_stable
    }

    /// Sweeps once more after [`settle`](Self::settle), showing what is known at each point.
    pub(crate) fn report(&mut self, detail: Detail, mut visit: impl FnMut(&Knowledge, Point)) {
        self.knowledge.store.detail = detail;
        self.sweep(&mut visit);
    }

    fn revise_guesses(&mut self, sweep: usize) -> bool {
        let mut all_hold = true;
        for phi in self.phis.iter_mut().filter(|phi| phi.assumed.join(phi.returning) != phi.assumed) {
            let (assumed, wanted) = (phi.assumed.range, phi.assumed.join(phi.returning));
            // A first leap to 31 bits finds the range of a remainder, which is what hashes carry.
            let (least, most) =
                if sweep == 0 && phi.may_rise && phi.may_fall { (-(1 << 31), 1 << 31) } else { (0, -1) };
            let low = [assumed.low, 0, least].into_iter().find(|&low| low <= wanted.range.low);
            let high = [assumed.high, most].into_iter().find(|&high| high >= wanted.range.high);
            phi.guess = wanted.with_range(Interval::new(low.unwrap_or(i64::MIN), high.unwrap_or(i64::MAX)));
            all_hold = false;
        }
        all_hold
    }

    fn sweep(&mut self, visit: &mut impl FnMut(&Knowledge, Point)) {
        let function = self.knowledge.function;
        self.is_defined = IdVec::filled(false, function.values.len());
        self.phis.iter_mut().for_each(|phi| (phi.entering, phi.returning) = (Fact::NONE, Fact::NONE));
        let mut marks = Vec::with_capacity(self.cfg.block_count());
        for step in self.dominators.walk() {
            let Visit::Enter(block) = step else {
                marks.pop().into_iter().for_each(|mark| self.knowledge.store.restore(mark));
                continue;
            };
            marks.push(self.knowledge.store.mark());
            self.enter(block);
            function[block].phis.iter().for_each(|&phi| visit(&self.knowledge, Point::Value(phi)));
            for &inst in &function[block].insts {
                if function[inst].ty != Type::Void {
                    let fact = self.knowledge.evaluate(inst);
                    self.define(inst, fact, block);
                }
                visit(&self.knowledge, Point::Value(inst));
                if let Op::Check(cond, _) = function[inst].op {
                    self.knowledge.assume((cond, function[inst].args[0], function[inst].args[1]));
                }
            }
            visit(&self.knowledge, Point::End(block));
            self.leave(block);
        }
    }

    fn define(&mut self, value: Value, fact: Fact, block: Block) {
        let function = self.knowledge.function;
        self.knowledge.define(
            value,
            self.program.map_or(fact, |(cells, id)| fact.meet(cells.read(id, function, value))),
        );
        self.is_defined[value] = true;
        if self.knowledge.store.detail != Detail::Bounds {
            return;
        }
        self.knowledge.relate(value);
        let Some(Size { symbol, offset }) =
            self.program.and_then(|(cells, id)| cells.size(id, function, value))
        else {
            return;
        };
        match self.sizes.get(&symbol) {
            Some(&(known, known_offset, home)) if self.dominators.dominates(home, block) => {
                self.knowledge.equate(value, known, offset.wrapping_sub(known_offset));
            }
            _ => drop(self.sizes.insert(symbol, (value, offset, block))),
        }
    }

    fn edge(&self, block: Block, index: usize) -> &'a Edge {
        &self.knowledge.function[block].terminator.edges[index]
    }

    fn enter(&mut self, block: Block) {
        let (function, incoming) = (self.knowledge.function, self.cfg.incoming(block));
        let Some((entry, others)) = incoming.split_first() else {
            return function.params.iter().for_each(|&param| self.define(param, Fact::ANY, block));
        };
        let has_one_entry = others.iter().all(|edge| self.dominators.dominates(block, edge.source));
        if has_one_entry {
            self.knowledge.assume_edge(entry.source, entry.index as usize);
        }
        let (phis, firsts) = (&function[block].phis, &self.edge(entry.source, entry.index as usize).args);
        let back = others
            .first()
            .filter(|_| has_one_entry && others.len() == 1)
            .map(|back| (back.source, back.index as usize));
        let candidate = back.and_then(|(latch, index)| self.candidate(block, latch, index));
        let is_header =
            incoming.last().is_some_and(|edge| self.cfg.position(edge.source) >= self.cfg.position(block));
        for (index, &phi) in phis.iter().enumerate() {
            let state = self.phis[self.first_phi[block] + index];
            let mut fact = if is_header { state.entering.join(state.guess) } else { state.entering };
            if let (false, Some((latch, edge))) = (self.is_settled, back) {
                let reach = self.reach(
                    phi,
                    self.edge(latch, edge).args[index],
                    index,
                    candidate.as_ref(),
                    fact.range,
                );
                fact = fact.join(Fact::int(reach));
            }
            self.phis[self.first_phi[block] + index].assumed = fact;
            self.define(phi, fact, block);
        }
        if self.knowledge.store.detail == Detail::Bounds && back.is_some() {
            self.relate_phis(block, firsts, candidate);
        }
    }

    /// A first guess at how far a phi with a constant step goes: to its limit, or to the end of the ints.
    fn reach(
        &self,
        phi: Value,
        next: Value,
        index: usize,
        candidate: Option<&Candidate>,
        start: Interval,
    ) -> Interval {
        let range = |value| self.knowledge.range(value);
        match (self.constant_step(phi, next).filter(|_| !start.is_empty()), candidate) {
            (Some(1..), Some(&Candidate { low, high: Side::Invariant(limit), slack }))
                if low == Side::Phi(index) =>
            {
                Interval::new(start.low, range(limit).high.saturating_add(slack).max(start.high))
            }
            (Some(..=-1), Some(&Candidate { low: Side::Invariant(limit), high, slack }))
                if high == Side::Phi(index) =>
            {
                Interval::new(range(limit).low.saturating_sub(slack).min(start.low), start.high)
            }
            (Some(1..), _) => Interval::new(start.low, i64::MAX),
            (Some(..=-1), _) => Interval::new(i64::MIN, start.high),
            _ => Interval::EMPTY,
        }
    }

    fn constant_step(&self, phi: Value, next: Value) -> Option<i64> {
        self.knowledge.as_offset(next).filter(|&(base, _)| base == phi).map(|(_, step)| step)
    }

    /// What the test on a back edge says about the phis in the next iteration.
    fn candidate(&self, header: Block, latch: Block, edge: usize) -> Option<Candidate> {
        let function = self.knowledge.function;
        let (test, stay) = match (&function[latch].terminator.exit, self.cfg.incoming(latch)) {
            (Exit::Jump, [only]) => (only.source, only.index as usize),
            _ => (latch, edge),
        };
        let (low, high, mut slack) = match function[test].terminator.condition(stay)? {
            (cond @ (Cond::Lt | Cond::Le), left, right) => (left, right, -i64::from(cond == Cond::Lt)),
            (cond @ (Cond::Gt | Cond::Ge), left, right) => (right, left, -i64::from(cond == Cond::Gt)),
            _ => return None,
        };
        let nexts = &self.edge(latch, edge).args;
        let mut side = |value: Value, towards: i64| {
            if self.is_defined[value] || function[value].op.is_constant() {
                return Some(Side::Invariant(value));
            }
            if let Some(index) = nexts.iter().position(|&next| next == value) {
                return Some(Side::Phi(index));
            }
            // One step after a strict test cannot overflow, and leaves the comparison true if not strict.
            let index = function[header].phis.iter().position(|&phi| phi == value)?;
            let steps_closer = slack < 0 && self.constant_step(value, nexts[index]) == Some(towards);
            slack = 0;
            steps_closer.then_some(Side::Phi(index))
        };
        let (low, high) = (side(low, 1)?, side(high, -1)?);
        Some(Candidate { low, high, slack })
    }

    /// Assumes, by induction, the candidate if it holds on entry, and that monotone phis stay past their start.
    fn relate_phis(&mut self, header: Block, firsts: &[Value], candidate: Option<Candidate>) {
        let phis = &self.knowledge.function[header].phis;
        let among = |values: &[Value], side| match side {
            Side::Phi(index) => values[index],
            Side::Invariant(value) => value,
        };
        if let Some(Candidate { low, high, slack }) = candidate {
            let holds = |&slack: &i64| {
                self.knowledge.is_at_most(among(firsts, low), among(firsts, high), slack.into())
            };
            if let Some(slack) = (slack..=0).find(holds) {
                self.knowledge.assume((
                    if slack < 0 { Cond::Lt } else { Cond::Le },
                    among(phis, low),
                    among(phis, high),
                ));
            }
        }
        for (index, (&phi, &first)) in phis.iter().zip(firsts).enumerate() {
            match self.phis[self.first_phi[header] + index] {
                PhiState { may_fall: false, .. } => self.knowledge.bound(first, phi, 0),
                PhiState { may_rise: false, .. } => self.knowledge.bound(phi, first, 0),
                _ => {}
            }
        }
    }

    /// Sends the inputs of phis along each edge.
    fn leave(&mut self, block: Block) {
        let function = self.knowledge.function;
        for (index, edge) in
            function[block].terminator.edges.iter().enumerate().filter(|(_, edge)| !edge.args.is_empty())
        {
            let mark = self.knowledge.store.mark();
            self.knowledge.assume_edge(block, index);
            let is_back = self.cfg.position(edge.target) <= self.cfg.position(block);
            for (place, (&phi, &input)) in function[edge.target].phis.iter().zip(&edge.args).enumerate() {
                let (fact, change) = (self.knowledge.fact(input), is_back.then(|| self.change(phi, input)));
                let state = &mut self.phis[self.first_phi[edge.target] + place];
                match change {
                    Some(change) => {
                        state.returning = state.returning.join(fact);
                        state.may_fall |= change.low < 0;
                        state.may_rise |= change.high > 0;
                    }
                    None => state.entering = state.entering.join(fact),
                }
            }
            self.knowledge.store.restore(mark);
        }
    }

    /// How much greater than a phi its next value is, as true integers.
    fn change(&self, phi: Value, next: Value) -> Interval {
        let next_inst = &self.knowledge.function[next];
        let step = match (next_inst.op, &next_inst.args[..]) {
            (Op::Binary(BinaryOp::Add), &[base, step] | &[step, base])
                if base == phi && next_inst.ty == Type::Int =>
            {
                self.knowledge.range(step)
            }
            _ => self.constant_step(phi, next).map_or(Interval::ALL, Interval::point),
        };
        if self.knowledge.range(phi).checked_add(step).is_some() { step } else { Interval::ALL }
    }
}
