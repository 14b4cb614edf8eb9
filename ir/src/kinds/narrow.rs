//! Makes explicit, with [`Op::Narrow`], whatever a use takes for granted about a reference.
//!
//! Each narrowing stands directly before its use, where the program already relied on it. Passes may not move it
//! up, so neither does anything that reads through it.

use std::borrow::Cow;

use super::{Kinds, Misfit, sites};
use crate::analysis::Cfg;
use crate::verify::{Signatures, Site};
use crate::{Block, Declarations, Function, Module, Op, Referent, Substitution, Type};

/// Narrows each operand that may be of the kind demanded, but is not declared to be. Says whether there was any.
///
/// An operand that can only be of another kind is left for the verifier to report.
pub fn narrow_operands(
    declarations: &Declarations,
    signatures: &Signatures,
    function: &mut Function,
) -> bool {
    narrow_if(declarations, signatures, function, |&Misfit { found, wanted, .. }| {
        let (found, wanted) = (found.referent(), wanted.referent());
        let narrowest = if let Referent::Having(field) = wanted {
            Referent::Record(declarations.fields[field].record)
        } else {
            wanted
        };
        found != Referent::Nothing
            && (declarations.is_among(narrowest, found) || declarations.is_among(found, wanted))
    })
}

/// The same for every function of a module.
pub fn narrow_all(module: &mut Module) {
    let signatures = Signatures::new(module);
    for function in module.functions.as_mut_slice() {
        narrow_operands(&module.declarations, &signatures, function);
    }
}

/// A function with each narrowed reference in place of its narrowing, for a back end: it is the same word.
pub fn without_narrowing(function: &Function) -> Cow<'_, Function> {
    let mut replaced = Substitution::default();
    for &inst in function.blocks.as_slice().iter().flat_map(|block| &block.insts) {
        if let (Op::Narrow(_), &[reference]) = (function[inst].op, &function[inst].args[..]) {
            replaced.replace(inst, reference);
        }
    }
    let mut function = Cow::Borrowed(function);
    if !replaced.is_empty() {
        replaced.apply(function.to_mut());
    }
    function
}

pub(super) fn narrow_if(
    declarations: &Declarations,
    signatures: &Signatures,
    function: &mut Function,
    is_wanted: impl Fn(&Misfit) -> bool,
) -> bool {
    let cfg = Cfg::new(function);
    let kinds = Kinds::new(declarations, signatures, function, cfg.reverse_postorder());
    let mut changed = false;
    for &block in cfg.reverse_postorder() {
        let in_site = |site| {
            kinds.misfits((declarations, signatures), function, site).map(move |misfit| (site, misfit))
        };
        let found: Vec<_> =
            sites(function, block).flat_map(in_site).filter(|(_, misfit)| is_wanted(misfit)).collect();
        if !found.is_empty() {
            insert(function, block, found);
            changed = true;
        }
    }
    changed
}

fn insert(function: &mut Function, block: Block, misfits: Vec<(Site, Misfit)>) {
    let mut misfits = misfits.into_iter().peekable();
    let old: Vec<Site> = sites(function, block).collect();
    function[block].insts.clear();
    for site in old {
        while let Some((_, Misfit { index, wanted, .. })) = misfits.next_if(|misfit| misfit.0 == site) {
            let (operand, location) = match site {
                Site::Value(inst) => (function[inst].args[index], function[inst].location),
                _ => (function[block].terminator.args[index], function[block].terminator.location),
            };
            let narrowed = function.append(block, Op::Narrow(wanted), &[operand], Type::Ref, location);
            match site {
                Site::Value(inst) => function[inst].args[index] = narrowed,
                _ => function[block].terminator.args[index] = narrowed,
            }
        }
        if let Site::Value(inst) = site {
            function[block].insts.push(inst);
        }
    }
}
