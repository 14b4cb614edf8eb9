//! Decides whether each record of a type that is assigned to has one owner, in which it can be kept.
//!
//! That holds if each is made just to be put in one place, and each reference that is loaded from there is used only
//! to reach its fields while the place still holds it. Every access can then go to the place itself.

use rustc_hash::FxHashSet;
use tigerc_ir::analysis::{Cfg, Summaries};
use tigerc_ir::{Block, Exit, Function, IdVec, Op, Value};

use crate::facts::{Use, User};

/// The most instructions between a load and a use of its record.
const MOST_STEPS: usize = 400;

pub(super) struct Ownership<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    summaries: &'a Summaries,
    homes: IdVec<Value, Option<Block>>,
    use_counts: IdVec<Value, u32>,
}

impl<'a> Ownership<'a> {
    pub(super) fn new(function: &'a Function, cfg: &'a Cfg, summaries: &'a Summaries) -> Self {
        let blocks = cfg.reverse_postorder();
        Self {
            function,
            cfg,
            summaries,
            homes: function.defining_blocks(blocks),
            use_counts: function.use_counts(blocks),
        }
    }

    /// What is wrong with a use of such a record, if anything.
    pub(super) fn objection(&self, Use { value, block, user }: Use) -> Option<&'static str> {
        const PASSED: &str = "it is assigned to, and references to it are passed, merged or copied";
        let function = self.function;
        match user {
            User::Exit(_) if matches!(function[block].terminator.exit, Exit::Branch(_)) => None,
            User::Exit(_) | User::Phi(..) => Some(PASSED),
            User::Inst(inst, position) => match (function[inst].op, position) {
                (Op::Compare(_) | Op::Check(..) | Op::Narrow(_), _) | (Op::Select(_), 0 | 1) => None,
                (Op::LoadField(_) | Op::StoreField(_), 0) => {
                    (!self.is_still_held(function.unnarrowed(value), inst, block))
                        .then_some("it is assigned to, and may be used after its owner has changed or died")
                }
                (Op::NewRecord(_) | Op::StoreField(_) | Op::StoreElement(_) | Op::StoreGlobal(_), _) => {
                    let is_new =
                        matches!(function[value].op, Op::NewRecord(_)) && self.homes[value] == Some(block);
                    (!is_new || self.use_counts[value] > 1).then_some(PASSED)
                }
                _ => Some(PASSED),
            },
        }
    }

    /// Whether a value is loaded from a place that nothing writes on the way to an instruction. Nothing may collect
    /// there either, as the owner would be kept alive for the sake of its part.
    fn is_still_held(&self, load: Value, user: Value, block: Block) -> bool {
        let function = self.function;
        let Some(place) = function[load].op.effects().reads else { return false };
        let start = function[block].insts.iter().position(|&inst| inst == user).unwrap_or(0);
        let (mut pending, mut seen, mut steps) = (vec![(block, start)], FxHashSet::default(), start / 16);
        'paths: while let Some((block, end)) = pending.pop() {
            for &inst in function[block].insts[..end].iter().rev() {
                if inst == load {
                    continue 'paths;
                }
                let op = function[inst].op;
                steps += 1;
                if steps > MOST_STEPS
                    || self.summaries.may_write(op, place)
                    || self.summaries.effects(op).may_collect
                {
                    return false;
                }
            }
            steps += 1;
            let sources = self.cfg.predecessors(block).filter(|&source| seen.insert(source));
            pending.extend(sources.map(|source| (source, function[source].insts.len())));
            if steps > MOST_STEPS {
                return false;
            }
        }
        true
    }
}
