//! Who uses a value. A phi's inputs are on the edges that reach it, where a scan of operands would miss them.

use tigerc_ir::analysis::{Cfg, Groups};
use tigerc_ir::{Block, Function, Value};

/// What uses a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum User {
    /// An instruction, as its operand at this position.
    Inst(Value, u32),
    /// The block's terminator, as its operand at this position.
    Exit(u32),
    /// A phi, as its input on the block's edge at this position.
    Phi(Value, u32),
}

/// One use of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Use {
    /// The value.
    pub value: Value,
    /// The block in which it is used; for a phi's input, the one that the edge leaves.
    pub block: Block,
    /// What uses it.
    pub user: User,
}

/// Every use that some blocks make.
#[inline]
pub fn uses(function: &Function, blocks: impl IntoIterator<Item = Block>) -> impl Iterator<Item = Use> {
    blocks.into_iter().flat_map(move |block| {
        let (data, by) = (&function[block], move |value, user| Use { value, block, user });
        let operands = data.insts.iter().flat_map(move |&inst| {
            function[inst].args.iter().zip(0..).map(move |(&arg, index)| by(arg, User::Inst(inst, index)))
        });
        let own = data.terminator.args.iter().zip(0..).map(move |(&arg, index)| by(arg, User::Exit(index)));
        let inputs = data.terminator.edges.iter().zip(0..).flat_map(move |(edge, index)| {
            edge.args
                .iter()
                .zip(&function[edge.target].phis)
                .map(move |(&arg, &phi)| by(arg, User::Phi(phi, index)))
        });
        operands.chain(own).chain(inputs)
    })
}

/// Some uses, by value.
pub(crate) fn by_value(function: &Function, uses: impl Iterator<Item = Use>) -> Groups<Value, Use> {
    let mut pairs = Vec::new();
    uses.for_each(|each| pairs.push((each.value, each)));
    Groups::new(function.values.len(), &pairs)
}

/// The inputs of each phi.
pub(crate) fn phi_inputs(function: &Function, cfg: &Cfg) -> Groups<Value, Value> {
    let edges = cfg.reverse_postorder().iter().flat_map(|&block| &function[block].terminator.edges);
    let pairs: Vec<_> = edges
        .flat_map(|edge| function[edge.target].phis.iter().copied().zip(edge.args.iter().copied()))
        .collect();
    Groups::new(function.values.len(), &pairs)
}
