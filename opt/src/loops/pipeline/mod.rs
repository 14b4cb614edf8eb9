//! Software pipelining (Appel, section 20.2) of counted loops with one path and no checks.
//!
//! The [`Schedule`] cuts the body into stages. A prologue starts the first iterations, each pass of the
//! kernel runs one stage of each of several iterations, and an epilogue finishes them. Values that live
//! across passes go through chains of phis. The original loop then runs the last iteration.

mod schedule;

use rustc_hash::FxHashMap;
use tigerc_ir::pipeline::Param;
use tigerc_ir::{BinaryOp, Block, Cond, Edge, Function, Op, Operands, Value};

use crate::edit::{Emitter, Odds, with_nests};
use crate::facts::{Access, Dependence, Induction, Nests, Shape, Trips};
use crate::{Changed, Context, Pass};
use schedule::{Constraint, Schedule, Unit};

pub(crate) const PASS: Pass = Pass::function(
    "pipeline",
    "overlap the iterations of a loop by modulo scheduling",
    |function, context| with_nests(function, context, run),
)
.with_params(&[STAGES]);

const STAGES: Param = Param::new("pipeline-stages", 3, "most iterations in flight in a pipelined loop");

const MOST_INSTRUCTIONS: usize = 40;

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut changed = Changed::Nothing;
    for shape in nests.innermost() {
        if shape.is_cold(function) {
            continue;
        }
        let location = shape.location(function);
        match Pipeline::new(function, shape, context.param(&STAGES)) {
            Ok(pipeline) => {
                let (stages, interval) = (pipeline.stages, pipeline.schedule.interval);
                context.trace.done("loops pipelined", location, || {
                    format!("loop pipelined: {stages} stages of {interval} cycles")
                });
                changed = Changed::ControlFlow;
                pipeline.emit(function);
            }
            Err(reason) => context.trace.missed(location, || format!("loop not pipelined: {reason}")),
        }
    }
    changed
}

fn unit_and_latency(op: Op) -> (Unit, usize) {
    match op {
        Op::StoreElement(_) => (Unit::Store, 1),
        Op::Binary(op) if op.is_division() => (Unit::Multiply, 14),
        Op::Binary(BinaryOp::Mul | BinaryOp::MulHigh | BinaryOp::MulHighUnsigned | BinaryOp::MulLow32) => {
            (Unit::Multiply, 3)
        }
        _ if op.effects().control_dependent || op.effects().reads.is_some() => (Unit::Load, 4),
        _ => (Unit::Simple, 1),
    }
}

struct Pipeline<'n> {
    shape: Shape<'n>,
    trips: Trips,
    nodes: Vec<Value>,
    /// The first and the next value of each of the header's phis.
    phis: FxHashMap<Value, (Value, Value)>,
    schedule: Schedule,
    stages: usize,
}

/// A value for one iteration: counted from the first in the prologue, and back from the newest after it.
type Instance = (Value, usize);

#[derive(Default)]
struct Instances {
    prologue: FxHashMap<Instance, Value>,
    kernel: FxHashMap<Instance, Value>,
    epilogue: FxHashMap<Instance, Value>,
    /// What each of the kernel's phis, after its counter, stands for.
    carried: Vec<Instance>,
}

impl<'n> Pipeline<'n> {
    fn new(function: &Function, shape: Shape<'n>, most_stages: usize) -> Result<Self, &'static str> {
        let nodes: Vec<Value> = shape.insts(function).collect();
        let is_plain = |op: Op| {
            matches!(op, Op::StoreElement(_)) || !(op.effects().is_required() || op.effects().may_collect)
        };
        if !nodes.iter().all(|&node| is_plain(function[node].op)) {
            return Err("it checks, calls or stores to variables");
        }
        if nodes.len() > MOST_INSTRUCTIONS
            || !shape.is_one_path()
            || shape.blocks[1..].iter().any(|&block| !function[block].phis.is_empty())
        {
            return Err("it is large or has branches");
        }
        let induction = Induction::new(function, shape);
        let trips = Trips::exact(function, &induction)?;
        let inputs =
            shape.entry(function).args.iter().copied().zip(shape.next_values(function).iter().copied());
        let phis: FxHashMap<_, _> = function[shape.header].phis.iter().copied().zip(inputs).collect();
        if !phis.values().all(|(_, next)| nodes.contains(next))
            || trips.expected(function).is_some_and(|count| count < 8)
        {
            return Err("it is short or only passes a value along");
        }
        let units: Vec<Unit> = nodes.iter().map(|&node| unit_and_latency(function[node].op).0).collect();
        let constraints = constraints(function, &induction, &nodes, &phis);
        let mut schedule = Schedule::find(&units, &constraints).ok_or("no schedule was found")?;
        let depth =
            |schedule: &Schedule| (0..nodes.len()).map(|node| schedule.stage(node) + 1).max().unwrap_or(1);
        // The same times are valid at any longer interval, and fewer stages hold fewer registers.
        while depth(&schedule) > most_stages.max(1) {
            schedule.interval += 1;
        }
        let stages = depth(&schedule);
        if stages < 2 {
            Err("its iterations cannot overlap")
        } else {
            Ok(Self { shape, trips, nodes, phis, schedule, stages })
        }
    }

    fn stage(&self, value: Value) -> Option<usize> {
        self.nodes.iter().position(|&node| node == value).map(|node| self.schedule.stage(node))
    }

    /// Emits the instructions of some stages in the kernel's order.
    fn emit_step(
        &self,
        emitter: &mut Emitter,
        stages: std::ops::Range<usize>,
        mut emit: impl FnMut(&mut Emitter, Value, usize),
    ) {
        let mut order: Vec<usize> =
            (0..self.nodes.len()).filter(|&node| stages.contains(&self.schedule.stage(node))).collect();
        order.sort_by_key(|&node| self.schedule.times[node] % self.schedule.interval);
        order.into_iter().for_each(|node| emit(emitter, self.nodes[node], self.schedule.stage(node)));
    }

    fn emit(&self, function: &mut Function) {
        let mut emitter = Emitter::ahead_of(function, self.shape, Odds::Likely);
        let (count, filling) = (emitter.back_edges(&self.trips), self.stages - 1);
        emitter.require_relation(&(Cond::Ugt, count.clone(), (self.stages as i64).into()));
        let passes = emitter.linear(&count.offset(-(filling as i64)));
        let mut made = Instances::default();
        for step in 0..filling {
            self.emit_step(&mut emitter, 0..step + 1, |emitter, node, stage| {
                let value = copy(emitter, node, |_, arg| self.in_prologue(&made, (arg, step - stage)));
                made.prologue.insert((node, step - stage), value);
            });
        }
        let before = emitter.block;
        let (header, counter) = emitter.open_loop(&[passes]);
        self.emit_step(&mut emitter, 0..self.stages, |emitter, node, stage| {
            let value = copy(emitter, node, |function, arg| {
                self.in_kernel(function, header, &mut made, (arg, stage))
            });
            made.kernel.insert((node, stage), value);
        });
        let (left, zero) = (emitter.binary_with(BinaryOp::Add, counter[0], -1), emitter.int(0));
        emitter.close_loop(Edge::with(header, &[left]), (Cond::Ne, left, zero), 32);
        for step in 1..self.stages {
            self.emit_step(&mut emitter, step..self.stages, |emitter, node, stage| {
                let value = copy(emitter, node, |function, arg| {
                    self.in_epilogue(function, header, &mut made, (arg, stage - step))
                });
                made.epilogue.insert((node, stage - step), value);
            });
        }
        let nexts = self.shape.next_values(emitter.function).to_vec();
        let nexts: Vec<Value> = nexts
            .into_iter()
            .map(|next| self.in_epilogue(emitter.function, header, &mut made, (next, 0)))
            .collect();
        emitter.jump(self.shape.header, &nexts);
        emitter.commit();

        let mut index = 0;
        while let Some(&(value, lag)) = made.carried.get(index) {
            let newer = self.phis.get(&value).map_or_else(|| (value, lag - 1), |&(_, next)| (next, lag));
            let (first, next) = (
                self.in_prologue(&made, (value, filling - lag)),
                self.in_kernel(function, header, &mut made, newer),
            );
            function[before].terminator.edges[0].args.push(first);
            function[header].terminator.edges[0].args.push(next);
            index += 1;
        }
        self.trips.leave_remainder(function, 2);
    }

    fn in_prologue(&self, made: &Instances, (value, iteration): Instance) -> Value {
        match self.phis.get(&value) {
            Some(&(first, _)) if iteration == 0 => first,
            Some(&(_, next)) => made.prologue[&(next, iteration - 1)],
            None if self.shape.defines(value) => made.prologue[&(value, iteration)],
            None => value,
        }
    }

    fn in_kernel(
        &self,
        function: &mut Function,
        header: Block,
        made: &mut Instances,
        (value, lag): Instance,
    ) -> Value {
        match self.phis.get(&value) {
            Some(&(_, next)) if self.stage(next) == Some(lag + 1) => made.kernel[&(next, lag + 1)],
            _ if !self.shape.defines(value) => value,
            _ => *made.kernel.entry((value, lag)).or_insert_with(|| {
                made.carried.push((value, lag));
                function.add_phi(header, function[value].ty)
            }),
        }
    }

    fn in_epilogue(
        &self,
        function: &mut Function,
        header: Block,
        made: &mut Instances,
        (value, lag): Instance,
    ) -> Value {
        let instance = self.phis.get(&value).map_or((value, lag), |&(_, next)| (next, lag + 1));
        made.epilogue
            .get(&instance)
            .copied()
            .unwrap_or_else(|| self.in_kernel(function, header, made, instance))
    }
}

fn copy(emitter: &mut Emitter, node: Value, mut operand: impl FnMut(&mut Function, Value) -> Value) -> Value {
    let inst = emitter.function[node].clone();
    let args: Operands = inst.args.iter().map(|&arg| operand(emitter.function, arg)).collect();
    emitter.function.append(emitter.block, inst.op, &args, inst.ty, inst.location)
}

fn constraints(
    function: &Function,
    induction: &Induction,
    nodes: &[Value],
    phis: &FxHashMap<Value, (Value, Value)>,
) -> Vec<Constraint> {
    let mut constraints = Vec::new();
    for (to, &node) in nodes.iter().enumerate() {
        for arg in &function[node].args {
            let (source, distance) = phis.get(arg).map_or((*arg, 0), |&(_, next)| (next, 1));
            if let Some(from) = nodes.iter().position(|&other| other == source) {
                constraints.push(Constraint {
                    from,
                    to,
                    latency: unit_and_latency(function[source].op).1,
                    distance,
                });
            }
        }
    }
    let has_vectors = induction.shape.has_vectors(function);
    let accesses: Vec<_> = nodes
        .iter()
        .enumerate()
        .filter_map(|(node, &inst)| Some((node, Access::new(function, induction, inst)?)))
        .collect();
    for (place, (first, earlier)) in accesses.iter().enumerate() {
        for (second, later) in
            accesses[place + 1..].iter().filter(|(_, later)| earlier.conflicts_with(function, later))
        {
            let order = |from: usize, to: usize, distance: u64| Constraint {
                from,
                to,
                latency: 1,
                distance: distance.min(64) as usize,
            };
            match if has_vectors { Dependence::Unknown } else { earlier.dependence(later) } {
                Dependence::Never => {}
                Dependence::Distance(distance) if let Some(distance) = distance.as_constant() => {
                    constraints.push(if distance > 0 {
                        order(*second, *first, distance as u64)
                    } else {
                        order(*first, *second, distance.unsigned_abs())
                    });
                }
                _ => constraints.extend([order(*first, *second, 0), order(*second, *first, 1)]),
            }
        }
    }
    constraints
}
