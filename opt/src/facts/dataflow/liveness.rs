//! Which values and variables may still be read (Appel, section 10.1): backward, on any path.
//!
//! A phi's input is read at the end of the block that its edge leaves, and the phi is defined after the
//! start of its own. Constants are never live.

use fixedbitset::FixedBitSet;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, Function, Id, IdVec, Op, Value, Variable};

use super::{Direction, Paths, Problem, Solution, Transfer};

/// Something that can be live.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Local {
    Value(Value),
    Variable(Variable),
}

pub(crate) struct Liveness {
    solution: Solution,
    /// Values come first among the facts, then variables.
    value_count: usize,
}

impl Liveness {
    pub(crate) fn new(function: &Function, cfg: &Cfg) -> Self {
        let value_count = function.values.len();
        let fact_count = value_count + function.variables.len();
        let mut transfers = IdVec::filled(Transfer::identity(fact_count), cfg.block_count());
        let is_tracked = |value: &Value| !function[*value].op.is_constant();
        for &block in cfg.reverse_postorder() {
            let transfer = &mut transfers[block];
            transfer.generated.extend(function[block].terminator.uses().filter(is_tracked).map(Id::index));
            for inst in function[block].definitions().rev() {
                transfer.kill(inst.index());
                match function[inst].op {
                    Op::Set(variable) => transfer.kill(value_count + variable.index()),
                    Op::Get(variable) => transfer.generated.insert(value_count + variable.index()),
                    _ => {}
                }
                transfer
                    .generated
                    .extend(function[inst].args.iter().copied().filter(is_tracked).map(Id::index));
            }
        }
        let boundary = FixedBitSet::with_capacity(fact_count);
        let problem = Problem { direction: Direction::Backward, paths: Paths::Any, boundary, transfers };
        Self { solution: problem.solve(cfg), value_count }
    }

    pub(crate) fn at_start(&self, block: Block) -> impl Iterator<Item = Local> {
        self.locals(&self.solution.at_start[block])
    }

    /// What is live once the block's terminator has read its operands and chosen an edge.
    pub(crate) fn at_end(&self, block: Block) -> impl Iterator<Item = Local> {
        self.locals(&self.solution.at_end[block])
    }

    fn locals(&self, facts: &FixedBitSet) -> impl Iterator<Item = Local> {
        facts.ones().map(|fact| match fact.checked_sub(self.value_count) {
            Some(variable) => Local::Variable(Id::new(variable)),
            None => Local::Value(Id::new(fact)),
        })
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/liveness.rs"]
mod tests;
