//! Call sites, and the size of code.

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, BlockData, Exit, FuncId, Function, Location, Op, Operands, Terminator, Value};

/// A call or a tail call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Site {
    pub(crate) block: Block,
    /// Its place among the block's instructions; one past the last for a tail call.
    pub(crate) position: usize,
    pub(crate) callee: FuncId,
}

impl Site {
    /// The instruction, unless it is a tail call.
    pub(crate) fn inst(self, function: &Function) -> Option<Value> {
        function[self.block].insts.get(self.position).copied()
    }

    pub(crate) fn args(self, function: &Function) -> &Operands {
        self.inst(function).map_or(&function[self.block].terminator.args, |call| &function[call].args)
    }

    pub(crate) fn args_mut(self, function: &mut Function) -> &mut Operands {
        match self.inst(function) {
            Some(call) => &mut function[call].args,
            None => &mut function[self.block].terminator.args,
        }
    }

    pub(crate) fn location(self, function: &Function) -> Location {
        self.inst(function).map_or(function[self.block].terminator.location, |call| function[call].location)
    }

    pub(crate) fn redirect(self, function: &mut Function, callee: FuncId) {
        match self.inst(function) {
            Some(call) => function[call].op = Op::Call(callee),
            None => function[self.block].terminator.exit = Exit::TailCall(callee),
        }
    }
}

/// The sites in some blocks, in order.
pub(crate) fn sites(function: &Function, blocks: impl IntoIterator<Item = Block>) -> Vec<Site> {
    let mut sites = Vec::new();
    for block in blocks {
        let data = &function[block];
        for (position, &inst) in data.insts.iter().enumerate() {
            if let Op::Call(callee) = function[inst].op {
                sites.push(Site { block, position, callee });
            }
        }
        if let Exit::TailCall(callee) = data.terminator.exit {
            sites.push(Site { block, position: data.insts.len(), callee });
        }
    }
    sites
}

/// About how many machine instructions some blocks need.
pub(crate) fn size_of(function: &Function, blocks: &[Block]) -> usize {
    let inst_size = |&inst: &Value| match function[inst].op {
        Op::Call(_) | Op::Builtin(_) | Op::Foreign(_) | Op::NewRecord(_) | Op::NewArray(_) => {
            1 + function[inst].args.len()
        }
        _ => 1,
    };
    let exit_size = |terminator: &Terminator| match terminator.exit {
        Exit::TailCall(_) => 1 + terminator.args.len(),
        _ => terminator.edges.len().saturating_sub(1),
    };
    let block_size =
        |data: &BlockData| data.insts.iter().map(inst_size).sum::<usize>() + exit_size(&data.terminator);
    blocks.iter().map(|&block| block_size(&function[block])).sum()
}

/// Whether one of some blocks returns a record that the function has made.
pub(crate) fn returns_new_record(function: &Function, blocks: impl IntoIterator<Item = Block>) -> bool {
    blocks.into_iter().map(|block| &function[block].terminator).any(|end| {
        end.exit == Exit::Return
            && end.args.iter().any(|&result| matches!(function[result].op, Op::NewRecord(_)))
    })
}

/// The calls that a function makes of itself.
pub(crate) fn own_calls(function: &Function, cfg: &Cfg, id: FuncId) -> Vec<Site> {
    let mut found = sites(function, cfg.reverse_postorder().iter().copied());
    found.retain(|site| site.callee == id);
    found
}
