//! The shape that if-conversion and predication work on: a branch whose two ways meet again at once.
//!
//! ```text
//!    head            head
//!   /    \          /    |
//! arm    arm      arm    |
//!   \    /          \    |
//!    join            join
//! ```

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, Cond, Edge, Exit, Function, Terminator, Value};

/// A branch whose weights differ by this factor is predicted well enough.
const PREDICTABLE_ODDS: u64 = 20;

/// One way from the head to the join.
#[derive(Clone)]
pub(crate) struct Arm {
    pub(crate) block: Option<Block>,
    /// The edge into the join.
    pub(crate) edge: Edge,
}

impl Arm {
    pub(crate) fn insts<'f>(&self, function: &'f Function) -> &'f [Value] {
        self.block.map_or(&[], |block| &function[block].insts)
    }
}

/// For each phi of the join, its input by either way.
pub(crate) fn join_inputs(arms: &[Arm; 2]) -> impl Iterator<Item = [Value; 2]> {
    arms[0].edge.args.iter().zip(&arms[1].edge.args).map(|(&first, &second)| [first, second])
}

/// The way taken if the comparison holds, and then the other.
pub(crate) fn find_arms(function: &Function, cfg: &Cfg, head: Block) -> Option<[Arm; 2]> {
    let terminator = &function[head].terminator;
    if !matches!(terminator.exit, Exit::Branch(_)) {
        return None;
    }
    let [first, second] = [0, 1].map(|side| {
        let edge = &terminator.edges[side];
        let data = &function[edge.target];
        let is_arm = cfg.incoming(edge.target).len() == 1
            && data.phis.is_empty()
            && data.terminator.exit == Exit::Jump;
        if is_arm { (Some(edge.target), &data.terminator.edges[0]) } else { (None, edge) }
    });
    (first.1.target == second.1.target)
        .then(|| [first, second].map(|(block, edge)| Arm { block, edge: edge.clone() }))
}

/// The same, but other blocks may lead into the arms too, so that they can only be copied.
pub(crate) fn find_shared_arms(function: &Function, head: Block) -> Option<[Arm; 2]> {
    let [first, second] = function[head].terminator.edges.as_array::<2>()?.each_ref().map(|edge| {
        let onward = &function[edge.target].terminator;
        let through = (onward.exit == Exit::Jump)
            .then(|| Arm { block: Some(edge.target), edge: onward.edges[0].clone() });
        [Some(Arm { block: None, edge: edge.clone() }), through].into_iter().flatten()
    });
    let mut pairs = first.flat_map(|own| second.clone().map(move |other| [own.clone(), other]));
    pairs.find(|[own, other]| own.edge.target == other.edge.target)
}

/// Whether a branch's weights say that it nearly always goes one way.
pub(crate) fn is_predictable(branch: &Terminator) -> bool {
    let [first, second] = [0, 1].map(|side| u64::from(branch.edges[side].weight));
    first.max(second) > PREDICTABLE_ODDS * first.min(second)
}

/// For `if a < b then .. else if a > b then .. else ..`, as in a search tree: the block of the second test, and
/// terminators for the head and for it that test equality first, so that the unequal ways may form a diamond.
pub(crate) fn equality_first(
    function: &Function,
    cfg: &Cfg,
    head: Block,
) -> Option<(Block, [Terminator; 2])> {
    let outer = &function[head].terminator;
    let (Exit::Branch(outer_cond @ (Cond::Lt | Cond::Le | Cond::Gt | Cond::Ge)), &[left, right]) =
        (&outer.exit, &outer.args[..])
    else {
        return None;
    };
    let second = outer.edges[usize::from(!outer_cond.holds(0, 0))].target;
    let (data, inner) = (&function[second], &function[second].terminator);
    let inner_cond = match (&inner.exit, &inner.args[..]) {
        _ if cfg.incoming(second).len() > 1 || data.definitions().next().is_some() => return None,
        (Exit::Branch(Cond::Ult | Cond::Ule | Cond::Ugt | Cond::Uge), _) => return None,
        (&Exit::Branch(cond), operands) if operands == [left, right] => cond,
        (&Exit::Branch(cond), operands) if operands == [right, left] => cond.swapped(),
        _ => return None,
    };
    let [less, equal, greater] = [-1, 0, 1].map(|order| {
        let edge = &outer.edges[usize::from(!outer_cond.holds(order, 0))];
        if edge.target == second { &inner.edges[usize::from(!inner_cond.holds(order, 0))] } else { edge }
    });
    if std::ptr::eq(less, equal) || std::ptr::eq(equal, greater) {
        return None;
    }
    let mut unequal = Edge::to(second);
    unequal.weight = less.weight.saturating_add(greater.weight);
    let test =
        |cond, edges, model: &Terminator| Terminator::branch(cond, [left, right], edges, model.location);
    Some((
        second,
        [
            test(Cond::Eq, [equal.clone(), unequal], inner),
            test(Cond::Lt, [less.clone(), greater.clone()], outer),
        ],
    ))
}
