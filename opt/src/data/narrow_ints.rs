//! Declares the bounds of the ints in each field and array type, so that the back end can keep them in 8, 16 or
//! 32 bits (Stephenson, Babb and Amarasinghe, "Bitwidth analysis with application to silicon compilation", 2000).

use tigerc_ir::pipeline::InternalError;
use tigerc_ir::{Bounds, Module};

use crate::facts::{Interval, int_places};
use crate::{Changed, ModuleContext, Pass};

pub(crate) const PASS: Pass =
    Pass::program("narrow-ints", "declare the proved bounds of the ints in fields and arrays", run);

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    let cells = context.cells(module);
    for place in int_places(module, &cells, context.trace) {
        // Later passes may fill an object with 0 for the time being.
        let range = cells.held_in(place.region).range.join(Interval::point(0));
        let name = place.name(&module.declarations);
        context.trace.set_function(&module.functions[place.maker].name);
        if range.bits() < u32::BITS || range.is_natural() && range.bits() == u32::BITS {
            context.trace.done("places narrowed", place.location, || {
                format!("{name} is from {} to {}", range.low, range.high)
            });
        } else {
            context.trace.missed(place.location, || format!("{name} is not proved to fit in 32 bits"));
        }
        let bounds = place.bounds(&mut module.declarations);
        let mut found = Bounds::new(range.low, range.high);
        found.is_small = bounds.is_small;
        *bounds = found;
    }
    // No code has changed, so every analysis still holds.
    Ok(Changed::Nothing)
}
