//! Reorders the terms of sums in loops (Briggs and Cooper, "Effective partial redundancy elimination", 1994).
//!
//! Invariant terms go first, so that their sum can leave the loop. A term that depends on the previous
//! iteration goes last, so that only one addition lies on the chain from iteration to iteration:
//! `(hash * 31 + a) + b` becomes `(a + b) + hash * 31`. Wrapping addition is associative, so any order is right.

use rustc_hash::FxHashSet;
use tigerc_ir::BinaryOp::{self, Add, Mul, Sub};
use tigerc_ir::analysis::{Cfg, Loop, LoopForest};
use tigerc_ir::{Block, Function, IdVec, Op, Type, Value};

use crate::edit::rewrite;
use crate::facts::{edge_of, instructions, split_offset};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("reassociate", "reorder sums to group invariants and shorten loop-carried chains", run)
        .without_summaries();

/// The terms of a sum are all live at once, so a longer one is done in pieces.
const MOST_TERMS: usize = 8;

/// When in an iteration a value is ready, as a sort key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Invariant,
    /// It varies, but is not held up by earlier iterations.
    Free,
    /// It is ready this many cycles after a value of the previous iteration.
    Carried(u32),
}

impl Rank {
    fn after(self, cycles: u32) -> Rank {
        if let Rank::Carried(time) = self { Rank::Carried(time.saturating_add(cycles)) } else { self }
    }
}

#[derive(Clone, Copy)]
struct Term {
    value: Value,
    is_negated: bool,
}

struct Sums {
    /// Each value's rank, with the innermost loop in which it is defined.
    ranks: IdVec<Value, (Option<Loop>, Rank)>,
    homes: IdVec<Value, Option<Block>>,
    use_counts: IdVec<Value, u32>,
    is_index: IdVec<Value, bool>,
    is_absorbed: IdVec<Value, bool>,
}

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let cfg = context.cfg(function);
    if !cfg.has_cycle() {
        return Changed::Nothing;
    }
    let loops = context.loops(function);
    let mut sums = Sums::new(function, &cfg, &loops);
    let mut changed = false;
    for &block in cfg.reverse_postorder() {
        let Some(around) = loops.innermost(block) else { continue };
        let mut backward = Vec::with_capacity(function[block].insts.len());
        for inst in std::mem::take(&mut function[block].insts).into_iter().rev() {
            backward.push(inst);
            if let Some(terms) = sums.better_order(function, inst, around, &loops) {
                context.trace.done("sums reordered", function[inst].location, || {
                    format!("a sum of {} terms reordered", terms.len())
                });
                backward.extend(rebuild(function, inst, &terms).into_iter().rev());
                changed = true;
            }
        }
        backward.reverse();
        function[block].insts = backward;
    }
    Changed::instructions_if(changed)
}

fn is_sum(function: &Function, value: Value) -> bool {
    matches!(function[value].op, Op::Binary(Add | Sub)) && function[value].ty == Type::Int
}

fn latency(op: Op) -> u32 {
    match op {
        Op::Binary(op) if op.is_division() => 10,
        Op::Binary(Mul | BinaryOp::MulHigh) => 3,
        _ if op.effects().reads.is_some() => 5,
        _ => 1,
    }
}

impl Sums {
    fn new(function: &Function, cfg: &Cfg, loops: &LoopForest) -> Self {
        let count = function.values.len();
        let stored: FxHashSet<Op> = instructions(function)
            .map(|inst| function[inst].op)
            .filter(|op| matches!(op, Op::StoreGlobal(_)))
            .collect();
        let mut sums = Self {
            ranks: IdVec::filled((None, Rank::Invariant), count),
            homes: function.defining_blocks(cfg.reverse_postorder()),
            use_counts: function.use_counts(cfg.reverse_postorder()),
            is_index: IdVec::filled(false, count),
            is_absorbed: IdVec::filled(false, count),
        };
        for &block in cfg.reverse_postorder() {
            let Some(around) = loops.innermost(block) else { continue };
            for (index, &phi) in function[block].phis.iter().enumerate() {
                let mut inputs = cfg
                    .incoming(block)
                    .iter()
                    .filter(|edge| loops.contains(around, edge.source))
                    .map(|&edge| edge_of(function, edge).args[index]);
                let rank = match loops.headed_by(block) {
                    Some(_) if inputs.all(|input| split_offset(function, input).0 == Some(phi)) => Rank::Free,
                    Some(_) => Rank::Carried(0),
                    None => inputs.map(|input| sums.rank(input, around, loops)).fold(Rank::Free, Rank::max),
                };
                sums.ranks[phi] = (Some(around), rank);
            }
            for &inst in &function[block].insts {
                let (op, args) = (function[inst].op, &function[inst].args);
                let least = match op {
                    Op::LoadGlobal(global) if stored.contains(&Op::StoreGlobal(global)) => Rank::Carried(0),
                    Op::Binary(_) | Op::Length | Op::LoadGlobal(_) => Rank::Invariant,
                    _ => Rank::Free,
                };
                let rank = args.iter().map(|&arg| sums.rank(arg, around, loops)).fold(least, Rank::max);
                sums.ranks[inst] = (Some(around), rank.after(latency(op)));
                if let Op::LoadElement(_) | Op::StoreElement(_) | Op::LoadByte = op {
                    sums.is_index[args[1]] = true;
                }
            }
        }
        sums
    }

    fn rank(&self, value: Value, around: Loop, loops: &LoopForest) -> Rank {
        match self.ranks[value] {
            (Some(own), rank) if own == around => rank,
            (Some(own), _) if loops.contains(around, loops.header(own)) => Rank::Free,
            _ => Rank::Invariant,
        }
    }

    /// The terms of the sum that ends in `root`, in a better order if there is one.
    fn better_order(
        &mut self,
        function: &Function,
        root: Value,
        around: Loop,
        loops: &LoopForest,
    ) -> Option<Vec<Term>> {
        if !is_sum(function, root) || self.is_absorbed[root] || self.ranks[root].1 == Rank::Invariant {
            return None;
        }
        let mut terms = self.flatten(function, root);
        let rank = |term: &Term| self.rank(term.value, around, loops);
        let is_constant = |term: &Term| function[term.value].op.is_constant();
        // A constant stays outermost in an index, where the address absorbs it.
        terms.sort_by_key(|term| match is_constant(term) {
            true if self.is_index[root] => (Rank::Carried(u32::MAX), true),
            true => (Rank::Free, true),
            false => (rank(term), false),
        });
        let invariants =
            terms.iter().filter(|term| rank(term) == Rank::Invariant && !is_constant(term)).count();
        let ready = terms.iter().map(rank).reduce(|sum, term| sum.max(term).after(1))?;
        (invariants >= 2 || ready < self.ranks[root].1).then_some(terms)
    }

    fn flatten(&mut self, function: &Function, root: Value) -> Vec<Term> {
        let mut terms = vec![Term { value: root, is_negated: false }];
        let mut next = 0;
        while let Some(&Term { value, is_negated }) = terms.get(next).filter(|_| terms.len() < MOST_TERMS) {
            let is_inner = self.use_counts[value] == 1
                && self.homes[value] == self.homes[root]
                && self.ranks[value].1 != Rank::Invariant;
            if !(is_sum(function, value) && (is_inner || value == root)) {
                next += 1;
                continue;
            }
            self.is_absorbed[value] = true;
            let (args, subtracts) = (&function[value].args, function[value].op == Op::Binary(Sub));
            terms[next].value = args[0];
            terms.insert(next + 1, Term { value: args[1], is_negated: is_negated != subtracts });
        }
        terms
    }
}

/// Makes `root` the sum of the terms from left to right, and returns the new partial sums.
fn rebuild(function: &mut Function, root: Value, terms: &[Term]) -> Vec<Value> {
    let mut partial_sums = Vec::new();
    let mut sum = terms[0];
    for (count, term) in (2..).zip(&terms[1..]) {
        let (op, args) = match (sum.is_negated, term.is_negated) {
            (false, true) => (Sub, [sum.value, term.value]),
            (true, false) => (Sub, [term.value, sum.value]),
            _ => (Add, [sum.value, term.value]),
        };
        // The leftmost term of the original is never negated, so neither is the whole.
        sum.is_negated &= term.is_negated;
        if count == terms.len() {
            rewrite(function, root, Op::Binary(op), &args);
        } else {
            sum.value = function.create(Op::Binary(op), &args, Type::Int, function[root].location);
            partial_sums.push(sum.value);
        }
    }
    partial_sums
}
