//! The bounds that new code declares for fields and arrays. Native code keeps no more bits than they need, so a
//! proof must account for each that the old code did not declare.

use rustc_hash::FxHashMap;
use tigerc_ir::{Bounds, Region};

use crate::program::Program;

/// Each region that declares bounds.
fn declared<'a>(program: &'a Program) -> impl Iterator<Item = (Region, Bounds)> + 'a {
    let declarations = &program.module.declarations;
    let fields = declarations.fields.iter().map(|(id, field)| (Region::Field(id), field.bounds));
    let arrays = declarations.arrays.iter().map(|(id, array)| (Region::Elements(id), array.bounds));
    fields.chain(arrays).filter(|(_, bounds)| !(bounds.admits(i64::MIN) && bounds.admits(i64::MAX)))
}

/// The facts about the whole program that the new bounds rest on; `None` if analysis does not find them.
pub(crate) fn assumptions(before: &Program, after: &Program) -> Option<Vec<String>> {
    let old = &before.module.declarations;
    let regions = old.fields.ids().map(Region::Field).chain(old.arrays.ids().map(Region::Elements));
    let namesakes: FxHashMap<String, Region> =
        regions.map(|region| (before.region(region).0, region)).collect();
    let (promises, mut assumed): (FxHashMap<Region, Bounds>, _) = (declared(before).collect(), Vec::new());
    for (region, bounds) in declared(after) {
        let name = after.region(region).0;
        let covers = |low: i64, high: i64| low > high || bounds.admits(low) && bounds.admits(high);
        let namesake = namesakes.get(&name);
        if namesake.and_then(|old| promises.get(old)).is_some_and(|promise| covers(promise.low, promise.high))
        {
            continue;
        }
        let is_found = |program: &Program, region| {
            let range = program.cells().held_in(region).range;
            covers(range.low, range.high)
        };
        if !is_found(after, region) && !namesake.is_some_and(|&old| is_found(before, old)) {
            return None;
        }
        assumed.push(format!("{name} is from {} to {}", bounds.low, bounds.high));
    }
    Some(assumed)
}
