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

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::pipeline::CpuLevel;
use tigerc_ir::{BinaryOp, Block, Cond, Edge, Function, Op, Operands, Reduction, Terminator, Type, Value};

use super::pair::{Pair, Refusal};
use crate::loops::analysis::{Linear, Memory, Nests, Writes, staying_condition, with_nests};
use crate::loops::edit::{Emitter, Odds};
use crate::loops::vector::{Products, Widener, has_vector_form};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "unroll-and-jam",
    "run an inner loop for several outer iterations at once, in vectors if possible",
    |function, context| with_nests(function, context, run),
);

/// How many outer iterations are jammed in vectors, and as scalars.
const VECTOR_BLOCK: usize = 16;
const SCALAR_BLOCK: usize = 4;
/// A shorter inner loop does not repay the work of handing out the results.
const FEWEST_INNER_ITERATIONS: i64 = 8;

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let writes = Writes::new(function, nests, context.summaries());
    let memory = Memory { writes: &writes, exact_types: context.declarations().exact_types };
    for shape in nests.up_to_height(1).filter(|shape| !nests.forest.is_innermost(shape.id)) {
        if shape.is_cold(function) {
            continue;
        }
        let location = shape.location(function);
        let plan =
            Pair::new(function, shape, memory).and_then(|pair| Plan::new(function, pair, memory, context));
        match plan.and_then(|plan| plan.emit(function).map(|()| plan)) {
            Ok(Plan { lanes, parts, .. }) => context.trace.done("nests jammed", location, || match lanes {
                1 => format!("{parts} iterations jammed into the inner loop"),
                _ => format!(
                    "outer loop vectorized: {parts} vectors of {lanes} lanes jammed into the inner loop"
                ),
            }),
            Err(reason) => context.trace.missed(location, || format!("nest not jammed: {reason}")),
        }
    }
    Changed::Nothing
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
    fn new(function: &Function, pair: Pair<'n>, memory: Memory, context: &Context) -> Result<Self, Refusal> {
        let (spreads, lead, body, stores, results, aliases) = Default::default();
        let cpu = context.trace.settings().cpu;
        let mut plan =
            Self { pair, cpu, lanes: 1, parts: SCALAR_BLOCK, spreads, lead, body, stores, results, aliases };
        plan.find_steps(function)?;
        plan.find_spreads(function, memory)?;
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
        let rest = outer.shape.blocks.iter().filter(|&&block| !inner.shape.contains(block));
        let used_after =
            rest.flat_map(|&block| function.uses_in(block)).chain(self.exit(function).args.iter().copied());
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

    fn find_spreads(&mut self, function: &Function, memory: Memory) -> Result<(), Refusal> {
        let inner = self.pair.inner.shape;
        for &phi in function[inner.header].phis.iter().filter(|&&phi| !self.pair.is_inner_index(phi)) {
            self.spreads.insert(phi, Spread::Varying);
        }
        for &value in self.lead.iter().chain(&self.body) {
            let (op, args) = (function[value].op, &function[value].args);
            if !matches!(op, Op::Check(..) | Op::Phi)
                && !memory.can_run_early(function, self.pair.outer.shape, value)
            {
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
        let is_cheap =
            self.cpu > CpuLevel::V1 || !has(|op| matches!(op, Op::Select(_) | Op::Compare(_) | Op::Phi));
        if are_ints
            && is_cheap
            && has(|op| matches!(op, Op::LoadElement(_)))
            && self.lead.iter().filter(|it| is_varying(it)).chain(&varying).all(fits_lanes)
        {
            self.lanes = self.cpu.lanes();
            self.parts = (VECTOR_BLOCK / usize::from(self.lanes)).min(8 / carried.len());
            return Ok(());
        }
        let is_slow = varying.len() <= 16 && carried.len() == 1 && self.waits_on_itself(function, carried[0]);
        if is_slow { Ok(()) } else { Err("it would gain neither vectors nor overlap") }
    }

    /// Whether a phi's next value comes from it by way of a multiplication or a division.
    fn waits_on_itself(&self, function: &Function, phi: Value) -> bool {
        let mut is_slow: FxHashMap<Value, bool> = FxHashMap::from_iter([(phi, false)]);
        for &value in &self.body {
            let is_long = matches!(function[value].op, Op::Binary(op) if op.is_division() || matches!(op, BinaryOp::Mul | BinaryOp::MulHighUnsigned));
            if let Some(before) =
                function[value].args.iter().filter_map(|arg| is_slow.get(arg).copied()).max()
            {
                is_slow.insert(value, before || is_long);
            }
        }
        self.pair.inner.shape.next_values(function).iter().any(|next| is_slow.get(next) == Some(&true))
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

    fn block(&self) -> i64 {
        self.parts as i64 * i64::from(self.lanes)
    }

    fn emit(&self, function: &mut Function) -> Result<(), Refusal> {
        let outer = self.pair.outer.shape;
        let is_product = |&value: &Value| {
            let data = &function[value];
            data.op == Op::Binary(BinaryOp::Mul)
                && function.as_int(data.args[1]).is_none()
                && self.spread(value) == Spread::Varying
        };
        let tries_narrow = self.lanes > 1 && self.cpu < CpuLevel::V4 && self.body.iter().any(is_product);
        let mut state = outer.entry(function).args.to_vec();
        let mut emitter = Emitter::ahead_of(function, outer, Odds::Likely);
        state.push(self.pair.open(&mut emitter, [self.block(), FEWEST_INNER_ITERATIONS - 1])[0]);
        for &array in self.lead.iter().chain(&self.body).filter_map(|load| self.aliases.get(load)).flatten() {
            self.pair.hoist(&mut emitter, array);
        }
        emitter.odds = Odds::Certain;
        if tries_narrow {
            let (checkpoint, retry) = (emitter.checkpoint(), emitter.function.add_block());
            self.emit_blocks(&mut emitter, &state, Products::Narrow, retry);
            state = state
                .iter()
                .map(|&value| emitter.function.add_phi(retry, emitter.function[value].ty))
                .collect();
            emitter.resume(retry, checkpoint);
        }
        self.emit_blocks(&mut emitter, &state, Products::Wide, outer.header);
        if emitter.is_hopeless {
            return Err("the outer loop writes what the inner one reads");
        }
        emitter.commit();
        Ok(())
    }

    /// Emits the loop over blocks. Its state is the outer phis and how many iterations are still to do.
    fn emit_blocks(&self, emitter: &mut Emitter, state: &[Value], products: Products, fallback: Block) {
        let outer = self.pair.outer.shape;
        let (header, state) = emitter.open_loop(state);
        let (values, remaining) = (&state[..state.len() - 1], state[state.len() - 1]);
        emitter.bail_to(Edge::with(fallback, if fallback == outer.header { values } else { &state }));
        let (zero, size) = (emitter.int(0), emitter.int(self.block()));
        let shortfall = emitter.binary(BinaryOp::Sub, size, remaining);
        let overlap = emitter.emit(Op::Select(Cond::Gt), &[shortfall, zero, shortfall, zero], Type::Int);

        let mut widener = Widener::new(&self.pair.flat, self.cpu, self.lanes, products);
        for (phi, &value) in emitter.function[outer.header].phis.clone().into_iter().zip(values) {
            if let Some(&Spread::Step(step)) = self.spreads.get(&phi) {
                let first = emitter.linear(&Linear::atom(value).minus(&Linear::atom(overlap).scaled(step)));
                emitter.values.insert(phi, first);
                self.note_affine(&mut widener, phi);
            }
        }
        self.lead.iter().for_each(|&value| self.emit_step(emitter, &mut widener, value));
        self.emit_inner_loop(emitter, &mut widener, products);
        let results: Vec<Vec<Value>> =
            self.results.iter().map(|&result| self.all_parts(emitter, &mut widener, result)).collect();
        widener.confirm_products(emitter);

        let nexts = emitter.count((overlap, size, 1), values, |emitter, lane, values| {
            let picked: Vec<Value> =
                results.iter().map(|parts| pick(emitter, &widener, parts, lane)).collect();
            self.emit_rest(emitter, values, &picked)
        });
        let remaining = emitter.binary_with(BinaryOp::Add, remaining, -self.block());
        emitter.close_loop(
            Edge::with(header, &[&nexts[..], &[remaining]].concat()),
            (Cond::Gt, remaining, zero),
            8,
        );
        emitter.jump(outer.header, &nexts);
    }

    fn note_affine(&self, widener: &mut Widener, value: Value) {
        if let Spread::Step(step @ (..=-1 | 1..)) = self.spread(value) {
            widener.affine.insert(value, (Linear::atom(value), step, step.wrapping_mul(self.lanes.into())));
        }
    }

    fn all_parts(&self, emitter: &mut Emitter, widener: &mut Widener, value: Value) -> Vec<Value> {
        let in_part = |part| {
            widener.part = part;
            widener.vector(emitter, value)
        };
        (0..self.parts).map(in_part).collect()
    }

    fn emit_inner_loop(&self, emitter: &mut Emitter, widener: &mut Widener, products: Products) {
        let inner = self.pair.inner.shape;
        let phis = emitter.function[inner.header].phis.clone();
        let (firsts, nexts) =
            (inner.entry(emitter.function).args.clone(), inner.next_values(emitter.function).to_vec());
        let inputs = |emitter: &mut Emitter, widener: &mut Widener, values: &[Value]| {
            let mut inputs = Vec::new();
            for (&phi, &value) in phis.iter().zip(values) {
                match self.spread(phi) {
                    Spread::Varying => inputs.extend(self.all_parts(emitter, widener, value)),
                    Spread::Step(_) => inputs.push(emitter.value(value)),
                }
            }
            if products == Products::Narrow {
                inputs.push(widener.factors.unwrap_or_else(|| widener.constant(emitter, 0)));
            }
            inputs
        };
        let firsts = inputs(emitter, widener, &firsts);
        let (header, own_phis) = emitter.open_loop(&firsts);
        let mut own_phis = own_phis.into_iter();
        for &phi in &phis {
            match self.spread(phi) {
                Spread::Varying => {
                    widener.vectors.extend((0..self.parts).map(|part| (phi, part)).zip(&mut own_phis))
                }
                Spread::Step(_) => emitter.values.extend(own_phis.next().map(|own| (phi, own))),
            }
        }
        widener.factors = own_phis.next();
        self.body.iter().for_each(|&value| self.emit_step(emitter, widener, value));
        let back = Edge::with(header, &inputs(emitter, widener, &nexts));
        if let Some((_, (cond, left, right))) =
            staying_condition(emitter.function, inner, self.pair.inner_trips.test)
        {
            emitter.close_loop(back, (cond, emitter.value(left), emitter.value(right)), 64);
        }
    }

    fn emit_step(&self, emitter: &mut Emitter, widener: &mut Widener, value: Value) {
        let (op, args) = (emitter.function[value].op, emitter.function[value].args.clone());
        let keep_apart = |emitter: &mut Emitter, array: Value| {
            for &stored in self.aliases.get(&value).into_iter().flatten() {
                emitter.require(Cond::Ne, array, emitter.value(stored));
            }
        };
        if self.spread(value) != Spread::Varying {
            args.first().into_iter().for_each(|&array| keep_apart(emitter, emitter.value(array)));
            emitter.hoist(value);
            return self.note_affine(widener, value);
        }
        if self.lanes > 1 && matches!(op, Op::LoadElement(_) | Op::Check(..)) {
            let (index, length) = match op {
                Op::Check(..) => (args[0], emitter.value(args[1])),
                _ => (args[1], emitter.length(emitter.value(args[0]))),
            };
            let (first, zero) = (emitter.value(index), emitter.int(0));
            let last = emitter.binary_with(BinaryOp::Add, first, self.block() - 1);
            emitter.require(Cond::Ge, first, zero);
            emitter.require(Cond::Ult, last, length);
        }
        for part in 0..self.parts {
            widener.part = part;
            match op {
                Op::Check(..) if self.lanes > 1 => {}
                Op::LoadElement(_) if self.lanes > 1 => {
                    let (array, index) = (emitter.value(args[0]), widener.first_lane(emitter, args[1]));
                    keep_apart(emitter, array);
                    let loaded = widener.emit(emitter, op, &[array, index]);
                    widener.define(value, loaded);
                }
                _ => {
                    if self.aliases.contains_key(&value) {
                        let array = widener.vector(emitter, args[0]);
                        keep_apart(emitter, array);
                    }
                    widener.compute(emitter, value);
                }
            }
        }
    }

    /// Emits one outer iteration with the inner loop's results in place of that loop.
    fn emit_rest(&self, emitter: &mut Emitter, values: &[Value], picked: &[Value]) -> Vec<Value> {
        let (outer, inner) = (self.pair.outer.shape, self.pair.inner.shape);
        let blocks: Vec<Block> =
            outer.blocks.iter().copied().filter(|&block| !inner.contains(block)).collect();
        let (copies, nexts) = emitter.iterate(outer, &self.pair.outer_trips, &blocks, values);
        let resolve = |value: Value| {
            self.results.binary_search(&value).map_or(copies.value(value), |index| picked[index])
        };
        let (function, bypass) = (&mut *emitter.function, copies.block(inner.preheader));
        for &store in &self.stores {
            let args: Operands = function[store].args.iter().map(|&arg| resolve(arg)).collect();
            function.append(bypass, function[store].op, &args, Type::Void, function[store].location);
        }
        let exit = self.exit(function);
        function[bypass].terminator =
            Terminator::jump(Edge::with(copies.block(exit.target), &exit.args), emitter.location);
        for block in blocks.iter().map(|&block| copies.block(block)) {
            for inst in function[block].insts.clone() {
                function[inst].args.iter_mut().for_each(|arg| *arg = resolve(*arg));
            }
            function[block].terminator.uses_mut().for_each(|value| *value = resolve(*value));
        }
        nexts.into_iter().map(resolve).collect()
    }
}

/// The value for one iteration of the block.
fn pick(emitter: &mut Emitter, widener: &Widener, parts: &[Value], lane: Value) -> Value {
    let (wanted, ty) = (widener.splat(emitter, lane), emitter.function[parts[0]].ty);
    let mut picked = if widener.lanes == 1 { parts[0] } else { widener.constant(emitter, 0) };
    for (part, &vector) in parts.iter().enumerate().skip(usize::from(widener.lanes == 1)) {
        let lanes = widener.ramp(emitter, part as i64 * i64::from(widener.lanes), 1);
        picked = emitter.emit(Op::Select(Cond::Eq), &[lanes, wanted, vector, picked], ty);
    }
    if widener.lanes == 1 { picked } else { emitter.emit(Op::Reduce(Reduction::Or), &[picked], Type::Int) }
}
