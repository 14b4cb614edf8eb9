//! Turns a function's last calls of itself into a loop (Appel, section 15.6).
//!
//! A call need not be quite last. If the function returns `x + y * f(...)`, with `x` and `y` computable before
//! the call, two accumulators carry the pending work (Arsac and Kodratoff, "Some techniques for recursion
//! removal from recursive functions", 1982). The invariant is
//!
//! ```text
//! the first call's result = sum + factor * f(current arguments)
//! ```
//! which wrapping arithmetic keeps, as it is a ring. `factor` exists only if some `y` is not 1.

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::BinaryOp::{Add, Mul, Sub};
use tigerc_ir::{Block, Builder, Edge, Exit, Function, Op, Type, Value};

use super::recursion::{can_precede, open_loop, separate_returns};
use crate::edit::rewrite;
use crate::facts::{Site, own_calls};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("tail-recursion", "turn tail and accumulating recursion into a loop", run);

/// What must be remembered at a call that becomes a jump.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Pending {
    Nothing,
    Sum,
    SumAndFactor,
}

fn run(function: &mut Function, context: &mut Context) -> Changed {
    if !context.calls().is_recursive(context.id()) {
        return Changed::Nothing;
    }
    let mut calls = own_calls(function, &context.cfg(function), context.id());
    calls.reverse();
    calls.dedup_by_key(|site| site.block);
    let changed = separate_returns(function, &calls, context);
    let mut jumps: Vec<(Site, Pending)> = Vec::new();
    for &site in &calls {
        match pending_work(function, site, context) {
            Ok(pending) => jumps.push((site, pending)),
            Err(reason) => context.trace.missed(site.location(function), || format!("call kept: {reason}")),
        }
    }
    let jumping: FxHashSet<Block> = jumps.iter().map(|(site, _)| site.block).collect();
    let leaves = |&block: &Block| {
        matches!(function[block].terminator.exit, Exit::Return | Exit::TailCall(_))
            && !jumping.contains(&block)
    };
    let exits: Vec<Block> =
        context.cfg(function).reverse_postorder().iter().copied().filter(leaves).collect();
    if let Some(reason) = obstacle_to_accumulators(function, &exits, context) {
        for (site, _) in jumps.extract_if(.., |(_, pending)| *pending != Pending::Nothing) {
            context.trace.missed(site.location(function), || format!("call kept: {reason}"));
        }
    }
    let Some(most) = jumps.iter().map(|&(_, pending)| pending).max() else { return changed };
    let recursion = Loop::open(function, most);
    let moved = |block| if block == Block::ENTRY { recursion.header } else { block };
    for &(site, pending) in &jumps {
        let site = Site { block: moved(site.block), ..site };
        let how = if pending == Pending::Nothing { "tail call" } else { "accumulating call" };
        context
            .trace
            .done("calls made loops", site.location(function), || format!("{how} turned into a loop"));
        recursion.close(function, site, pending);
    }
    exits.iter().for_each(|&block| recursion.leave(function, moved(block)));
    Changed::ControlFlow
}

fn obstacle_to_accumulators(function: &Function, exits: &[Block], context: &Context) -> Option<&'static str> {
    let group = |function| context.calls().component_of(function);
    let stays_in_group = |&block: &Block| matches!(function[block].terminator.exit, Exit::TailCall(callee) if group(callee) == group(context.id()));
    if exits.is_empty() {
        // As a loop it would hang, where the user needs to see the stack overflow.
        Some("the recursion has no base case")
    } else {
        exits.iter().any(stays_in_group).then_some("a tail call to another function would start to use stack")
    }
}

/// Checks that what follows a call can run before it, and is linear in its result.
fn pending_work(function: &Function, site: Site, context: &mut Context) -> Result<Pending, &'static str> {
    let Some(call) = site.inst(function) else { return Ok(Pending::Nothing) };
    let data = &function[site.block];
    if data.terminator.exit != Exit::Return {
        return Err("the function does not return straight after it");
    }
    let mut dependent: FxHashSet<Value> = [call].into_iter().collect();
    let mut pending = Pending::Sum;
    for &inst in &data.insts[site.position + 1..] {
        let (op, args) = (function[inst].op, &function[inst].args);
        if !can_precede(function, inst, site, context) {
            return Err("what follows it must wait for it");
        }
        if !args.iter().any(|arg| dependent.contains(arg)) {
            continue;
        }
        match (op, dependent.contains(&args[0]), args.get(1).is_some_and(|arg| dependent.contains(arg))) {
            (Op::Binary(Add | Sub), true, false) | (Op::Binary(Add), false, true) => {}
            (Op::Binary(Add | Sub), ..) | (Op::Binary(Mul), true, false) | (Op::Binary(Mul), false, true) => {
                pending = Pending::SumAndFactor
            }
            _ => return Err("its result is not only added to or multiplied"),
        }
        dependent.insert(inst);
    }
    match data.terminator.args.first() {
        Some(&result) if result != call && !dependent.contains(&result) => {
            Err("its result is not what is returned")
        }
        Some(&result) if result != call => Ok(pending),
        _ => Ok(Pending::Nothing),
    }
}

struct Loop {
    header: Block,
    sum: Option<Value>,
    factor: Option<Value>,
}

impl Loop {
    fn open(function: &mut Function, pending: Pending) -> Self {
        let starts = [(Pending::Sum, 0), (Pending::SumAndFactor, 1)]
            .map(|(needed_from, start)| (pending >= needed_from).then(|| function.int(start)));
        let (header, [sum, factor]) = open_loop(function, starts);
        Self { header, sum, factor }
    }

    /// `sum + factor * value`.
    fn total(&self, builder: &mut Builder, value: Value) -> Value {
        let scaled = self.factor.map_or(value, |factor| builder.binary(Mul, factor, value));
        self.sum.map_or(scaled, |sum| builder.binary(Add, sum, scaled))
    }

    fn close(&self, function: &mut Function, site: Site, pending: Pending) {
        let (mut inputs, call) = (site.args(function).clone(), site.inst(function));
        let result = function[site.block].terminator.args.first().copied();
        let mut builder = Builder::new(function, site.block, Default::default());
        builder.location = site.location(builder.function);
        let (mut sum, mut factor) = (self.sum, self.factor);
        if let Some(result) = result.filter(|_| pending != Pending::Nothing) {
            if pending == Pending::SumAndFactor {
                let slope = slope(&mut builder, site, result);
                factor = factor.map(|factor| builder.binary(Mul, factor, slope));
            }
            // With 0 for the call's result, what was returned is `x`.
            sum = Some(self.total(&mut builder, result));
        }
        inputs.extend(sum.into_iter().chain(factor));
        builder.jump(Edge::with(self.header, &inputs));
        match call {
            Some(call) if function[call].ty != Type::Void => {
                let zero = function.zero(function[call].ty);
                rewrite(function, call, Op::Copy, &[zero]);
            }
            Some(_) => drop(function[site.block].insts.remove(site.position)),
            None => {}
        }
    }

    fn leave(&self, function: &mut Function, block: Block) {
        if self.sum.is_some() {
            function.undo_tail_call(block, Type::Int);
            let (result, location) =
                (function[block].terminator.args[0], function[block].terminator.location);
            function[block].terminator.args[0] =
                self.total(&mut Builder::new(function, block, location), result);
        }
    }
}

/// Appends the computation of `y`: the derivative of `result` by the call's result.
fn slope(builder: &mut Builder, site: Site, result: Value) -> Value {
    let insts = builder.function[site.block].insts[site.position..].to_vec();
    let (zero, one) = (builder.int(0), builder.int(1));
    let mut slopes: FxHashMap<Value, Value> = [(insts[0], one)].into_iter().collect();
    for &inst in &insts[1..] {
        let Op::Binary(op) = builder.function[inst].op else { continue };
        let (left, right) = (builder.function[inst].args[0], builder.function[inst].args[1]);
        let (left, right) = match (slopes.get(&left).copied(), slopes.get(&right).copied()) {
            (None, None) => continue,
            (first, second) if op == Mul => (first.unwrap_or(left), second.unwrap_or(right)),
            (first, second) => (first.unwrap_or(zero), second.unwrap_or(zero)),
        };
        slopes.insert(inst, builder.binary(op, left, right));
    }
    slopes[&result]
}
