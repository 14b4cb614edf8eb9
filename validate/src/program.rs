//! The two programs that are compared, and the analyses that the encoding needs of each.
//!
//! Passes renumber functions, fields and types, so whatever the two share is known by its name.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::{CallGraph, Cfg, Dominators, LoopForest, Summaries};
use tigerc_ir::kinds::Kinds;
use tigerc_ir::verify::Signatures;
use tigerc_ir::{Block, FuncId, Function, IdVec, Location, Module, Region, Type, Value};
use tigerc_opt::facts::Cells;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Side {
    Before,
    After,
}

pub(crate) const SIDES: [Side; 2] = [Side::Before, Side::After];

/// A function with its analyses.
pub(crate) struct Routine<'m> {
    pub id: FuncId,
    pub function: &'m Function,
    pub dominators: Dominators,
    pub forest: LoopForest,
    pub homes: IdVec<Value, Option<Block>>,
    pub kinds: Kinds,
}

pub(crate) struct Program<'m> {
    pub module: &'m Module,
    pub calls: CallGraph,
    pub summaries: Summaries,
    signatures: Signatures,
    by_name: FxHashMap<&'m str, FuncId>,
    routines: IdVec<FuncId, Routine<'m>>,
    cells: OnceCell<Cells>,
}

impl<'m> Program<'m> {
    fn new(module: &'m Module) -> Self {
        let (calls, signatures) = (CallGraph::new(module), Signatures::new(module));
        let routine = |(id, function)| {
            let cfg = Cfg::new(function);
            let (dominators, blocks) = (Dominators::new(&cfg), cfg.reverse_postorder());
            let kinds = Kinds::new(&module.declarations, &signatures, function, blocks);
            let (forest, homes) = (LoopForest::new(&cfg, &dominators), function.defining_blocks(blocks));
            Routine { id, function, dominators, forest, homes, kinds }
        };
        Self {
            module,
            summaries: Summaries::new(module, &calls),
            calls,
            routines: module.functions.iter().map(routine).collect(),
            signatures,
            by_name: module.functions.iter().map(|(id, function)| (function.name.as_str(), id)).collect(),

            cells: OnceCell::new(),
        }
    }

    pub(crate) fn routine(&self, id: FuncId) -> &Routine<'m> {
        &self.routines[id]
    }

    pub(crate) fn name(&self, id: FuncId) -> &'m str {
        &self.module.functions[id].name
    }

    /// What the optimizer's analysis says of the whole program, which must be in SSA form.
    pub(crate) fn cells(&self) -> &Cells {
        self.cells.get_or_init(|| Cells::of(self.module))
    }

    /// A region's name, and the type of what it holds.
    pub(crate) fn region(&self, region: Region) -> (String, Type) {
        let declarations = &self.module.declarations;
        match region {
            Region::Field(id) => {
                let field = &declarations.fields[id];
                (format!("field `{}::{}`", declarations.records[field.record].name, field.name), field.ty)
            }
            Region::Elements(id) => {
                (format!("an element of `{}`", declarations.arrays[id].name), declarations.arrays[id].element)
            }
            Region::Global(id) => {
                (format!("global `{}`", declarations.globals[id].name), declarations.globals[id].ty)
            }
            _ => unreachable!("a variable is not in memory"),
        }
    }
}

pub(crate) struct Pair<'m> {
    programs: [Program<'m>; 2],
    /// Both come from one source, so a check must fail at the same place in each.
    pub shares_source: bool,
}

impl<'m> Pair<'m> {
    pub(crate) fn new(before: &'m Module, after: &'m Module, shares_source: bool) -> Self {
        Self { programs: [before, after].map(Program::new), shares_source }
    }

    pub(crate) fn program(&self, side: Side) -> &Program<'m> {
        &self.programs[side as usize]
    }

    /// The function on each side, if both have one of this name and type.
    pub(crate) fn counterparts(&self, side: Side, id: FuncId) -> Option<[FuncId; 2]> {
        if id == self.program(side).module.main() {
            return Some([id; 2]);
        }
        let name = self.program(side).name(id);
        let [before, after] = self.programs.each_ref().map(|program| {
            let id = *program.by_name.get(name).filter(|&&id| id != program.module.main())?;
            let signature = program.signatures.get(id)?;
            Some((id, (signature.params.clone(), signature.result)))
        });
        before
            .zip(after)
            .filter(|(before, after)| before.1 == after.1)
            .map(|(before, after)| [before.0, after.0])
    }

    /// A location as far as it means the same on both sides.
    pub(crate) fn place(&self, location: Location) -> Location {
        if self.shares_source { location } else { Location::default() }
    }
}
