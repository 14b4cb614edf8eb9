//! Register promotion (Cooper and Lu, "Register promotion in C programs", 1997): a global, or a field of one
//! record, that a loop writes is loaded before the loop and stored on the way out.
//!
//! A failed check needs no store, as it ends the program. Whatever may read the place, a call or the
//! collector, gets a store before it, and whatever may write it a load after it, if that happens seldom enough to pay.

use std::collections::BTreeMap;
use std::mem::take;

use tigerc_ir::pipeline::Param;
use tigerc_ir::{Block, Builder, Function, IdVec, Inst, Kind, Op, Operands, Region, Type, Value, Variable};

use crate::edit::with_nests;
use crate::facts::{Nests, Shape};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("promote", "keep globals and fields in registers across loops", |function, context| {
        with_nests(function, context, run)
    })
    .with_params(&[LIMIT]);

const LIMIT: Param = Param::new("promote-limit", 10, "most globals and fields promoted across one loop");

/// A loop with more levels inside it is left to those.
const MOST_LEVELS: usize = 3;

/// An instruction and its block.
type Site = (Block, Value);

/// A place that a loop stores to.
struct Place {
    load: Op,
    kind: Kind,
    store: Value,
    accesses: Vec<Site>,
    /// The calls that touch it, and whether each may write it.
    calls: Vec<(Site, bool)>,
}

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let mut changed = Changed::Nothing;
    for shape in nests.up_to_height(MOST_LEVELS) {
        let mut promoted = 0;
        for (name, place) in places(function, shape, context) {
            // First asked for before any change, so they describe the snapshot.
            let (frequencies, safe_from) = (context.frequencies(function), context.safe_from(function));
            let often = |&(block, _): &Site| frequencies.block(block);
            let syncs: f64 =
                place.calls.iter().map(|(site, writes)| often(site) * if *writes { 2.0 } else { 1.0 }).sum();
            let pays = place.accesses.iter().map(often).sum::<f64>()
                > 2.0 * (syncs + frequencies.block(shape.preheader));
            let obstacle = place.obstacle(function, shape, &safe_from).or_else(|| match () {
                () if !pays && place.calls.is_empty() => Some("the loop seldom uses it"),
                () if !pays => Some("calls in the loop use it too often"),
                () => (promoted >= context.param(&LIMIT)).then_some("`promote-limit` is reached"),
            });
            let location = function[place.store].location;
            if let Some(reason) = obstacle {
                context.trace.missed(location, || format!("{name} stays in memory: {reason}"));
            } else {
                context.trace.done("places promoted", location, || {
                    format!("{name} kept in a register across the loop")
                });
                place.promote(function, shape);
                promoted += 1;
                changed = Changed::ControlFlow;
            }
        }
    }
    changed
}

fn places<'a>(function: &Function, shape: Shape, context: &Context<'a, '_>) -> Vec<(&'a str, Place)> {
    let (declarations, summaries) = (context.declarations(), context.summaries());
    let (mut accesses, mut calls): (BTreeMap<Region, Vec<Site>>, Vec<Site>) = Default::default();
    for &block in shape.blocks {
        for &inst in &function[block].insts {
            let effects = function[inst].op.effects();
            match effects.reads.or(effects.writes) {
                Some(region @ (Region::Field(_) | Region::Global(_))) => {
                    accesses.entry(region).or_default().push((block, inst))
                }
                _ if let effects = summaries.effects(function[inst].op)
                    && (effects.calls || effects.may_collect) =>
                {
                    calls.push((block, inst))
                }
                _ => {}
            }
        }
    }
    let place = |(region, accesses): (Region, Vec<Site>)| {
        let store = accesses.iter().map(|site| site.1).find(|&inst| function[inst].ty == Type::Void)?;
        let touches = |&site: &Site| {
            let writes = summaries.may_write(function[site.1].op, region);
            (writes || summaries.may_read(function[site.1].op, region)).then_some((site, writes))
        };
        let (load, name, kind) = match region {
            Region::Global(id) => {
                (Op::LoadGlobal(id), &declarations.globals[id].name, declarations.globals[id].kind)
            }
            Region::Field(id) => {
                (Op::LoadField(id), &declarations.fields[id].name, declarations.fields[id].kind)
            }
            _ => return None,
        };
        Some((
            name.as_str(),
            Place { load, kind, store, calls: calls.iter().filter_map(touches).collect(), accesses },
        ))
    };
    accesses.into_iter().filter_map(place).take(4 * context.param(&LIMIT)).collect()
}

impl Place {
    fn obstacle(
        &self,
        function: &Function,
        shape: Shape,
        safe_from: &IdVec<Value, Option<Block>>,
    ) -> Option<&'static str> {
        let first = self.accesses[0].1;
        if !self.kind.may_be_nil()
            && (function[first].ty == Type::Void
                || shape.home(first) != Some(shape.header)
                || self.calls.iter().any(|call| call.1))
        {
            return Some("it may not have been written yet");
        }
        let &[record, _] = &function[self.store].args[..] else { return None };
        if shape.defines(record) || self.accesses.iter().any(|&(_, inst)| function[inst].args[0] != record) {
            return Some("the loop may use it in several records");
        }
        let shown = safe_from.get(self.store).copied().flatten();
        let is_safe = shape.is_led_by(function, first)
            || shown.is_some_and(|from| shape.nests.dominators.dominates(from, shape.preheader));
        (!is_safe).then_some("its record may be nil")
    }

    fn promote(&self, function: &mut Function, shape: Shape) {
        let Inst { op: store, args: mut record, location, .. } = function[self.store].clone();
        let stored = record.remove(record.len() - 1);
        let variable = function.add_variable(function[stored].ty, None, location);
        let traffic = Traffic { load: self.load, store, record, variable };
        for &(_, inst) in &self.accesses {
            let inst = &mut function[inst];
            inst.op = if inst.ty == Type::Void { Op::Set(variable) } else { Op::Get(variable) };
            inst.args.drain(..traffic.record.len());
        }
        let mut builder = Builder::new(function, shape.preheader, location);
        traffic.load(&mut builder);
        for (source, edge) in shape.exits() {
            builder.block = builder.function.split_edge(source, edge);
            traffic.store(&mut builder);
        }
        for calls in self.calls.chunk_by(|first, second| first.0.0 == second.0.0) {
            builder.block = calls[0].0.0;
            let mut calls = calls.iter().peekable();
            for inst in take(&mut builder.function[builder.block].insts) {
                let call = calls.next_if(|((_, call), _)| *call == inst);
                if call.is_some() {
                    traffic.store(&mut builder);
                }
                builder.function[builder.block].insts.push(inst);
                if call.is_some_and(|&(_, writes)| writes) {
                    traffic.load(&mut builder);
                }
            }
        }
    }
}

/// Moves between a place and the variable that stands for it.
struct Traffic {
    load: Op,
    store: Op,
    /// The record, or nothing for a global.
    record: Operands,
    variable: Variable,
}

impl Traffic {
    fn load(&self, builder: &mut Builder) {
        let value = builder.emit(self.load, &self.record, builder.function.variables[self.variable].ty);
        builder.set(self.variable, value);
    }

    fn store(&self, builder: &mut Builder) {
        let mut args = self.record.clone();
        args.push(builder.get(self.variable));
        builder.emit(self.store, &args, Type::Void);
    }
}
