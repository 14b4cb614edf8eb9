//! Spilling and live-range splitting by Belady's rule (Braun and Hack, "Register spilling and live-range
//! splitting for SSA-form programs", 2009), so that no point needs more registers than there are.
//!
//! Each block is run through with the set of *resident* values; when a register is needed, the value whose
//! next use is furthest leaves. A value is *clean* if its slot holds it, and a value that is not resident
//! is clean. Where an edge joins two different states, it gets the stores and reloads that reconcile them.
//!
//! A loop header must choose before its latch is known. So a run is also a trial: a value that did not
//! last round the loop in it stays out at the header in the next, and is stored ahead of the loop.
//!
//! Every definition and reload gets a new name, and names that meet at a join are united. The result is a
//! register for each stay of a value in registers, which colouring is free to place apart from the others.

use smallvec::SmallVec;
use tigerc_ir::analysis::{Cfg, LoopForest};
use tigerc_ir::{Block, IdVec};

use super::edits::{Edits, Insertion, Site};
use super::next_use::{self, CALL, DEAD, Distance, LOOP_EXIT, NextUses};
use crate::mir::{Arg, Class, Collects, Function, Inst, Kind, Liveness, Opcode, Registers, Traits, VReg};
use crate::union_find::UnionFind;

/// How much further a clean value counts, since it leaves with no store.
const CLEAN_BONUS: Distance = 20;
const MOST_RUNS: usize = 4;

#[derive(Clone, Copy)]
struct Resident {
    value: VReg,
    name: VReg,
    kind: Kind,
    is_clean: bool,
    next_use: Distance,
}

type State = Vec<Resident>;

fn find(state: &[Resident], value: VReg) -> Option<&Resident> {
    state.iter().find(|resident| resident.value == value)
}

/// Rewrites the function, and returns the value that each name stands for. A value's first stay in registers
/// keeps its number, which also names its slot.
///
/// Each block in `splits` has one predecessor, and gives all its residents new names.
pub(super) fn spill<O: Opcode>(
    function: &mut Function<O>,
    (cfg, loops): (&Cfg, &LoopForest),
    registers: &Registers,
    splits: &[Block],
) -> IdVec<VReg, VReg> {
    let liveness = Liveness::of_registers(function, cfg);
    let uses = next_use::compute(function, (cfg, loops), &liveness);
    let mut is_split = IdVec::filled(false, cfg.block_count());
    splits.iter().for_each(|&block| is_split[block] = true);
    let context = Context { function, cfg, loops, liveness: &liveness, uses: &uses, registers, is_split };

    let mut run = Run::new(&context, None);
    for attempt in 1..MOST_RUNS {
        // After the first correction, only a needless reload is worth another run.
        if !run.guessed_wrong(if attempt == 1 { 0 } else { CALL }) {
            break;
        }
        run = Run::new(&context, Some(&run));
    }
    let mut united = run.reconcile_edges();
    let Run { mut edits, origins: stays, .. } = run;
    let mut origins: IdVec<VReg, VReg> = function.kinds.ids().collect();
    let mut names: IdVec<VReg, Option<VReg>> = IdVec::filled(None, stays.len());
    let mut is_taken = IdVec::filled(false, origins.len());
    edits.apply(function, loops.order(), |stay| {
        let value = stays[stay];
        *names[united.find(stay)].get_or_insert_with(|| {
            if std::mem::replace(&mut is_taken[value], true) { origins.push(value) } else { value }
        })
    });
    function.kinds = origins.as_slice().iter().map(|&origin| function.kinds[origin]).collect();
    origins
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
    /// The predecessors that come before the block, or else those that do not.
    fn predecessors(&self, block: Block, earlier: bool) -> impl Iterator<Item = Block> {
        let position = self.loops.position(block);
        self.cfg
            .predecessors(block)
            .filter(move |&source| (self.loops.position(source) < position) == earlier)
    }
}

/// One run over the whole function.
struct Run<'a, O> {
    context: &'a Context<'a, O>,
    entries: IdVec<Block, State>,
    exits: IdVec<Block, State>,
    edits: Edits,
    origins: IdVec<VReg, VReg>,
    /// The instruction in hand, and what is resident before it.
    site: Site,
    state: State,
}

impl<'a, O: Opcode> Run<'a, O> {
    fn new(context: &'a Context<'a, O>, trial: Option<&Self>) -> Self {
        let count = context.cfg.block_count();
        let mut run = Self {
            context,
            entries: IdVec::filled(State::new(), count),
            exits: IdVec::filled(State::new(), count),
            edits: Edits::default(),
            origins: context.function.kinds.ids().collect(),
            state: State::new(),
            site: Site::default(),
        };
        for &block in context.loops.order() {
            run.enter(block, trial);
            run.run_block(block);
        }
        run
    }

    /// Whether the value should be resident where these blocks join, and if so whether it is clean. A value
    /// needed soon follows the majority; one that is not is worth a reload only on a cold edge.
    fn consensus(
        &self,
        sources: impl Iterator<Item = Block>,
        value: VReg,
        next_use: Distance,
    ) -> Option<bool> {
        let (mut balance, mut is_clean) = (0.0, true);
        for source in sources {
            let data = &self.context.function.blocks[source];
            let resident = find(&self.exits[source], value);
            if resident.is_none() && next_use >= CALL && !data.is_cold {
                return None;
            }
            balance += if resident.is_some() { data.frequency } else { -data.frequency };
            is_clean &= resident.is_none_or(|resident| resident.is_clean);
        }
        (balance > 0.0).then_some(is_clean)
    }

    /// Whether some header's choice for a value at least this far from its use was not what came back.
    fn guessed_wrong(&self, least_distance: Distance) -> bool {
        let context = self.context;
        context.loops.loops().map(|found| context.loops.header(found)).any(|header| {
            self.entries[header].iter().filter(|resident| resident.next_use >= least_distance).any(
                |resident| {
                    let on_return = self.consensus(
                        context.predecessors(header, false),
                        resident.value,
                        resident.next_use,
                    );
                    on_return.is_none_or(|is_clean| least_distance == 0 && is_clean != resident.is_clean)
                },
            )
        })
    }

    fn enter(&mut self, block: Block, trial: Option<&Self>) {
        let context = self.context;
        let live =
            context.liveness.live_in(block).iter().copied().zip(context.uses.on_entry(block).iter().copied());
        self.state.clear();
        if let [only] = context.cfg.incoming(block) {
            let inherited = live.filter_map(|(value, next_use)| {
                Some(Resident { next_use, ..*find(&self.exits[only.source], value)? })
            });
            self.state.extend(inherited);
            return;
        }

        let is_header = context.loops.headed_by(block).is_some();
        let mut candidates: SmallVec<[_; 32]> = live.collect();
        candidates.sort_by_key(|&(_, next_use)| next_use);
        for (value, next_use) in candidates {
            let kind = context.function.kinds[value];
            if self.is_full(kind.class()) {
                continue;
            }
            let mut choice = self.consensus(context.predecessors(block, true), value, next_use);
            if is_header {
                choice = choice.or((next_use < LOOP_EXIT).then_some(true));
                if let Some(trial) = trial.filter(|_| choice.is_some()) {
                    choice = trial.consensus(context.predecessors(block, false), value, next_use);
                }
            }
            if let Some(is_clean) = choice {
                let name = self.origins.push(value);
                self.state.push(Resident { value, name, kind, is_clean, next_use });
            }
        }
        self.entries[block] = self.state.clone();
    }

    fn run_block(&mut self, block: Block) {
        let data = &self.context.function.blocks[block];
        self.site = (self.context.loops.position(block), 0);
        if self.context.is_split[block] {
            for resident in &mut self.state {
                let from = std::mem::replace(&mut resident.name, self.origins.push(resident.value));
                self.edits.insert(self.site, Insertion::Split { to: resident.name, from });
            }
        }
        let mut distances = self.context.uses.after_operands(block);
        let mut position: Distance = 0;
        let mut operands: SmallVec<[(VReg, Distance); 8]> = SmallVec::new();
        for (index, inst) in data.insts.iter().enumerate() {
            let traits = inst.op.traits();
            self.site.1 = index;
            operands.clear();
            inst.for_each_use(|value| operands.push((value, distances.next().unwrap_or(DEAD))));
            self.load_operands(inst, &traits, &operands, position);
            self.survive(inst, &traits, &operands, data.is_cold);
            for &value in &inst.defs {
                let (name, next_use) = (self.origins.push(value), distances.next().unwrap_or(DEAD));
                self.edits.name_operand(Some(name));
                if next_use != DEAD {
                    let kind = self.context.function.kinds[value];
                    self.state.push(Resident { value, name, kind, is_clean: false, next_use });
                }
            }
            position = position.saturating_add(next_use::length_of(inst));
        }
        self.exits[block] = self.state.clone();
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
            if let Some(resident) = find(&self.state, value) {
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
            let name = self.origins.push(value);
            self.edits.insert(self.site, Insertion::Reload { name, owner: value });
            self.edits.name_operand(Some(name));
            self.state.push(Resident { value, name, kind, is_clean: true, next_use });
        }
    }

    /// Drops what dies at the instruction, and evicts what cannot stay in a register across it.
    fn survive(&mut self, inst: &Inst<O>, traits: &Traits, operands: &[(VReg, Distance)], is_cold: bool) {
        for &(value, next_use) in operands {
            self.state
                .iter_mut()
                .filter(|resident| resident.value == value)
                .for_each(|resident| resident.next_use = next_use);
        }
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
                // A rare call is no reason to confine a value to the callee-saved registers everywhere.
                let room = if traits.is_call && is_cold {
                    0
                } else {
                    registers.set(class).without(traits.clobbers).len()
                };
                self.evict_down_to(class, room, |value| Some(value) == late);
            }
        }
        self.state.retain(|resident| resident.next_use != DEAD);
        if let Some(&def) = inst.defs.first() {
            let class = self.context.function.kinds[def].class();
            let usable = if traits.defs_avoid_clobbers {
                registers.set(class).without(traits.clobbers)
            } else {
                registers.set(class)
            };
            self.evict_down_to(class, usable.len() - inst.defs.len(), |_| false);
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
                let jump = (context.loops.position(source), context.function.blocks[source].insts.len() - 1);
                for resident in self.exits[source].iter().filter(|resident| !resident.is_clean) {
                    if find(&self.entries[join], resident.value).is_none_or(|wanted| wanted.is_clean) {
                        self.edits
                            .insert(jump, Insertion::Store { name: resident.name, owner: resident.value });
                    }
                }
                for wanted in &self.entries[join] {
                    match find(&self.exits[source], wanted.value) {
                        Some(resident) => united.union(wanted.name, resident.name),
                        None => self
                            .edits
                            .insert(jump, Insertion::Reload { name: wanted.name, owner: wanted.value }),
                    }
                }
            }
        }
        united
    }
}
