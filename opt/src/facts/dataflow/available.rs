//! Which expressions have been computed, and not spoilt since (Appel, section 17.2): forward, on all paths.
//!
//! An expression is arithmetic, a check or a load. It is killed by a write to what it reads, and by a new
//! definition of an operand. In three-address code an operand read from a variable stands for that variable,
//! as in the book, provided that the variable is not written between the read and the use.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use tigerc_ir::analysis::{Cfg, Summaries};
use tigerc_ir::{Block, Function, IdVec, Op, Region, Value};

use super::liveness::Local;
use super::{Direction, Paths, Problem, Solution, Transfer};
use crate::facts::is_repeatable;

pub(crate) struct AvailableExpressions {
    /// For each fact, the first instruction that computes it, and its operands.
    pub(crate) expressions: Vec<(Value, Locals)>,
    /// The fact that each instruction computes.
    pub(crate) computed: IdVec<Value, Option<usize>>,
    pub(crate) solution: Solution,
    readers: BTreeMap<Region, Vec<usize>>,
    users: IdVec<Value, Vec<usize>>,
}

type Locals = SmallVec<[Local; 2]>;

impl AvailableExpressions {
    pub(crate) fn new(function: &Function, cfg: &Cfg, summaries: &Summaries) -> Self {
        let mut result = Self {
            expressions: Vec::new(),
            computed: IdVec::filled(None, function.values.len()),
            solution: Solution { at_start: IdVec::new(), at_end: IdVec::new() },
            readers: BTreeMap::new(),
            users: IdVec::filled(Vec::new(), function.values.len()),
        };
        result.number(function, cfg, summaries);
        let boundary = FixedBitSet::with_capacity(result.expressions.len());
        let mut transfers = IdVec::filled(Transfer::identity(boundary.len()), cfg.block_count());
        for &block in cfg.reverse_postorder() {
            for inst in function[block].definitions() {
                result.killed_by(function, summaries, inst).for_each(|fact| transfers[block].kill(fact));
                transfers[block].generated.extend(result.computed[inst]);
            }
        }
        result.solution =
            Problem { direction: Direction::Forward, paths: Paths::All, boundary, transfers }.solve(cfg);
        result
    }

    fn number(&mut self, function: &Function, cfg: &Cfg, summaries: &Summaries) {
        let mut numbers = FxHashMap::default();
        // Each read is stamped with its block and the write of its variable that came last before it.
        let mut last_writes = IdVec::filled(None, function.variables.len());
        let mut stamps: IdVec<Value, Option<(Block, Option<Value>)>> =
            IdVec::filled(None, function.values.len());
        for &block in cfg.reverse_postorder() {
            for &inst in &function[block].insts {
                let op = function[inst].op;
                match op {
                    Op::Get(variable) => stamps[inst] = Some((block, last_writes[variable])),
                    Op::Set(variable) => last_writes[variable] = Some(inst),
                    _ if is_repeatable(summaries, op) || op.effects().reads.is_some() => {
                        let local = |&arg: &Value| match function[arg].op {
                            Op::Get(variable) if stamps[arg] == Some((block, last_writes[variable])) => {
                                Local::Variable(variable)
                            }
                            _ => Local::Value(arg),
                        };
                        let operands: Locals = function[inst].args.iter().map(local).collect();
                        let key = (op, function[inst].ty, operands.clone());
                        self.computed[inst] =
                            Some(*numbers.entry(key).or_insert_with(|| self.add(op, inst, operands)));
                    }
                    _ => {}
                }
            }
        }
    }

    fn add(&mut self, op: Op, inst: Value, operands: Locals) -> usize {
        let fact = self.expressions.len();
        op.effects().reads.into_iter().for_each(|region| self.readers.entry(region).or_default().push(fact));
        for &operand in &operands {
            match operand {
                Local::Value(value) => self.users[value].push(fact),
                Local::Variable(variable) => {
                    self.readers.entry(Region::Variable(variable)).or_default().push(fact)
                }
            }
        }
        self.expressions.push((inst, operands));
        fact
    }

    /// The facts that are false after an instruction or a phi.
    pub(crate) fn killed_by(
        &self,
        function: &Function,
        summaries: &Summaries,
        inst: Value,
    ) -> impl Iterator<Item = usize> {
        let op = function[inst].op;
        let stored = op.effects().writes.and_then(|region| self.readers.get(&region));
        let by_call = summaries.effects(op).calls.then_some(&self.readers).into_iter().flatten();
        let by_call =
            by_call.filter(move |&(&region, _)| summaries.may_write(op, region)).map(|(_, facts)| facts);
        stored.into_iter().chain(by_call).chain([&self.users[inst]]).flatten().copied()
    }
}
