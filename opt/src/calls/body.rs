//! Call sites, and the copying of a function's body into one.

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{
    Block, BlockData, Edge, Exit, FuncId, Function, IdVec, Location, Op, Operands, Terminator, Type, Value,
};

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

/// A function in SSA form, ready to be copied.
pub(super) struct Body<'a> {
    pub(super) function: &'a Function,
    pub(super) cfg: Cfg,
}

impl<'a> Body<'a> {
    pub(super) fn new(function: &'a Function) -> Self {
        Self { function, cfg: Cfg::new(function) }
    }

    pub(super) fn blocks(&self) -> &[Block] {
        self.cfg.reverse_postorder()
    }

    pub(super) fn size(&self) -> usize {
        size_of(self.function, self.blocks())
    }

    /// Puts a copy in place of a site. The block's earlier sites stay valid, and its later ones do not.
    pub(super) fn splice(&self, caller: &mut Function, site: Site) {
        let callee = self.function;
        let location = site.location(caller);
        let mut values: IdVec<Value, Option<Value>> = IdVec::filled(None, callee.values.len());
        for (&param, &arg) in callee.params.iter().zip(site.args(caller)) {
            values[param] = Some(arg);
        }
        let continuation = site.inst(caller).map(|call| open_continuation(caller, site, call));
        let mut blocks = IdVec::filled(Block::ENTRY, callee.blocks.len());
        self.blocks().iter().for_each(|&block| blocks[block] = caller.add_block());
        for &block in self.blocks() {
            let mut data = callee[block].clone();
            let copy_of = |value: Value, values: &IdVec<Value, Option<Value>>, caller: &mut Function| {
                values[value].unwrap_or_else(|| caller.constant(callee[value].op))
            };
            for value in data.phis.iter_mut().chain(&mut data.insts) {
                let mut inst = callee[*value].clone();
                inst.args.iter_mut().for_each(|arg| *arg = copy_of(*arg, &values, caller));
                *value = *values[*value].insert(caller.values.push(inst));
            }
            data.terminator.uses_mut().for_each(|arg| *arg = copy_of(*arg, &values, caller));
            data.terminator.edges.iter_mut().for_each(|edge| edge.target = blocks[edge.target]);
            caller[blocks[block]] = data;
            if let Some(continuation) = continuation {
                return_to(caller, blocks[block], continuation, callee.result);
            }
        }
        caller[site.block].terminator = Terminator::jump(Edge::to(blocks[Block::ENTRY]), location);
    }
}

/// Splits the block after a call, which becomes the phi that receives the result.
fn open_continuation(caller: &mut Function, site: Site, call: Value) -> Block {
    let continuation = caller.split_block(site.block, site.position + 1);
    caller[site.block].insts.pop();
    if caller[call].ty != Type::Void {
        crate::edit::rewrite(caller, call, Op::Phi, &[]);
        caller[continuation].phis.push(call);
    }
    continuation
}

/// Makes a copied block that left its function go on to the continuation instead.
fn return_to(caller: &mut Function, block: Block, continuation: Block, result: Type) {
    crate::edit::undo_tail_call(caller, block, result);
    let terminator = &mut caller[block].terminator;
    if terminator.exit == Exit::Return {
        *terminator = Terminator::jump(Edge::with(continuation, &terminator.args), terminator.location);
    }
}
