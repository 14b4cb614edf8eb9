//! Marking the values that are needed, and sweeping away the rest (Appel, section 19.3).

use tigerc_ir::analysis::{Cfg, Summaries};
use tigerc_ir::pipeline::Trace;
use tigerc_ir::{Block, Function, IdVec, Op, Value};

use crate::facts::edge_of;

/// Making an array this short is no more likely to exhaust memory than making a record.
const HARMLESS_LENGTH: i64 = 1 << 16;

/// The values found live so far.
pub(crate) struct Marks {
    is_live: IdVec<Value, bool>,
    pending: Vec<Value>,
    /// Each phi's block and position there.
    phi_places: IdVec<Value, (Block, u32)>,
}

impl Marks {
    /// Starts from the instructions that must run.
    pub(crate) fn new(function: &Function, cfg: &Cfg, summaries: &Summaries) -> Self {
        let count = function.values.len();
        let mut marks = Self {
            is_live: IdVec::filled(false, count),
            pending: Vec::with_capacity(count / 2),
            phi_places: IdVec::filled((Block::ENTRY, 0), count),
        };
        for &block in cfg.reverse_postorder() {
            (0..).zip(&function[block].phis).for_each(|(index, &phi)| marks.phi_places[phi] = (block, index));
            for &inst in function[block].insts.iter().filter(|&&inst| must_run(function, inst, summaries)) {
                marks.mark(inst);
            }
        }
        marks
    }

    #[inline]
    pub(crate) fn mark(&mut self, value: Value) {
        if !std::mem::replace(&mut self.is_live[value], true) {
            self.pending.push(value);
        }
    }

    /// Marks what one more live value uses, and returns that value.
    #[inline]
    pub(crate) fn step(&mut self, function: &Function, cfg: &Cfg) -> Option<Value> {
        let value = self.pending.pop()?;
        if let Op::Phi = function[value].op {
            let (block, index) = self.phi_places[value];
            cfg.incoming(block)
                .iter()
                .for_each(|&edge| self.mark(edge_of(function, edge).args[index as usize]));
        }
        function[value].args.iter().for_each(|&arg| self.mark(arg));
        Some(value)
    }

    /// Deletes what is not marked, and says whether there was any.
    pub(crate) fn sweep(&self, function: &mut Function, cfg: &Cfg, trace: &mut Trace) -> bool {
        function.clear_unreachable_blocks(cfg);
        let mut changed = function.retain_phis(|phi| self.is_live[phi]);
        for &block in cfg.reverse_postorder() {
            function.blocks[block].insts.retain(|&inst| {
                if !self.is_live[inst] {
                    changed = true;
                    let location = function.values[inst].location;
                    trace.did("instructions deleted", location, "deleted: its result is not needed");
                }
                self.is_live[inst]
            });
        }
        changed
    }
}

fn must_run(function: &Function, inst: Value, summaries: &Summaries) -> bool {
    let op = function[inst].op;
    let effects = summaries.effects(op);
    match op {
        Op::NewArray(_) => !function
            .as_int(function[inst].args[0])
            .is_some_and(|length| (0..HARMLESS_LENGTH).contains(&length)),
        Op::Call(callee) => effects.is_barrier() || summaries.writes(callee).next().is_some(),
        _ => effects.is_required(),
    }
}
