//! The interference graph (Appel, section 10.2), with the moves that colouring should try to remove.
//!
//! A physical register is not a node: its edges are a bit in each node's `forbidden` set. A name whose colour
//! is already fixed counts as that register.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Id, IdVec};

use crate::mir::{Function, Inst, Liveness, Opcode, PReg, RegSet, Registers, SparseSet, Traits, VReg};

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

impl Move {
    /// What is left of it when some names have their colours.
    fn given(self, color_of: impl Fn(VReg) -> Option<PReg>) -> Option<Self> {
        let [own, other] = [Partner::Virtual(self.reg), self.partner].map(|end| match end {
            Partner::Virtual(reg) => color_of(reg).map_or(end, Partner::Physical),
            physical => physical,
        });
        let ((Partner::Virtual(reg), partner) | (partner, Partner::Virtual(reg))) = (own, other) else {
            return None;
        };
        Some(Self { reg, partner, ..self })
    }
}

/// The register of each name that has one.
pub(crate) type Colors = IdVec<VReg, Option<PReg>>;

pub(crate) type Neighbours = SmallVec<[VReg; 16]>;

#[derive(Clone, Default)]
pub(crate) struct Node {
    pub neighbours: Neighbours,
    pub forbidden: RegSet,
    /// How often it is read or written; 0 if it is not in the code.
    pub cost: f64,
    is_hub: bool,
}

enum EdgeSet {
    Matrix(FixedBitSet),
    /// Only the edges between hubs. Any other is found in the short list at one of its ends, which stays in the
    /// cache as a table of all edges would not.
    Hubs(FxHashSet<usize>),
}

pub(crate) struct Graph {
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
    pub(crate) fn build<O: Opcode>(
        function: &Function<O>,
        cfg: &Cfg,
        liveness: &Liveness,
        registers: &Registers,
        fixed: &Colors,
    ) -> Self {
        let count = function.kinds.len();
        let edges = if count <= MATRIX_NODES {
            EdgeSet::Matrix(FixedBitSet::with_capacity(count * (count + 1) / 2))
        } else {
            EdgeSet::Hubs(FxHashSet::default())
        };
        let mut graph = Self {
            nodes: IdVec::filled(Node::default(), count),
            moves: Vec::with_capacity(count + count / 2),
            fixed_edges: Vec::new(),
            edges,
        };
        let color_of = |reg: VReg| fixed.get(reg).copied().flatten();
        let mut live = SparseSet::new(count);
        for &block in cfg.reverse_postorder() {
            let frequency = function.blocks[block].frequency;
            if function.blocks[block].is_lone_jump() {
                continue;
            }
            liveness.load_live_out(cfg, block, &mut live);
            for inst in function.blocks[block].insts.iter().rev() {
                let traits = inst.op.traits();
                for &def in &inst.defs {
                    live.remove(def);
                }
                graph.add_conflicts(function, inst, &traits, &live, color_of);
                graph.add_moves(inst, &traits, frequency);
                inst.defs.iter().for_each(|&def| graph.nodes[def].cost += frequency);
                inst.for_each_use(|reg| {
                    graph.nodes[reg].cost += frequency;
                    live.insert(reg);
                });
            }
        }
        for (reg, kind) in function.kinds.iter() {
            graph.nodes[reg].forbidden = graph.nodes[reg].forbidden.intersection(registers.set(kind.class()));
        }
        if !fixed.is_empty() {
            fixed.ids().filter(|&reg| fixed[reg].is_some()).for_each(|reg| graph.nodes[reg].cost = 0.0);
            graph.moves = graph.moves.iter().filter_map(|wish| wish.given(color_of)).collect();
        }
        graph.moves.retain(|wish| match wish.partner {
            Partner::Physical(register) => registers.set(function.kinds[wish.reg].class()).contains(register),
            Partner::Virtual(other) => other != wish.reg,
        });
        // Positive floats order as their bits do.
        graph.moves.sort_by_key(|wish| !wish.frequency.to_bits());
        graph
    }

    /// `live` holds what is live across the instruction.
    fn add_conflicts<O: Opcode>(
        &mut self,
        function: &Function<O>,
        inst: &Inst<O>,
        traits: &Traits,
        live: &SparseSet,
        color_of: impl Fn(VReg) -> Option<PReg>,
    ) {
        for (index, &def) in inst.defs.iter().enumerate() {
            let (class, source) = (function.kinds[def].class(), inst.copied());
            for &other in live.members().iter().chain(&inst.defs[..index]) {
                if Some(other) != source && function.kinds[other].class() == class {
                    match (color_of(def), color_of(other)) {
                        (None, None) => drop(self.add_edge(def, other)),
                        (None, Some(color)) => self.add_fixed_edge(def, other, color),
                        (Some(color), None) => self.add_fixed_edge(other, def, color),
                        (Some(_), Some(_)) => {}
                    }
                }
            }
        }
        if !traits.clobbers.is_empty() {
            let mut forbid =
                |reg: VReg| self.nodes[reg].forbidden = self.nodes[reg].forbidden.union(traits.clobbers);
            live.members().iter().copied().for_each(&mut forbid);
            traits.late_arg.into_iter().for_each(|index| inst.args[index].for_each_reg(&mut forbid));
            inst.defs.iter().copied().filter(|_| traits.defs_avoid_clobbers).for_each(forbid);
        }
    }

    fn add_fixed_edge(&mut self, reg: VReg, fixed: VReg, color: PReg) {
        self.nodes[reg].forbidden.insert(color);
        self.fixed_edges.push((reg, fixed));
    }

    fn add_moves<O: Opcode>(&mut self, inst: &Inst<O>, traits: &Traits, frequency: f64) {
        let mut wish = |reg, partner, frequency| {
            self.moves.push(Move { reg, partner, frequency, may_coalesce: inst.op != O::SPLIT });
        };
        // A true move always costs an instruction; a tie may be met by `lea` or by swapping operands.
        let mut tie_frequency = if inst.copied().is_some() { frequency } else { frequency * 0.9 };
        for (index, arg) in inst.args.iter().enumerate() {
            let Some(reg) = arg.reg() else { continue };
            if index < 8 && traits.tied_args >> index & 1 == 1 {
                wish(inst.defs[0], Partner::Virtual(reg), tie_frequency);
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
            EdgeSet::Hubs(_) if !self.nodes[first].is_hub => self.nodes[first].neighbours.contains(&second),
            EdgeSet::Hubs(_) if !self.nodes[second].is_hub => self.nodes[second].neighbours.contains(&first),
            EdgeSet::Hubs(pairs) => pairs.contains(&pair_index(first, second)),
        }
    }

    /// Says whether the edge is new.
    #[inline]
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

    #[inline]
    fn add_neighbour(&mut self, reg: VReg, neighbour: VReg) {
        self.nodes[reg].neighbours.push(neighbour);
        let EdgeSet::Hubs(pairs) = &mut self.edges else { return };
        let Node { neighbours, is_hub, .. } = &self.nodes[reg];
        if *is_hub || neighbours.len() > HUB_DEGREE {
            let unlisted = if *is_hub { &[neighbour] } else { &neighbours[..] };
            let hubs = unlisted.iter().filter(|&&other| self.nodes[other].is_hub);
            pairs.extend(hubs.map(|&other| pair_index(reg, other)));
            self.nodes[reg].is_hub = true;
        }
    }
}
