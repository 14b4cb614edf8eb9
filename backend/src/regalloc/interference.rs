//! The interference graph (Appel, section 10.2), with the moves that colouring should try to remove.
//!
//! A physical register is not a node: its edges are a bit in each node's `forbidden` set. A name whose colour
//! is already fixed counts as that register, so a graph that repairs a few names is small however large the code.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, Id, IdVec};

use crate::mir::{Class, Function, Inst, Liveness, Opcode, PReg, RegSet, Registers, SparseSet, Traits, VReg};

/// Up to this many nodes, edges are looked up in a bit matrix.
const MATRIX_NODES: usize = 2048;
/// In a larger graph, a node with more neighbours than this is a *hub*.
const HUB_DEGREE: usize = 48;

/// The other end of a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Partner {
    Virtual(VReg),
    Physical(PReg),
}

/// A wish that two registers be one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub reg: VReg,
    pub partner: Partner,
    pub frequency: f64,
    /// Whether they may be coalesced, and not just given one colour if that is free.
    pub may_coalesce: bool,
}

/// The register of each name that has one.
pub(crate) type Colors = IdVec<VReg, Option<PReg>>;

pub(crate) type Neighbours = SmallVec<[VReg; 16]>;

pub(crate) struct Node {
    pub neighbours: Neighbours,
    pub forbidden: RegSet,
    pub class: Class,
    /// How often it is read or written; 0 if it is not in the code.
    pub cost: f64,
    is_hub: bool,
}

impl Node {
    /// Reads the whole list, which is short, so that there is no early exit to mispredict.
    #[inline]
    fn has_neighbour(&self, wanted: VReg) -> bool {
        self.neighbours.iter().fold(false, |found, &other| found | (other == wanted))
    }
}

enum EdgeSet {
    Matrix(FixedBitSet),
    /// Only the edges between hubs. Any other is found in the short list at one of its ends, which stays in the
    /// cache as a table of all edges would not.
    Hubs(FxHashSet<usize>),
}

pub(crate) struct Graph {
    /// Numbered as the names are, unless some are fixed.
    pub nodes: IdVec<VReg, Node>,
    /// The hottest first.
    pub moves: Vec<Move>,
    /// The conflicts of nodes with names whose colours are fixed.
    pub fixed_edges: Vec<(VReg, VReg)>,
    edges: EdgeSet,
}

fn pair_index(first: VReg, second: VReg) -> usize {
    let (low, high) = (first.min(second).index(), first.max(second).index());
    high * (high + 1) / 2 + low
}

impl Graph {
    /// The graph of all the names.
    pub(crate) fn build<O: Opcode>(
        function: &Function<O>,
        flow: (&Cfg, &Liveness),
        registers: &Registers,
    ) -> Self {
        let classes = function.kinds.as_slice().iter().map(|kind| kind.class());
        let blocks = flow.0.reverse_postorder().iter().filter(|&&block| !function.is_lone_jump(block));
        Self::with_nodes(classes).add_code(function, flow, blocks.copied(), registers, Partner::Virtual)
    }

    /// The graph of the `open` names, numbered in that order, when all others have their colours.
    pub(super) fn build_part<O: Opcode>(
        function: &Function<O>,
        (cfg, liveness): (&Cfg, &Liveness),
        registers: &Registers,
        (open, colors): (&[VReg], &Colors),
    ) -> Self {
        let node_of = |name: VReg| match colors[name] {
            Some(color) => Partner::Physical(color),
            None => Partner::Virtual(VReg::new(open.partition_point(|&other| other < name))),
        };
        // An open name matters only from where it is defined or live on entry.
        let has_open = |names: &[VReg]| names.iter().any(|&name| colors[name].is_none());
        let blocks = cfg.reverse_postorder().iter().copied().filter(|&block| {
            has_open(liveness.live_in(block)) || function.insts[block].iter().any(|inst| has_open(&inst.defs))
        });
        let classes = open.iter().map(|&name| function.kinds[name].class());
        Self::with_nodes(classes).add_code(function, (cfg, liveness), blocks, registers, node_of)
    }

    fn with_nodes(classes: impl ExactSizeIterator<Item = Class>) -> Self {
        let count = classes.len();
        let edges = if count <= MATRIX_NODES {
            EdgeSet::Matrix(FixedBitSet::with_capacity(count * (count + 1) / 2))
        } else {
            EdgeSet::Hubs(FxHashSet::default())
        };
        let node = |class| Node {
            neighbours: Neighbours::new(),
            forbidden: RegSet::EMPTY,
            class,
            cost: 0.0,
            is_hub: false,
        };
        let moves = Vec::with_capacity(count + count / 2);
        Self { nodes: classes.map(node).collect(), moves, fixed_edges: Vec::new(), edges }
    }

    fn add_code<O: Opcode>(
        mut self,
        function: &Function<O>,
        (cfg, liveness): (&Cfg, &Liveness),
        blocks: impl Iterator<Item = Block>,
        registers: &Registers,
        node_of: impl Fn(VReg) -> Partner + Copy,
    ) -> Self {
        let mut live = SparseSet::new(function.kinds.len());
        for block in blocks {
            let frequency = function.blocks[block].frequency;
            liveness.load_live_out(cfg, block, &mut live);
            for inst in function.insts[block].iter().rev() {
                let traits = inst.op.traits();
                for &def in &inst.defs {
                    live.remove(def);
                    self.update(node_of(def), |node| node.cost += frequency);
                }
                self.add_conflicts(function, inst, &traits, &live, node_of);
                self.add_moves(inst, &traits, (frequency, registers), node_of);
                inst.for_each_use(|reg| {
                    self.update(node_of(reg), |node| node.cost += frequency);
                    live.insert(reg);
                });
            }
        }
        for node in self.nodes.as_mut_slice() {
            node.forbidden = node.forbidden.intersection(registers.set(node.class));
        }
        // Positive floats order as their bits do.
        self.moves.sort_by_key(|wish| !wish.frequency.to_bits());
        self
    }

    #[inline]
    fn update(&mut self, node: Partner, change: impl FnOnce(&mut Node)) {
        if let Partner::Virtual(node) = node {
            change(&mut self.nodes[node]);
        }
    }

    /// `live` holds what is live across the instruction.
    #[inline]
    fn add_conflicts<O: Opcode>(
        &mut self,
        function: &Function<O>,
        inst: &Inst<O>,
        traits: &Traits,
        live: &SparseSet,
        node_of: impl Fn(VReg) -> Partner,
    ) {
        for (index, &def) in inst.defs.iter().enumerate() {
            let (class, source) = (function.kinds[def].class(), inst.copied());
            for others in [live.members(), &inst.defs[..index]] {
                for &other in others {
                    if Some(other) != source && function.kinds[other].class() == class {
                        match (node_of(def), node_of(other)) {
                            (Partner::Virtual(first), Partner::Virtual(second)) => {
                                _ = self.add_edge(first, second)
                            }
                            (Partner::Virtual(node), Partner::Physical(color)) => {
                                self.add_fixed_edge(node, other, color)
                            }
                            (Partner::Physical(color), Partner::Virtual(node)) => {
                                self.add_fixed_edge(node, def, color)
                            }
                            (Partner::Physical(_), Partner::Physical(_)) => {}
                        }
                    }
                }
            }
        }
        if !traits.clobbers.is_empty() {
            let mut forbid = |reg: VReg| {
                self.update(node_of(reg), |node| node.forbidden = node.forbidden.union(traits.clobbers))
            };
            live.members().iter().copied().for_each(&mut forbid);
            traits.late_arg.into_iter().for_each(|index| inst.args[index].for_each_reg(&mut forbid));
            inst.defs.iter().copied().filter(|_| traits.defs_avoid_clobbers).for_each(forbid);
        }
    }

    fn add_fixed_edge(&mut self, node: VReg, fixed: VReg, color: PReg) {
        self.nodes[node].forbidden.insert(color);
        self.fixed_edges.push((node, fixed));
    }

    #[inline]
    fn add_moves<O: Opcode>(
        &mut self,
        inst: &Inst<O>,
        traits: &Traits,
        (frequency, registers): (f64, &Registers),
        node_of: impl Fn(VReg) -> Partner,
    ) {
        let mut wish = |name, partner, frequency| {
            let ((Partner::Virtual(reg), partner) | (partner, Partner::Virtual(reg))) =
                (node_of(name), partner)
            else {
                return;
            };
            let is_possible = match partner {
                Partner::Physical(register) => registers.set(self.nodes[reg].class).contains(register),
                Partner::Virtual(other) => other != reg,
            };
            if is_possible {
                self.moves.push(Move { reg, partner, frequency, may_coalesce: inst.op != O::SPLIT });
            }
        };
        // A true move always costs an instruction; a tie may be met by `lea` or by swapping operands.
        let mut tie_frequency = if inst.copied().is_some() { frequency } else { frequency * 0.9 };
        for (index, arg) in inst.args.iter().enumerate() {
            let Some(reg) = arg.reg() else { continue };
            if index < 8 && traits.tied_args >> index & 1 == 1 {
                wish(inst.defs[0], node_of(reg), tie_frequency);
                tie_frequency *= 0.9;
            }
            if let Some(&hint) = traits.arg_hints.get(index) {
                wish(reg, Partner::Physical(hint), frequency * 0.95);
            }
        }
        for (&def, &hint) in inst.defs.iter().zip(traits.def_hints) {
            wish(def, Partner::Physical(hint), frequency * 0.95);
        }
    }

    /// Neither node may have been dropped from the other's list.
    #[inline]
    pub(crate) fn interferes(&self, first: VReg, second: VReg) -> bool {
        match &self.edges {
            EdgeSet::Matrix(bits) => bits.contains(pair_index(first, second)),
            EdgeSet::Hubs(_) if !self.nodes[first].is_hub => self.nodes[first].has_neighbour(second),
            EdgeSet::Hubs(_) if !self.nodes[second].is_hub => self.nodes[second].has_neighbour(first),
            EdgeSet::Hubs(pairs) => pairs.contains(&pair_index(first, second)),
        }
    }

    /// Says whether the edge is new.
    #[inline(always)]
    pub(crate) fn add_edge(&mut self, first: VReg, second: VReg) -> bool {
        let is_new = match &mut self.edges {
            EdgeSet::Matrix(bits) => !bits.put(pair_index(first, second)),
            EdgeSet::Hubs(_) => !self.interferes(first, second),
        };
        if is_new {
            self.add_neighbour(first, second);
            self.add_neighbour(second, first);
        }
        is_new
    }

    #[inline(always)]
    fn add_neighbour(&mut self, reg: VReg, neighbour: VReg) {
        let node = &mut self.nodes[reg];
        node.neighbours.push(neighbour);
        if matches!(self.edges, EdgeSet::Hubs(_)) && (node.is_hub || node.neighbours.len() > HUB_DEGREE) {
            self.list_hub_edges(reg, neighbour);
        }
    }

    fn list_hub_edges(&mut self, reg: VReg, newest: VReg) {
        let EdgeSet::Hubs(pairs) = &mut self.edges else { return };
        let Node { neighbours, is_hub, .. } = &self.nodes[reg];
        let unlisted = if *is_hub { &[newest] } else { &neighbours[..] };
        let hubs = unlisted.iter().filter(|&&other| self.nodes[other].is_hub);
        pairs.extend(hubs.map(|&other| pair_index(reg, other)));
        self.nodes[reg].is_hub = true;
    }
}
