//! Builds code to run ahead of a loop: arithmetic, run-time guards and new loops.
//!
//! ```text
//! preheader -> guard -> guard -> new code -> ...
//!                 \________\___> the original loop
//! ```
//!
//! The code starts in a block that nothing reaches, so a pass can [give it up](Emitter::abandon) at any point;
//! [`Emitter::commit`] links it in. Each new block is dominated by the one before, so repeated arithmetic
//! and repeated guards are emitted once.

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::{BinaryOp, Block, Cond, Edge, Function, Id, Location, Op, Operands, Terminator, Type, Value};

use super::relations_on_entry;
use crate::facts::{Evolution, Linear, Relation, Shape};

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
    source: Block,
    pub(super) seen: Seen,
    pub(super) on_entry: Vec<Relation>,
}

/// The pure instructions and the guards that dominate the cursor.
#[derive(Clone, Default)]
pub(crate) struct Seen {
    computed: FxHashMap<(Op, Operands, Type), Value>,
    pub(super) settled: FxHashSet<(Cond, Value, Value)>,
}

impl<'f> Emitter<'f> {
    /// Starts code whose failed guards enter the loop as its preheader did.
    pub(crate) fn ahead_of(function: &'f mut Function, shape: Shape, odds: Odds) -> Self {
        let on_entry = relations_on_entry(function, shape);
        Self { on_entry, ..Self::after(function, shape, shape.preheader, odds) }
    }

    /// Starts code that takes the place of the jump from a block in or before the loop. Failed guards make that jump.
    pub(crate) fn after(function: &'f mut Function, shape: Shape, source: Block, odds: Odds) -> Self {
        let (first, location, entry) =
            (function.add_block(), shape.location(function), function[source].terminator.edges[0].clone());
        let mut emitter = Self {
            on_entry: Vec::new(),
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
            source,
            seen: Seen::default(),
        };
        emitter.bail_to(entry);
        emitter
    }

    /// Makes the jump lead to this code.
    pub(crate) fn commit(&mut self) {
        self.function[self.source].terminator.edges[0] = Edge::to(self.first);
    }

    /// Drops the code, leaving the graph as it was.
    pub(crate) fn abandon(&mut self) {
        self.function.blocks.truncate(self.first.index());
    }

    /// Commits, unless some guard can never hold: then it abandons, and gives the reason.
    pub(crate) fn conclude(&mut self, reason: &'static str) -> Result<(), &'static str> {
        if self.is_hopeless {
            self.abandon()
        } else {
            self.commit()
        }
        if self.is_hopeless { Err(reason) } else { Ok(()) }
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
}
