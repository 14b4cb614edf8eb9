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
use tigerc_ir::{Block, IdVec, Location};

use super::next_use::{self, BlockUses, CALL, DEAD, Distance, LOOP_EXIT};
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

/// Rewrites the function, and returns the value that each name stands for. Names below the old count of
/// registers are those values, and remain only as the owners of slots.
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
    let Run { mut code, origins, .. } = run;
    for &block in loops.order() {
        code[block].iter_mut().for_each(|inst| inst.rename(|name| united.find(name)));
        function.blocks[block].insts = std::mem::take(&mut code[block]);
    }
    function.kinds = origins.as_slice().iter().map(|&origin| function.kinds[origin]).collect();
    origins
}

struct Context<'a, O> {
    function: &'a Function<O>,
    cfg: &'a Cfg,
    loops: &'a LoopForest,
    liveness: &'a Liveness,
    uses: &'a IdVec<Block, BlockUses>,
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
    code: IdVec<Block, Vec<Inst<O>>>,
    origins: IdVec<VReg, VReg>,
    /// The block in hand.
    state: State,
    output: Vec<Inst<O>>,
    location: Location,
}

impl<'a, O: Opcode> Run<'a, O> {
    fn new(context: &'a Context<'a, O>, trial: Option<&Self>) -> Self {
        let count = context.cfg.block_count();
        let mut run = Self {
            context,
            entries: IdVec::filled(State::new(), count),
            exits: IdVec::filled(State::new(), count),
            code: IdVec::filled(Vec::new(), count),
            origins: context.function.kinds.ids().collect(),
            state: State::new(),
            output: Vec::new(),
            location: Location::default(),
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
            context.liveness.live_in(block).iter().copied().zip(context.uses[block].on_entry.iter().copied());
        self.state.clear();
        if let [only] = context.cfg.incoming(block) {
            let inherited = live.filter_map(|(value, next_use)| {
                Some(Resident { next_use, ..*find(&self.exits[only.source], value)? })
            });
            self.state.extend(inherited);
            return;
        }

        let is_header = context.loops.headed_by(block).is_some();
        let mut candidates: Vec<_> = live.collect();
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
        self.output = Vec::with_capacity(data.insts.len() + 2);
        if self.context.is_split[block] {
            for resident in &mut self.state {
                let old = std::mem::replace(&mut resident.name, self.origins.push(resident.value));
                self.output.push(Inst::new(
                    O::SPLIT,
                    &[resident.name],
                    &[Arg::Reg(old)],
                    data.insts[0].location,
                ));
            }
        }
        let mut distances = self.context.uses[block].after_operands.iter().rev().copied();
        let mut position: Distance = 0;
        for original in &data.insts {
            let mut inst = original.clone();
            let traits = inst.op.traits();
            self.location = inst.location;
            let mut operands: SmallVec<[(VReg, Distance); 8]> = SmallVec::new();
            inst.for_each_use(|value| operands.push((value, distances.next().unwrap_or(DEAD))));

            self.load_operands(&mut inst, &traits, &operands, position);
            self.survive(original, &traits, &operands, data.is_cold);
            for def in &mut inst.defs {
                let (value, next_use) = (*def, distances.next().unwrap_or(DEAD));
                *def = self.origins.push(value);
                if next_use != DEAD {
                    let kind = self.context.function.kinds[value];
                    self.state.push(Resident { value, name: *def, kind, is_clean: false, next_use });
                }
            }
            position = position.saturating_add(next_use::length_of(&inst));
            self.output.push(inst);
        }
        self.code[block] = std::mem::take(&mut self.output);
        self.exits[block] = self.state.clone();
    }

    /// Brings each operand into a register, or reads it from its slot where a register would not pay.
    fn load_operands(
        &mut self,
        inst: &mut Inst<O>,
        traits: &Traits,
        operands: &[(VReg, Distance)],
        position: Distance,
    ) {
        for &(value, next_use) in operands {
            if find(&self.state, value).is_some() {
                continue;
            }
            let kind = self.context.function.kinds[value];
            let is_unwanted = next_use.saturating_sub(position) >= CALL || self.is_full(kind.class());
            let is_used_once = operands.iter().filter(|operand| operand.0 == value).count() == 1;
            let may_fold = traits.is_call || inst.op == O::MOVE || (is_unwanted && is_used_once);
            if let Some(index) = inst.args.iter().position(|&arg| arg == Arg::Reg(value))
                && may_fold
                && inst.accepts_slot(index, traits)
            {
                inst.args[index] = Arg::Slot(value);
                continue;
            }
            let room = self.context.registers.count(kind.class()) - 1;
            self.evict_down_to(kind.class(), room, |other| operands.iter().any(|operand| operand.0 == other));
            let name = self.origins.push(value);
            self.output.push(Inst::copy(name, Arg::Slot(value), self.location));
            self.state.push(Resident { value, name, kind, is_clean: true, next_use });
        }
        let name_of = |value| find(&self.state, value).expect("the operand was just loaded").name;
        inst.args.iter_mut().for_each(|arg| arg.rename(name_of));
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
        self.count(class) >= self.context.registers.count(class)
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
            self.output.push(Inst::spill(resident.value, resident.name, self.location));
        }
    }

    /// Adds the code that each edge into a join needs, and unites the names that flow along it.
    fn reconcile_edges(&mut self) -> UnionFind<VReg> {
        let context = self.context;
        let mut united = UnionFind::new(self.origins.len());
        for &join in context.loops.order().iter().filter(|&&block| context.cfg.incoming(block).len() > 1) {
            for source in context.cfg.predecessors(join) {
                let location = context.function.blocks[source].terminator().location;
                let jump = self.code[source].pop();
                for resident in self.exits[source].iter().filter(|resident| !resident.is_clean) {
                    if find(&self.entries[join], resident.value).is_none_or(|wanted| wanted.is_clean) {
                        self.code[source].push(Inst::spill(resident.value, resident.name, location));
                    }
                }
                for wanted in &self.entries[join] {
                    match find(&self.exits[source], wanted.value) {
                        Some(resident) => united.union(wanted.name, resident.name),
                        None => {
                            self.code[source].push(Inst::copy(wanted.name, Arg::Slot(wanted.value), location))
                        }
                    }
                }
                self.code[source].extend(jump);
            }
        }
        united
    }
}
