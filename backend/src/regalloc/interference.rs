//! The interference graph (Appel, section 10.2), with the moves that colouring should try to remove.
//!
//! A physical register is not a node: its edges are a bit in each node's `forbidden` set.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Id, IdVec};

use crate::mir::{Function, Inst, Liveness, Opcode, PReg, RegSet, Registers, SparseSet, Traits, VReg};

/// Up to this many nodes, edges are looked up in a bit matrix.
const MATRIX_NODES: usize = 4096;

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

#[derive(Clone, Default)]
pub(crate) struct Node {
    pub neighbours: SmallVec<[VReg; 8]>,
    pub forbidden: RegSet,
    /// How often it is read or written; 0 if it is not in the code.
    pub cost: f64,
}

enum EdgeSet {
    Matrix(FixedBitSet),
    Hashed(FxHashSet<usize>),
}

pub(crate) struct Graph {
    pub nodes: IdVec<VReg, Node>,
    /// The hottest first.
    pub moves: Vec<Move>,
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
    ) -> Self {
        let count = function.kinds.len();
        let edges = if count <= MATRIX_NODES {
            EdgeSet::Matrix(FixedBitSet::with_capacity(count * (count + 1) / 2))
        } else {
            EdgeSet::Hashed(FxHashSet::default())
        };
        let mut graph = Self { nodes: IdVec::filled(Node::default(), count), moves: Vec::new(), edges };
        let mut live = SparseSet::new(count);
        for &block in cfg.reverse_postorder() {
            let frequency = function.blocks[block].frequency;
            liveness.load_live_out(cfg, block, &mut live);
            for inst in function.blocks[block].insts.iter().rev() {
                let traits = inst.op.traits();
                for &def in &inst.defs {
                    live.remove(def);
                }
                graph.add_conflicts(function, inst, &traits, &live);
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
        graph.moves.retain(|wish| match wish.partner {
            Partner::Physical(register) => registers.set(function.kinds[wish.reg].class()).contains(register),
            Partner::Virtual(other) => other != wish.reg,
        });
        graph.moves.sort_by(|first, second| second.frequency.total_cmp(&first.frequency));
        graph
    }

    /// `live` holds what is live across the instruction.
    fn add_conflicts<O: Opcode>(
        &mut self,
        function: &Function<O>,
        inst: &Inst<O>,
        traits: &Traits,
        live: &SparseSet,
    ) {
        for (index, &def) in inst.defs.iter().enumerate() {
            let (class, source) = (function.kinds[def].class(), inst.copied());
            for &other in live.members().iter().chain(&inst.defs[..index]) {
                if Some(other) != source && function.kinds[other].class() == class {
                    self.add_edge(def, other);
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

    #[inline]
    pub(crate) fn interferes(&self, first: VReg, second: VReg) -> bool {
        match &self.edges {
            EdgeSet::Matrix(bits) => bits.contains(pair_index(first, second)),
            EdgeSet::Hashed(pairs) => pairs.contains(&pair_index(first, second)),
        }
    }

    /// Says whether the edge is new.
    #[inline]
    pub(crate) fn add_edge(&mut self, first: VReg, second: VReg) -> bool {
        let is_new = match &mut self.edges {
            EdgeSet::Matrix(bits) => !bits.put(pair_index(first, second)),
            EdgeSet::Hashed(pairs) => pairs.insert(pair_index(first, second)),
        };
        if is_new {
            self.nodes[first].neighbours.push(second);
            self.nodes[second].neighbours.push(first);
        }
        is_new
    }
}
