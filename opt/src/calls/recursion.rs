//! What it takes to make a jump of a call: a straight way to the return, and a loop to jump to.

use std::mem::take;

use rustc_hash::FxHashMap;
use tigerc_ir::{Block, Edge, Exit, Function, Op, Operands, Terminator, Value};

use crate::facts::Site;
use crate::{Changed, Context};

/// How many jumps may lie between a call and its return.
const MOST_JUMPS: usize = 8;

/// The most instructions copied from a shared return block to a call's own.
const MOST_COPIED: usize = 4;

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
fn absorb_path(function: &mut Function, block: Block, path: &[Block]) {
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

/// Gives each call's block its own copy of the short way from there to a return.
pub(super) fn separate_returns(function: &mut Function, calls: &[Site], context: &mut Context) -> Changed {
    let mut changed = Changed::Nothing;
    for site in calls {
        if let Some(path) = path_to_return(function, site.block, MOST_COPIED).filter(|path| !path.is_empty())
        {
            absorb_path(function, site.block, &path);
            context.invalidate();
            changed = Changed::ControlFlow;
        }
    }
    changed
}

/// Whether an instruction that follows a call could as well run before it, its operands aside.
pub(super) fn can_precede(function: &Function, inst: Value, site: Site, context: &mut Context) -> bool {
    let (op, effects, call) = (function[inst].op, function[inst].op.effects(), Op::Call(site.callee));
    // Unless it is shown to be safe, a load or a division may be so only because the call returns.
    let is_record = matches!(op, Op::NewRecord(_));
    let needs_return = effects.control_dependent && !is_record;
    !effects.is_required()
        && (is_record || !effects.may_collect)
        && (!needs_return || context.safe_from(function)[inst].is_some())
        && !effects.reads.is_some_and(|region| context.summaries().may_write(call, region))
}

/// Moves the entry's code to a loop header, whose phis the old parameters become. It gets one more phi for each
/// starting value given.
pub(super) fn open_loop(function: &mut Function, starts: [Option<Value>; 2]) -> (Block, [Option<Value>; 2]) {
    let header = function.split_block(Block::ENTRY, 0);
    let mut inputs = Operands::new();
    for old in take(&mut function.params) {
        let param = function.add_param(function[old].ty, function[old].name);
        function[param].kind = function[old].kind;
        inputs.push(param);
        function[old].op = Op::Phi;
        function[header].phis.push(old);
    }
    inputs.extend(starts.into_iter().flatten());
    function[Block::ENTRY].terminator = Terminator::jump(Edge::with(header, &inputs), function.location);
    (header, starts.map(|start| start.map(|start| function.add_phi(header, function[start].ty))))
}
