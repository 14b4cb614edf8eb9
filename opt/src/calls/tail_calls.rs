//! Turns a call whose result is only returned into a jump (Steele, "Debunking the 'expensive procedure call'
//! myth", 1977; Appel, section 15.6). Nothing refers to a stack frame, so it can always be dropped first.

use tigerc_ir::{Block, Exit, Function, Id, Op, Terminator, Value};

use super::recursion::path_to_return;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("tail-calls", "turn calls in tail position into jumps", run).without_summaries();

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
