//! Software prefetching (Appel, section 21.3; for indirect accesses, Ainsworth and Jones, "Software
//! prefetching for indirect memory accesses", 2017).
//!
//! The hardware already follows short strides. This pass asks ahead for the elements of long strides, and
//! for `a[b[i]]`, where it reads `b` ahead as far as `b` goes.

use rustc_hash::FxHashSet;
use tigerc_ir::pipeline::Param;
use tigerc_ir::{BinaryOp, Builder, Cond, Function, Op, Type, Value};

use crate::edit::{Emitter, Odds, with_nests};
use crate::facts::{Access, Induction, Nests};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass = Pass::function(
    "prefetch",
    "ask the cache ahead for strided and indirect elements",
    |function, context| with_nests(function, context, run),
)
.with_params(&[DISTANCE]);

const DISTANCE: Param =
    Param::new("prefetch-distance", 16, "how many iterations ahead an element is prefetched");

/// Elements in a cache line.
const LINE: u64 = 8;

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let (distance, mut changed) = (context.param(&DISTANCE) as i64, Changed::Nothing);
    for shape in nests.innermost() {
        if shape.is_cold(function)
            || shape.insts(function).any(|inst| matches!(function[inst].op, Op::Prefetch(_)))
        {
            continue;
        }
        let induction = Induction::new(function, shape);
        let (mut accesses, mut seen) = (Access::all(function, &induction), FxHashSet::default());
        accesses.retain(|access| {
            !shape.defines(access.array) && seen.insert((access.array, function[access.inst].args[1]))
        });
        let mut wanted = Vec::new();
        for access in accesses {
            let source = Access::new(function, &induction, function[access.inst].args[1]);
            let source = source
                .filter(|source| !shape.defines(source.array) && matches!(source.stride(), Some(1 | -1)));
            if source.is_some()
                || access.index.is_some()
                    && access.stride().is_none_or(|stride| stride.unsigned_abs() >= LINE)
            {
                wanted.push((access, source));
            }
        }
        if wanted.is_empty() {
            continue;
        }
        let entry = shape.entry(function).clone();
        let mut emitter = Emitter::ahead_of(function, shape, Odds::Certain);
        for (access, source) in wanted {
            let moving = source.as_ref().unwrap_or(&access);
            let lead = emitter.linear(&moving.index.clone().unwrap_or_default().step.scaled(distance));
            let (location, block) =
                (emitter.function[access.inst].location, shape.home(access.inst).unwrap_or(shape.header));
            let mut builder = Builder::new(emitter.function, block, location);
            let index = index_ahead(&mut builder, moving, lead, source.is_some());
            builder.emit(Op::Prefetch(access.kind), &[access.array, index], Type::Void);
            context.trace.done("prefetches added", location, || {
                format!("element prefetched {distance} iterations ahead")
            });
        }
        emitter.jump(entry.target, &entry.args);
        emitter.commit();
        changed = Changed::ControlFlow;
    }
    changed
}

/// The subscript of an access some iterations on; or the element there, if it is itself a subscript.
fn index_ahead(builder: &mut Builder, access: &Access, lead: Value, is_indirect: bool) -> Value {
    let now = builder.function[access.inst].args[1];
    let ahead = builder.binary(BinaryOp::Add, now, lead);
    if !is_indirect {
        return ahead;
    }
    let length = builder.emit(Op::Length, &[access.array], Type::Int);
    let safe = builder.emit(Op::Select(Cond::Ult), &[ahead, length, ahead, now], Type::Int);
    builder.emit(Op::LoadElement(access.kind), &[access.array, safe], Type::Int)
}
