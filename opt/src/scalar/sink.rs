//! Moves a computation down past a branch, when only one side uses it and that side runs less often (Knoop,
//! Rüthing and Steffen, "Partial dead code elimination", 1994; Click, "Global code motion", 1995).
//!
//! Each step goes to a successor that has no other way in, so nothing ever enters a loop and an allocation
//! still happens at most once. A load moves only if no write follows it in its block, and a use of a
//! reference only if no collection does.

use std::mem::take;

use tigerc_ir::analysis::{Cfg, Dominators};
use tigerc_ir::{Block, Function, IdVec, Op, Type, Value};

use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("sink", "move computations into the colder blocks that use them", run);

const MOST_STEPS: usize = 8;
/// The new place must run at most this share of the time.
const COLDER: f64 = 0.7;
/// A block with more edges is a switch, whose arms are not searched.
const MOST_EDGES: usize = 2;

/// Of the blocks that use a value, the first and the last in the dominator tree's preorder. Whatever dominates
/// both dominates all.
struct Extremes {
    numbers: IdVec<Block, u32>,
    extremes: IdVec<Value, Option<(Block, Block)>>,
}

impl Extremes {
    fn add(&mut self, value: Value, block: Block) {
        let (first, last) = self.extremes[value].get_or_insert((block, block));
        if self.numbers[block] < self.numbers[*first] {
            *first = block;
        } else if self.numbers[block] > self.numbers[*last] {
            *last = block;
        }
    }

    /// The successor, with no other way in, under which all uses lie.
    fn step(&self, value: Value, from: Block, cfg: &Cfg, dominators: &Dominators) -> Option<Block> {
        let (first, last) = self.extremes[value]?;
        let holds_all = |&next: &Block| {
            cfg.incoming(next).len() == 1
                && dominators.dominates(next, first)
                && dominators.dominates(next, last)
        };
        cfg.successors(from).iter().copied().take(MOST_EDGES).find(holds_all)
    }
}

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let (cfg, summaries) = (context.cfg(function), context.summaries());
    if cfg.reverse_postorder().len() == 1 {
        return Changed::Nothing;
    }
    let dominators = context.dominators(function);
    let mut uses = Extremes {
        numbers: IdVec::filled(0, cfg.block_count()),
        extremes: IdVec::filled(None, function.values.len()),
    };
    (0..).zip(dominators.preorder()).for_each(|(number, &block)| uses.numbers[block] = number);
    // Estimated when first needed. Moving instructions does not change what they are estimated from.
    let mut frequencies = None;
    let mut arrivals: Vec<(Block, Value)> = Vec::new();
    for &block in cfg.reverse_postorder().iter().rev() {
        function[block].terminator.uses().for_each(|arg| uses.add(arg, block));
        let mut insts = take(&mut function[block].insts);
        let (mut write_follows, mut collection_follows) = (false, false);
        insts.reverse();
        insts.retain(|&inst| {
            let effects = summaries.effects(function[inst].op);
            // A record keeps its fields alive wherever it is made.
            let holds_on = !matches!(function[inst].op, Op::NewRecord(_))
                && function[inst]
                    .args
                    .iter()
                    .any(|&arg| function[arg].ty == Type::Ref && !function[arg].op.is_constant());
            let steps = match (effects.reads.is_some(), holds_on) {
                _ if effects.is_required() => 0,
                (false, false) => MOST_STEPS,
                (reads, _) => usize::from(!(reads && write_follows || holds_on && collection_follows)),
            };
            collection_follows |= effects.may_collect;
            write_follows |= effects.writes.is_some() || effects.calls;
            let path = std::iter::successors(Some(block), |&from| uses.step(inst, from, &cfg, &dominators))
                .take(1 + steps);
            let mut is_colder = |place: Block| {
                let frequencies = frequencies.get_or_insert_with(|| context.frequencies(function));
                frequencies.block(place) <= COLDER * frequencies.block(block)
            };
            let place = path
                .last()
                .filter(|&place| place != block && pays(function, inst) && is_colder(place))
                .unwrap_or(block);
            function[inst].args.iter().for_each(|&arg| uses.add(arg, place));
            if place != block {
                arrivals.push((place, inst));
                context.trace.did(
                    "instructions sunk",
                    function[inst].location,
                    "moved to the branch that uses it",
                );
            }
            place == block
        });
        insts.reverse();
        function[block].insts = insts;
    }
    // Users were met before their operands, so each block's arrivals go in reversed.
    arrivals.sort_by_key(|&(place, _)| place);
    for group in arrivals.chunk_by(|first, second| first.0 == second.0) {
        function[group[0].0].insts.splice(0..0, group.iter().rev().map(|&(_, inst)| inst));
    }
    Changed::instructions_if(!arrivals.is_empty())
}

/// Moving a phi's last use past the instruction that computes its next value would cost a copy in the loop.
fn pays(function: &Function, inst: Value) -> bool {
    let is_cheap = matches!(function[inst].op, Op::Binary(op) if !op.is_division());
    !(is_cheap && function[inst].args.iter().any(|&arg| function[arg].op == Op::Phi))
}
