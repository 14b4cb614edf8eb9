//! Which globals may be read before they are written, when they still hold 0 or nil.
//!
//! No run of a source program does that. But a dispatch function has paths that no run takes, and a pass may load a
//! global ahead of the loop that declares it. A fact about all that is stored in a global does not hold of such a load.
//!
//! A function *exposes* a global if it, or a callee that exposes it, loads it where no store dominates.

use fixedbitset::FixedBitSet;

use super::{CallGraph, Dominators, Visit};
use crate::{Exit, FuncId, Function, GlobalId, Id, Module, Op};

/// What matters of a function, in the order of a walk of its dominator tree.
#[derive(Clone, Copy)]
enum Step {
    Load(GlobalId),
    Call(FuncId),
    /// A store starts to dominate.
    Store(GlobalId),
    /// The latest of those that dominate stops doing so.
    Leave,
}

/// The globals that may be read while they still hold their first 0 or nil, given each function's dominator tree.
pub fn read_unwritten<'a>(
    module: &Module,
    calls: &CallGraph,
    tree: impl Fn(FuncId) -> &'a Dominators,
) -> Vec<GlobalId> {
    let count = module.declarations.globals.len();
    if count == 0 {
        return Vec::new();
    }

    // Callees come first. The members of a recursive group share one set.
    let mut exposed: Vec<FixedBitSet> = Vec::new();
    let (mut stored, mut stores) = (FixedBitSet::with_capacity(count), Vec::new());
    for members in calls.components() {
        let mut own = FixedBitSet::new();
        for step in members.iter().flat_map(|&member| steps_of(&module.functions[member], tree(member))) {
            match step {
                Step::Load(global) if !stored[global.index()] => own.grow_and_insert(global.index()),
                Step::Load(_) => {}
                Step::Call(callee) => {
                    let theirs = exposed.get(calls.component_of(callee)).map(FixedBitSet::as_slice);
                    own.grow(theirs.map_or(0, |words| words.len() * usize::BITS as usize));
                    let words = theirs.unwrap_or_default().iter().zip(stored.as_slice());
                    own.as_mut_slice().iter_mut().zip(words).for_each(|(own, (theirs, stored))| {
                        *own |= theirs & !stored;
                    });
                }
                Step::Store(global) => stores.push((global, stored.put(global.index()))),
                Step::Leave => {
                    stores.pop().into_iter().for_each(|(global, was)| stored.set(global.index(), was))
                }
            }
        }
        exposed.push(own);
    }
    exposed[calls.component_of(module.main())].ones().map(GlobalId::new).collect()
}

fn steps_of(function: &Function, dominators: &Dominators) -> Vec<Step> {
    let mut steps = Vec::new();
    for visit in dominators.walk() {
        let (Visit::Enter(block) | Visit::Leave(block)) = visit;
        let ops = function[block].insts.iter().map(|&inst| function[inst].op);
        if matches!(visit, Visit::Leave(_)) {
            steps.extend(ops.filter(|op| matches!(op, Op::StoreGlobal(_))).map(|_| Step::Leave));
            continue;
        }
        steps.extend(ops.filter_map(|op| match op {
            Op::LoadGlobal(global) => Some(Step::Load(global)),
            Op::StoreGlobal(global) => Some(Step::Store(global)),
            Op::Call(callee) => Some(Step::Call(callee)),
            _ => None,
        }));
        if let Exit::TailCall(callee) = function[block].terminator.exit {
            steps.push(Step::Call(callee));
        }
    }
    steps
}
