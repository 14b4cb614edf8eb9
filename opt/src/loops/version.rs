//! Loop versioning (Midkiff, Moreira and Snir, "Optimizing array reference checking in Java programs", 1998).
//!
//! Guards ahead of a loop test, once, that checks would pass in every iteration; then a copy without them
//! runs. If a guard fails, the original runs, so a fault still happens in its own iteration.
//!
//! ```text
//! for j := lo to hi do .. a[i][j] ..   =>   if i < size(a) & 0 <= lo & hi < size(a[i])
//!                                           then the copy, with a[i] hoisted and no checks
//!                                           else the original
//! ```
//!
//! A check under a branch on the loop's own variables, as in `if j > 0 then a[j - 1]`, is left alone: the
//! branch is probably there because a guard would fail. But a branch on invariants that shields a check, as
//! in `if i > 0 then a[i - 1][j]`, becomes a guard itself: the original takes the few rows at the border.

use rustc_hash::FxHashSet;
use tigerc_ir::pipeline::Param;
use tigerc_ir::{Block, Cond, Function, Op, Value};

use crate::edit::{Duplicator, Emitter, Odds, keep_only_edge, with_nests};
use crate::facts::{Evolution, Induction, Linear, Nests, Shape, Trips};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "version",
    "test a loop's checks ahead of it, and run a copy without them",
    |function, context| with_nests(function, context, run),
)
.with_params(&[SIZE]);

const SIZE: Param = Param::new("version-size", 160, "most instructions in a loop that is versioned");

/// Guards cost about as much as this many iterations of the checks that they replace.
const FEWEST_ITERATIONS: u64 = 4;

/// Bounds checks against one length whose indices differ by small constants.
struct Span {
    /// The least index.
    index: Evolution,
    /// How far above it the greatest is.
    width: u16,
    length: Value,
    /// They follow the counted exit, so the last iteration does not reach them.
    is_after_test: bool,
}

#[derive(Default)]
struct Plan {
    /// Invariant instructions and checks, in order.
    hoisted: Vec<Value>,
    spans: Vec<Span>,
    /// The checks that the spans cover.
    covered: Vec<Value>,
    /// Branches on invariants, each with the edge that the copy takes.
    assumed: Vec<(Block, usize)>,
    kept: Vec<(Value, &'static str)>,
    /// Roughly how many instructions an iteration saves.
    saving: usize,
}

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let (mut duplicator, mut decided) = (Duplicator::default(), Vec::new());
    for shape in nests.innermost() {
        let is_guarded = |inst: Value| matches!(function[inst].op, Op::Check(..) | Op::LoadElement(_));
        if !shape.insts(function).any(is_guarded) || shape.is_cold(function) {
            continue;
        }
        let (size, location) = (shape.size(function), shape.location(function));
        if size > context.param(&SIZE) {
            context.trace.missed(location, || format!("loop not versioned: it has {size} instructions"));
            continue;
        }
        let mut induction = Induction::new(function, shape);
        let (plan, trips) = Plan::new(function, &mut induction);
        for &(check, reason) in &plan.kept {
            context.trace.missed(function[check].location, || format!("check kept in its loop: {reason}"));
        }
        if plan.saving < 2 {
            continue;
        }
        if trips
            .as_ref()
            .and_then(|trips| trips.expected(function))
            .is_some_and(|count| count < FEWEST_ITERATIONS)
        {
            context.trace.held_back(location, "loop not versioned: it runs too few iterations");
            continue;
        }
        let entry = shape.entry(function).clone();
        let mut emitter = Emitter::ahead_of(function, shape, Odds::Certain);
        plan.emit_guards(&mut emitter, trips.as_ref());
        if emitter.is_hopeless {
            emitter.abandon();
            context.trace.held_back(location, "loop not versioned: a guard would always fail");
            continue;
        }
        // The original must stay reachable until SSA form is repaired, even if no guard was needed.
        emitter.keep_fallback();
        let copies = duplicator.copy(emitter.function, shape.blocks);
        emitter.jump(copies.block(shape.header), &entry.args);
        emitter.commit();
        let checks = emitter.strip(copies, shape.blocks, plan.hoisted.iter().chain(&plan.covered).copied());
        decided.extend(plan.assumed.iter().map(|&(block, edge)| (copies.block(block), edge)));
        let guards = emitter.guards;
        context.trace.count("checks removed", checks);
        context.trace.done("loops versioned", location, || {
            format!("loop versioned: {guards} guards replace {checks} checks")
        });
    }
    let changed = duplicator.finish(function);
    decided.into_iter().for_each(|(block, edge)| keep_only_edge(function, block, edge));
    changed
}

impl Plan {
    fn new(function: &Function, induction: &mut Induction) -> (Self, Option<Trips>) {
        let shape = induction.shape;
        let mut plan = Self::default();
        let (mut fenced, mut moving): (FxHashSet<Block>, Vec<(Value, Block)>) = Default::default();
        for &block in shape.blocks {
            let is_fenced = plan.is_fenced(function, induction, block, &fenced);
            if is_fenced {
                fenced.insert(block);
            }
            for &inst in &function[block].insts {
                let is_check = matches!(function[inst].op, Op::Check(..));
                if is_check && is_fenced {
                    plan.kept.push((inst, "it is under a branch on the loop's variables"));
                } else if is_check && function[inst].args.iter().all(|&arg| induction.is_invariant(arg)) {
                    plan.hoisted.push(inst);
                    plan.saving += usize::from(shape.always_runs(block));
                } else if is_check {
                    moving.push((inst, block));
                } else if !is_fenced && induction.admit(function, inst) {
                    plan.hoisted.push(inst);
                    let is_load = function[inst].op.effects().reads.is_some();
                    plan.saving += usize::from(is_load && shape.always_runs(block));
                }
            }
            if !is_fenced && let Some(edge) = shielded_edge(function, induction, block) {
                plan.assumed.push((block, edge));
                plan.saving += 1;
            }
        }
        // The loop's limit and stride may be among what is hoisted.
        induction.find_basic(function);
        let trips = Trips::find(function, induction);
        for (check, block) in moving {
            let verdict = plan.add_check(function, induction, trips.as_ref(), check, block);
            plan.kept.extend(verdict.err().map(|reason| (check, reason)));
        }
        (plan, trips)
    }

    fn add_check(
        &mut self,
        function: &Function,
        induction: &Induction,
        trips: Option<&Trips>,
        check: Value,
        block: Block,
    ) -> Result<(), &'static str> {
        let (shape, (index, length)) = (induction.shape, (function[check].args[0], function[check].args[1]));

        if !matches!(function[check].op, Op::Check(Cond::Ult, _)) {
            return Err("its operand changes");
        }
        let index = induction.evolution(function, index).ok_or("the index is not an induction variable")?;
        if !induction.is_invariant(length) {
            return Err("the array changes");
        }
        let test = trips.ok_or("the trip count is not known on entry")?.test;
        let is_after_test = test != block && shape.nests.dominators.dominates(test, block);
        let span = Span { index, width: 0, length, is_after_test };
        if !self.spans.iter_mut().any(|known| known.absorb(function, &span)) {
            self.spans.push(span);
        }
        self.covered.push(check);
        self.saving += 2;
        Ok(())
    }

    fn emit_guards(&self, emitter: &mut Emitter, trips: Option<&Trips>) {
        for &inst in &self.hoisted {
            emitter.hoist(inst);
        }
        for &(block, edge) in &self.assumed {
            if let Some((cond, left, right)) = emitter.function[block].terminator.condition(edge) {
                emitter.require(cond, emitter.value(left), emitter.value(right));
            }
        }
        let Some(trips) = trips else { return };
        for span in &self.spans {
            let (index, last) = span.measured(emitter, trips);
            emitter.require_in_bounds(&index, span.width, &last, emitter.value(span.length));
        }
    }

    /// Whether a block runs only if a branch on invariants and induction variables goes its way, and the copy does not assume so.
    fn is_fenced(
        &self,
        function: &Function,
        induction: &Induction,
        block: Block,
        fenced: &FxHashSet<Block>,
    ) -> bool {
        let shape: Shape = induction.shape;
        let Some(parent) = shape.nests.dominators.parent(block).filter(|_| !shape.always_runs(block)) else {
            return false;
        };
        if let Some(&(_, edge)) = self.assumed.iter().find(|assumed| assumed.0 == parent) {
            return shape.nests.cfg.incoming(block).len() == 1
                && shape.nests.cfg.successors(parent)[edge] != block;
        }
        let is_regular =
            |&arg: &Value| induction.is_invariant(arg) || induction.evolution(function, arg).is_some();
        let operands = &function[parent].terminator.args;
        fenced.contains(&parent) || (!operands.is_empty() && operands.iter().all(is_regular))
    }
}

/// For a branch on invariants: the one edge behind which a bounds check has an index that the branch compares.
fn shielded_edge(function: &Function, induction: &Induction, block: Block) -> Option<usize> {
    let (shape, branch) = (induction.shape, &function[block].terminator);
    branch
        .condition(0)
        .filter(|&(_, left, right)| induction.is_invariant(left) && induction.is_invariant(right))?;
    let is_compared = |index: Value| {
        let index = induction.expand(function, index);
        !index.terms.is_empty()
            && branch.args.iter().any(|&arg| induction.expand(function, arg).terms == index.terms)
    };
    let shields = |edge: usize| {
        let target = branch.edges[edge].target;
        let behind = shape.blocks.iter().filter(|&&behind| shape.nests.dominators.dominates(target, behind));
        let mut insts = behind.flat_map(|&behind| &function[behind].insts).map(|&inst| &function[inst]);
        shape.nests.cfg.incoming(target).len() == 1
            && insts.any(|inst| matches!(inst.op, Op::Check(Cond::Ult, _)) && is_compared(inst.args[0]))
    };
    let stays = branch.successors().all(|target| shape.contains(target));
    (stays && shields(0) != shields(1)).then(|| usize::from(shields(1)))
}

impl Span {
    /// Widens the span to cover a single index, if that is near.
    fn absorb(&mut self, function: &Function, other: &Self) -> bool {
        let is_same_length = self.length == other.length || {
            let (first, second) = (&function[self.length], &function[other.length]);
            first.op == Op::Length && second.op == Op::Length && first.args == second.args
        };
        let is_parallel = is_same_length
            && self.is_after_test == other.is_after_test
            && self.index.step == other.index.step;
        let offset = other.index.start.minus(&self.index.start).as_constant().filter(|_| is_parallel);
        let Some(offset) = offset.and_then(|offset| i16::try_from(offset).ok()).map(i64::from) else {
            return false;
        };
        let Ok(width) = u16::try_from(offset.max(self.width.into()) - offset.min(0)) else { return false };
        self.index.start = self.index.start.offset(offset.min(0));
        self.width = width;
        true
    }

    /// The index and the last iteration that reaches it. An index that moves by the loop's own variable
    /// stride is measured in single steps over the whole distance, which saves a division.
    fn measured(&self, emitter: &mut Emitter, trips: &Trips) -> (Evolution, Linear) {
        let skipped = i64::from(self.is_after_test);
        let direction = [1, -1].into_iter().find(|&sign| trips.stride.scaled(sign) == self.index.step);
        match direction.filter(|_| trips.stride.as_constant().is_none()) {
            Some(direction) => {
                trips.premises.iter().for_each(|premise| emitter.require_relation(premise));
                let index = Evolution { start: self.index.start.clone(), step: direction.into() };
                (index, trips.distance.minus(&trips.stride.scaled(skipped)))
            }
            None => (self.index.clone(), emitter.back_edges(trips).offset(-skipped)),
        }
    }
}
