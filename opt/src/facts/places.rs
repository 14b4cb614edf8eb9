//! The fields and array types that hold ints.

use rustc_hash::FxHashSet;
use tigerc_ir::{Bounds, Declarations, FuncId, Location, Module, Op, Region, Type};

use super::{Interval, instructions};

impl Interval {
    /// How many bits its members need besides the sign.
    pub(crate) fn bits(self) -> u32 {
        let needed = |number: i64| i64::BITS - (number ^ number >> 63).leading_zeros();
        if self.is_empty() { 0 } else { needed(self.low).max(needed(self.high)) }
    }
}

/// A field or an array type, with the first instruction that makes an object which has it.
pub(crate) struct IntPlace {
    pub region: Region,
    pub maker: FuncId,
    pub location: Location,
}

impl IntPlace {
    pub(crate) fn name(&self, declarations: &Declarations) -> String {
        match self.region {
            Region::Field(field) => {
                let field = &declarations.fields[field];
                format!("{}.{}", declarations.records[field.record].name, field.name)
            }
            Region::Elements(array) => format!("an element of {}", declarations.arrays[array].name),
            _ => unreachable!("a place is in the heap"),
        }
    }

    pub(crate) fn bounds<'a>(&self, declarations: &'a mut Declarations) -> &'a mut Bounds {
        match self.region {
            Region::Field(field) => &mut declarations.fields[field].bounds,
            Region::Elements(array) => &mut declarations.arrays[array].bounds,
            _ => unreachable!("a place is in the heap"),
        }
    }
}

/// Those of the objects that the program makes. Frames are left out: they are few, and written often.
pub(crate) fn int_places(module: &Module) -> Vec<IntPlace> {
    let (declarations, mut seen, mut places) = (&module.declarations, FxHashSet::default(), Vec::new());
    for (maker, function) in module.functions.iter() {
        for inst in instructions(function) {
            let mut add = |region, ty| {
                if ty == Type::Int && seen.insert(region) {
                    places.push(IntPlace { region, maker, location: function[inst].location });
                }
            };
            match function[inst].op {
                Op::NewArray(array) => add(Region::Elements(array), declarations.arrays[array].element),
                Op::NewRecord(record) if !declarations.records[record].is_frame => declarations.records
                    [record]
                    .fields
                    .iter()
                    .for_each(|&field| add(Region::Field(field), declarations.fields[field].ty)),
                _ => {}
            }
        }
    }
    places
}
