//! Loop-invariant code motion (Appel, section 18.2).
//!
//! One sweep moves each instruction out of as many loops as its operands and the loops' writes allow. What
//! may fault or is control dependent needs one of two more reasons:
//!
//! - it *leads* the loop: the first iteration is sure to reach it with no check, output or exit before it,
//!   so running it in the preheader changes no order that can be seen; or
//! - it is a load or a division that a check, branch or access outside the loop has shown to be safe.

use std::mem::take;

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::Summaries;
use tigerc_ir::pipeline::Param;
use tigerc_ir::{Block, Cond, Declarations, Function, IdVec, Op, Region, Type, Value};

use super::analysis::{Nests, Shape, Writes, is_barrier, with_nests};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "licm",
    "hoist invariant arithmetic, loads and checks out of loops",
    |function, context| with_nests(function, context, run),
)
.with_params(&[LIMIT]);

const LIMIT: Param = Param::new("licm-limit", 48, "most instructions hoisted into one preheader");

/// How many loops a leading instruction leaves in one run.
const MOST_LEVELS: usize = 8;

/// What makes a control-dependent operation safe.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Safety {
    /// The reference is not nil, or the int is not zero.
    NotZero(Value),
    /// `(array or string, index)`.
    InBounds(Value, Value),
}

impl Safety {
    /// What an instruction needs, and so shows by having run.
    pub(super) fn needed_by(function: &Function, inst: Value) -> Option<Self> {
        let args = &function[inst].args;
        match function[inst].op {
            Op::LoadField(_) | Op::StoreField(_) => Some(Self::NotZero(args[0])),
            Op::LoadElement(_) | Op::StoreElement(_) | Op::LoadByte => Some(Self::InBounds(args[0], args[1])),
            Op::Binary(op) if op.is_division() => Some(Self::NotZero(args[1])),
            _ => None,
        }
    }

    fn shown_by(function: &Function, (cond, left, right): (Cond, Value, Value)) -> Option<Self> {
        match (cond, function[right].op) {
            (Cond::Ne, Op::Nil | Op::Int(0)) | (Cond::Gt, Op::Int(0..)) => Some(Self::NotZero(left)),
            (Cond::Ult, Op::Length) => Some(Self::InBounds(function[right].args[0], left)),
            _ => None,
        }
    }
}

/// The blocks from which on operations are known to be safe.
#[derive(Default)]
pub(super) struct SafeFrom(FxHashMap<Safety, Block>);

impl SafeFrom {
    /// Notes what the branch into a block shows. Blocks must come in an order that follows forward edges.
    pub(super) fn enter(&mut self, function: &Function, nests: &Nests, block: Block) {
        let shown = nests.condition_into(function, block).and_then(|holds| Safety::shown_by(function, holds));
        self.note(nests, shown, block);
    }

    /// Notes what an instruction shows.
    pub(super) fn pass(&mut self, function: &Function, nests: &Nests, inst: Value, block: Block) {
        let shown = match function[inst].op {
            Op::Check(cond, _) => {
                Safety::shown_by(function, (cond, function[inst].args[0], function[inst].args[1]))
            }
            Op::NewRecord(_) => Some(Safety::NotZero(inst)),
            Op::Binary(_) => None,
            _ => Safety::needed_by(function, inst),
        };
        self.note(nests, shown, block);
    }

    fn note(&mut self, nests: &Nests, safety: Option<Safety>, block: Block) {
        if let Some(known) = safety.map(|safety| self.0.entry(safety).or_insert(block))
            && !nests.dominators.dominates(*known, block)
        {
            *known = block;
        }
    }

    /// A dominator of `block` after which the instruction is safe wherever its operands are defined.
    pub(super) fn find(
        &self,
        function: &Function,
        (nests, declarations): (&Nests, &Declarations),
        inst: Value,
        block: Block,
    ) -> Option<Block> {
        let args = &function[inst].args;
        let is_always_safe = match function[inst].op {
            // What shows one element to be in bounds says nothing of the next.
            _ if matches!(function[inst].ty, Type::Vector(_)) => return None,
            Op::Binary(_) => function.as_int(args[1]).is_some_and(|divisor| divisor != 0),
            _ if !declarations.exact_types => return None,
            Op::Length | Op::FirstByte => function[args[0]].op != Op::Nil,
            Op::LoadField(field) | Op::StoreField(field) => {
                declarations.records[declarations.fields[field].record].is_frame
                    && matches!(function[args[0]].op, Op::Param | Op::LoadField(_))
            }
            _ => false,
        };
        if is_always_safe {
            return Some(Block::ENTRY);
        }
        let known = *self.0.get(&Safety::needed_by(function, inst)?)?;
        nests.dominators.dominates(known, block).then_some(known)
    }
}

/// A loop around the block being swept.
struct Level<'n> {
    shape: Shape<'n>,
    /// Nothing so far in the loop can end an iteration or be seen.
    is_leading: bool,
    /// The same held of the loop around it, at the end of this one's preheader.
    leads_parent: bool,
    hoisted: usize,
}

struct Hoister<'a> {
    nests: &'a Nests,
    declarations: &'a Declarations,
    summaries: &'a Summaries,
    writes: Writes<'a>,
    homes: IdVec<Value, Option<Block>>,
    safe_from: SafeFrom,
    /// The outermost is first. An instruction *at level n* stays inside the first `n` of them.
    levels: Vec<Level<'a>>,
}

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let (declarations, summaries, limit) =
        (context.declarations(), context.summaries(), context.param(&LIMIT));
    let mut hoister = Hoister {
        nests,
        declarations,
        summaries,
        writes: Writes::new(function, nests, summaries),
        homes: nests.homes.clone(),
        safe_from: SafeFrom::default(),
        levels: Vec::new(),
    };
    let mut changed = Changed::Nothing;
    for &block in nests.forest.order() {
        hoister.enter(function, block);
        let mut insts = take(&mut function[block].insts);
        insts.retain(|&inst| {
            let mut level = hoister.lowest_level(function, inst, block, context);
            if hoister.levels.get(level).is_some_and(|target| target.hoisted >= limit) {
                level = hoister.levels.len();
                context
                    .trace
                    .missed(function[inst].location, || "not hoisted: `licm-limit` is reached".to_owned());
            }
            let stays = level == hoister.levels.len();
            if !stays {
                let what = kind(function[inst].op);
                context.trace.done("instructions hoisted", function[inst].location, || {
                    format!("invariant {what} hoisted")
                });
                changed = Changed::Instructions;
            }
            hoister.place(function, inst, block, level);
            stays
        });
        function[block].insts = insts;
        hoister.leave(block);
    }
    changed
}

fn kind(op: Op) -> &'static str {
    match op {
        Op::Check(..) => "check",
        Op::Call(_) | Op::Builtin(_) => "call",
        Op::Length => "length",
        _ if op.effects().reads.is_some() => "load",
        _ => "arithmetic",
    }
}

impl Hoister<'_> {
    fn enter(&mut self, function: &Function, block: Block) {
        let forest = &self.nests.forest;
        while self.levels.pop_if(|level| !level.shape.contains(block)).is_some() {}
        if let Some(id) = forest.headed_by(block) {
            let shape = self.nests.shape(id);
            let leads_parent = self.leads(shape.preheader);
            self.stop_leading();
            self.levels.push(Level { shape, is_leading: true, leads_parent, hoisted: 0 });
        } else if self
            .nests
            .cfg
            .predecessors(block)
            .any(|from| forest.position(from) >= forest.position(block))
        {
            self.stop_leading();
        }
        self.safe_from.enter(function, self.nests, block);
    }

    fn leave(&mut self, block: Block) {
        let successors = self.nests.cfg.successors(block);
        if self.levels.last().is_some_and(|level| successors.iter().any(|&next| !level.shape.contains(next)))
        {
            self.stop_leading();
        }
    }

    fn leads(&self, block: Block) -> bool {
        self.levels.last().is_some_and(|level| level.is_leading && level.shape.always_runs(block))
    }

    fn stop_leading(&mut self) {
        if let Some(level) = self.levels.last_mut() {
            level.is_leading = false;
        }
    }

    /// Records where an instruction ends up, and moves it if that is outside its loop.
    fn place(&mut self, function: &mut Function, inst: Value, mut block: Block, level: usize) {
        let is_barrier = is_barrier(self.summaries.effects(function[inst].op));
        if let Some(left) = self.levels.get_mut(level) {
            block = left.shape.preheader;
            function[block].insts.push(inst);
            self.homes[inst] = Some(block);
            left.hoisted += 1;
            left.leads_parent &= !is_barrier;
        } else if is_barrier {
            self.stop_leading();
        }
        self.safe_from.pass(function, self.nests, inst, block);
    }

    fn level_of(&self, block: Block) -> usize {
        self.levels.partition_point(|level| level.shape.contains(block))
    }

    fn level_of_writes(&self, region: Region) -> usize {
        self.levels.partition_point(|level| self.writes.touch(level.shape, region))
    }

    fn lowest_level(&self, function: &Function, inst: Value, block: Block, context: &mut Context) -> usize {
        let (here, op) = (self.levels.len(), function[inst].op);
        let homes = function[inst].args.iter().filter_map(|&arg| self.homes[arg]);
        let mut level = homes.map(|home| self.level_of(home)).max().unwrap_or(0);
        if matches!(function[inst].ty, Type::Vector(_)) {
            // Any further and it might be live across a call, which no vector register is.
            level = level.max(here.saturating_sub(1));
        }
        let effects = self.summaries.effects(op);
        if level == here || effects.writes.is_some() || effects.fresh || effects.observable {
            return here;
        }
        if let Op::Call(callee) = op {
            if self.summaries.writes(callee).next().is_some() {
                return here;
            }
            level =
                self.summaries.reads(callee).map(|read| self.level_of_writes(read)).fold(level, usize::max);
        }
        level = level.max(effects.reads.map_or(0, |read| self.level_of_writes(read)));
        let ordered = if effects.control_dependent { self.level_for_order(function, inst, block) } else { 0 };
        if level.max(ordered) == here {
            context.trace.missed(function[inst].location, || {
                let reason = if level == here {
                    "the loop writes what it reads"
                } else {
                    "a check, branch or output comes before it"
                };
                format!("{} not hoisted: {reason}", kind(op))
            });
        }
        level.max(ordered)
    }

    /// The lowest level at which a control-dependent instruction is safe and in order.
    fn level_for_order(&self, function: &Function, inst: Value, block: Block) -> usize {
        let mut leading = self.levels.len();
        if self.leads(block) {
            leading -=
                1 + self.levels.iter().rev().take(MOST_LEVELS).take_while(|level| level.leads_parent).count();
        }
        let safe = self.safe_from.find(function, (self.nests, self.declarations), inst, block);
        safe.map_or(leading, |safe| self.level_of(safe).min(leading))
    }
}
