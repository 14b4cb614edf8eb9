//! Strength reduction (Appel, section 18.3): an induction variable that takes a multiplication to compute
//! gets a phi of its own, and then takes an addition.
//!
//! On x86-64 a factor of 2, 4 or 8 is free in an address and many small ones are one `lea`, while each new
//! phi holds a register. So only real multiplications are reduced, a few to a loop. The whole sum around
//! the product goes with it: `k * n + j` becomes one variable.

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::pipeline::Param;
use tigerc_ir::{BinaryOp, Function, Op, Substitution, Type, Value};

use crate::edit::{Emitter, Odds, with_nests};
use crate::facts::{Evolution, Induction, Nests, Shape, Use, User, uses};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "strength-reduce",
    "replace multiplications of induction variables with additions",
    |function, context| with_nests(function, context, run),
)
.with_params(&[LIMIT]);

const LIMIT: Param = Param::new("strength-reduce-limit", 3, "most induction variables added to one loop");

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let (mut replaced, mut changed) = (Substitution::default(), Changed::Nothing);
    for shape in nests.innermost() {
        let found = candidates(function, shape);
        if found.is_empty() || shape.is_cold(function) {
            continue;
        }
        let mut entry = shape.entry(function).clone();
        let mut emitter = Emitter::ahead_of(function, shape, Odds::Certain);
        // Values that differ by a constant share a phi, with the constant of the first of them.
        let mut phis: FxHashMap<Evolution, (Value, i64)> = FxHashMap::default();
        for (inst, evolution) in found {
            let (offset, location) = (evolution.start.constant, emitter.function[inst].location);
            let family =
                Evolution { start: evolution.start.offset(offset.wrapping_neg()), ..evolution.clone() };
            if let Some(&(phi, own_offset)) = phis.get(&family) {
                let difference = emitter.int(offset.wrapping_sub(own_offset));
                emitter.function[inst].op = Op::Binary(BinaryOp::Add);
                emitter.function[inst].args = [phi, difference].into_iter().collect();
            } else if phis.len() < context.param(&LIMIT) {
                entry.args.push(emitter.linear(&evolution.start));
                let step = emitter.linear(&evolution.step);
                let phi = add_variable(emitter.function, shape, step);
                phis.insert(family, (phi, offset));
                replaced.replace(inst, phi);
            } else {
                context.trace.held_back(location, "multiplication kept: `strength-reduce-limit` is reached");
                continue;
            }
            context.trace.did("multiplications reduced", location, "multiplication turned into an addition");
        }
        emitter.jump(entry.target, &entry.args);
        emitter.commit();
        changed = Changed::ControlFlow;
    }
    replaced.apply(function);
    changed
}

fn add_variable(function: &mut Function, shape: Shape, step: Value) -> Value {
    let phi = function.add_phi(shape.header, Type::Int);
    let location = function[shape.latch].terminator.location;
    let next = function.append(shape.latch, Op::Binary(BinaryOp::Add), &[phi, step], Type::Int, location);
    function[shape.latch].terminator.edges[shape.back_edge].args.push(next);
    phi
}

fn is_costly_product(function: &Function, inst: Value) -> bool {
    let is_cheap = |factor: i64| factor.unsigned_abs().is_power_of_two() || matches!(factor, 3 | 5 | 9);
    let data = &function[inst];
    data.op == Op::Binary(BinaryOp::Mul)
        && !data.args.iter().any(|&arg| function.as_int(arg).is_some_and(is_cheap))
}

/// The induction variables that hold a costly product and are used by something other than more of them.
fn candidates(function: &Function, shape: Shape) -> Vec<(Value, Evolution)> {
    if !shape.insts(function).any(|inst| is_costly_product(function, inst)) {
        return Vec::new();
    }
    let induction = Induction::new(function, shape);
    let (mut costly, mut found) = (FxHashSet::default(), Vec::new());

    for &block in shape.blocks {
        for &inst in &function[block].insts {
            let args = &function[inst].args;
            let is_costly = is_costly_product(function, inst) || args.iter().any(|arg| costly.contains(arg));
            let evolution =
                (is_costly && shape.always_runs(block)).then(|| induction.evolution(function, inst));
            if let Some(evolution) = evolution.flatten().filter(|evolution| !evolution.step.is_zero()) {
                costly.insert(inst);
                found.push((inst, evolution));
            }
        }
    }
    let is_final = |each: &Use| !matches!(each.user, User::Inst(user, _) if costly.contains(&user));
    let needed: FxHashSet<Value> =
        uses(function, shape.blocks.iter().copied()).filter(is_final).map(|each| each.value).collect();
    found.retain(|(inst, _)| needed.contains(inst));
    found
}
