//! Constants, ranges, lengths, tags and nil-ness across the whole program (Callahan, Cooper, Kennedy and Torczon,
//! "Interprocedural constant propagation", 1986).
//!
//! A *cell* is a parameter, a result, a global, a field or the elements of an array type. Its fact covers all that
//! is ever put in it. A [survey](super::flows) of each function gives a formula over other cells for each thing put
//! there, and the formulas are evaluated, optimistically, until no cell changes.
//!
//! A cell may also have a [`Size`]: a value that the main program computes once, which all its ints equal
//! or all its arrays have as their length. That is how `for i := 0 to n - 1 do a[i]` loses its check in a
//! function that sees `n` and `a` only as outer variables.

use std::collections::VecDeque;
use std::mem::{replace, take};

use tigerc_ir::analysis::{Cfg, Groups, read_unwritten};
use tigerc_ir::{FuncId, Function, Id, IdVec, Module, Op, Region, Type, Value};

use super::flows::{Agreement, Flow, Flows, Formulas, Step, is_symbol};
use super::{Fact, Interval, Tags};
use crate::ModuleContext;

/// A formula evaluated this often may be counting for ever, so it is left to what is known where it stands.
const MOST_EVALUATIONS: u8 = 12;
/// A cell that has grown this often is given up on, which keeps solving linear.
const MOST_CHANGES: u8 = 48;

tigerc_ir::define_id!(#[doc = "A cell."] pub(super) Cell, "cell");

/// `symbol + offset`, wrapping, where `symbol` is a value of the main program that is computed at most once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// The value.
    pub symbol: Value,
    /// What is added to it.
    pub offset: i64,
}

/// What every cell holds.
pub struct Cells {
    /// The globals are first, and then come these.
    first_field: usize,
    first_array: usize,
    /// Each function's result, after which come its parameters.
    results: IdVec<FuncId, Cell>,
    pub(super) tags: Tags,
    facts: IdVec<Cell, Fact>,
    sizes: IdVec<Cell, Agreement>,
    runs_once: IdVec<Value, bool>,
    /// Each int that is put in a cell.
    pub(super) ints: Vec<(Cell, (FuncId, Value))>,
}

impl Cells {
    /// Those of a module in SSA form. A pass asks [its context](ModuleContext::cells) instead.
    pub fn of(module: &Module) -> Self {
        ModuleContext::apart(module, |context| Self::new(module, context, true))
    }

    /// Solves for a module. If `follows_branches`, what is put in a cell is narrowed by the tests before it, and sizes
    /// are found; that takes a sweep of each function.
    pub(super) fn new(module: &Module, context: &mut ModuleContext, follows_branches: bool) -> Self {
        let declarations = &module.declarations;
        let first_field = declarations.globals.len();
        let first_array = first_field + declarations.fields.len();
        let mut count = first_array + declarations.arrays.len();
        let result = |(_, function): (_, &Function)| {
            let cell = Cell::new(count);
            count += 1 + function.params.len();
            cell
        };
        let results = module.functions.iter().map(result).collect();
        let (facts, sizes) = (IdVec::filled(Fact::NONE, count), IdVec::filled(Agreement::Open, count));
        let mut cells = Self {
            first_field,
            first_array,
            results,
            tags: Tags::new(module),
            facts,
            sizes,
            runs_once: IdVec::new(),
            ints: Vec::new(),
        };
        let graphs = &*context.graphs();
        let mut flows = module.map_ids(|id| {
            Flows::new(&cells, declarations, (id, &module.functions[id]), &graphs[id], follows_branches)
        });
        for global in
            read_unwritten(module, &context.calls(module), |id| graphs[id].dominators(&module.functions[id]))
        {
            let zero = if declarations.globals[global].ty == Type::Ref { Op::Nil } else { Op::Int(0) };
            let cell = cells.of_region(Region::Global(global));
            (cells.facts[cell], cells.sizes[cell]) = (Fact::after(zero, |_| Fact::ANY), Agreement::Broken);
        }
        cells.runs_once = take(&mut flows[module.main()].runs_once);
        cells.solve(flows.as_slice());
        cells.ints = flows.into_vec().into_iter().flat_map(|flows| flows.ints).collect();
        cells
    }

    fn solve(&mut self, functions: &[Flows]) {
        let (mut flows, mut reads) = (Vec::new(), Vec::new());
        for function in functions {
            for &(cell, fact, size) in &function.seeds {
                (self.facts[cell], self.sizes[cell]) =
                    (self.facts[cell].join(fact), self.sizes[cell].join(size));
            }
            for (target, flow) in &function.flows {
                let steps = match *flow {
                    Flow::Fact { ref steps, .. } => &function.steps[steps.clone()],
                    Flow::Size { source, .. } => &[Step::Read(source)],
                };
                reads.extend(steps.iter().filter_map(Step::cell).map(|cell| (cell, flows.len())));
                flows.push((*target, flow, &function.steps));
            }
        }
        let readers = Groups::new(self.facts.len(), &reads);
        let mut pending: VecDeque<usize> = (0..flows.len()).collect();
        let (mut is_pending, mut evaluations) = (vec![true; flows.len()], vec![0_u8; flows.len()]);
        let (mut changes, mut stack) = (IdVec::filled(0_u8, self.facts.len()), Vec::new());
        while let Some(index) = pending.pop_front() {
            (is_pending[index], evaluations[index]) = (false, evaluations[index].saturating_add(1));
            let (target, flow, all_steps) = flows[index];
            let (mut fact, mut size) = (self.facts[target], self.sizes[target]);
            match *flow {
                Flow::Size { source, offset } => size = size.join(self.sizes[source].plus(offset)),
                Flow::Fact { ref steps, local } => {
                    let found = self.evaluate(&all_steps[steps.clone()], &mut stack).meet(local);
                    let is_counting = evaluations[index] > MOST_EVALUATIONS && fact.join(found) != fact;
                    fact = fact.join(if is_counting { found.with_range(local.range) } else { found });
                }
            }
            if (fact, size) != (self.facts[target], self.sizes[target]) {
                changes[target] = changes[target].saturating_add(1);
                self.facts[target] =
                    if changes[target] > MOST_CHANGES { fact.with_range(Interval::ALL) } else { fact };
                self.sizes[target] = size;
                pending.extend(
                    readers[target].iter().filter(|&&reader| !replace(&mut is_pending[reader], true)),
                );
            }
        }
    }

    pub(super) fn evaluate(&self, formula: &[Step], stack: &mut Vec<Fact>) -> Fact {
        let pop = |stack: &mut Vec<Fact>| stack.pop().unwrap_or(Fact::ANY);
        for &step in formula {
            let fact = match step {
                Step::Known(fact) => fact,
                Step::Read(cell) => self.facts[cell],
                Step::Tag(cell) => Fact::int(pop(stack).range).meet(self.facts[cell]),
                Step::Tagged => Fact::object(pop(stack).range),
                Step::Join => pop(stack).join(pop(stack)),
                Step::Apply(op) => {
                    let last = pop(stack);
                    let first = if matches!(op, Op::Binary(_)) { pop(stack) } else { last };
                    Fact::after(op, |index| if index == 0 { first } else { last })
                }
            };
            stack.push(fact);
        }
        pop(stack)
    }

    pub(super) fn count(&self) -> usize {
        self.facts.len()
    }

    pub(super) fn fact(&self, cell: Cell) -> Fact {
        self.facts[cell]
    }

    /// What is true of all that is put in a global, a field or the elements of an array type.
    pub fn held_in(&self, region: Region) -> Fact {
        self.fact(self.of_region(region))
    }

    pub(super) fn of_region(&self, region: Region) -> Cell {
        Cell::new(match region {
            Region::Global(global) => global.index(),
            Region::Field(field) => self.first_field + field.index(),
            Region::Elements(array) => self.first_array + array.index(),
            _ => unreachable!("there are no variables in SSA form"),
        })
    }

    /// A function's result, or with `Some` a parameter.
    pub(super) fn of_function(&self, function: FuncId, param: Option<usize>) -> Cell {
        Cell::new(self.results[function].index() + param.map_or(0, |index| index + 1))
    }

    /// The cell that a value is read from.
    #[inline]
    pub(super) fn source(&self, id: FuncId, function: &Function, value: Value) -> Option<Cell> {
        match function[value].op {
            _ if !matches!(function[value].ty, Type::Int | Type::Ref) => None,
            Op::Param => {
                let index = function.params.binary_search(&value).ok();
                Some(self.of_function(
                    id,
                    Some(index.or_else(|| function.params.iter().position(|&param| param == value))?),
                ))
            }
            Op::Call(callee) => Some(self.of_function(callee, None)),
            op @ (Op::LoadField(_) | Op::LoadElement(_) | Op::LoadGlobal(_)) => {
                op.effects().reads.map(|read| self.of_region(read))
            }
            _ => None,
        }
    }

    /// What is known of a parameter, a load or a call's result, in the function with this id, from its cell.
    #[inline]
    pub fn read(&self, id: FuncId, function: &Function, value: Value) -> Fact {
        self.source(id, function, value)
            .map(|cell| self.facts[cell])
            .filter(|&fact| fact != Fact::NONE)
            .unwrap_or(Fact::ANY)
    }

    /// A way to ask about any value of a function, through the phis and the arithmetic that make it of cells.
    pub(crate) fn reader<'a>(
        &'a self,
        id: FuncId,
        function: &'a Function,
        cfg: &Cfg,
    ) -> impl FnMut(Value) -> Fact + use<'a> {
        let (mut formulas, mut stack) = (Formulas::new(self, id, function, cfg), Vec::new());
        move |value| {
            formulas.steps.clear();
            formulas.push(value);
            Some(self.evaluate(&formulas.steps, &mut stack))
                .filter(|&fact| fact != Fact::NONE)
                .unwrap_or(Fact::ANY)
        }
    }

    /// The size that an int equals.
    pub fn size(&self, id: FuncId, function: &Function, value: Value) -> Option<Size> {
        let measured = if function[value].op == Op::Length {
            function.unnarrowed(function[value].args[0])
        } else {
            value
        };
        match self.source(id, function, measured).map(|cell| self.sizes[cell]) {
            _ if function[value].ty != Type::Int => None,
            Some(Agreement::On(size)) => Some(size),
            _ => (id.index() == 0 && is_symbol(function, &self.runs_once, value))
                .then_some(Size { symbol: value, offset: 0 }),
        }
    }
}
