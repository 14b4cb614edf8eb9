//! Turns a call whose result is only returned into a jump (Steele, "Debunking the 'expensive procedure call'
//! myth", 1977; Appel, section 15.6). Nothing refers to a stack frame, so it can always be dropped first.

use rustc_hash::FxHashMap;
use tigerc_ir::{Block, Exit, Function, Id, Op, Terminator, Value};

use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("tail-calls", "turn calls in tail position into jumps", run).without_summaries();

/// How many jumps may lie between a call and its return.
const MOST_JUMPS: usize = 8;

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let mut changed = Changed::Nothing;
    // The main program runs once, and keeps its place in backtraces.
    if context.id().index() == 0 {
        return changed;
    }
    for &block in context.cfg(function).reverse_postorder() {
        let Some(&call) = function[block].insts.last() else { continue };
        let Op::Call(callee) = function[call].op else { continue };
        if function[call].ty == function.result && returns(function, block, call) {
            let location = function[call].location;
            function[block].insts.pop();
            function[block].terminator =
                Terminator::new(Exit::TailCall(callee), &function[call].args, [], location);
            let name = context.function_name(callee);
            context.trace.done("tail calls made", location, || format!("the call of {name} is now a jump"));
            changed = Changed::ControlFlow;
        }
    }
    changed
}

/// Whether the block does nothing more than return the value, if there is one.
fn returns(function: &Function, block: Block, mut value: Value) -> bool {
    let Some(path) = path_to_return(function, block, 0) else { return false };
    let mut terminator = &function[block].terminator;
    for next in path {
        let input = terminator.edges[0].args.iter().position(|&arg| arg == value);
        value = input.map_or(value, |input| function[next].phis[input]);
        terminator = &function[next].terminator;
    }
    terminator.args.iter().all(|&result| result == value)
}

/// The blocks after this one, if it jumps straight to a return past at most so many instructions.
pub(super) fn path_to_return(
    function: &Function,
    mut block: Block,
    mut most_insts: usize,
) -> Option<Vec<Block>> {
    let mut path = Vec::new();
    while function[block].terminator.exit == Exit::Jump && path.len() < MOST_JUMPS {
        block = function[block].terminator.edges[0].target;
        most_insts = most_insts.checked_sub(function[block].insts.len())?;
        path.push(block);
    }
    (function[block].terminator.exit == Exit::Return).then_some(path)
}

/// Copies such a path onto the end of the block, which then returns by itself.
pub(super) fn absorb_path(function: &mut Function, block: Block, path: &[Block]) {
    let mut copies: FxHashMap<Value, Value> = FxHashMap::default();
    for &next in path {
        let mut data = function[next].clone();
        copies
            .extend(data.phis.iter().copied().zip(function[block].terminator.edges[0].args.iter().copied()));
        for &original in &data.insts {
            let mut inst = function[original].clone();
            inst.args.iter_mut().for_each(|arg| *arg = *copies.get(arg).unwrap_or(arg));
            let copy = function.values.push(inst);
            copies.insert(original, copy);
            function[block].insts.push(copy);
        }
        data.terminator.uses_mut().for_each(|arg| *arg = *copies.get(arg).unwrap_or(arg));
        function[block].terminator = data.terminator;
    }
}
