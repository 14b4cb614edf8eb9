//! What a call of each function can do: the union of the effects of all that it runs.
//!
//! A summary stays true while passes only remove effects from a function or move them within it.

use std::borrow::Cow;

use fixedbitset::FixedBitSet;

use super::{CallGraph, Cfg};
use crate::{Declarations, Effects, FuncId, Function, Id, IdVec, Module, Op, Region, Type};

#[derive(Clone, Debug, Default)]
struct Summary {
    effects: Effects,
    reads: FixedBitSet,
    writes: FixedBitSet,
}

impl Summary {
    fn add(&mut self, more: &Summary) {
        self.add_flags(more.effects);
        self.reads.union_with(&more.reads);
        self.writes.union_with(&more.writes);
    }

    fn add_flags(&mut self, more: Effects) {
        self.effects.may_fail |= more.may_fail;
        self.effects.may_diverge |= more.may_diverge;
        self.effects.may_collect |= more.may_collect;
        self.effects.observable |= more.observable;
        self.effects.fresh |= more.fresh;
    }
}

/// The effects of every function. The members of a recursive group share one summary.
#[derive(Clone, Debug)]
pub struct Summaries {
    summaries: Vec<Summary>,
    component_of: IdVec<FuncId, usize>,
    first_array: usize,
    first_global: usize,
    /// The regions that hold references.
    references: FixedBitSet,
}

impl Summaries {
    /// Summarizes a module, callees first. Any loop or recursion counts as possibly endless.
    pub fn new(module: &Module, calls: &CallGraph) -> Self {
        Self::with_graphs(module, calls, |id| Cow::Owned(Cfg::new(&module.functions[id])))
    }

    /// The same, given each function's graph.
    pub fn with_graphs<'a>(
        module: &Module,
        calls: &CallGraph,
        cfg: impl Fn(FuncId) -> Cow<'a, Cfg> + Sync + Send,
    ) -> Self {
        let Declarations { fields, arrays, globals, .. } = &module.declarations;
        let types = (fields.as_slice().iter().map(|field| field.ty))
            .chain(arrays.as_slice().iter().map(|array| array.element))
            .chain(globals.as_slice().iter().map(|global| global.ty));
        let first_array = fields.len();
        let mut result = Self {
            summaries: Vec::with_capacity(calls.components().len()),
            component_of: module.functions.ids().map(|function| calls.component_of(function)).collect(),
            first_array,
            first_global: first_array + arrays.len(),
            references: types.enumerate().filter(|&(_, ty)| ty == Type::Ref).map(|(bit, _)| bit).collect(),
        };
        let bodies = module.map_ids(|id| result.of_body(&module.functions[id], &cfg(id)));
        for members in calls.components() {
            let mut summary = Summary::default();
            for &member in members {
                summary.add(&bodies[member]);
                summary.effects.may_diverge |= calls.is_recursive(member);
                for &callee in calls.callees(member) {
                    if let Some(below) = result.summaries.get(calls.component_of(callee)) {
                        summary.add(below);
                    }
                }
            }
            summary.effects.calls = !(summary.reads.is_clear() && summary.writes.is_clear());
            summary.effects.control_dependent = true;
            result.summaries.push(summary);
        }
        result
    }

    /// The effects of a function's own instructions.
    fn of_body(&self, function: &Function, cfg: &Cfg) -> Summary {
        let mut summary = Summary::default();
        summary.effects.may_diverge |= cfg.has_cycle();
        let ops = cfg
            .reverse_postorder()
            .iter()
            .flat_map(|&block| &function[block].insts)
            .map(|&inst| function[inst].op);
        for effects in ops.filter(|op| !matches!(op, Op::Call(_))).map(Op::effects) {
            summary.add_flags(effects);
            for (region, set) in [(effects.reads, &mut summary.reads), (effects.writes, &mut summary.writes)]
            {
                if let Some(bit) = region.and_then(|region| self.bit(region)) {
                    set.grow_and_insert(bit);
                }
            }
        }
        summary
    }

    fn bit(&self, region: Region) -> Option<usize> {
        match region {
            Region::Field(field) => Some(field.index()),
            Region::Elements(array) => Some(self.first_array + array.index()),
            Region::Global(global) => Some(self.first_global + global.index()),
            Region::Variable(_) => None,
        }
    }

    fn region(&self, bit: usize) -> Region {
        match (bit.checked_sub(self.first_global), bit.checked_sub(self.first_array)) {
            (Some(global), _) => Region::Global(Id::new(global)),
            (_, Some(array)) => Region::Elements(Id::new(array)),
            _ => Region::Field(Id::new(bit)),
        }
    }

    fn of(&self, function: FuncId) -> &Summary {
        &self.summaries[self.component_of[function]]
    }

    /// Like [`Op::effects`], but exact about a call, whose `calls` is set only if it touches a region.
    #[inline]
    pub fn effects(&self, op: Op) -> Effects {
        match op {
            Op::Call(callee) => self.of(callee).effects,
            _ => op.effects(),
        }
    }

    /// Whether the operation, a call or not, may read the region. The collector reads every one that holds references.
    #[inline]
    pub fn may_read(&self, op: Op, region: Region) -> bool {
        let holds_references = || self.bit(region).is_some_and(|bit| self.references.contains(bit));
        self.may_load(op, region) || self.effects(op).may_collect && holds_references()
    }

    /// The same, leaving the collector aside.
    #[inline]
    pub fn may_load(&self, op: Op, region: Region) -> bool {
        match op {
            Op::Call(callee) => self.bit(region).is_some_and(|bit| self.of(callee).reads.contains(bit)),
            _ => op.effects().reads == Some(region),
        }
    }

    /// Whether the operation, a call or not, may write the region.
    #[inline]
    pub fn may_write(&self, op: Op, region: Region) -> bool {
        match op {
            Op::Call(callee) => self.bit(region).is_some_and(|bit| self.of(callee).writes.contains(bit)),
            _ => op.effects().writes == Some(region),
        }
    }

    /// The regions that a call of the function may load from.
    pub fn reads(&self, function: FuncId) -> impl Iterator<Item = Region> {
        self.of(function).reads.ones().map(|bit| self.region(bit))
    }

    /// The regions that a call of the function may write.
    pub fn writes(&self, function: FuncId) -> impl Iterator<Item = Region> {
        self.of(function).writes.ones().map(|bit| self.region(bit))
    }
}
