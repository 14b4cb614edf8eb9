//! Common subexpressions and constants within a block, found by building its DAG (Aho, Lam, Sethi and Ullman,
//! *Compilers*, section 8.5).
//!
//! A node is an operation on earlier nodes. A load also names the last write that could have changed its
//! region, so loads with no write between them share a node, and a store labels the node of its own load.

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::Summaries;
use tigerc_ir::{Block, Function, Op, Operands, Region, Substitution, Value};

use crate::facts::{Expression, is_repeatable};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("local-cse", "share subexpressions and fold constants in each block's DAG", run);

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let mut replaced = Substitution::default();
    for &block in context.cfg(function).reverse_postorder() {
        for (inst, node) in Dag::new(function, block, context.summaries(), &mut replaced).labels {
            context.trace.done("instructions removed", function[inst].location, || {
                match function.as_int(node) {
                    Some(number) => format!("folded to {number}"),
                    None => format!("reused the value computed on line {}", function[node].location.line),
                }
            });
        }
    }
    Changed::instructions_if(replaced.apply(function))
}

/// The DAG of a block. A node is named by its first instruction, or is a leaf from outside the block.
#[derive(Default)]
pub(crate) struct Dag {
    /// The inner nodes in order, each with the nodes of its operands.
    pub(crate) nodes: Vec<(Value, Operands)>,
    /// The other instructions, each with the node that it equals.
    pub(crate) labels: Vec<(Value, Value)>,
    known: FxHashMap<(Expression, Epoch), Value>,
    last_stores: FxHashMap<Region, Value>,
    last_call: Option<Value>,
}

/// The last store to a region, and the last call that wrote memory.
type Epoch = [Option<Value>; 2];

impl Dag {
    /// Builds it, and queues the replacement of each label by its node.
    pub(crate) fn new(
        function: &mut Function,
        block: Block,
        summaries: &Summaries,
        replaced: &mut Substitution,
    ) -> Self {
        let mut dag = Self::default();
        for index in 0..function[block].insts.len() {
            let inst = function[block].insts[index];
            let args: Operands = function[inst].args.iter().map(|&arg| replaced.resolve(arg)).collect();
            let node = fold(function, function[inst].op, &args)
                .unwrap_or_else(|| dag.find(function, inst, &args, summaries));
            if node == inst {
                dag.nodes.push((inst, args));
            } else {
                replaced.replace(inst, node);
                dag.labels.push((inst, node));
            }
        }
        dag
    }

    fn epoch(&self, region: Region) -> Epoch {
        [
            self.last_stores.get(&region).copied(),
            self.last_call.filter(|_| !matches!(region, Region::Variable(_))),
        ]
    }

    fn find(&mut self, function: &Function, inst: Value, args: &Operands, summaries: &Summaries) -> Value {
        let op = function[inst].op;
        let effects = summaries.effects(op);
        if let Some(region) = effects.writes {
            self.last_stores.insert(region, inst);
            if let Some((load, (&stored, place))) = load_for(op).zip(args.split_last()) {
                let key = (Expression::new(load, place.into(), function[stored].ty), self.epoch(region));
                self.known.insert(key, stored);
            }
        } else if matches!(op, Op::Call(callee) if summaries.writes(callee).next().is_some()) {
            self.last_call = Some(inst);
        } else if effects.reads.is_some() || is_repeatable(summaries, op) {
            let epoch = effects.reads.map_or([None; 2], |region| self.epoch(region));
            return *self
                .known
                .entry((Expression::new(op, args.clone(), function[inst].ty), epoch))
                .or_insert(inst);
        }
        inst
    }
}

/// The operation that reads back what a store writes.
fn load_for(store: Op) -> Option<Op> {
    match store {
        Op::Set(variable) => Some(Op::Get(variable)),
        Op::StoreGlobal(global) => Some(Op::LoadGlobal(global)),
        Op::StoreField(field) => Some(Op::LoadField(field)),
        Op::StoreElement(array) => Some(Op::LoadElement(array)),
        _ => None,
    }
}

fn fold(function: &mut Function, op: Op, args: &[Value]) -> Option<Value> {
    let &[left, right] = args else { return None };
    let (left, right) = (function.as_int(left)?, function.as_int(right)?);
    let number = match op {
        Op::Binary(op) => op.apply(left, right)?,
        Op::Compare(cond) => cond.holds(left, right).into(),
        _ => return None,
    };
    Some(function.int(number))
}
