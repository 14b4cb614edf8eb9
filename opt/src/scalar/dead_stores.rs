//! Dead-store elimination (Muchnick, *Advanced Compiler Design and Implementation*, section 18.10).
//!
//! From each store, a search runs forward. The store is dead if every path overwrites its word, or ends the
//! program, before anything may read it; a failed check shows no memory, so checks do not matter. The collector
//! reads every reference. A store into a record that nothing has used yet becomes part of the allocation.

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::{Cfg, Summaries};
use tigerc_ir::pipeline::Param;
use tigerc_ir::{Block, Exit, Function, Id, IdVec, Op, Type, Value};

use crate::facts::{Accesses, Address, Overlap, field_position, within};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("dead-stores", "delete stores that nothing can read", run).with_params(&[STEPS]);

const STEPS: Param = Param::new("store-search", 60, "most blocks and accesses searched for one store");

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let (cfg, summaries) = (context.cfg(function), context.summaries());
    let mut changed = false;
    for &block in cfg.reverse_postorder() {
        changed |= merge_into_allocations(function, block, context);
    }
    let mut search = Search {
        function,
        cfg: &cfg,
        summaries,
        accesses: Accesses::new(function, &cfg, summaries),
        is_main: context.id().index() == 0,
        last_visitor: IdVec::filled(None, cfg.block_count()),
        pending: Vec::new(),
    };
    let (limit, mut dead) = (context.param(&STEPS), Vec::new());
    for &block in cfg.reverse_postorder() {
        for &inst in function[block].insts.iter().filter(|&&inst| function[inst].ty == Type::Void) {
            match search.is_dead(inst, block, limit) {
                Some(true) => {
                    context.trace.did(
                        "stores deleted",
                        function[inst].location,
                        "store deleted: nothing reads it",
                    );
                    dead.push((block, inst));
                }
                Some(false) => {}
                None => context
                    .trace
                    .held_back(function[inst].location, "store kept: the search is over store-search"),
            }
        }
    }
    for group in dead.chunk_by(|first, second| first.0 == second.0) {
        let mut doomed = group.iter().map(|&(_, store)| store).peekable();
        function[group[0].0].insts.retain(|inst| doomed.next_if_eq(inst).is_none());
    }
    Changed::instructions_if(changed || !dead.is_empty())
}

/// Moves an allocation down to take the place of a store into it, if nothing between them uses the record.
fn merge_into_allocations(function: &mut Function, block: Block, context: &mut Context) -> bool {
    if !function[block].insts.iter().any(|&inst| matches!(function[inst].op, Op::NewRecord(_))) {
        return false;
    }
    let mut order: Vec<Option<Value>> = function[block].insts.iter().copied().map(Some).collect();
    let mut unused: FxHashMap<Value, usize> = FxHashMap::default();
    for position in 0..order.len() {
        let inst = function[block].insts[position];
        if let Op::StoreField(field) = function[inst].op
            && let [record, value] = function[inst].args[..]
            && let Op::NewRecord(kind) = function[record].op
            && let Some(index) =
                field_position(context.declarations(), kind, field).filter(|_| record != value)
            && let Some(place) = unused.get_mut(&record)
        {
            order[position] = order[std::mem::replace(place, position)].take();
            function[record].args[index] = value;
            unused.remove(&value);
            context.trace.did("stores merged", function[inst].location, "store merged into the allocation");
            continue;
        }
        for arg in &function[inst].args {
            unused.remove(arg);
        }
        if let Op::NewRecord(_) = function[inst].op {
            unused.insert(inst, position);
        }
    }
    function[block].insts = order.iter().flatten().copied().collect();
    function[block].insts.len() < order.len()
}

struct Search<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    summaries: &'a Summaries,
    accesses: Accesses,
    is_main: bool,
    last_visitor: IdVec<Block, Option<Value>>,
    /// Blocks still to scan, each from a position.
    pending: Vec<(Block, u32)>,
}

impl Search<'_> {
    /// `None` if the steps ran out.
    fn is_dead(&mut self, store: Value, home: Block, mut steps: usize) -> Option<bool> {
        let Some(address) = Address::of(self.function, store) else { return Some(false) };
        if !self.is_main && self.accesses.of_region(address.region).len() == 1 {
            return Some(false);
        }
        self.pending.clear();
        self.pending.push((home, self.accesses.position(store) + 1));
        while let Some((block, start)) = self.pending.pop() {
            let range = start..self.accesses.span(block).end;
            // Once a part of the address is computed anew, the same text names another word.
            if address
                .base
                .into_iter()
                .chain(address.index)
                .any(|part| range.contains(&self.accesses.position(part)))
            {
                return Some(false);
            }
            let mut overwritten = None;
            for &(position, access) in within(self.accesses.of_region(address.region), range.clone()) {
                steps = steps.checked_sub(1)?;
                match (
                    self.function[access].ty,
                    address.overlap(self.function, Address::of(self.function, access)),
                ) {
                    (Type::Void, Overlap::Always) => {
                        overwritten = Some(position);
                        break;
                    }
                    (Type::Void, _) | (_, Overlap::Never) => {}
                    _ => return Some(false),
                }
            }
            let before = start..overwritten.unwrap_or(range.end);
            let (calls, collections) =
                (within(self.accesses.calls(), before.clone()), within(self.accesses.collections(), before));
            steps = steps.checked_sub(1 + calls.len())?;
            if calls
                .iter()
                .chain(collections.first())
                .any(|&(_, call)| self.summaries.may_read(self.function[call].op, address.region))
            {
                return Some(false);
            }
            match self.function[block].terminator.exit {
                _ if overwritten.is_some() => continue,
                Exit::Return if self.is_main => {}
                Exit::Return | Exit::TailCall(_) => return Some(false),
                _ => steps = steps.checked_sub(self.cfg.successors(block).len() / 4)?,
            }
            for &next in self.cfg.successors(block) {
                if self.last_visitor[next].replace(store) != Some(store) {
                    self.pending.push((next, self.accesses.span(next).start));
                }
            }
        }
        Some(true)
    }
}
