//! How many times a loop goes round.
//!
//! The count comes from an exit that compares an induction variable with an invariant. Since ints wrap, it
//! holds only under [`Trips::premises`]: the variable starts on the right side of its limit and cannot
//! step over the end of the ints. A pass proves those or tests them at run time.

use smallvec::SmallVec;
use tigerc_ir::{BinaryOp, Block, Cond, Exit, Function, Op, Value};

use super::{Evolution, Induction, Linear, Shape};

/// A comparison of two invariants.
pub(crate) type Relation = (Cond, Linear, Linear);

/// A counted exit. Unless another exit is taken first, the back edge is taken `distance / stride` times,
/// both read as unsigned.
#[derive(Clone, Debug)]
pub(crate) struct Trips {
    /// The block that makes the test, in every iteration.
    pub(crate) test: Block,
    /// Its edge that stays in the loop.
    pub(crate) stay: usize,
    pub(crate) premises: SmallVec<[Relation; 2]>,
    pub(crate) distance: Linear,
    pub(crate) stride: Linear,
}

impl Trips {
    /// The last counted exit of the loop.
    pub(crate) fn find(function: &Function, induction: &Induction) -> Option<Self> {
        let shape = induction.shape;
        let own = |block: &Block| shape.nests.forest.innermost(*block) == Some(shape.id);
        let tests = shape.nests.dominator_chain(shape.latch).take_while(|&block| shape.contains(block));
        tests.filter(own).find_map(|test| Self::at(function, induction, test))
    }

    /// The count of a loop whose only exit is counted and is followed by nothing but arithmetic.
    pub(crate) fn exact(function: &Function, induction: &Induction) -> Result<Self, &'static str> {
        let shape = induction.shape;
        if shape.exits().count() != 1 {
            return Err("it does not have exactly one exit");
        }
        let trips = Self::find(function, induction).ok_or("its trip count is not known on entry")?;
        let is_last = trips.test == shape.latch || {
            let is_arithmetic = |&inst: &Value| function[inst].op.effects() == Default::default();
            function[trips.test].terminator.edges[trips.stay].target == shape.latch
                && function[shape.latch].terminator.edges.len() == 1
                && function[shape.latch].insts.iter().all(is_arithmetic)
        };
        if is_last { Ok(trips) } else { Err("its exit is not at its end") }
    }

    fn at(function: &Function, induction: &Induction, test: Block) -> Option<Self> {
        let (stay, (cond, left, right)) = staying_condition(function, induction.shape, test)?;
        let (left, right) =
            ((left, induction.evolution(function, left)?), (right, induction.evolution(function, right)?));
        let is_stepped = |value: Value| {
            function[value].op != Op::Phi && induction.shape.next_values(function).contains(&value)
        };
        let mut trips = Self { test, stay, premises: SmallVec::new(), distance: 0.into(), stride: 1.into() };
        if let (Cond::Lt, low, high) | (Cond::Gt, high, low) = (cond, &left, &right)
            && (low.1.step.as_constant(), high.1.step.as_constant()) == (Some(1), Some(-1))
            && is_stepped(low.0)
            && is_stepped(high.0)
        {
            // Two indices close in on each other, and neither passes where the other began.
            let (low, high) = (low.1.start.offset(-1), high.1.start.offset(1));
            (trips.distance, trips.stride) = (high.minus(&low).offset(-1), 2.into());
            trips.premises.push((Cond::Lt, low, high));
            return Some(trips);
        }
        let (cond, (tested, moving), limit) = match (left.1.step.is_zero(), right.1.step.is_zero()) {
            (false, true) => (cond, left, right.1.start),
            (true, false) => (cond.swapped(), right, left.1.start),
            _ => return None,
        };
        match cond {
            Cond::Ne => {
                let direction = moving.step.as_constant().filter(|step| matches!(step, 1 | -1))?;
                trips.distance = limit.minus(&moving.start).scaled(direction);
            }
            Cond::Lt | Cond::Le | Cond::Gt | Cond::Ge => {
                trips.count_towards(cond, &moving, limit, is_stepped(tested))?;
            }
            _ => return None,
        }
        Some(trips)
    }

    /// Counts `while moving cond limit`. If the tested value has been stepped already, the premise speaks of
    /// the value before that step, which is what the test ahead of a rotated loop has compared.
    fn count_towards(
        &mut self,
        cond: Cond,
        moving: &Evolution,
        limit: Linear,
        is_stepped: bool,
    ) -> Option<()> {
        let rises = matches!(cond, Cond::Lt | Cond::Le);
        let (direction, end, not_past) =
            if rises { (1, i64::MAX, Cond::Le) } else { (-1, i64::MIN, Cond::Ge) };
        let strictness = i64::from(matches!(cond, Cond::Lt | Cond::Gt));
        self.stride = moving.step.scaled(direction);
        match self.stride.as_constant() {
            Some(..=0) => return None,
            Some(_) => {}
            None => self.premises.push((Cond::Gt, self.stride.clone(), 0.into())),
        }
        let overshoot = self.stride.offset(-strictness);
        if !overshoot.is_zero() {
            self.premises.push((not_past, limit.clone(), overshoot.scaled(-direction).offset(end)));
        }
        let anchor = if is_stepped { moving.start.minus(&moving.step) } else { moving.start.clone() };
        let gap = limit.minus(&anchor).scaled(direction);
        self.distance = if is_stepped { gap.offset(-strictness) } else { gap.plus(&overshoot) };
        self.premises.push((if is_stepped { cond } else { not_past }, anchor, limit));
        Some(())
    }

    /// How many times the back edge is taken, if that is a constant and the premises hold.
    pub(crate) fn constant(&self) -> Option<u64> {
        let holds =
            |(cond, left, right): &Relation| Some(cond.holds(left.as_constant()?, right.as_constant()?));
        let (distance, stride) = (self.distance.as_constant()?, self.stride.as_constant()?);
        self.premises
            .iter()
            .all(|premise| holds(premise) == Some(true))
            .then(|| distance as u64 / stride as u64)
    }

    /// How many iterations to expect, from a constant count or from edge weights.
    pub(crate) fn expected(&self, function: &Function) -> Option<u64> {
        if let (Some(distance), Some(stride)) = (self.distance.as_constant(), self.stride.as_constant()) {
            return Some((distance as u64 / stride as u64).saturating_add(1));
        }
        let weight = |edge: usize| u64::from(function[self.test].terminator.edges[edge].weight);
        let (stays, leaves) = (weight(self.stay), weight(1 - self.stay));
        (stays + leaves > 0).then(|| stays / leaves.max(1) + 1)
    }

    /// Marks the loop as one that only finishes what a faster one began, in about this many iterations.
    pub(crate) fn leave_remainder(&self, function: &mut Function, iterations: u32) {
        function[self.test].terminator.is_brief = true;
        let edges = &mut function[self.test].terminator.edges;
        edges[self.stay].weight = iterations.saturating_sub(1).max(1);
        edges[1 - self.stay].weight = 1;
    }
}

/// For a branch with one edge out of the loop: the other edge, and the comparison under which it is taken.
pub(crate) fn staying_condition(
    function: &Function,
    shape: Shape,
    block: Block,
) -> Option<(usize, (Cond, Value, Value))> {
    let &[first, second] = shape.nests.cfg.successors(block) else { return None };
    let stay =
        (shape.contains(first) != shape.contains(second)).then_some(usize::from(shape.contains(second)))?;
    Some((stay, function[block].terminator.condition(stay)?))
}

/// The bottom of a loop that tests a counter against a limit and then steps it by one towards it.
pub(crate) struct CountingLatch {
    pub(crate) test: Block,
    pub(crate) stay: usize,
    /// The counter's place among the header's phis.
    pub(crate) index: usize,
    pub(crate) limit: Value,
    pub(crate) step: i64,
}

impl CountingLatch {
    pub(crate) fn find(function: &Function, shape: Shape) -> Option<Self> {
        let latch = &function[shape.latch];
        let only_steps =
            |&inst: &Value| matches!(function[inst].op, Op::Binary(BinaryOp::Add | BinaryOp::Sub));
        let test = match (&latch.terminator.exit, shape.nests.cfg.incoming(shape.latch)) {
            (Exit::Jump, [edge]) if latch.phis.is_empty() && latch.insts.iter().all(only_steps) => {
                edge.source
            }
            _ => shape.latch,
        };
        let (stay, (cond, left, right)) = staying_condition(function, shape, test)?;
        let (cond, counter, limit) =
            if shape.defines(left) { (cond, left, right) } else { (cond.swapped(), right, left) };
        let step = match cond {
            Cond::Lt => 1,
            Cond::Gt => -1,
            _ => return None,
        };
        let index = function[shape.header].phis.iter().position(|&phi| phi == counter)?;
        let next = Linear::expand(function, shape.next_values(function)[index], &|_| false);
        let is_own = shape.nests.forest.innermost(test) == Some(shape.id);
        (is_own && next == Linear::atom(counter).offset(step)).then_some(Self {
            test,
            stay,
            index,
            limit,
            step,
        })
    }
}
