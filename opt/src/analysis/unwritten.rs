//! Which globals may be read before they are written, when they still hold 0 or nil.
//!
//! No source program does that, but a pass may move a load above the branch that guards it, or ahead of the
//! loop that declares the variable. A fact about all that is stored in a global does not hold of such a load.
//!
//! A function *exposes* a global if it, or a callee that exposes it, loads it where no store dominates.

use fixedbitset::FixedBitSet;
use tigerc_ir::analysis::{CallGraph, Cfg, Dominators, Visit};
use tigerc_ir::pipeline::{InternalError, Trace};
use tigerc_ir::{Exit, FuncId, Function, GlobalId, Id, Module, Op};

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

/// The globals that the main program exposes.
pub(crate) fn read_unwritten(module: &Module, trace: &mut Trace) -> Result<Vec<GlobalId>, InternalError> {
    let count = module.declarations.globals.len();
    if count == 0 {
        return Ok(Vec::new());
    }
    let functions = module.functions.as_slice().iter().collect();
    let steps = trace.map(functions, |function, _| Ok(steps_of(function)))?;
    let calls = CallGraph::new(module);
    // Callees come first. The members of a recursive group share one set.
    let mut exposed: Vec<FixedBitSet> = Vec::new();
    let (mut stored, mut stores) = (FixedBitSet::with_capacity(count), Vec::new());
    for members in calls.components() {
        let mut own = FixedBitSet::new();
        for &step in members.iter().flat_map(|member| &steps[member.index()]) {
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
    Ok(exposed[calls.component_of(FuncId::new(0))].ones().map(GlobalId::new).collect())
}

fn steps_of(function: &Function) -> Vec<Step> {
    let mut steps = Vec::new();
    for visit in Dominators::new(&Cfg::new(function)).walk() {
        let (Visit::Enter(block) | Visit::Leave(block)) = visit else { continue };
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
