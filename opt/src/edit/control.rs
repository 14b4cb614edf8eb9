//! The [`Emitter`]'s control flow: branches, new loops, and copies of a loop's body.

use rustc_hash::FxHashSet;
use tigerc_ir::{BinaryOp, Block, Cond, Copies, Edge, Op, Terminator, Type, Value};

use super::emitter::Seen;
use super::{Emitter, Odds, keep_only_edge};
use crate::facts::{Induction, Linear, Shape, Trips};

/// A loop of at most this many iterations is not worth copying again.
const BRIEF: u32 = 9;

impl Emitter<'_> {
    /// In a copy of some blocks, drops the checks among `insts` and uses the hoisted values of the others.
    /// Returns how many checks went.
    pub(crate) fn strip(
        &mut self,
        copies: &Copies,
        blocks: &[Block],
        insts: impl Iterator<Item = Value>,
    ) -> usize {
        let mut checks = FxHashSet::default();
        for inst in insts {
            let (copy, early) = (copies.value(inst), self.value(inst));
            if matches!(self.function[inst].op, Op::Check(..)) {
                checks.insert(copy);
            } else {
                self.function[copy].op = Op::Copy;
                self.function[copy].args = [early].into_iter().collect();
            }
        }
        for &block in blocks {
            self.function[copies.block(block)].insts.retain(|inst| !checks.contains(inst));
        }
        checks.len()
    }

    /// Runs a copy of some blocks of a loop as one iteration, from these values of its phis, without its
    /// counted exit. Returns the copies and the next values of the phis.
    pub(crate) fn iterate(
        &mut self,
        shape: Shape,
        trips: &Trips,
        blocks: &[Block],
        values: &[Value],
    ) -> (Copies, Vec<Value>) {
        let copies = self.function.copy_blocks(blocks);
        self.jump(copies.block(shape.header), values);
        keep_only_edge(self.function, copies.block(trips.test), trips.stay);
        self.block = copies.block(shape.latch);
        let nexts = shape.next_values(self.function).iter().map(|&next| copies.value(next)).collect();
        (copies, nexts)
    }

    /// What has been computed and settled so far.
    pub(crate) fn checkpoint(&self) -> Seen {
        self.seen.clone()
    }

    /// Goes on in a block that the code up to a checkpoint dominates.
    pub(crate) fn resume(&mut self, block: Block, checkpoint: Seen) {
        (self.block, self.seen) = (block, checkpoint);
    }

    /// Ends the block with a weighted branch.
    pub(crate) fn branch(&mut self, cond: Cond, operands: [Value; 2], edges: [(Edge, u32); 2]) {
        let edges = edges.map(|(mut edge, weight)| {
            edge.weight = weight;
            edge
        });
        self.function[self.block].terminator = Terminator::branch(cond, operands, edges, self.location);
    }

    /// Ends the block with a jump.
    pub(crate) fn jump(&mut self, target: Block, args: &[Value]) {
        self.function[self.block].terminator = Terminator::jump(Edge::with(target, args), self.location);
    }

    /// Starts a loop that runs at least once. Returns its header and a phi for each first value.
    pub(crate) fn open_loop(&mut self, firsts: &[Value]) -> (Block, Vec<Value>) {
        let header = self.function.add_block();
        self.jump(header, firsts);
        self.block = header;
        (header, firsts.iter().map(|&first| self.function.add_phi(header, self.function[first].ty)).collect())
    }

    /// Emits a loop whose counter goes up by `step` from `from` while it is below `to`, and runs at least
    /// once. The body maps the carried values to their next ones, which are returned in the end.
    pub(crate) fn count(
        &mut self,
        (from, to, step): (Value, Value, i64),
        carried: &[Value],
        body: impl FnOnce(&mut Self, Value, &[Value]) -> Vec<Value>,
    ) -> Vec<Value> {
        let (header, phis) = self.open_loop(&[carried, &[from]].concat());
        let counter = phis[carried.len()];
        let nexts = body(self, counter, &phis[..carried.len()]);
        // Not shared with the body's own sums, so that it can take the counter's register.
        let step = self.int(step);
        let next = self.function.append(
            self.block,
            Op::Binary(BinaryOp::Add),
            &[counter, step],
            Type::Int,
            self.location,
        );
        self.close_loop(
            Edge::with(header, &[&nexts[..], &[next]].concat()),
            (Cond::Lt, next, to),
            self.iterations,
        );
        nexts
    }

    /// The same for a range that may be empty.
    pub(crate) fn count_if_any(
        &mut self,
        (from, to, step): (Value, Value, i64),
        carried: &[Value],
        body: impl FnOnce(&mut Self, Value, &[Value]) -> Vec<Value>,
    ) -> Vec<Value> {
        let (inside, after, checkpoint) =
            (self.function.add_block(), self.function.add_block(), self.checkpoint());
        self.branch(
            Cond::Lt,
            [from, to],
            [(Edge::to(inside), Odds::Likely as u32), (Edge::with(after, carried), 1)],
        );
        self.block = inside;
        let lasts = self.count((from, to, step), carried, body);
        self.jump(after, &lasts);
        self.resume(after, checkpoint);
        carried.iter().map(|&value| self.function.add_phi(after, self.function[value].ty)).collect()
    }

    /// Among values for the phis of a loop, gives the basic variables those of an iteration.
    pub(crate) fn set_indices(&mut self, induction: &Induction, iteration: &Linear, values: &mut [Value]) {
        for (phi, value) in self.function[induction.shape.header].phis.clone().into_iter().zip(values) {
            if let Some(index) = induction.basic(phi) {
                *value = self.at(index, iteration);
            }
        }
    }

    /// Ends a loop that goes round while a comparison holds, about `iterations` times, and moves on.
    pub(crate) fn close_loop(
        &mut self,
        back: Edge,
        (cond, left, right): (Cond, Value, Value),
        iterations: u32,
    ) {
        let after = self.function.add_block();
        self.branch(cond, [left, right], [(back, iterations.max(2) - 1), (Edge::to(after), 1)]);
        self.function[self.block].terminator.is_brief = iterations <= BRIEF;
        self.block = after;
    }
}
