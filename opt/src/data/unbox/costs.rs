//! Finds where the parts of a record would take much more memory than the references that they replace: where many
//! places share one record, in arrays that are mostly nil, and in the frames of a recursion.

use std::cell::LazyCell;

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::analysis::{CallGraph, LoopForest};
use tigerc_ir::{Block, FuncId, Function, IdVec, Kind, Module, Op, RecordId, Referent, Region, Value};

use super::survey::Owners;
use crate::facts::{returns_new_record, sites};
use crate::manager::Graphs;

/// An array of this constant length that is made once is small whatever it holds.
const SMALL_LENGTH: i64 = 1 << 20;
/// Parts are mostly narrow, so this many take about the room of one wide reference.
const CHEAP_PARTS: usize = 2;
/// The most words that parts may add to the parameters of a recursive function.
const MOST_EXTRA_WORDS: usize = 4;

#[derive(Default)]
struct Holder {
    gets_record: bool,
    gets_new_record: bool,
    starts_as_many_nils: bool,
    is_filled_by_a_loop: bool,
}

/// The types that are better left as objects, each with the reason.
pub(super) fn objections(
    module: &Module,
    graphs: &IdVec<FuncId, Graphs>,
    calls: &CallGraph,
    owners: &Owners,
) -> Vec<(RecordId, &'static str)> {
    let declarations = &module.declarations;
    let parts = |record: RecordId| declarations.records[record].fields.len();
    let held = |kind: Kind| {
        owners.of(kind).filter(|&record| kind.referent() == Referent::Record(record) && parts(record) > 1)
    };
    let (mut holders, mut found) = (FxHashMap::<(RecordId, Region), Holder>::default(), Vec::new());
    let gets_new = parameters_that_get_new_records(module);
    for (id, function) in module.functions.iter() {
        let blocks = graphs[id].cfg(function).reverse_postorder();
        let loops =
            LazyCell::new(|| LoopForest::new(graphs[id].cfg(function), graphs[id].dominators(function)));
        let homes = LazyCell::new(|| function.defining_blocks(blocks));
        // One that is made outside a loop and stored in it is shared.
        let is_new = |block: Block, value: Value| {
            let home = if gets_new.contains(&(id, value)) {
                Some(Block::ENTRY)
            } else {
                homes[value].filter(|_| makes_record(module, function, value))
            };
            home.is_some_and(|home| loops.innermost(home) == loops.innermost(block))
        };
        for &block in blocks {
            for &inst in &function[block].insts {
                for (region, kind, stored) in stores(module, function, inst) {
                    let Some(record) = held(kind) else { continue };
                    let (holder, args) = (holders.entry((record, region)).or_default(), &function[inst].args);
                    let is_nil = function[stored].op == Op::Nil;
                    holder.gets_record |= !is_nil;
                    if matches!(function[inst].op, Op::NewArray(_)) {
                        let is_small = function.as_int(args[0]).is_some_and(|length| length <= SMALL_LENGTH);
                        holder.starts_as_many_nils |=
                            !(is_small && id == module.main() && loops.depth(block) == 0);
                    } else if is_new(block, stored) {
                        holder.gets_new_record = true;
                        holder.is_filled_by_a_loop |= args.len() == 3 && steps_with(function, block, args[1]);
                    }
                }
            }
        }
        let split = function.params.iter().filter_map(|&param| owners.of(function[param].kind));
        if calls.is_recursive(id)
            && split.clone().map(|record| parts(record) - 1).sum::<usize>() > MOST_EXTRA_WORDS
        {
            found.extend(
                split
                    .filter(|&record| parts(record) > 1)
                    .map(|record| (record, "its parts would deepen a recursion's stack")),
            );
        }
    }
    for ((record, _), holder) in holders {
        if holder.gets_record && !holder.gets_new_record {
            found.push((record, "copies would replace references that may share it"));
        } else if holder.starts_as_many_nils && !holder.is_filled_by_a_loop && parts(record) > CHEAP_PARTS {
            found.push((record, "an array of it may be mostly empty"));
        }
    }
    found.sort_unstable();
    found
}

/// What an instruction puts in the heap, but for frames: each place, its kind and the value.
fn stores<'a>(
    module: &'a Module,
    function: &'a Function,
    inst: Value,
) -> impl Iterator<Item = (Region, Kind, Value)> + 'a {
    let (declarations, op) = (&module.declarations, function[inst].op);

    function[inst].args.iter().enumerate().filter_map(move |(position, &stored)| {
        let field = match (op, position) {
            (Op::NewRecord(record), _) => declarations.records[record].fields[position],
            (Op::StoreField(field), 1) => field,
            (Op::NewArray(array), 1) | (Op::StoreElement(array), 2) => {
                return Some((Region::Elements(array), declarations.arrays[array].kind, stored));
            }
            _ => return None,
        };
        let declared = &declarations.fields[field];
        (!declarations.records[declared.record].is_frame).then_some((
            Region::Field(field),
            declared.kind,
            stored,
        ))
    })
}

/// Whether a value is a new record, or the result of a function that returns new ones.
fn makes_record(module: &Module, function: &Function, value: Value) -> bool {
    match function[value].op {
        Op::Call(callee) => {
            let callee = &module.functions[callee];
            returns_new_record(callee, callee.blocks.ids())
        }
        op => matches!(op, Op::NewRecord(_)),
    }
}

fn parameters_that_get_new_records(module: &Module) -> FxHashSet<(FuncId, Value)> {
    let mut found = FxHashSet::default();
    for function in module.functions.as_slice() {
        for site in sites(function, function.blocks.ids()) {
            let pairs = site.args(function).iter().zip(&module.functions[site.callee].params);
            let new = pairs.filter(|&(&arg, _)| matches!(function[arg].op, Op::NewRecord(_)));
            found.extend(new.map(|(_, &param)| (site.callee, param)));
        }
    }
    found
}

/// Whether an index is a phi of the block itself, or of one just after it: the block then likely runs for each index.
fn steps_with(function: &Function, block: Block, index: Value) -> bool {
    let next = |block: Block| function[block].terminator.successors();
    let mut near = next(block).flat_map(|after| next(after).chain([after])).chain([block]);
    near.any(|header| function[header].phis.contains(&index))
}
