//! The loop vectorizer (Allen and Kennedy, "Automatic translation of Fortran programs to vector form", 1987).
//!
//! It takes an innermost counted loop with no checks left, as versioning makes them. A vector loop runs
//! first, while whole rounds remain; the original finishes and always has the last iteration. So the
//! original is remainder and fallback in one, and whatever follows the loop needs no change.
//!
//! ```text
//! guards: enough iterations; arrays differ or subscripts are far enough apart
//! vector loop -> combine the reductions -> original loop
//! ```
//!
//! A loop that stores nothing may multiply low halves only, and is run again in full if a factor was wider.

use tigerc_ir::pipeline::{CpuLevel, Param};
use tigerc_ir::{BinaryOp, Block, Cond, Edge, Function, Op, Reduction, Type, Value};

use super::{Flat, Products, Widener, cost, has_vector_form, reduction};
use crate::loops::analysis::{
    Access, Dependence, Evolution, Induction, Linear, Memory, Nests, Shape, Trips, Writes, with_nests,
};
use crate::loops::edit::{Emitter, Odds};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "vectorize",
    "run several iterations of a loop at once in vector registers",
    |function, context| with_nests(function, context, run),
)
.with_params(&[SIZE, COST]);

const SIZE: Param = Param::new("vectorize-size", 64, "most instructions in a loop that is vectorized");
const COST: Param =
    Param::new("vectorize-cost", 85, "most cost of vector code, in percent of the scalar code's");

/// A body of up to this many instructions is emitted twice in a round.
const SMALL_BODY: usize = 12;
/// More than this many guards between arrays are not worth testing.
const MOST_CONFLICTS: usize = 12;

type Refusal = &'static str;

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let writes = Writes::new(function, nests, context.summaries());
    let memory = Memory { writes: &writes, exact_types: context.declarations().exact_types };
    let (cpu, most_cost) = (context.trace.settings().cpu, context.param(&COST));
    for shape in nests.innermost() {
        if shape.is_cold(function) {
            continue;
        }
        let location = shape.location(function);
        let plan = screen(function, shape, context.param(&SIZE))
            .and_then(|()| Plan::new(function, shape, memory, cpu));
        match plan.and_then(|plan| plan.emit(function, most_cost)) {
            Ok(()) => context
                .trace
                .done("loops vectorized", location, || format!("loop vectorized, {} lanes", cpu.lanes())),
            Err(reason) => context.trace.missed(location, || format!("loop not vectorized: {reason}")),
        }
    }
    Changed::Nothing
}

/// The quick reasons to refuse.
fn screen(function: &Function, shape: Shape, most: usize) -> Result<(), Refusal> {
    for inst in shape.insts(function) {
        match function[inst].op {
            _ if matches!(function[inst].ty, Type::Vector(_)) => return Err("it is a vector loop already"),
            Op::Check(..) => return Err("a check remains in it"),
            Op::StoreElement(_) if function[function[inst].args[2]].ty == Type::Int => {}
            op if op.effects().may_collect || op.effects().observable => return Err("it calls or allocates"),
            op if op.effects().is_required() => {
                return Err("it stores to something other than an array of ints");
            }
            _ => {}
        }
    }
    if shape.size(function) > most { Err("it is too large") } else { Ok(()) }
}

/// What a phi of the header is.
enum Role {
    Induction(Evolution),
    Reduction(Reduction),
}

struct Plan<'n> {
    induction: Induction<'n>,
    trips: Trips,
    flat: Flat,
    roles: Vec<Role>,
    cpu: CpuLevel,
    parts: usize,
    /// The accesses that move, all by `direction`.
    accesses: Vec<Access>,
    direction: i64,
    /// Loads of one element, of a type that the loop stores to.
    fixed: Vec<Access>,
    /// The induction variables, each with its constant step.
    affine: Vec<(Value, Linear, i64)>,
    scalar_cost: usize,
}

impl<'n> Plan<'n> {
    fn new(function: &Function, shape: Shape<'n>, memory: Memory, cpu: CpuLevel) -> Result<Self, Refusal> {
        let induction = Induction::new(function, shape);
        let (trips, flat) = (Trips::exact(function, &induction)?, Flat::new(function, shape)?);
        let parts = if shape.size(function) <= SMALL_BODY || cpu.lanes() == 2 { 2 } else { 1 };
        if trips.expected(function).is_some_and(|count| count <= 2 * parts as u64 * u64::from(cpu.lanes())) {
            return Err("it runs too few iterations");
        }
        let (roles, accesses, fixed, affine) = Default::default();
        let mut plan = Self {
            induction,
            trips,
            flat,
            roles,
            cpu,
            parts,
            accesses,
            direction: 1,
            fixed,
            affine,
            scalar_cost: 0,
        };
        for (place, &phi) in function[shape.header].phis.iter().enumerate() {
            plan.roles.push(match plan.induction.basic(phi) {
                Some(basic) => {
                    plan.affine.push((
                        phi,
                        basic.start.clone(),
                        basic.step.as_constant().ok_or("a stride is not a constant")?,
                    ));
                    Role::Induction(basic.clone())
                }
                None => Role::Reduction(
                    reduction(function, shape, &plan.flat, place)
                        .ok_or("an iteration needs a value from the one before")?,
                ),
            });
        }
        for (value, guard) in plan.flat.steps.clone() {
            plan.add_step(function, memory, value, guard.is_some())?;
        }
        let tests_references =
            |block: &Block| function[*block].terminator.args.iter().any(|&arg| function[arg].ty != Type::Int);
        if shape.blocks.iter().any(tests_references) {
            return Err("it compares references");
        }
        plan.scalar_cost += shape.blocks.len() / 2;
        Ok(plan)
    }

    fn add_step(
        &mut self,
        function: &Function,
        memory: Memory,
        value: Value,
        is_conditional: bool,
    ) -> Result<(), Refusal> {
        if self.induction.admit(function, memory, value) {
            return Ok(());
        }
        if let Some(access) = Access::new(function, &self.induction, value) {
            self.scalar_cost += 1;
            return self.add_access(function, memory, access, is_conditional);
        }
        let evolution = self.induction.evolution(function, value);
        if let Some((step, start)) =
            evolution.and_then(|evolution| Some((evolution.step.as_constant()?, evolution.start)))
        {
            self.affine.push((value, start, step));
            return Ok(());
        }
        self.scalar_cost += cost::scalar(function, value);
        match function[value].op {
            _ if has_vector_form(function, value) => Ok(()),
            Op::Binary(_) => Err("it divides by something other than a power of two"),
            _ => Err("it uses records, strings or rows that change"),
        }
    }

    fn add_access(
        &mut self,
        function: &Function,
        memory: Memory,
        access: Access,
        is_conditional: bool,
    ) -> Result<(), Refusal> {
        if !self.induction.is_invariant(access.array) || function[access.inst].ty == Type::Ref {
            return Err("it walks across rows");
        }
        if (is_conditional || access.stride() == Some(0)) && !memory.exact_types {
            return Err("a branch may decide what kind of array it reads");
        }
        let subscript = function[access.inst].args[1];
        match access.stride() {
            Some(stride @ (1 | -1)) if self.accesses.is_empty() || stride == self.direction => {
                self.direction = stride;
                self.accesses.push(access);
            }
            Some(1 | -1) => return Err("it walks arrays in both directions"),
            Some(0) if !access.is_store && self.induction.is_invariant(subscript) => {
                self.induction.ahead.insert(access.inst);
                self.fixed.push(access);
            }
            _ => return Err("a subscript does not move by one"),
        }
        Ok(())
    }

    fn round(&self) -> i64 {
        self.parts as i64 * i64::from(self.cpu.lanes())
    }

    fn emit(&self, function: &mut Function, most_cost: usize) -> Result<(), Refusal> {
        let shape = self.induction.shape;
        let has_stores = self.accesses.iter().any(|access| access.is_store);
        if !has_stores && self.roles.iter().all(|role| matches!(role, Role::Induction(_))) {
            return Err("it computes nothing that lasts");
        }
        let is_product = |inst: Value| {
            let data = &function[inst];
            data.op == Op::Binary(BinaryOp::Mul)
                && function.as_int(data.args[1]).is_none()
                && self.is_computed(inst)
        };
        let tries_narrow = !has_stores && self.cpu < CpuLevel::V4 && shape.insts(function).any(is_product);
        let mut emitter = Emitter::ahead_of(function, shape, Odds::Likely);
        let iterations = emitter.whole_rounds(&self.trips, self.round() as u32);
        emitter.odds = Odds::Certain;
        self.emit_guards(&mut emitter, iterations)?;
        let pays = |cost: usize| cost * 100 <= self.scalar_cost * self.round() as usize * most_cost;
        let (original, retry, checkpoint) = (emitter.bail, emitter.function.add_block(), emitter.checkpoint());
        emitter.bail = retry;
        if !pays(self.emit_loop(
            &mut emitter,
            iterations,
            if tries_narrow { Products::Narrow } else { Products::Wide },
        )) {
            return Err("vectors would not be faster on this CPU");
        }
        emitter.resume(retry, checkpoint);
 if tries_narrow && !pays(self.emit_loop(&mut emitter, iterations, Products::Wide)) {
            emitter.block = retry;
            emitter.jump(original, &[]);
        }
        emitter.commit();
        self.trips.expect(function, self.round() as u32 / 2 + 1);
        Ok(())
    }

    /// Whether a value of the body has to be computed on vectors.
    fn is_computed(&self, value: Value) -> bool {
        !self.induction.is_invariant(value) && self.affine.iter().all(|known| known.0 != value)
    }

    fn emit_guards(&self, emitter: &mut Emitter, iterations: Value) -> Result<(), Refusal> {
        // The vector loop's counter is compared as a signed number.
        let zero = emitter.int(0);
        emitter.require(Cond::Gt, iterations, zero);
        for &(value, guard) in &self.flat.steps {
            if self.induction.is_invariant(value) {
                emitter.hoist(value);
            } else if let Some(access) =
                self.accesses.iter().find(|access| access.inst == value && guard.is_some())
            {
                let length = emitter.length(emitter.value(access.array));
                let last = Linear::atom(iterations).offset(-1);
                access.index.iter().for_each(|index| emitter.require_in_bounds(index, 0, &last, length));
            }
        }
        let before = emitter.guards;
        for (place, first) in self.accesses.iter().enumerate() {
            for second in &self.accesses[place + 1..] {
                // The first access of a vector must not need what the second does in an earlier lane.
                if let (true, Dependence::Distance(distance)) =
                    (first.conflicts_with(emitter.function, second), first.dependence(second))
                {
                    require_apart(
                        emitter,
                        [first, second],
                        &distance.offset(-1),
                        &(i64::from(self.cpu.lanes()) - 1).into(),
                    );
                }
            }
            for load in &self.fixed {
                if let (true, Some(moving), Some(fixed)) =
                    (first.conflicts_with(emitter.function, load), &first.index, &load.index)
                {
                    let meeting = fixed.start.minus(&moving.start).scaled(self.direction);
                    require_apart(emitter, [first, load], &meeting, &Linear::atom(iterations));
                }
            }
        }
        match () {
            () if emitter.is_hopeless => Err("an iteration depends on an element that a near one uses"),
            () if emitter.guards - before > MOST_CONFLICTS => Err("too many of its arrays may be the same"),
            () => Ok(()),
        }
    }

    /// Emits the vector loop and the jump to the original. Returns the cost of a round.
    fn emit_loop(&self, emitter: &mut Emitter, iterations: Value, products: Products) -> usize {
        let shape = self.induction.shape;
        let (phis, firsts) =
            (emitter.function[shape.header].phis.clone(), shape.entry(emitter.function).args.clone());
        let nexts = shape.next_values(emitter.function).to_vec();
        let mut widener = Widener::new(&self.flat, self.cpu, self.cpu.lanes(), products);
        let reductions: Vec<usize> =
            (0..phis.len()).filter(|&place| matches!(self.roles[place], Role::Reduction(_))).collect();
        let (zero, zeros) = (emitter.int(0), widener.constant(emitter, 0));
        let mut carried = vec![zeros];
        for _ in 0..self.parts {
            let is_sum = |place: usize| matches!(self.roles[place], Role::Reduction(Reduction::Add));
            carried.extend(
                reductions
                    .iter()
                    .map(|&place| if is_sum(place) { zeros } else { widener.splat(emitter, firsts[place]) }),
            );
        }
        let totals =
            emitter.count((zero, iterations, self.round()), &carried, |emitter, counter, carried| {
                self.place_lanes(&mut widener, counter);
                widener.factors = (products == Products::Narrow).then_some(carried[0]);
                let mut updated = vec![zeros];
                for part in 0..self.parts {
                    widener.part = part;
                    reductions
                        .iter()
                        .zip(&carried[updated.len()..])
                        .for_each(|(&place, &vector)| widener.define(phis[place], vector));
                    self.emit_part(emitter, &mut widener);
                    updated.extend(reductions.iter().map(|&place| widener.vector(emitter, nexts[place])));
                }
                updated[0] = widener.factors.unwrap_or(zeros);
                updated
            });
        widener.confirm_products(emitter);
        let mut entry = Edge::with(shape.header, &firsts);
        for (place, role) in self.roles.iter().enumerate() {
            entry.args[place] = match role {
                Role::Induction(evolution) => emitter.at(evolution, &Linear::atom(iterations)),
                Role::Reduction(kind) => {
                    let own = totals[1..]
                        .iter()
                        .zip(reductions.iter().cycle())
                        .filter(|&(_, &owner)| owner == place);
                    combine(emitter, *kind, firsts[place], own.map(|(&vector, _)| vector))
                }
            };
        }
        emitter.jump(entry.target, &entry.args);
        widener.cost
    }

    /// Lane 0 has the lowest address, so in a loop that goes down it has the latest iteration.
    fn place_lanes(&self, widener: &mut Widener, counter: Value) {
        let lanes = i64::from(widener.lanes);
        let iteration = Linear::atom(counter).offset(if self.direction < 0 { lanes - 1 } else { 0 });
        for (value, start, step) in &self.affine {
            let first = start.plus(&iteration.scaled(*step));
            widener
                .affine
                .insert(*value, (first, step.wrapping_mul(self.direction), step.wrapping_mul(lanes)));
        }
    }

    fn emit_part(&self, emitter: &mut Emitter, widener: &mut Widener) {
        for &(value, guard) in self.flat.steps.iter().filter(|step| self.is_computed(step.0)) {
            let (op, args) = (emitter.function[value].op, emitter.function[value].args.clone());
            let (Op::LoadElement(kind) | Op::StoreElement(kind)) = op else {
                widener.compute(emitter, value);
                continue;
            };
            let (array, index) = (emitter.value(args[0]), widener.first_lane(emitter, args[1]));
            let Some(&stored) = args.get(2) else {
                let loaded = widener.emit(emitter, op, &[array, index]);
                widener.define(value, loaded);
                continue;
            };
            let mut stored = widener.vector(emitter, stored);
            if let Some(guard) = guard {
                let old = widener.emit(emitter, Op::LoadElement(kind), &[array, index]);
                stored = widener.select(emitter, guard, stored, old);
            }
            widener.emit(emitter, op, &[array, index, stored]);
        }
    }
}

/// Goes on only if two accesses are in different arrays or `gap` is not in `0..window`.
fn require_apart(emitter: &mut Emitter, accesses: [&Access; 2], gap: &Linear, window: &Linear) {
    let [first, second] = accesses.map(|access| emitter.value(access.array));
    match (gap.as_constant(), window.as_constant()) {
        (Some(..0), _) => {}
        (Some(gap), Some(window)) if gap >= window => {}
        (Some(_), Some(_)) => emitter.require(Cond::Ne, first, second),
        _ => {
            let (mut gap, window) = (emitter.linear(gap), emitter.linear(window));
            if first != second {
                gap = emitter.emit(Op::Select(Cond::Eq), &[first, second, gap, window], Type::Int);
            }
            emitter.require(Cond::Uge, gap, window);
        }
    }
}

/// The result of a reduction so far, from its first value and its vectors.
fn combine(
    emitter: &mut Emitter,
    kind: Reduction,
    first: Value,
    vectors: impl Iterator<Item = Value>,
) -> Value {
    let merged = vectors.reduce(|left, right| match kind {
        Reduction::Add => emitter.binary(BinaryOp::Add, left, right),
        _ => {
            let cond = if kind == Reduction::Min { Cond::Lt } else { Cond::Gt };
            emitter.emit(Op::Select(cond), &[left, right, left, right], emitter.function[left].ty)
        }
    });
    let lanes = merged.map_or(first, |merged| emitter.emit(Op::Reduce(kind), &[merged], Type::Int));
    if kind == Reduction::Add { emitter.binary(BinaryOp::Add, first, lanes) } else { lanes }
}
