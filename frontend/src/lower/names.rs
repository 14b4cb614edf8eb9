//! Names in the IR. They are the source's; a clash adds a suffix after a dot, which no source name has.

use rustc_hash::FxHashMap;
use tigerc_ir::{self as ir, StringId};

use super::{Instance, Lowering, Repr};
use crate::escape::Slot;
use crate::symbol::Symbol;
use crate::typed::FunctionId;

#[derive(Default)]
pub(super) struct Names {
    pub(super) functions: NameSpace,
    pub(super) records: NameSpace,
    pub(super) arrays: NameSpace,
    pub(super) globals: NameSpace,
    variables: FxHashMap<Symbol, ir::Name>,
    strings: FxHashMap<Box<[u8]>, StringId>,
}

/// How often each name has been asked for.
#[derive(Default)]
pub(super) struct NameSpace(FxHashMap<String, usize>);

impl NameSpace {
    /// `name`, then `name.2`, `name.3` and so on.
    pub(super) fn claim(&mut self, name: &str) -> String {
        let count = self.0.entry(name.to_owned()).or_default();
        *count += 1;
        if *count == 1 { name.to_owned() } else { format!("{name}.{count}") }
    }
}

/// `map.int.ref`, for the instance of `map` at those representations.
pub(super) fn specialized(name: &str, reprs: &[Repr]) -> String {
    const MAX_SHOWN: usize = 8;
    let suffixes = reprs[reprs.len().saturating_sub(MAX_SHOWN)..].iter().map(|&repr| match repr {
        Repr::INT => ".int",
        Repr::UNIT => ".unit",
        _ => ".ref",
    });
    std::iter::once(name).chain(suffixes).collect()
}

impl Lowering<'_> {
    pub(super) fn function_name(&self, instance: &Instance) -> String {
        let functions = &self.program.functions;
        let name = &functions[instance.function].name;
        // The program's body leaves the name `main` to a function that is declared with it.
        if instance.function == FunctionId::MAIN
            && functions.ids().skip(1).any(|id| functions[id].name == *name)
        {
            return format!("{name}.program");
        }
        specialized(name, &instance.reprs)
    }

    pub(super) fn slot_name(&self, slot: Slot) -> String {
        let program = self.program;
        match slot {
            Slot::Variable(variable) => program.symbols[program.variables[variable].name.symbol].to_owned(),
            Slot::Environment(group) => {
                format!("{}.env", program.functions[program.groups[group].functions[0]].name)
            }
            Slot::OwnEnvironment(_) => "own.env".to_owned(),
        }
    }

    pub(super) fn variable_name(&mut self, symbol: Symbol) -> ir::Name {
        let names = &mut self.module.declarations.names;
        *self
            .names
            .variables
            .entry(symbol)
            .or_insert_with(|| names.push(self.program.symbols[symbol].to_owned()))
    }

    pub(super) fn string(&mut self, bytes: &[u8]) -> StringId {
        let strings = &mut self.module.declarations.strings;
        *self.names.strings.entry(bytes.into()).or_insert_with(|| strings.push(bytes.to_vec()))
    }
}
