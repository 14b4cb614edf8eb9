//! Spilling and live-range splitting by Belady's rule (Braun and Hack, "Register spilling and live-range
//! splitting for SSA-form programs", 2009), so that no point needs more registers than there are.
//!
//! Each block is run through with the set of *resident* values; when a register is needed, the value whose
//! next use is furthest leaves. A value is *clean* if its slot holds it, and a value that is not resident
//! is clean. Where an edge joins two different states, it gets the stores and reloads that reconcile them.
//!
//! A loop header must choose before its latch is known. So a run through a nest of loops is also a trial: a value
//! that did not last round a loop in it stays out at the header in the next, and is stored ahead of the loop.
//!
//! Every definition and reload gets a new name, and names that meet at a join are united. The result is a
//! register for each stay of a value in registers, which colouring is free to place apart from the others.

use smallvec::SmallVec;
use tigerc_ir::analysis::{Cfg, LoopForest};
use tigerc_ir::{Block, Id, IdVec};

use super::edits::{Edits, Insertion, Site};
use super::next_use::{self, CALL, DEAD, Distance, LOOP_EXIT, NextUses};
use super::residents::{Each, Finder, Resident, States};
use super::{Spilled, compact, room};
use crate::mir::{Arg, Class, Collects, Function, Inst, Kind, Liveness, Opcode, Registers, Traits, VReg};
use crate::union_find::UnionFind;

/// How much further a clean value counts, since it leaves with no store.
const CLEAN_BONUS: Distance = 20;
const MOST_RUNS: usize = 4;

/// Rewrites the function. A value's first stay in registers keeps its number, which also names its slot.
///
/// Each block in `splits` has one predecessor, and gives all its residents new names.
pub(super) fn spill<O: Opcode>(
    function: &mut Function<O>,
    (cfg, loops, liveness): (&Cfg, &LoopForest, &Liveness),
    registers: &Registers,
    splits: &[Block],
) -> Spilled {
    let uses = next_use::compute(function, (cfg, loops), liveness);
    let mut is_split = IdVec::filled(false, cfg.block_count());
    splits.iter().for_each(|&block| is_split[block] = true);
    let context = Context { function, cfg, loops, liveness, uses: &uses, registers, is_split };

    let mut run = Run::new(&context);
    run.run_function();
    let mut united = run.reconcile_edges();
    let Run { mut edits, origins: stays, .. } = run;
    let has_slots = edits.has_stores();
    let mut origins: IdVec<VReg, VReg> = function.kinds.ids().collect();
    let mut names: IdVec<VReg, Option<VReg>> = IdVec::filled(None, stays.len());
    let mut is_taken = IdVec::filled(false, origins.len());
    edits.apply(function, loops.order(), |stay| {
        let value = stays[stay.index()];
        *names[united.find(stay)].get_or_insert_with(|| {
            if std::mem::replace(&mut is_taken[value], true) { origins.push(value) } else { value }
        })
    });
    function.kinds = origins.as_slice().iter().map(|&origin| function.kinds[origin]).collect();
    Spilled { origins, has_slots, liveness: None }
}

struct Context<'a, O> {
    function: &'a Function<O>,
    cfg: &'a Cfg,
    loops: &'a LoopForest,
    liveness: &'a Liveness,
    uses: &'a NextUses,
    registers: &'a Registers,
    is_split: IdVec<Block, bool>,
}

impl<O> Context<'_, O> {
    /// The values live on entry, each with the distance to its next use.
    fn live_in(&self, block: Block) -> impl Iterator<Item = (VReg, Distance)> {
        self.liveness.live_in(block).iter().copied().zip(self.uses.on_entry(block).iter().copied())
    }

    /// The predecessors that come before the block, or else those that do not.
    fn predecessors(&self, block: Block, earlier: bool) -> impl Iterator<Item = Block> {
        let position = self.loops.position(block);
        self.cfg
            .predecessors(block)
            .filter(move |&source| (self.loops.position(source) < position) == earlier)
    }
}

/// The spiller's progress through the function.
struct Run<'a, O> {
    context: &'a Context<'a, O>,
    states: States,
    finder: Finder,
    edits: Edits,
    /// The value that each name stands for.
    origins: Vec<VReg>,
    /// The instruction in hand, and what is resident before it.
    site: Site,
    state: Vec<Resident>,
}

/// Starts a stay of the value in registers.
fn new_name(origins: &mut Vec<VReg>, value: VReg) -> VReg {
    origins.push(value);
    VReg::new(origins.len() - 1)
}

impl<'a, O: Opcode> Run<'a, O> {
    fn new(context: &'a Context<'a, O>) -> Self {
        let count = context.function.kinds.len();
        Self {
            context,
            states: States::new(context.cfg.block_count(), 2 * context.liveness.total()),
            finder: Finder::new(count),
            edits: Edits::with_capacity(3 * context.function.insts.count()),
            origins: Vec::with_capacity(count + context.liveness.total() / 2),
            state: Vec::with_capacity(32),
            site: Site::default(),
        }
    }

    fn run_function(&mut self) {
        let loops = self.context.loops;
        let mut rest = loops.order();
        while let Some(&first) = rest.first() {
            let count = loops.headed_by(first).map_or(1, |outermost| loops.blocks(outermost).len());
            let blocks = rest.split_off(..count).unwrap_or_default();
            let (edits, names) = (self.edits.checkpoint(), self.origins.len());
            self.run_blocks(blocks, false);
            for attempt in 1..MOST_RUNS {
                // After the first correction, only a needless reload is worth another run.
                if !self.guessed_wrong(blocks, if attempt == 1 { 0 } else { CALL }) {
                    break;
                }
                self.edits.roll_back(edits);
                self.origins.truncate(names);
                self.run_blocks(blocks, true);
            }
        }
    }

    /// After a trial, each latch still has the state that it ended with in that.
    fn run_blocks(&mut self, blocks: &[Block], follows_trial: bool) {
        let context = self.context;
        for &block in blocks {
            match context.cfg.incoming(block) {
                [only] if context.function.is_lone_jump(block) && !context.is_split[block] => {
                    self.states.share_exit(block, only.source);
                    continue;
                }
                [only] => self.inherit(block, only.source),
                _ => self.join(block, follows_trial),
            }
            self.run_block(block);
        }
    }

    /// Whether some header's choice for a value at least this far from its use was not what came back.
    fn guessed_wrong(&mut self, blocks: &[Block], least_distance: Distance) -> bool {
        let context = self.context;
        blocks.iter().filter(|&&block| context.loops.headed_by(block).is_some()).any(|&header| {
            let doubtful = || self.states.entry(header).iter().filter(|it| it.next_use >= least_distance);
            let values: Each<_> = doubtful().map(|resident| (resident.value, resident.next_use)).collect();
            let latches = context.predecessors(header, false);
            let returned = self.states.consensus((context.function, &mut self.finder), latches, &values);
            doubtful().zip(returned).any(|(resident, returned)| {
                returned.is_none_or(|is_clean| least_distance == 0 && is_clean != resident.is_clean)
            })
        })
    }

    fn inherit(&mut self, block: Block, source: Block) {
        let find = self.finder.within(self.states.exit(source));
        self.state.clear();
        for (value, next_use) in self.context.live_in(block) {
            self.state.extend(find(value).map(|&resident| Resident { next_use, ..resident }));
        }
    }

    fn join(&mut self, block: Block, follows_trial: bool) {
        let context = self.context;
        let mut values: Each<_> = context.live_in(block).collect();
        values.sort_by_key(|&(_, next_use)| next_use);
        let mut ask = |earlier| {
            self.states.consensus(
                (context.function, &mut self.finder),
                context.predecessors(block, earlier),
                &values,
            )
        };
        let is_header = context.loops.headed_by(block).is_some();
        let arriving = ask(true);
        let returning = (is_header && follows_trial).then(|| ask(false));
        self.state.clear();
        for (index, &(value, next_use)) in values.iter().enumerate() {
            let mut choice = arriving[index].or((is_header && next_use < LOOP_EXIT).then_some(true));
            if let Some(returning) = &returning {
                choice = choice.and(returning[index]);
            }
            let kind = context.function.kinds[value];
            if let Some(is_clean) = choice.filter(|_| !self.is_full(kind.class())) {
                let name = new_name(&mut self.origins, value);
                self.state.push(Resident { value, name, kind, is_clean, next_use });
            }
        }
        self.states.set_entry(block, &self.state);
    }

    fn run_block(&mut self, block: Block) {
        let data = &self.context.function.blocks[block];
        self.site = (self.context.loops.position(block), 0);
        if self.context.is_split[block] {
            for resident in &mut self.state {
                let from = std::mem::replace(&mut resident.name, new_name(&mut self.origins, resident.value));
                self.edits.insert(self.site, Insertion::Split { to: resident.name, from });
            }
        }
        let mut distances = self.context.uses.after_operands(block);
        let mut position: Distance = 0;
        let mut operands: SmallVec<[(VReg, Distance); 8]> = SmallVec::new();
        for (index, inst) in self.context.function.insts[block].iter().enumerate() {
            let traits = inst.op.traits();
            self.site.1 = index;
            operands.clear();
            inst.for_each_use(|value| operands.push((value, distances.next().unwrap_or(DEAD))));
            self.load_operands(inst, &traits, &operands, position);
            self.survive(inst, &traits, data.is_cold);
            for &value in &inst.defs {
                let (name, next_use) = (new_name(&mut self.origins, value), distances.next().unwrap_or(DEAD));
                self.edits.name_operand(Some(name));
                if next_use != DEAD {
                    let kind = self.context.function.kinds[value];
                    self.state.push(Resident { value, name, kind, is_clean: false, next_use });
                }
            }
            position = position.saturating_add(next_use::length_of(inst));
        }
        self.states.set_exit(block, &self.state);
    }

    /// Brings each operand into a register, or reads it from its slot where a register would not pay.
    fn load_operands(
        &mut self,
        inst: &Inst<O>,
        traits: &Traits,
        operands: &[(VReg, Distance)],
        position: Distance,
    ) {
        let mut has_folded = false;
        for &(value, next_use) in operands {
            if let Some(resident) = self.state.iter_mut().find(|resident| resident.value == value) {
                resident.next_use = next_use;
                self.edits.name_operand(Some(resident.name));
                continue;
            }
            let kind = self.context.function.kinds[value];
            let is_unwanted = next_use.saturating_sub(position) >= CALL || self.is_full(kind.class());
            let is_used_once = operands.iter().filter(|operand| operand.0 == value).count() == 1;
            let may_fold =
                traits.is_call || inst.op == O::MOVE || (is_unwanted && is_used_once && !has_folded);
            let index = inst.args.iter().position(|&arg| arg == Arg::Reg(value));
            if may_fold && index.is_some_and(|index| inst.accepts_slot(index, traits)) {
                has_folded = true;
                self.edits.name_operand(None);
                continue;
            }
            let room = self.context.registers.count(kind.class()) - 1;
            self.evict_down_to(kind.class(), room, |other| operands.iter().any(|operand| operand.0 == other));
            let name = new_name(&mut self.origins, value);
            self.edits.insert(self.site, Insertion::Reload { name, owner: value });
            self.edits.name_operand(Some(name));
            self.state.push(Resident { value, name, kind, is_clean: true, next_use });
        }
    }

    /// Drops what dies at the instruction, and evicts what cannot stay in a register across it.
    fn survive(&mut self, inst: &Inst<O>, traits: &Traits, is_cold: bool) {
        let registers = self.context.registers;
        if !traits.clobbers.is_empty() {
            let late = traits.late_arg.and_then(|index| inst.args[index].reg());
            self.state.retain(|resident| resident.next_use != DEAD || Some(resident.value) == late);
            while traits.collects == Collects::SeeingFrame
                && let Some(index) = self.state.iter().position(|resident| resident.kind == Kind::Ref)
            {
                self.evict(index);
            }
            for class in Class::ALL {
                let room = room::beside_clobbers(registers, class, traits, is_cold);
                self.evict_down_to(class, room, |value| Some(value) == late);
            }
        }
        let kept = compact(&mut self.state, |resident| resident.next_use != DEAD);
        self.state.truncate(kept);
        if let Some(&def) = inst.defs.first() {
            let class = self.context.function.kinds[def].class();
            self.evict_down_to(
                class,
                room::beside_results(registers, class, traits, inst.defs.len()),
                |_| false,
            );
        }
    }

    fn count(&self, class: Class) -> usize {
        self.state.iter().filter(|resident| resident.kind.class() == class).count()
    }

    fn is_full(&self, class: Class) -> bool {
        self.state.len() >= self.context.registers.count(class)
            && self.count(class) >= self.context.registers.count(class)
    }

    fn evict_down_to(&mut self, class: Class, room: usize, is_needed: impl Fn(VReg) -> bool) {
        while self.state.len() > room && self.count(class) > room {
            let candidates = self
                .state
                .iter()
                .enumerate()
                .filter(|(_, resident)| resident.kind.class() == class && !is_needed(resident.value));
            let distance = |resident: &Resident| {
                resident.next_use.saturating_add(if resident.is_clean { CLEAN_BONUS } else { 0 })
            };
            let (furthest, _) = candidates
                .max_by_key(|(_, resident)| distance(resident))
                .expect("no instruction needs every register");
            self.evict(furthest);
        }
    }

    fn evict(&mut self, index: usize) {
        let resident = self.state.remove(index);
        if !resident.is_clean {
            self.edits.insert(self.site, Insertion::Store { name: resident.name, owner: resident.value });
        }
    }

    /// Adds the code that each edge into a join needs, and unites the names that flow along it.
    fn reconcile_edges(&mut self) -> UnionFind<VReg> {
        let context = self.context;
        let mut united = UnionFind::new(self.origins.len());
        for &join in context.loops.order().iter().filter(|&&block| context.cfg.incoming(block).len() > 1) {
            for source in context.cfg.predecessors(join) {
                let jump = (context.loops.position(source), context.function.insts[source].len() - 1);
                let (leaving, arriving) = (self.states.exit(source), self.states.entry(join));
                let find = self.finder.within(arriving);
                for &Resident { name, value, .. } in leaving.iter().filter(|resident| !resident.is_clean) {
                    let is_live = || context.liveness.live_in(join).binary_search(&value).is_ok();
                    if find(value).map_or_else(is_live, |wanted| wanted.is_clean) {
                        self.edits.insert(jump, Insertion::Store { name, owner: value });
                    }
                }
                drop(find);
                let find = self.finder.within(leaving);
                for &Resident { name, value, .. } in arriving {
                    match find(value) {
                        Some(resident) => united.union(name, resident.name),
                        None => self.edits.insert(jump, Insertion::Reload { name, owner: value }),
                    }
                }
            }
        }
        united
    }
}
