//! Iterated register coalescing (George and Appel, 1996; Appel, section 11.4): simplify, coalesce, freeze
//! and pick potential spills until the graph is empty. [`select`](super::select) then colours the stack.
//!
//! Worklists are stacks whose entries are checked when popped, so nothing is ever searched for. Neighbour
//! lists drop removed nodes as they are read, moves are tried hottest first, and spills come from a heap.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::take;
use std::ops::Range;

use smallvec::SmallVec;
use tigerc_ir::IdVec;

use super::compact;
use super::interference::{Graph, Neighbours, Partner};
use crate::mir::{PReg, Registers, VReg};
use crate::union_find::UnionFind;

/// The Briggs test is not tried on a node with more neighbours than this.
const BRIGGS_LIMIT: usize = 256;
/// A move that is found unsafe this many times is frozen, or a node with many would be retried for ever.
const MOST_ATTEMPTS: u8 = 12;
/// In a huge graph each attempt misses the cache, and biased colouring still removes most frozen moves.
const MOST_ATTEMPTS_IF_HUGE: u8 = 2;

/// The emptied graph.
pub(super) struct Simplified {
    /// The nodes, in the order of their removal.
    pub stack: Vec<VReg>,
    pub aliases: UnionFind<VReg>,
    /// The colours of the nodes that were coalesced with physical registers.
    pub colors: IdVec<VReg, Option<PReg>>,
    pub coalesced_moves: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum MoveState {
    /// In the worklist.
    Ready,
    /// Not yet safe; a fall in degree makes it ready again.
    Blocked,
    /// Coalesced, constrained or frozen.
    Settled,
}

/// What is asked of every neighbour, kept apart so that it stays in the cache.
#[derive(Clone, Copy)]
struct Degree {
    is_present: bool,
    /// Its present neighbours and forbidden registers, less the number of colours: it is of significant
    /// degree unless this is negative.
    excess: i32,
}

#[derive(Clone, Default)]
struct NodeState {
    /// What spilling it would cost; infinite if it holds only reloads.
    spill_cost: f64,
    moves: SmallVec<[u32; 4]>,
    blocked_moves: SmallVec<[u32; 4]>,
    unsettled_moves: u32,
}

struct Coalescer<'a> {
    graph: &'a mut Graph,
    degrees: IdVec<VReg, Degree>,
    nodes: IdVec<VReg, NodeState>,
    move_states: Vec<MoveState>,
    attempts_left: Vec<u8>,
    simplify_worklist: Vec<VReg>,
    freeze_worklist: Vec<VReg>,
    /// The moves not yet tried. Those that are ready again are all hotter.
    untried_moves: Range<u32>,
    move_worklist: BinaryHeap<Reverse<u32>>,
    spill_worklist: BinaryHeap<Reverse<(u64, VReg)>>,
    result: Simplified,
}

pub(super) fn simplify(
    graph: &mut Graph,
    registers: &Registers,
    is_huge: bool,
    is_spillable: impl Fn(VReg) -> bool,
) -> Simplified {
    let degrees = graph.nodes.as_slice().iter().map(|node| Degree {
        is_present: node.cost > 0.0,
        excess: (node.neighbours.len() + node.forbidden.len()) as i32 - registers.count(node.class) as i32,
    });
    let nodes = graph.nodes.iter().map(|(reg, node)| NodeState {
        spill_cost: if is_spillable(reg) { node.cost } else { f64::INFINITY },
        ..NodeState::default()
    });
    let count = graph.nodes.len();
    let mut coalescer = Coalescer {
        degrees: degrees.collect(),
        nodes: nodes.collect(),
        move_states: vec![MoveState::Settled; graph.moves.len()],
        attempts_left: vec![if is_huge { MOST_ATTEMPTS_IF_HUGE } else { MOST_ATTEMPTS }; graph.moves.len()],
        simplify_worklist: Vec::with_capacity(count),
        freeze_worklist: Vec::with_capacity(count),
        untried_moves: 0..graph.moves.len() as u32,
        move_worklist: BinaryHeap::new(),
        spill_worklist: BinaryHeap::new(),
        result: Simplified {
            stack: Vec::with_capacity(count),
            aliases: UnionFind::new(count),
            colors: IdVec::filled(None, count),
            coalesced_moves: 0,
        },
        graph,
    };
    coalescer.make_worklists();
    coalescer.run();
    coalescer.result
}

impl Coalescer<'_> {
    fn make_worklists(&mut self) {
        for (index, wish) in (0..).zip(&self.graph.moves).filter(|(_, wish)| wish.may_coalesce) {
            self.move_states[index as usize] = MoveState::Ready;
            let other = if let Partner::Virtual(other) = wish.partner { Some(other) } else { None };
            for end in other.into_iter().chain([wish.reg]) {
                self.nodes[end].moves.push(index);
                self.nodes[end].unsettled_moves += 1;
            }
        }
        self.nodes.ids().for_each(|reg| self.enlist(reg));
    }

    fn run(&mut self) {
        loop {
            if let Some(reg) = self.simplify_worklist.pop() {
                if self.degrees[reg].is_present {
                    self.remove(reg);
                }
            } else if let Some(index) =
                self.move_worklist.pop().map(|next| next.0).or_else(|| self.untried_moves.next())
            {
                self.coalesce(index);
            } else if let Some(reg) = self.freeze_worklist.pop() {
                if self.degrees[reg].is_present && !self.is_significant(reg) {
                    self.freeze_moves(reg);
                }
            } else if let Some(Reverse((priority, reg))) = self.spill_worklist.pop() {
                self.select_spill(reg, priority);
            } else {
                return;
            }
        }
    }

    fn is_significant(&self, reg: VReg) -> bool {
        self.degrees[reg].excess >= 0
    }

    /// Cost for each neighbour relieved. Positive floats order as their bits do.
    fn spill_priority(&self, reg: VReg) -> u64 {
        (self.nodes[reg].spill_cost / f64::from(self.degrees[reg].excess + 8)).to_bits()
    }

    /// Puts a node on the worklist that it now belongs to.
    fn enlist(&mut self, reg: VReg) {
        if !self.degrees[reg].is_present {
        } else if self.is_significant(reg) {
            self.spill_worklist.push(Reverse((self.spill_priority(reg), reg)));
        } else if self.nodes[reg].unsettled_moves > 0 {
            self.freeze_worklist.push(reg);
        } else {
            self.simplify_worklist.push(reg);
        }
    }

    /// Drops the neighbours that are no longer present.
    fn prune(&mut self, reg: VReg) {
        let neighbours = &mut self.graph.nodes[reg].neighbours;
        let kept = compact(neighbours, |&other| self.degrees[other].is_present);
        neighbours.truncate(kept);
    }

    /// Takes the node's present neighbours; the caller gives them back.
    fn take_neighbours(&mut self, reg: VReg) -> Neighbours {
        self.prune(reg);
        take(&mut self.graph.nodes[reg].neighbours)
    }

    fn remove(&mut self, reg: VReg) {
        self.degrees[reg].is_present = false;
        self.result.stack.push(reg);
        let neighbours = self.take_neighbours(reg);
        neighbours.iter().for_each(|&other| self.decrement_degree(other));
        self.graph.nodes[reg].neighbours = neighbours;
    }

    #[inline]
    fn decrement_degree(&mut self, reg: VReg) {
        self.degrees[reg].excess -= 1;
        if self.degrees[reg].excess == -1 {
            self.become_insignificant(reg);
        }
    }

    fn become_insignificant(&mut self, reg: VReg) {
        self.enable_moves(reg);
        let neighbours = self.take_neighbours(reg);
        neighbours.iter().for_each(|&other| self.enable_moves(other));
        self.graph.nodes[reg].neighbours = neighbours;
        self.enlist(reg);
    }

    fn enable_moves(&mut self, reg: VReg) {
        while let Some(index) = self.nodes[reg].blocked_moves.pop() {
            if self.move_states[index as usize] == MoveState::Blocked {
                self.move_states[index as usize] = MoveState::Ready;
                self.move_worklist.push(Reverse(index));
            }
        }
    }

    /// The nodes or registers at a move's ends by now.
    fn ends(&mut self, index: u32) -> [Partner; 2] {
        let wish = self.graph.moves[index as usize];
        [Partner::Virtual(wish.reg), wish.partner].map(|end| match end {
            Partner::Virtual(reg) => {
                let reg = self.result.aliases.find(reg);
                self.result.colors[reg].map_or(Partner::Virtual(reg), Partner::Physical)
            }
            physical => physical,
        })
    }

    fn settle(&mut self, index: u32) {
        if std::mem::replace(&mut self.move_states[index as usize], MoveState::Settled) == MoveState::Settled
        {
            return;
        }
        for end in self.ends(index) {
            if let Partner::Virtual(reg) = end {
                self.nodes[reg].unsettled_moves -= 1;
                if self.nodes[reg].unsettled_moves == 0 && !self.is_significant(reg) {
                    self.enlist(reg);
                }
            }
        }
    }

    fn coalesce(&mut self, index: u32) {
        if self.move_states[index as usize] != MoveState::Ready {
            return;
        }
        let ends = self.ends(index);
        match ends {
            [first, second] if first == second => self.result.coalesced_moves += 1,
            [Partner::Physical(_), Partner::Physical(_)] => {}
            [Partner::Virtual(reg), Partner::Physical(register)]
            | [Partner::Physical(register), Partner::Virtual(reg)] => {
                if !self.graph.nodes[reg].forbidden.contains(register) {
                    if !self.george(reg, Partner::Physical(register)) {
                        return self.block(index, ends);
                    }
                    self.precolor(reg, register);
                }
            }
            [Partner::Virtual(first), Partner::Virtual(second)] => {
                let size = |reg: VReg| self.graph.nodes[reg].neighbours.len() + self.nodes[reg].moves.len();
                let (small, large) =
                    if size(first) <= size(second) { (first, second) } else { (second, first) };
                if !self.graph.interferes(small, large) {
                    if !self.george(small, Partner::Virtual(large)) && !self.briggs(small, large) {
                        return self.block(index, ends);
                    }
                    self.combine(large, small);
                }
            }
        }
        self.settle(index);
    }

    fn block(&mut self, index: u32, ends: [Partner; 2]) {
        self.attempts_left[index as usize] -= 1;
        if self.attempts_left[index as usize] == 0 {
            return self.settle(index);
        }
        self.move_states[index as usize] = MoveState::Blocked;
        for end in ends {
            if let Partner::Virtual(reg) = end {
                self.nodes[reg].blocked_moves.push(index);
            }
        }
    }

    /// Every neighbour of `reg` is insignificant, or already interferes with `other`.
    fn george(&self, reg: VReg, other: Partner) -> bool {
        let nodes = &self.graph.nodes;
        let already_interferes = |neighbour: VReg| match other {
            Partner::Virtual(other) => self.graph.interferes(other, neighbour),
            Partner::Physical(register) => nodes[neighbour].forbidden.contains(register),
        };
        let forbids_more = matches!(other, Partner::Virtual(other) if !nodes[reg].forbidden.without(nodes[other].forbidden).is_empty());
        !forbids_more
            && nodes[reg].neighbours.iter().all(|&neighbour| {
                !self.degrees[neighbour].is_present
                    || !self.is_significant(neighbour)
                    || already_interferes(neighbour)
            })
    }

    /// The merged node would have fewer significant neighbours than there are colours.
    fn briggs(&mut self, small: VReg, large: VReg) -> bool {
        let forbidden = self.graph.nodes[large].forbidden;
        if self.degrees[large].excess > BRIGGS_LIMIT as i32 {
            return false;
        }
        for reg in [large, small] {
            self.prune(reg);
        }
        let (own, others) = (&self.graph.nodes[large].neighbours, &self.graph.nodes[small].neighbours);
        // A shared neighbour loses an edge in the merge.
        let stays_significant = |&&neighbour: &&VReg| {
            let excess = self.degrees[neighbour].excess;
            excess > 0 || excess == 0 && !self.graph.interferes(small, neighbour)
        };
        let is_new_and_significant =
            |&&neighbour: &&VReg| self.is_significant(neighbour) && !self.graph.interferes(large, neighbour);
        let relieved = own.len() - own.iter().filter(stays_significant).count();
        let added = others.iter().filter(is_new_and_significant).count()
            + self.graph.nodes[small].forbidden.without(forbidden).len();
        self.degrees[large].excess + (added as i32) < relieved as i32
    }

    fn precolor(&mut self, reg: VReg, register: PReg) {
        self.result.coalesced_moves += 1;
        self.result.colors[reg] = Some(register);
        self.degrees[reg].is_present = false;
        self.enable_moves(reg);
        for neighbour in self.take_neighbours(reg) {
            if self.graph.nodes[neighbour].forbidden.contains(register) {
                self.decrement_degree(neighbour);
            }
            self.graph.nodes[neighbour].forbidden.insert(register);
        }
    }

    fn combine(&mut self, kept: VReg, absorbed: VReg) {
        self.result.coalesced_moves += 1;
        self.result.aliases.union(kept, absorbed);
        self.enable_moves(absorbed);
        self.degrees[absorbed].is_present = false;
        let gone = take(&mut self.nodes[absorbed]);
        let node = &mut self.nodes[kept];
        node.moves.extend(gone.moves);
        node.unsettled_moves += gone.unsettled_moves;
        node.spill_cost = match (node.spill_cost.is_finite(), gone.spill_cost.is_finite()) {
            (true, true) => node.spill_cost + gone.spill_cost,
            _ => node.spill_cost.min(gone.spill_cost),
        };
        let more = self.graph.nodes[absorbed].forbidden.without(self.graph.nodes[kept].forbidden);
        self.degrees[kept].excess += more.len() as i32;
        self.graph.nodes[kept].forbidden = self.graph.nodes[kept].forbidden.union(more);
        for neighbour in self.take_neighbours(absorbed) {
            if self.graph.add_edge(kept, neighbour) {
                self.degrees[kept].excess += 1;
            } else {
                self.decrement_degree(neighbour);
            }
        }
        self.enlist(kept);
    }

    fn freeze_moves(&mut self, reg: VReg) {
        take(&mut self.nodes[reg].moves).into_iter().for_each(|index| self.settle(index));
    }

    fn select_spill(&mut self, reg: VReg, priority: u64) {
        if !self.degrees[reg].is_present {
        } else if self.spill_priority(reg) > priority {
            self.enlist(reg);
        } else {
            self.freeze_moves(reg);
            self.remove(reg);
        }
    }
}
