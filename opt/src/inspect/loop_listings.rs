//! The loop analyses as text, for `--print`.

use tigerc_ir::pipeline::Listing;
use tigerc_ir::text::value_name;
use tigerc_ir::{Function, Type, Value};

use super::Analysis;
use crate::edit::with_nests;
use crate::facts::{Access, Dependence, Evolution, Induction, Interval, Linear, Shape, Trips};
use crate::{Changed, Context};

pub(super) const ANALYSES: &[Analysis] = &[
    Analysis {
        name: "induction-variables",
        summary: "how values evolve in each loop, and its trip count",
        print: induction_variables,
    },
    Analysis { name: "ranges", summary: "the range, length and nil-ness of values", print: ranges },
    Analysis {
        name: "dependences",
        summary: "the dependences between array accesses in innermost loops",
        print: dependences,
    },
];

/// Prints about each loop of a copy of the function that has been put in shape.
fn for_each_loop(
    function: &Function,
    context: &mut Context,
    most_levels: usize,
    mut print: impl FnMut(&Function, &Induction, &dyn Fn(Value) -> String),
) {
    let declarations = context.declarations();
    with_nests(&mut function.clone(), context, |function, nests, _| {
        let name = |value| value_name(declarations, function, value).to_string();
        nests
            .up_to_height(most_levels)
            .for_each(|shape| print(function, &Induction::new(function, shape), &name));
        Changed::Nothing
    });
    context.invalidate();
}

fn heading(function: &Function, shape: Shape, listing: &mut Listing) {
    let location = shape.location(function);
    listing.push(format!("  loop at {}, line {}:", shape.header, location.line), location);
}

fn describe(evolution: &Evolution, name: &dyn Fn(Value) -> String) -> String {
    format!("from {} by {}", evolution.start.describe(name), evolution.step.describe(name))
}

fn induction_variables(function: &Function, context: &mut Context, listing: &mut Listing) {
    for_each_loop(function, context, usize::MAX, |function, induction, name| {
        let shape = induction.shape;
        heading(function, shape, listing);
        let own_blocks =
            shape.blocks.iter().filter(|&&block| shape.nests.forest.innermost(block) == Some(shape.id));
        for value in own_blocks.flat_map(|&block| function[block].definitions()) {
            if let Some(evolution) =
                induction.evolution(function, value).filter(|found| !found.step.is_zero())
            {
                let kind = if induction.basic(value).is_some() { "basic" } else { "derived" };
                listing.push(
                    format!("    {}: {kind}, {}", name(value), describe(&evolution, name)),
                    function[value].location,
                );
            }
        }
        let count = Trips::find(function, induction)
            .map_or("not known".to_owned(), |trips| describe_trips(&trips, name));
        listing.push(format!("    back edges: {count}"), shape.location(function));
    });
}

fn describe_trips(trips: &Trips, name: &dyn Fn(Value) -> String) -> String {
    let mut text = trips.distance.describe(name);
    if trips.stride != Linear::from(1) {
        text = format!("({text}) / ({})", trips.stride.describe(name));
    }
    for (index, (cond, left, right)) in trips.premises.iter().enumerate() {
        let (joint, cond) = (if index == 0 { ", if" } else { " and" }, format!("{cond:?}").to_lowercase());
        text += &format!("{joint} {} {cond} {}", left.describe(name), right.describe(name));
    }
    text
}

fn ranges(function: &Function, context: &mut Context, listing: &mut Listing) {
    let facts = context.facts(function);
    for value in
        context.dominators(function).preorder().iter().flat_map(|&block| function[block].definitions())
    {
        let fact = facts[value];
        let has_length = !fact.range.is_empty() && fact.range.meet(Interval::LENGTHS) != Interval::LENGTHS;
        let text = match (function[value].ty, fact.is_nonzero) {
            (Type::Int, _) if fact.range != Interval::ALL => fact.range.to_string(),
            (Type::Ref, true) if has_length => format!("not nil, length {}", fact.range),
            (Type::Ref, true) => "not nil".to_owned(),
            _ => continue,
        };
        listing.push(
            format!("  {}: {text}", value_name(context.declarations(), function, value)),
            function[value].location,
        );
    }
}

fn dependences(function: &Function, context: &mut Context, listing: &mut Listing) {
    for_each_loop(function, context, 0, |function, induction, name| {
        heading(function, induction.shape, listing);
        let accesses = Access::all(function, induction);
        let show = |access: &Access| {
            let verb = if access.is_store { "store" } else { "load" };
            format!("{verb} {}[{}]", name(access.array), name(function[access.inst].args[1]))
        };
        for access in &accesses {
            let index = access.index.as_ref().map_or("not affine".to_owned(), |index| describe(index, name));
            listing.push(format!("    {}: {index}", show(access)), function[access.inst].location);
        }
        for (place, first) in accesses.iter().enumerate() {
            for second in accesses[place + 1..].iter().filter(|second| first.conflicts_with(function, second))
            {
                let (from, to, distance) = match first.dependence(second) {
                    Dependence::Never => continue,
                    Dependence::Unknown => (first, second, "unknown".to_owned()),
                    Dependence::Distance(distance)
                        if distance.as_constant().is_some_and(i64::is_positive) =>
                    {
                        (second, first, distance.describe(name))
                    }
                    Dependence::Distance(distance) => (first, second, distance.scaled(-1).describe(name)),
                };
                let kind = if !from.is_store {
                    "anti"
                } else if to.is_store {
                    "output"
                } else {
                    "flow"
                };
                let is_certain = first.array == second.array && induction.is_invariant(first.array);
                let doubt = if is_certain { "" } else { ", if the arrays are the same" };
                let text = format!("    {kind}: {} -> {}, distance {distance}{doubt}", show(from), show(to));
                listing.push(text, function[to.inst].location);
            }
        }
    });
}
