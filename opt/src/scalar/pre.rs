//! Partial redundancy elimination (Morel and Renvoise, 1979), by value numbers and phi translation (VanDrunen
//! and Hosking, "Value-based partial redundancy elimination", 2004).
//!
//! A dear computation at the start of a join, which all edges into the join but one have already done, moves to
//! that one edge, and a phi collects the results. So no path does more work and the code does not grow. Cheap
//! arithmetic is not worth the register, and moves only as an operand. Loads are left to `load-elim`, and loops
//! to invariant motion.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use tigerc_ir::analysis::{Cfg, Dominators, Incoming, Summaries};
use tigerc_ir::{BinaryOp, Block, Function, IdVec, Op, Operands, Substitution, Type, Value};

use crate::edit::{edge_mut, insert_on_edge};
use crate::facts::{Expression, edge_of, is_repeatable};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("pre", "move dear computations off the paths that have done them", run);

const MOST_EDGES: usize = 4;
const MOST_PHIS: usize = 64;
/// How many of the latest computations of an expression are tried on an edge.
const CANDIDATES: usize = 8;
/// How many levels of operands may move with an instruction.
const OPERAND_DEPTH: u32 = 2;

fn is_dear(function: &Function, inst: Value, summaries: &Summaries) -> bool {
    let op = function[inst].op;
    let is_slow = match op {
        Op::Binary(BinaryOp::Mul) => !function[function[inst].args[1]].op.is_constant(),
        Op::Binary(op) => op.is_division(),
        _ => matches!(op, Op::Call(_) | Op::Builtin(_)),
    };
    is_slow && matches!(function[inst].ty, Type::Int | Type::Ref) && is_repeatable(summaries, op)
}

fn is_join(function: &Function, cfg: &Cfg, block: Block) -> bool {
    (2..=MOST_EDGES).contains(&cfg.incoming(block).len())
        && function[block].phis.len() <= MOST_PHIS
        && cfg.predecessors(block).all(|source| cfg.position(source) < cfg.position(block))
}

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let (cfg, summaries) = (context.cfg(function), context.summaries());
    let has_candidate = |&block: &Block| {
        is_join(function, &cfg, block)
            && function[block].insts.iter().any(|&inst| is_dear(function, inst, summaries))
    };
    if !cfg.reverse_postorder().iter().any(has_candidate) {
        return Changed::Nothing;
    }
    let dominators = context.dominators(function);
    let homes = function.defining_blocks(cfg.reverse_postorder());
    let mut mover =
        Mover { function, dominators: &dominators, homes, computed: FxHashMap::default(), moved: Vec::new() };
    let mut replaced = Substitution::default();
    for &block in dominators.preorder() {
        let mut may_move = is_join(mover.function, &cfg, block);
        for inst in mover.function[block].insts.clone() {
            let (op, location) = (mover.function[inst].op, mover.function[inst].location);
            let is_dear = is_dear(mover.function, inst, summaries);
            if let Some(phi) =
                (may_move && is_dear).then(|| mover.merge(inst, block, cfg.incoming(block))).flatten()
            {
                replaced.replace(inst, phi);
                context.trace.did(
                    "computations moved",
                    location,
                    "moved off the paths that have computed it",
                );
            } else {
                may_move &= !summaries.effects(op).is_barrier();
            }
            if is_dear || matches!(op, Op::Binary(_)) {
                mover.computed.entry(Expression::of(mover.function, inst)).or_default().push((inst, block));
            }
        }
    }
    let mut moved = mover.moved;
    moved.sort_by_key(|&(edge, _)| (edge.source, edge.index));
    let mut changed = Changed::Nothing;
    for group in moved.chunk_by(|first, second| first.0 == second.0) {
        let insts: Vec<Value> = group.iter().map(|&(_, inst)| inst).collect();
        changed |= Changed::control_flow_if(insert_on_edge(function, group[0].0, &insts));
    }
    changed | Changed::instructions_if(replaced.apply(function))
}

struct Mover<'a> {
    function: &'a mut Function,
    dominators: &'a Dominators,
    homes: IdVec<Value, Option<Block>>,
    computed: FxHashMap<Expression, SmallVec<[(Value, Block); 1]>>,
    moved: Vec<(Incoming, Value)>,
}

impl Mover<'_> {
    /// A phi that equals the instruction, if at most one edge has yet to compute it.
    fn merge(&mut self, inst: Value, join: Block, edges: &[Incoming]) -> Option<Value> {
        let found: Vec<Option<Value>> =
            edges.iter().map(|&edge| self.find(inst, join, edge, OPERAND_DEPTH)).collect();
        let missing = found.iter().filter(|value| value.is_none()).count();
        if missing > 1 || (missing == 1 && !self.can_move(inst, join, OPERAND_DEPTH)) {
            return None;
        }
        for (&edge, value) in edges.iter().zip(found) {
            let input = value.unwrap_or_else(|| self.compute(inst, join, edge));
            edge_mut(self.function, edge).args.push(input);
        }
        Some(self.function.add_phi(join, self.function[inst].ty))
    }

    /// A value at hand on the edge that equals what `value` will be in the join.
    fn find(&self, value: Value, join: Block, edge: Incoming, depth: u32) -> Option<Value> {
        let inst = &self.function[value];
        if self.homes[value] != Some(join) {
            return Some(value);
        }
        if inst.op == Op::Phi {
            let index = self.function[join].phis.iter().position(|&phi| phi == value)?;
            return Some(edge_of(self.function, edge).args[index]);
        }
        let operand = |&arg: &Value| match self.homes[arg] == Some(join) && self.function[arg].op != Op::Phi {
            true => self.find(arg, join, edge, depth.checked_sub(1)?),
            false => self.find(arg, join, edge, 0),
        };
        let args: Operands = inst.args.iter().map(operand).collect::<Option<_>>()?;
        let mut candidates =
            self.computed.get(&Expression::new(inst.op, args, inst.ty))?.iter().rev().take(CANDIDATES);
        candidates.find(|&&(_, home)| self.dominators.dominates(home, edge.source)).map(|&(twin, _)| twin)
    }

    /// Whether the operands that the join computes are plain arithmetic, which can be copied to an edge.
    fn can_move(&self, inst: Value, join: Block, depth: u32) -> bool {
        self.function[inst].args.iter().all(|&arg| match self.function[arg].op {
            _ if self.homes[arg] != Some(join) => true,
            Op::Binary(op) => !op.is_division() && depth > 0 && self.can_move(arg, join, depth - 1),
            op => op == Op::Phi,
        })
    }

    fn compute(&mut self, value: Value, join: Block, edge: Incoming) -> Value {
        if let Some(known) = self.find(value, join, edge, OPERAND_DEPTH) {
            return known;
        }
        let mut copy = self.function[value].clone();
        copy.args.iter_mut().for_each(|arg| *arg = self.compute(*arg, join, edge));
        let copy = self.function.values.push(copy);
        self.moved.push((edge, copy));
        copy
    }
}
