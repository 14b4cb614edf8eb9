//! Prefetching down a tree that is stored in an array, such as a binary heap (after Khuong and Morin, "Array
//! layouts for comparison-based searching", 2017).
//!
//! ```text
//! child := if less(a[2 * i + 2].key, a[2 * i + 1].key) then 2 * i + 2 else 2 * i + 1;  i := child
//! ```
//! A conditional move cannot be mispredicted, but the next level's keys are not asked for until this level's
//! have come. So this pass asks for them early, for both outcomes.

use tigerc_ir::{ArrayId, BinaryOp, Block, Builder, Cond, Edge, Exit, FieldId, Function, Op, Type, Value};

use crate::edit::with_nests;
use crate::facts::{Induction, Linear, Nests, Shape};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "prefetch-descent",
    "ask the cache for the next level's keys in a binary heap",
    |function, context| with_nests(function, context, run),
);

/// The largest factor or offset in the subscript of a child.
const MOST_STEP: i64 = 16;

/// Where the key of an element is.
#[derive(Clone, Copy, PartialEq)]
enum Key {
    /// In the record that the element refers to.
    Field(FieldId),
    /// In this array, at the index that the element holds.
    Element(ArrayId, Value),
}

/// One side of the comparison: the key of `array[index]`.
#[derive(Clone, Copy)]
struct Probe {
    kind: ArrayId,
    array: Value,
    index: Value,
    key: Key,
}

/// A choice between two elements, and the subscripts compared next, as `factor * chosen + offset`.
struct Descent {
    block: Block,
    select: Value,
    /// The one with the lower subscript comes first.
    probes: [Probe; 2],
    factor: i64,
    offsets: [i64; 2],
}

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut changed = Changed::Nothing;
    for shape in nests.innermost() {
        if shape
            .insts(function)
            .any(|inst| matches!(function[inst].op, Op::Prefetch(_) | Op::PrefetchField(_)))
        {
            continue;
        }
        let Some(descent) = shape.insts(function).find_map(|inst| find_descent(function, shape, inst)) else {
            continue;
        };
        changed = Changed::ControlFlow;
        emit_prefetches(function, shape, &descent);
        context.trace.did(
            "descents prefetched",
            function[descent.select].location,
            "the next level's keys are prefetched for both outcomes",
        );
    }
    changed
}

fn find_probe(function: &Function, shape: Shape, key: Value) -> Option<Probe> {
    let (key, element) = match (function[key].op, &function[key].args[..]) {
        (Op::LoadField(field), &[record]) => (Key::Field(field), record),
        (Op::LoadElement(kind), &[keys, index]) if !shape.defines(keys) => (Key::Element(kind, keys), index),
        _ => return None,
    };
    let (Op::LoadElement(kind), &[array, index]) = (function[element].op, &function[element].args[..]) else {
        return None;
    };
    (!shape.defines(array)).then_some(Probe { kind, array, index, key })
}

fn find_descent(function: &Function, shape: Shape, select: Value) -> Option<Descent> {
    let (Op::Select(_), &[left, right, if_true, if_false]) =
        (function[select].op, &function[select].args[..])
    else {
        return None;
    };
    let mut probes = [find_probe(function, shape, left)?, find_probe(function, shape, right)?];
    let indices = probes.map(|probe| probe.index);
    if probes[0].array != probes[1].array || ![[if_true, if_false], [if_false, if_true]].contains(&indices) {
        return None;
    }
    let induction = Induction::new(function, shape);
    let [first, second] = indices.map(|index| {
        let Linear { constant, terms } = next_value(function, &induction, index)?;
        let [((chosen, None), factor @ 2..=MOST_STEP)] = terms[..] else { return None };
        (carries(function, shape, chosen, select) && (0..=MOST_STEP).contains(&constant))
            .then_some((factor, constant))
    });
    let [(factor, first), (other_factor, second)] = [first?, second?];
    if first > second {
        probes.reverse();
    }
    let (block, offsets) = (shape.home(select)?, [first.min(second), first.max(second)]);
    (factor == other_factor).then_some(Descent { block, select, probes, factor, offsets })
}

/// What a sum of the header's phis will be in the next iteration.
fn next_value(function: &Function, induction: &Induction, value: Value) -> Option<Linear> {
    let (shape, now) = (induction.shape, induction.expand(function, value));
    now.terms.iter().try_fold(Linear::from(now.constant), |sum, &(term, factor)| {
        let position = function[shape.header].phis.iter().position(|&phi| term == (phi, None))?;
        Some(sum.plus(&induction.expand(function, shape.next_values(function)[position]).scaled(factor)))
    })
}

/// Whether a value is the choice, or a phi that joins it with the case of an only child.
fn carries(function: &Function, shape: Shape, value: Value, select: Value) -> bool {
    let edges = shape.home(select).map_or(&[][..], |block| &function[block].terminator.edges);
    value == select
        || edges.iter().any(|edge| {
            function[edge.target].phis.iter().zip(&edge.args).any(|pair| pair == (&value, &select))
        })
}

/// An invariant that the loop keeps a subscript below. Elements past it are stale, and not worth fetching.
fn used_part(function: &Function, shape: Shape, probes: &[Probe; 2]) -> Option<Value> {
    shape.blocks.iter().find_map(|&block| {
        let terminator = &function[block].terminator;
        let (Exit::Branch(Cond::Lt | Cond::Le | Cond::Gt | Cond::Ge), &[left, right]) =
            (&terminator.exit, &terminator.args[..])
        else {
            return None;
        };
        let is_subscript = |value| probes.iter().any(|probe| probe.index == value);
        [(left, right), (right, left)]
            .into_iter()
            .find_map(|(index, bound)| (is_subscript(index) && !shape.defines(bound)).then_some(bound))
    })
}

fn emit_prefetches(function: &mut Function, shape: Shape, descent: &Descent) {
    let &Descent { block, select, probes, factor, offsets } = descent;
    let (location, bound) = (function[select].location, used_part(function, shape, &probes));
    let position = function[block].insts.iter().position(|&inst| inst == select).unwrap_or_default();
    let (fetch, rest) = (function.add_block(), function.split_block(block, position));
    let Probe { kind, array, index, key } = probes[0];
    let apart = offsets[1] - offsets[0];
    let distances = [0, apart, factor * apart, factor * apart + apart];

    let mut builder = Builder::new(function, block, location);
    let length = builder.emit(Op::Length, &[array], Type::Int);
    let end = bound.map_or(length, |bound| {
        builder.emit(Op::Select(Cond::Ult), &[bound, length, bound, length], Type::Int)
    });
    let (span, zero) = (builder.int(distances[3]), builder.int(0));
    let room = builder.binary(BinaryOp::Sub, end, span);
    let limit = builder.emit(Op::Select(Cond::Ult), &[span, end, room, zero], Type::Int);
    let scaled = builder.binary_with(BinaryOp::Mul, index, factor);
    let first = builder.binary_with(BinaryOp::Add, scaled, offsets[0]);
    builder.branch(Cond::Ult, first, limit, Edge::to(fetch), Edge::to(rest));

    builder.block = fetch;
    for distance in distances {
        let ahead = builder.binary_with(BinaryOp::Add, first, distance);
        match key {
            Key::Field(field) => {
                let record = builder.emit(Op::LoadElement(kind), &[array, ahead], Type::Ref);
                builder.emit(Op::PrefetchField(field), &[record], Type::Void)
            }
            Key::Element(keys_kind, keys) => {
                let index = builder.emit(Op::LoadElement(kind), &[array, ahead], Type::Int);
                builder.emit(Op::Prefetch(keys_kind), &[keys, index], Type::Void)
            }
        };
    }
    builder.jump(Edge::to(rest));
}
