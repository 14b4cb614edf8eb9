//! A nest of two counted loops over a rectangle.
//!
//! ```text
//! outer header -> lead -> inner loop -> rest -> outer latch
//!                    \________________/
//!                 branches on invariants only
//! ```

use tigerc_ir::{Block, Cond, Function, Value};

use crate::edit::{Emitter, SAFE_FACTOR};
use crate::facts::{Flat, Induction, Shape, Trips};

/// Why a nest is left alone.
pub(crate) type Refusal = &'static str;

/// Nests larger than this are not looked at.
const MOST_INSTRUCTIONS: usize = 120;

pub(crate) struct Pair<'n> {
    /// Both take as invariant whatever can be computed ahead of the whole nest.
    pub(crate) outer: Induction<'n>,
    pub(crate) inner: Induction<'n>,
    pub(crate) outer_trips: Trips,
    pub(crate) inner_trips: Trips,
    pub(crate) flat: Flat,
    /// The blocks from the outer header to the inner preheader.
    pub(crate) lead: Vec<Block>,
    /// What must hold for the lead to reach the inner loop.
    conditions: Vec<(Cond, Value, Value)>,
}

impl<'n> Pair<'n> {
    pub(crate) fn new(function: &Function, outer: Shape<'n>) -> Result<Self, Refusal> {
        let nests = outer.nests;
        if outer.size(function) > MOST_INSTRUCTIONS {
            return Err("it is too large");
        }
        let mut inside = outer.blocks[1..].iter().filter_map(|&block| nests.forest.headed_by(block));
        let (Some(inner), None) = (inside.next(), inside.next()) else {
            return Err("it holds several loops");
        };
        let inner = nests.shape(inner);
        if outer.has_vectors(function) {
            return Err("it has vector code already");
        }
        let mut lead: Vec<Block> =
            nests.dominator_chain(inner.preheader).take_while(|&block| outer.contains(block)).collect();
        lead.reverse();
        let (mut outer, mut inner) = (Induction::new(function, outer), Induction::new(function, inner));
        let (outer_trips, inner_trips) = (Trips::exact(function, &outer)?, Trips::exact(function, &inner)?);
        for inst in outer.shape.insts(function) {
            outer.admit(function, inst);
        }
        inner.ahead.clone_from(&outer.ahead);

        let mut conditions = Vec::new();
        for edge in lead.windows(2) {
            let condition = nests.condition_into(function, edge[1]);
            let is_fixed = condition
                .is_some_and(|(_, left, right)| outer.is_invariant(left) && outer.is_invariant(right));
            if !is_fixed && nests.cfg.successors(edge[0]) != [edge[1]] {
                return Err("the inner loop is under a branch that changes");
            }
            conditions.extend(condition);
        }
        let sums = inner_trips.premises.iter().flat_map(|premise| [&premise.1, &premise.2]);
        if !sums
            .chain([&inner_trips.distance, &inner_trips.stride])
            .flat_map(|sum| sum.atoms())
            .all(|atom| outer.is_invariant(atom))
        {
            return Err("the inner loop's bounds change");
        }
        if [&outer_trips, &inner_trips]
            .iter()
            .any(|trips| trips.expected(function).is_some_and(|count| count < 8))
        {
            return Err("it runs too few iterations");
        }
        let flat = Flat::new(function, inner.shape)?;
        Ok(Self { outer, inner, outer_trips, inner_trips, flat, lead, conditions })
    }

    /// The instructions of the lead.
    pub(crate) fn lead_insts(&self, function: &Function) -> impl DoubleEndedIterator<Item = Value> {
        self.lead.iter().flat_map(|&block| function[block].insts.iter().copied())
    }

    /// Whether an inner phi is an induction variable that runs alike in every outer iteration.
    pub(crate) fn is_inner_index(&self, phi: Value) -> bool {
        self.inner.basic(phi).is_some_and(|basic| {
            basic.start.atoms().chain(basic.step.atoms()).all(|atom| self.outer.is_invariant(atom))
        })
    }

    /// Guards the nest's shape and hoists the invariants of the lead and the inner loop. Returns how often
    /// the outer and the inner back edge are taken; both are from `least` to 2^31.
    pub(crate) fn open(&self, emitter: &mut Emitter, least: [i64; 2]) -> [Value; 2] {
        let count = |emitter: &mut Emitter, trips: &Trips, least: i64| {
            let sum = emitter.back_edges(trips);
            emitter.require_relation(&(Cond::Ule, sum.offset(-least), (SAFE_FACTOR - least).into()));
            emitter.linear(&sum)
        };
        let outer = count(emitter, &self.outer_trips, least[0]);
        let insts: Vec<Value> =
            self.lead_insts(emitter.function).chain(self.inner.shape.insts(emitter.function)).collect();
        for inst in insts {
            emitter.hoist_invariant(&self.outer, inst);
        }
        for &(cond, left, right) in &self.conditions {
            emitter.require(cond, emitter.value(left), emitter.value(right));
        }
        [outer, count(emitter, &self.inner_trips, least[1])]
    }
}
