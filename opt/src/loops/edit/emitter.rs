//! Builds code to run ahead of a loop: arithmetic, run-time guards and new loops.
//!
//! ```text
//! preheader -> guard -> guard -> new code -> ...
//!                 \________\___> the original loop
//! ```
//!
//! The code starts in a block that nothing reaches, so a pass can give up at any point;
//! [`Emitter::commit`] links it in. Each new block is dominated by the one before, so repeated arithmetic
//! and repeated guards are emitted once.

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::{
    BinaryOp, Block, Cond, Copies, Edge, Function, Location, Op, Operands, Terminator, Type, Value,
};

use super::take_edge;
use crate::loops::analysis::{Evolution, Induction, Linear, Relation, Shape, Trips};

/// How many dominators of a loop are searched for branches that settle a guard.
const DOMINATORS_SEARCHED: usize = 12;
/// Two numbers up to this have a product that does not overflow.
pub(crate) const SAFE_FACTOR: i64 = (1 << 31) - 1;

/// How likely a guard is to hold, as the weight of that edge against 1.
#[derive(Clone, Copy)]
pub(crate) enum Odds {
    /// Failing is normal, as for a short trip count.
    Likely = 4,
    /// What runs if it fails is cold.
    Certain = 1000,
}

/// A cursor in code ahead of a loop.
pub(crate) struct Emitter<'f> {
    pub(crate) function: &'f mut Function,
    pub(crate) block: Block,
    pub(crate) location: Location,
    /// Where a failed guard goes.
    pub(crate) bail: Block,
    pub(crate) odds: Odds,
    /// What stands for each value of the loop that has been computed here.
    pub(crate) values: FxHashMap<Value, Value>,
    /// How many guards have been emitted.
    pub(crate) guards: usize,
    /// How many iterations to expect of a loop made by [`count`](Self::count).
    pub(crate) iterations: u32,
    /// Some guard can never hold.
    pub(crate) is_hopeless: bool,
    first: Block,
    preheader: Block,
    seen: Seen,
    on_entry: Vec<Relation>,
}

/// The pure instructions and the guards that dominate the cursor.
#[derive(Clone, Default)]
pub(crate) struct Seen {
    computed: FxHashMap<(Op, Operands, Type), Value>,
    settled: FxHashSet<(Cond, Value, Value)>,
}

impl<'f> Emitter<'f> {
    /// Starts code whose failed guards enter the loop as its preheader did.
    pub(crate) fn ahead_of(function: &'f mut Function, shape: Shape, odds: Odds) -> Self {
        let (first, location, entry) =
            (function.add_block(), shape.location(function), shape.entry(function).clone());
        let mut emitter = Self {
            on_entry: relations_on_entry(function, shape),
            function,
            block: first,
            location,
            bail: first,
            odds,
            values: FxHashMap::default(),
            guards: 0,
            iterations: 32,
            is_hopeless: false,
            first,
            preheader: shape.preheader,
            seen: Seen::default(),
        };
        emitter.bail_to(entry);
        emitter
    }

    /// Makes the preheader lead to this code.
    pub(crate) fn commit(&mut self) {
        self.function[self.preheader].terminator.edges[0] = Edge::to(self.first);
    }

    /// Sends the guards that fail from now on along an edge.
    pub(crate) fn bail_to(&mut self, edge: Edge) {
        self.bail = self.function.add_block();
        self.function[self.bail].terminator = Terminator::jump(edge, self.location);
    }

    pub(crate) fn int(&mut self, number: i64) -> Value {
        self.function.int(number)
    }

    /// What stands for a value here.
    pub(crate) fn value(&self, original: Value) -> Value {
        self.values.get(&original).copied().unwrap_or(original)
    }

    /// Emits an instruction, or finds its pure twin.
    pub(crate) fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        let mut append = || self.function.append(self.block, op, args, ty, self.location);
        if op.effects().is_pure() {
            *self.seen.computed.entry((op, args.into(), ty)).or_insert_with(append)
        } else {
            append()
        }
    }

    /// Emits arithmetic, folding what is plainly constant.
    pub(crate) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        let numbers = (self.function.as_int(left), self.function.as_int(right));
        if let Some(result) = numbers.0.zip(numbers.1).and_then(|(left, right)| op.apply(left, right)) {
            return self.int(result);
        }
        match (op, numbers) {
            (BinaryOp::Add | BinaryOp::Sub, (_, Some(0))) => left,
            (BinaryOp::Mul | BinaryOp::DivUnsigned, (_, Some(1))) => left,
            (_, (Some(_), None)) if op.is_commutative() => self.binary(op, right, left),
            _ => self.emit(Op::Binary(op), &[left, right], self.function[left].ty),
        }
    }

    /// Emits arithmetic with a constant on the right.
    pub(crate) fn binary_with(&mut self, op: BinaryOp, left: Value, right: i64) -> Value {
        let right = self.int(right);
        self.binary(op, left, right)
    }

    /// Computes a sum.
    pub(crate) fn linear(&mut self, sum: &Linear) -> Value {
        let (added, subtracted) =
            (sum.terms.iter().filter(|term| term.1 > 0), sum.terms.iter().filter(|term| term.1 < 0));
        let (mut total, mut constant) = (None, sum.constant);
        for &((first, second), factor) in added.chain(subtracted) {
            let mut term = self.value(first);
            if let Some(second) = second {
                term = self.binary(BinaryOp::Mul, term, self.value(second));
            }
            term = self.binary_with(BinaryOp::Mul, term, factor.wrapping_abs());
            total = Some(match total {
                None if factor > 0 => term,
                None => {
                    let from = self.int(std::mem::take(&mut constant));
                    self.binary(BinaryOp::Sub, from, term)
                }
                Some(total) => {
                    self.binary(if factor > 0 { BinaryOp::Add } else { BinaryOp::Sub }, total, term)
                }
            });
        }
        match total {
            Some(total) => self.binary_with(BinaryOp::Add, total, constant),
            None => self.int(constant),
        }
    }

    /// A product as a sum, computing the factors if they are too complex to multiply out.
    pub(crate) fn product(&mut self, left: &Linear, right: &Linear) -> Linear {
        left.times(right).unwrap_or_else(|| {
            let (left, right) = (self.linear(left), self.linear(right));
            Linear::atom(self.binary(BinaryOp::Mul, left, right))
        })
    }

    /// The value of an induction variable in some iteration.
    pub(crate) fn at(&mut self, evolution: &Evolution, iteration: &Linear) -> Value {
        let travel = self.product(&evolution.step, iteration);
        self.linear(&evolution.start.plus(&travel))
    }

    /// Goes on only if a comparison holds.
    pub(crate) fn require(&mut self, cond: Cond, left: Value, right: Value) {
        let verdict = match (cond, self.function.as_int(left), self.function.as_int(right)) {
            _ if left == right => Some(cond.holds(0, 0)),
            (_, Some(left), Some(right)) => Some(cond.holds(left, right)),
            (Cond::Ule, Some(0), _) => Some(true),
            _ => None,
        };
        self.is_hopeless |= verdict == Some(false);
        if verdict.is_none() && self.seen.settled.insert((cond, left, right)) {
            self.guard(cond, left, right);
            self.guards += 1;
        }
    }

    /// Makes sure that an edge leads to the original loop, if need be from a guard that cannot fail.
    pub(crate) fn keep_fallback(&mut self) {
        if self.guards == 0 {
            let zero = self.int(0);
            self.guard(Cond::Eq, zero, zero);
        }
    }

    fn guard(&mut self, cond: Cond, left: Value, right: Value) {
        let next = self.function.add_block();
        self.branch(cond, [left, right], [(Edge::to(next), self.odds as u32), (Edge::to(self.bail), 1)]);
        self.block = next;
    }

    /// Whether a comparison is known to hold whenever the loop is entered.
    pub(crate) fn knows(&self, relation: &Relation) -> bool {
        is_implied(relation, &self.on_entry)
    }

    /// Goes on only if a comparison of sums holds.
    pub(crate) fn require_relation(&mut self, relation: &Relation) {
        if !self.knows(relation) {
            let (left, right) = (self.linear(&relation.1), self.linear(&relation.2));
            self.require(relation.0, left, right);
        }
    }

    /// Guards a trip count, and returns how many times the back edge is taken.
    pub(crate) fn back_edges(&mut self, trips: &Trips) -> Linear {
        trips.premises.iter().for_each(|premise| self.require_relation(premise));
        if trips.stride.as_constant() == Some(1) {
            return trips.distance.clone();
        }
        let (distance, stride) = (self.linear(&trips.distance), self.linear(&trips.stride));
        let count = self.binary(BinaryOp::DivUnsigned, distance, stride);
        self.function.as_int(count).map_or(Linear::atom(count), Linear::from)
    }

    /// How many iterations make whole rounds of `size`, a power of two, leaving the loop its last. Goes on
    /// only if there is a round.
    pub(crate) fn whole_rounds(&mut self, trips: &Trips, size: u32) -> Value {
        let back_edges = self.back_edges(trips);
        let (back_edges, least) = (self.linear(&back_edges), self.int(size.into()));
        self.require(Cond::Uge, back_edges, least);
        self.binary_with(BinaryOp::And, back_edges, -i64::from(size))
    }

    /// Goes on only if an index, and the `width` indices above it, are below `length` as unsigned numbers
    /// from iteration 0 to iteration `last`.
    pub(crate) fn require_in_bounds(&mut self, index: &Evolution, width: u16, last: &Linear, length: Value) {
        // The whole span must be shorter than 2^64, so that ends in order show that it does not wrap.
        let step = index.step.as_constant();
        if width > 0 || !matches!(step, Some(-1..=1)) {
            self.require_relation(&(Cond::Ule, last.clone(), SAFE_FACTOR.into()));
            let size = step.map_or(index.step.clone(), |step| step.wrapping_abs().into());
            self.require_relation(&(Cond::Ule, size, SAFE_FACTOR.into()));
        }
        let end = index.start.plus(&self.product(&index.step, last));
        let (low, high) =
            if step.is_some_and(i64::is_negative) { (&end, &index.start) } else { (&index.start, &end) };
        let (least, greatest) = (self.linear(low), self.linear(&high.offset(width.into())));
        self.require(Cond::Ule, least, greatest);
        self.require(Cond::Ult, greatest, length);
    }

    /// The length of an array or string.
    pub(crate) fn length(&mut self, object: Value) -> Value {
        self.emit(Op::Length, &[object], Type::Int)
    }

    /// Guards an operation that is to run where the checks that made it safe have not. It must not be one
    /// whose safety no comparison shows.
    pub(crate) fn make_safe(&mut self, op: Op, args: &[Value]) {
        match op {
            Op::LoadField(_) => {
                let nil = self.function.nil();
                self.require(Cond::Ne, args[0], nil);
            }
            Op::LoadElement(_) | Op::LoadByte => {
                let length = self.length(args[0]);
                self.require(Cond::Ult, args[1], length);
            }
            Op::Binary(op) if op.is_division() => {
                let zero = self.int(0);
                self.require(Cond::Ne, args[1], zero);
            }
            _ => {}
        }
    }

    /// Runs an instruction of the loop early, on these operands. A check becomes a guard.
    pub(crate) fn speculate(&mut self, inst: Value, args: &[Value]) -> Value {
        let (op, ty) = (self.function[inst].op, self.function[inst].ty);
        self.make_safe(op, args);
        match op {
            Op::Check(cond, _) => {
                self.require(cond, args[0], args[1]);
                inst
            }
            Op::Binary(op) => self.binary(op, args[0], args[1]),
            _ => self.emit(op, args, ty),
        }
    }

    /// Runs an instruction of the loop early, on what stands for its operands, and lets it stand for itself.
    pub(crate) fn hoist(&mut self, inst: Value) -> Value {
        let args: Operands = self.function[inst].args.iter().map(|&arg| self.value(arg)).collect();
        let early = self.speculate(inst, &args);
        self.values.insert(inst, early);
        early
    }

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
        take_edge(self.function, copies.block(trips.test), trips.stay);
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
        self.block = after;
    }
}

/// The comparisons that the branches above a loop have settled.
pub(crate) fn relations_on_entry(function: &Function, shape: Shape) -> Vec<Relation> {
    let sum = |value| Linear::expand(function, value, &|_| false);
    let above = shape.nests.dominator_chain(shape.preheader).take(DOMINATORS_SEARCHED);
    let conditions = above.filter_map(|block| shape.nests.condition_into(function, block));
    conditions.map(|(cond, left, right)| (cond, sum(left), sum(right))).collect()
}

/// Whether a comparison is true of constants or follows plainly from a known one.
pub(crate) fn is_implied((cond, left, right): &Relation, known: &[Relation]) -> bool {
    if let (Some(left), Some(right)) = (left.as_constant(), right.as_constant()) {
        return cond.holds(left, right);
    }
    let implies =
        |known: Cond| known == *cond || matches!((known, cond), (Cond::Lt, Cond::Le) | (Cond::Gt, Cond::Ge));
    known.iter().any(|(known, first, second)| {
        (implies(*known) && (first, second) == (left, right))
            || (implies(known.swapped()) && (second, first) == (left, right))
    })
}
