//! Unroll-and-jam (Callahan, Cocke and Kennedy, "Estimating interlock and improving balance for pipelined
//! architectures", 1988), with the jammed iterations in vector lanes where it can (Nuzman and Zaks,
//! "Outer-loop vectorization: revisited for short SIMD architectures", 2008).
//!
//! ```text
//! for j: (sum := 0; for k: sum += a[k] * b[k][j]; rest(j, sum))
//!
//! for each block of j:
//!     for k: sums += a[k] * b[k][block]         speculative: no store, and checks only bail out
//!     for j in the block: rest(j, sums[j])      a copy of the outer body, without the inner loop
//! the original, for the last j or from the block that bailed out
//! ```
//!
//! The jammed inner loop changes nothing, so when anything is amiss (a check would fail, a row is one that
//! the nest stores to, a factor is too wide for a narrow product) the block is simply left to slower code.
//! The last block overlaps the one before it. A store in the inner loop to one element is put off to `rest`.

mod emit;

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::pipeline::CpuLevel;
use tigerc_ir::{BinaryOp, Cond, Edge, Function, Op, Type, Value};

use super::nest::pair::{Pair, Refusal};
use crate::edit::{has_vector_form, with_nests};
use crate::facts::{Nests, Use, User, uses};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "unroll-and-jam",
    "run an inner loop for several outer iterations at once, in vectors if possible",
    |function, context| with_nests(function, context, run),
);

/// How many outer iterations are jammed in vectors, and as scalars.
const VECTOR_BLOCK: usize = 16;
const SCALAR_BLOCK: usize = 4;

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut changed = Changed::Nothing;
    for shape in nests.up_to_height(1).filter(|shape| !nests.forest.is_innermost(shape.id)) {
        if shape.is_cold(function) {
            continue;
        }
        let location = shape.location(function);
        let plan = Pair::new(function, shape).and_then(|pair| Plan::new(function, pair, context));
        let plan = plan.and_then(|plan| plan.emit(function).map(|()| plan));
        changed |= Changed::control_flow_if(plan.is_ok());
        match plan {
            Ok(Plan { lanes, parts, .. }) => context.trace.done("nests jammed", location, || match lanes {
                1 => format!("{parts} iterations jammed into the inner loop"),
                _ => format!(
                    "outer loop vectorized: {parts} vectors of {lanes} lanes jammed into the inner loop"
                ),
            }),
            Err(reason) => context.trace.missed(location, || format!("nest not jammed: {reason}")),
        }
    }
    changed
}

/// How a value differs from one outer iteration to the next, in the same inner iteration.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spread {
    /// By this constant; 0 if it is uniform.
    Step(i64),
    Varying,
}

const UNIFORM: Spread = Spread::Step(0);

struct Plan<'n> {
    pair: Pair<'n>,
    cpu: CpuLevel,
    lanes: u8,
    parts: usize,
    spreads: FxHashMap<Value, Spread>,
    /// What the inner loop needs of the lead, and its own steps but for the stores.
    lead: Vec<Value>,
    body: Vec<Value>,
    stores: Vec<Value>,
    /// The inner loop's values that the rest of the outer iteration needs.
    results: Vec<Value>,
    /// For each load, the invariant arrays that it must not be reading.
    aliases: FxHashMap<Value, Vec<Value>>,
}

impl<'n> Plan<'n> {
    fn new(function: &Function, pair: Pair<'n>, context: &Context) -> Result<Self, Refusal> {
        let (spreads, lead, body, stores, results, aliases) = Default::default();
        let cpu = context.trace.settings().cpu;
        let mut plan =
            Self { pair, cpu, lanes: 1, parts: SCALAR_BLOCK, spreads, lead, body, stores, results, aliases };
        plan.find_steps(function)?;
        plan.find_spreads(function)?;
        plan.choose_width(function)?;
        for load in [plan.lead.clone(), plan.body.clone()].concat() {
            plan.find_aliases(function, load, context)?;
        }
        Ok(plan)
    }

    fn spread(&self, value: Value) -> Spread {
        self.spreads.get(&value).copied().unwrap_or(UNIFORM)
    }

    fn find_steps(&mut self, function: &Function) -> Result<(), Refusal> {
        let Pair { outer, inner, flat, .. } = &self.pair;
        for &(value, guard) in flat.steps.iter().filter(|step| !outer.is_invariant(step.0)) {
            let args = &function[value].args;
            match function[value].op {
                Op::StoreElement(_)
                    if guard.is_none() && args[..2].iter().all(|&arg| !inner.shape.defines(arg)) =>
                {
                    self.stores.push(value)
                }
                Op::Check(..) => self.body.push(value),
                op if op.effects().is_required() => return Err("the inner loop stores or calls"),
                _ => self.body.push(value),
            }
        }
        let leaves = |each: &Use| match each.user {
            User::Phi(phi, _) => !inner.shape.contains(each.block) || !inner.shape.defines(phi),
            _ => !inner.shape.contains(each.block),
        };
        let used_after =
            uses(function, outer.shape.blocks.iter().copied()).filter(leaves).map(|each| each.value);
        self.results = used_after.chain(self.stores.iter().map(|&store| function[store].args[2])).collect();
        self.results.retain(|&value| inner.shape.defines(value));
        self.results.sort_unstable();
        self.results.dedup();

        let mut needed: FxHashSet<Value> = inner.shape.entry(function).args.iter().copied().collect();
        needed.extend(self.body.iter().flat_map(|&value| &function[value].args));
        needed.extend(inner.shape.blocks.iter().flat_map(|&block| {
            let end = &function[block].terminator;
            end.args.iter().chain(
                end.edges.iter().filter(|edge| inner.shape.contains(edge.target)).flat_map(|edge| &edge.args),
            )
        }));
        for inst in self.pair.lead_insts(function).rev() {
            if needed.contains(&inst) && !outer.is_invariant(inst) {
                needed.extend(&function[inst].args);
                self.lead.insert(0, inst);
            }
        }
        for phi in
            self.pair.lead.iter().flat_map(|&block| &function[block].phis).filter(|phi| needed.contains(phi))
        {
            let step = outer
                .basic(*phi)
                .and_then(|basic| basic.step.as_constant())
                .filter(|&step| i16::try_from(step).is_ok());
            self.spreads.insert(
                *phi,
                Spread::Step(step.ok_or("the inner loop needs a value from the outer iteration before")?),
            );
        }
        Ok(())
    }

    /// The edge out of the inner loop.
    fn exit<'f>(&self, function: &'f Function) -> &'f Edge {
        &function[self.pair.inner_trips.test].terminator.edges[1 - self.pair.inner_trips.stay]
    }

    fn find_spreads(&mut self, function: &Function) -> Result<(), Refusal> {
        let inner = self.pair.inner.shape;
        for &phi in function[inner.header].phis.iter().filter(|&&phi| !self.pair.is_inner_index(phi)) {
            self.spreads.insert(phi, Spread::Varying);
        }
        for &value in self.lead.iter().chain(&self.body) {
            let (op, args) = (function[value].op, &function[value].args);
            if !matches!(op, Op::Check(..) | Op::Phi) && !inner.nests.can_run_early(function, value) {
                return Err("the inner loop needs something that cannot run early");
            }
            let operand = |index: usize| args.get(index).map(|&arg| self.spread(arg));
            let factor = args.get(1).and_then(|&arg| function.as_int(arg));
            let step = match (op, operand(0), operand(1)) {
                (Op::Phi, ..) => None,
                _ if args.iter().all(|&arg| self.spread(arg) == UNIFORM) => Some(0),
                (
                    Op::Binary(op @ (BinaryOp::Add | BinaryOp::Sub)),
                    Some(Spread::Step(left)),
                    Some(Spread::Step(right)),
                ) => op.apply(left, right),
                (Op::Binary(BinaryOp::Mul), Some(Spread::Step(left)), _) => {
                    factor.map(|factor| left.wrapping_mul(factor))
                }
                _ => None,
            };
            // A sum whose steps cancel is computed like any other that moves.
            let is_plain = |&step: &i64| step != 0 || args.iter().all(|&arg| self.spread(arg) == UNIFORM);
            self.spreads.insert(value, step.filter(is_plain).map_or(Spread::Varying, Spread::Step));
        }
        let indices = function[inner.header]
            .phis
            .iter()
            .zip(inner.entry(function).args.iter().zip(inner.next_values(function)));
        let control = indices
            .filter(|(phi, _)| self.spread(**phi) == UNIFORM)
            .flat_map(|(_, (first, next))| [first, next]);
        let is_uniform = control
            .chain(&function[self.pair.inner_trips.test].terminator.args)
            .all(|&value| self.spread(value) == UNIFORM);
        if is_uniform { Ok(()) } else { Err("the inner loop's bounds change") }
    }

    fn choose_width(&mut self, function: &Function) -> Result<(), Refusal> {
        let inner = self.pair.inner.shape;
        let is_varying = |value: &Value| self.spread(*value) == Spread::Varying;
        let carried: Vec<Value> = function[inner.header].phis.iter().copied().filter(is_varying).collect();
        if carried.is_empty() || carried.len() > 2 || self.results.len() > 3 {
            return Err("the inner loop does not accumulate one or two values");
        }
        let is_adjacent = |inst: Value, subscript: usize| {
            let args = &function[inst].args;
            self.spread(args[subscript]) == Spread::Step(1) && self.spread(args[1 - subscript]) == UNIFORM
        };
        let fits_lanes = |&value: &Value| match function[value].op {
            Op::LoadElement(_) => function[value].ty == Type::Int && is_adjacent(value, 1),
            Op::Check(cond, _) => cond == Cond::Ult && is_adjacent(value, 0),
            _ => has_vector_form(function, value),
        };
        let tested = inner.blocks.iter().flat_map(|&block| &function[block].terminator.args);
        let are_ints =
            tested.chain(&carried).chain(&self.results).all(|&value| function[value].ty == Type::Int);
        let varying: Vec<Value> = self.body.iter().copied().filter(is_varying).collect();
        let has = |wanted: fn(Op) -> bool| varying.iter().any(|&value| wanted(function[value].op));
        let chooses = has(|op| matches!(op, Op::Select(_) | Op::Compare(_) | Op::Phi));
        let divides =
            has(|op| matches!(op, Op::Binary(op) if op.is_division() || op == BinaryOp::MulHighUnsigned));
        let is_cheap = (self.cpu > CpuLevel::V1 || !chooses) && (self.cpu > CpuLevel::V2 || !divides);
        if are_ints
            && is_cheap
            && has(|op| matches!(op, Op::LoadElement(_)))
            && self.lead.iter().filter(|it| is_varying(it)).chain(&varying).all(fits_lanes)
        {
            self.lanes = self.cpu.lanes();
            self.parts = (VECTOR_BLOCK / usize::from(self.lanes)).min(8 / carried.len());
            return Ok(());
        }
        let is_slow = varying.len() <= 16 && carried.len() == 1 && inner.waits_on(function, carried[0]);
        if is_slow { Ok(()) } else { Err("it would gain neither vectors nor overlap") }
    }

    /// A load now runs before the stores of the block's earlier outer iterations, and of its own inner loop.
    fn find_aliases(&mut self, function: &Function, load: Value, context: &Context) -> Result<(), Refusal> {
        let Some(region) = function[load].op.effects().reads else { return Ok(()) };
        let Pair { outer, inner, .. } = &self.pair;
        let mut is_after = false;
        for inst in outer.shape.insts(function) {
            is_after |= inst == load;
            if !context.summaries().may_write(function[inst].op, region) {
                continue;
            }
            let (Op::StoreElement(_), args) = (function[inst].op, &function[inst].args) else {
                return Err("the outer loop writes what the inner one reads");
            };
            let subscript = function[load].args[1];
            let is_own_column = matches!(self.spread(subscript), Spread::Step(1 | -1))
                && outer
                    .evolution(function, subscript)
                    .is_some_and(|own| Some(own) == outer.evolution(function, args[1]));
            if is_own_column && is_after && !(inner.shape.defines(load) && inner.shape.defines(inst)) {
                continue;
            }
            if !outer.is_invariant(args[0]) {
                return Err("the outer loop stores to rows that the inner one may read");
            }
            self.aliases.entry(load).or_default().push(args[0]);
        }
        Ok(())
    }
}
