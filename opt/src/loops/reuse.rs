//! Scalar replacement of array elements (Callahan, Carr and Kennedy, "Improving register allocation for
//! subscripted variables", 1990): a load of the element that the iteration before stored takes that value
//! from a phi, which keeps memory off the loop's critical path.
//!
//! ```text
//! a[j] := a[j - 1] + x     =>     t := a[lo - 1]; loop (t := t + x; a[j] := t)
//! ```
//!
//! Elements that the iteration before only loaded are reused too, but just in such loops: elsewhere a load
//! is as cheap as a move, and the phi would stop the vectorizer.

use tigerc_ir::analysis::Summaries;
use tigerc_ir::{Cond, Edge, Function, Op, Region, Substitution, Type, Value};

use crate::edit::{Emitter, Odds, with_nests};
use crate::facts::{Access, Induction, Nests, Shape};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "reuse",
    "carry array elements from one iteration to the next in registers",
    |function, context| with_nests(function, context, run),
);

const MOST_ACCESSES: usize = 32;
const MOST_CARRIED: usize = 3;

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut replaced = Substitution::default();
    for shape in nests.innermost() {
        let stores = shape.insts(function).any(|inst| matches!(function[inst].op, Op::StoreElement(_)));

        if !stores || shape.has_vectors(function) || !shape.is_acyclic_inside() || shape.is_cold(function) {
            continue;
        }
        let accesses = Access::all(function, &Induction::new(function, shape));
        let mut pairs = find_pairs(function, shape, &accesses[..], context);
        pairs.sort_by_key(|(_, source)| !source.is_store);
        pairs.truncate(if pairs.first().is_some_and(|(_, source)| source.is_store) {
            MOST_CARRIED
        } else {
            0
        });
        if pairs.is_empty() {
            continue;
        }
        let mut entry = shape.entry(function).clone();
        let mut emitter = Emitter::ahead_of(function, shape, Odds::Certain);
        for (load, source) in pairs {
            entry.args.push(first_load(&mut emitter, shape, load));
            let function = &mut *emitter.function;
            let carried = if source.is_store { function[source.inst].args[2] } else { source.inst };
            function[shape.latch].terminator.edges[shape.back_edge].args.push(carried);
            replaced.replace(load.inst, function.add_phi(shape.header, Type::Int));
            context.trace.did(
                "loads reused",
                function[load.inst].location,
                "element kept from the iteration before",
            );
        }
        emitter.jump(entry.target, &entry.args);
        emitter.commit();
    }
    Changed::control_flow_if(replaced.apply(function))
}

/// Each load that can be replaced, with the access of the iteration before that has its value.
fn find_pairs<'a>(
    function: &Function,
    shape: Shape,
    accesses: &'a [Access],
    context: &mut Context,
) -> Vec<(&'a Access, &'a Access)> {
    let is_regular = |access: &Access| {
        shape.home(access.inst).is_some_and(|home| shape.always_runs(home)) && !shape.defines(access.array)
    };
    let mut pairs = Vec::new();
    for (place, load) in accesses.iter().enumerate().filter(|_| accesses.len() <= MOST_ACCESSES) {
        if function[load.inst].ty != Type::Int || !is_regular(load) || !shape.nests.is_guardable(load.inst) {
            continue;
        }
        let feeds = |source: &Access| {
            let is_one_step_ahead = load
                .gap_to(source)
                .is_some_and(|gap| gap.as_constant().is_some_and(|gap| Some(gap) == load.stride()));
            source.array == load.array
                && source.kind == load.kind
                && source.inst != load.inst
                && is_regular(source)
                && is_one_step_ahead
        };
        let Some(from) = accesses.iter().rposition(feeds) else { continue };
        let misses = |store: &Access, access: &Access| {
            !store.is_store
                || !store.may_share_array(function, access)
                || store.gap_to(access).and_then(|gap| gap.as_constant()).is_some_and(|gap| gap != 0)
        };
        if accesses[from + 1..].iter().all(|store| misses(store, &accesses[from]))
            && accesses[..place].iter().all(|store| misses(store, load))
            && !is_written_by_call(function, shape, context.summaries(), Region::Elements(load.kind))
        {
            pairs.push((load, &accesses[from]));
        } else {
            context.trace.held_back(
                function[load.inst].location,
                "element loaded again: a store may change it in between",
            );
        }
    }
    pairs
}

fn is_written_by_call(function: &Function, shape: Shape, summaries: &Summaries, region: Region) -> bool {
    shape
        .insts(function)
        .map(|inst| function[inst].op)
        .any(|op| matches!(op, Op::Call(_)) && summaries.may_write(op, region))
}

/// The element for the first iteration. If it is out of bounds the loop will not use it, and 0 does.
fn first_load(emitter: &mut Emitter, shape: Shape, load: &Access) -> Value {
    let index = emitter.linear(&load.index.clone().unwrap_or_default().start);
    let read =
        |emitter: &mut Emitter| emitter.emit(Op::LoadElement(load.kind), &[load.array, index], Type::Int);
    if shape.is_led_by(emitter.function, load.inst) {
        return read(emitter);
    }
    let (length, zero) = (emitter.length(load.array), emitter.int(0));
    let (inside, after) = (emitter.function.add_block(), emitter.function.add_block());
    emitter.branch(
        Cond::Ult,
        [index, length],
        [(Edge::to(inside), Odds::Certain as u32), (Edge::with(after, &[zero]), 1)],
    );
    emitter.block = inside;
    let element = read(emitter);
    emitter.jump(after, &[element]);
    emitter.block = after;
    emitter.function.add_phi(after, Type::Int)
}
