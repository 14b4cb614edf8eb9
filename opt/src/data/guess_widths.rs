//! Marks the fields and array types whose ints are [likely](crate::facts::Magnitudes) to fit in 32 bits, where
//! that cannot be proved: counters, indices, lengths and numbers from the input.
//!
//! The back end checks each store to them, and the program leaves the compact layout if one does not fit, so a wrong
//! guess costs only speed (Zhang and Gupta, "Data compression transformations for dynamically allocated data
//! structures", 2002).

use tigerc_ir::Module;
use tigerc_ir::pipeline::InternalError;

use crate::facts::{Magnitudes, int_places};
use crate::{Changed, ModuleContext, Pass};

pub(crate) const PASS: Pass =
    Pass::program("guess-widths", "keep ints that are likely to be small in 32 bits, with a check", run);

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    let cells = context.cells(module);
    let mut places = int_places(module, &cells, context.trace);
    places.retain(|place| cells.held_in(place.region).range.bits() >= u32::BITS);
    if places.is_empty() {
        return Ok(Changed::Nothing);
    }
    let magnitudes =
        Magnitudes::new(module, &cells, &context.graphs(), places.iter().map(|place| place.region));
    for (index, place) in places.iter().enumerate() {
        let name = place.name(&module.declarations);
        context.trace.set_function(&module.functions[place.maker].name);
        if magnitudes.bits(index) < u32::BITS {
            place.bounds(&mut module.declarations).is_small = true;
            context
                .trace
                .done("widths guessed", place.location, || format!("{name} is likely to fit in 32 bits"));
        } else {
            context.trace.missed(place.location, || {
                format!("{name} keeps 64 bits: it gets a sum, a product or a constant that may need them")
            });
        }
    }
    // No code has changed, so every analysis still holds.
    Ok(Changed::Nothing)
}
