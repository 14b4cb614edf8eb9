//! Which writes of variables and globals may still be in force (Appel, section 17.2): forward, on any path.
//!
//! Each variable and global has one more definition, which stands for a value from outside: the one that it
//! has on entry, or one that a call left in it.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use tigerc_ir::analysis::{Cfg, Summaries};
use tigerc_ir::{Function, IdVec, Op, Region, Value};

use super::{Direction, Paths, Problem, Solution, Transfer};

pub(crate) struct ReachingDefinitions {
    /// For each fact, what is written, and by which instruction if not from outside.
    pub(crate) definitions: Vec<(Region, Option<Value>)>,
    pub(crate) solution: Solution,
    /// The facts about each region, with that from outside first.
    by_region: BTreeMap<Region, std::ops::Range<usize>>,
    by_write: FxHashMap<Value, usize>,
}

impl ReachingDefinitions {
    pub(crate) fn new(function: &Function, cfg: &Cfg, summaries: &Summaries) -> Self {
        let mut definitions = Vec::new();
        for &inst in cfg.reverse_postorder().iter().flat_map(|&block| &function[block].insts) {
            if let Some(region @ (Region::Variable(_) | Region::Global(_))) =
                function[inst].op.effects().writes
            {
                definitions.extend([(region, None), (region, Some(inst))]);
            }
        }
        definitions.sort_unstable();
        definitions.dedup();
        let mut by_region = BTreeMap::new();
        let mut by_write = FxHashMap::default();
        let mut boundary = FixedBitSet::with_capacity(definitions.len());
        for (fact, &(region, write)) in definitions.iter().enumerate() {
            by_region.entry(region).or_insert(fact..fact).end += 1;
            by_write.extend(write.map(|write| (write, fact)));
            boundary.set(fact, write.is_none());
        }
        let solution = Solution { at_start: IdVec::new(), at_end: IdVec::new() };
        let mut result = Self { definitions, solution, by_region, by_write };
        let mut transfers = IdVec::filled(Transfer::identity(boundary.len()), cfg.block_count());
        for &block in cfg.reverse_postorder() {
            let Transfer { generated, killed } = &mut transfers[block];
            for &inst in &function[block].insts {
                result.step(function, summaries, inst, generated);
                if let Some(&fact) = result.by_write.get(&inst) {
                    killed.insert_range(result.by_region[&result.definitions[fact].0].clone());
                }
            }
        }
        result.solution =
            Problem { direction: Direction::Forward, paths: Paths::Any, boundary, transfers }.solve(cfg);
        result
    }

    /// Turns the facts before an instruction into those after it.
    pub(crate) fn step(
        &self,
        function: &Function,
        summaries: &Summaries,
        inst: Value,
        facts: &mut FixedBitSet,
    ) {
        let op = function[inst].op;
        if let Op::Call(_) = op {
            let written = self.by_region.iter().filter(|&(&region, _)| summaries.may_write(op, region));
            facts.extend(written.map(|(_, own)| own.start));
        } else if let Some(&fact) = self.by_write.get(&inst) {
            facts.remove_range(self.by_region[&self.definitions[fact].0].clone());
            facts.insert(fact);
        }
    }

    /// The writes of a region among the facts; nothing if the function never writes it.
    pub(crate) fn writes(&self, region: Region, facts: &FixedBitSet) -> impl Iterator<Item = Option<Value>> {
        let own = self.by_region.get(&region).cloned().unwrap_or_default();
        own.filter(|&fact| facts.contains(fact)).map(|fact| self.definitions[fact].1)
    }
}
