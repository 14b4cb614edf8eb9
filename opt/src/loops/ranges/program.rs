//! Ranges, lengths and nil-ness across the whole program.
//!
//! A *cell* is a parameter, a result, a global, a field or the elements of an array type. One sweep of each
//! function finds what flows into each cell: a local fact, or a copy of another cell. Joining along the
//! copies gives a fact for every cell, however deep the calls.
//!
//! A cell may also have a [`Size`]: a value that the main program computes once, which all its ints equal
//! or all its arrays have as their length. That is how `for i := 0 to n - 1 do a[i]` loses its check in a
//! function that sees `n` and `a` only as outer variables.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use tigerc_ir::analysis::{Cfg, Dominators, Groups, LoopForest};
use tigerc_ir::{Declarations, Exit, FuncId, Function, GlobalId, Id, IdVec, Op, Region, Type, Value};

use super::sweep::{Point, Ranges};
use super::{Fact, Interval, Knowledge};
use crate::loops::analysis::Linear;

/// How many phis and selects are looked through for the origins of one value.
const MOST_ORIGINS: usize = 12;
/// A cell whose fact has grown this often is given up on, which keeps solving linear.
const MOST_CHANGES: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Cell {
    /// Named by position.
    Param(FuncId, usize),
    Result(FuncId),
    Memory(Region),
}

impl Cell {
    /// The cell that a value is read from.
    fn source(function: &Function, id: FuncId, value: Value) -> Option<Self> {
        match function[value].op {
            _ if matches!(function[value].ty, Type::Vector(_)) => None,
            Op::Param => function
                .params
                .iter()
                .take(MOST_ORIGINS)
                .position(|&param| param == value)
                .map(|index| Self::Param(id, index)),
            Op::Call(callee) => Some(Self::Result(callee)),
            Op::LoadField(field) => Some(Self::Memory(Region::Field(field))),
            Op::LoadElement(array) => Some(Self::Memory(Region::Elements(array))),
            Op::LoadGlobal(global) => Some(Self::Memory(Region::Global(global))),
            _ => None,
        }
    }
}

/// `symbol + offset`, wrapping, where `symbol` is a value of the main program that is computed at most once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Size {
    pub(super) symbol: Value,
    pub(super) offset: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Agreement {
    /// Nothing with a size has been seen.
    Open,
    On(Size),
    Broken,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Contents {
    fact: Fact,
    size: Agreement,
}

impl Contents {
    const NOTHING: Self = Self { fact: Fact::NONE, size: Agreement::Open };
    const ANYTHING: Self = Self { fact: Fact::ANY, size: Agreement::Broken };

    fn join(self, other: Self) -> Self {
        let size = match (self.size, other.size) {
            (Agreement::Open, only) | (only, Agreement::Open) => only,
            (first, second) if first == second => first,
            _ => Agreement::Broken,
        };
        Self { fact: self.fact.join(other.fact), size }
    }
}

/// What one cell passes to another.
#[derive(Clone, Copy)]
enum Link {
    /// Its fact, met with this one.
    Fact(Fact),
    /// Its size, plus this.
    Size(i64),
}

/// What one function puts in cells.
#[derive(Default)]
pub(super) struct Flows {
    seeds: Vec<(Cell, Contents)>,
    /// From, to and what.
    links: Vec<(Cell, Cell, Link)>,
    /// For the main program: which values are computed at most once.
    runs_once: IdVec<Value, bool>,
}

impl Flows {
    pub(super) fn new(
        declarations: &Declarations,
        id: FuncId,
        function: &Function,
        (cfg, dominators): (&Cfg, &Dominators),
    ) -> Self {
        let mut flows = Self::default();
        if id.index() == 0 {
            flows.runs_once = values_outside_cycles(function, cfg, dominators);
        }
        let inputs = phi_inputs(function, cfg);
        let mut ranges = Ranges::new(function, cfg, dominators, Known::NOTHING);
        ranges.settle(0);
        ranges.report(false, |knowledge, point| {
            let mut send = |value, cell| flows.send(knowledge, id, &inputs, value, cell);
            let (op, args) = match point {
                Point::Value(inst) => (function[inst].op, &function[inst].args),
                Point::End(block) => match &function[block].terminator {
                    end if end.exit == Exit::Return => {
                        return end.args.iter().for_each(|&result| send(result, Cell::Result(id)));
                    }
                    end => match end.exit {
                        Exit::TailCall(callee) => (Op::Call(callee), &end.args),
                        _ => return,
                    },
                },
            };
            match op {
                Op::Call(callee) => {
                    args.iter().enumerate().for_each(|(index, &arg)| send(arg, Cell::Param(callee, index)))
                }
                Op::NewRecord(record) => {
                    let fields = declarations.records[record].fields.iter();
                    fields.zip(args).for_each(|(&field, &arg)| send(arg, Cell::Memory(Region::Field(field))));
                }
                Op::NewArray(array) => send(args[1], Cell::Memory(Region::Elements(array))),
                Op::StoreField(_) | Op::StoreElement(_) | Op::StoreGlobal(_) => {
                    op.effects()
                        .writes
                        .into_iter()
                        .for_each(|region| send(args[args.len() - 1], Cell::Memory(region)));
                }
                _ => {}
            }
            if let (Point::End(_), Op::Call(callee)) = (point, op) {
                flows.links.extend(
                    [Link::Fact(Fact::ANY), Link::Size(0)]
                        .map(|link| (Cell::Result(callee), Cell::Result(id), link)),
                );
            }
        });
        flows
    }

    fn send(
        &mut self,
        knowledge: &Knowledge,
        id: FuncId,
        inputs: &Groups<Value, Value>,
        value: Value,
        cell: Cell,
    ) {
        let (function, local) = (knowledge.function, knowledge.fact(value));
        let mut seed = Contents::NOTHING;
        let origins = origins(function, inputs, value);
        for &origin in &origins {
            match Cell::source(function, id, origin) {
                Some(source) => self.links.push((source, cell, Link::Fact(local))),
                // What is known here of a phi's input may be about a later iteration's value of it.
                None if origin != value && !function[origin].op.is_constant() => {
                    seed.fact = seed.fact.join(local)
                }
                None => seed.fact = seed.fact.join(knowledge.fact(origin).meet(local)),
            }
        }
        let is_symbol = function[value].ty == Type::Int && self.runs_once.get(value) == Some(&true);
        for &origin in if is_symbol { std::slice::from_ref(&value) } else { &origins[..] } {
            let size = self.size_of(function, id, origin, cell);
            seed = seed.join(Contents { size, ..Contents::NOTHING });
        }
        self.seeds.push((cell, seed));
    }

    /// What a value says about the size of the cell that it goes to, adding a link if another cell decides.
    fn size_of(&mut self, function: &Function, id: FuncId, value: Value, cell: Cell) -> Agreement {
        let measure = match function[value].op {
            Op::Nil => return Agreement::Open,
            Op::NewArray(_) => function[value].args[0],
            _ => value,
        };
        let sum = Linear::expand(function, measure, &|_| false);
        let Some(base) = sum.atoms().next() else { return Agreement::Broken };
        if is_symbol(function, &self.runs_once, base) {
            return Agreement::On(Size { symbol: base, offset: sum.constant });
        }
        let Some(source) = Cell::source(function, id, base) else { return Agreement::Broken };
        self.links.push((source, cell, Link::Size(sum.constant)));
        Agreement::Open
    }
}

/// A load of a global is better named by what was stored there.
fn is_symbol(function: &Function, runs_once: &IdVec<Value, bool>, value: Value) -> bool {
    runs_once.get(value) == Some(&true)
        && function[value].ty == Type::Int
        && !matches!(function[value].op, Op::LoadGlobal(_))
}

/// The inputs of each phi.
fn phi_inputs(function: &Function, cfg: &Cfg) -> Groups<Value, Value> {
    let edges = cfg.reverse_postorder().iter().flat_map(|&block| &function[block].terminator.edges);
    let pairs =
        edges.flat_map(|edge| function[edge.target].phis.iter().copied().zip(edge.args.iter().copied()));
    Groups::new(function.values.len(), &pairs.collect::<Vec<_>>())
}

/// Some values, one of which a value always is.
fn origins(function: &Function, inputs: &Groups<Value, Value>, value: Value) -> SmallVec<[Value; 4]> {
    let (mut seen, mut found): (SmallVec<[Value; MOST_ORIGINS]>, _) = (smallvec![value], SmallVec::new());
    let mut index = 0;
    while let Some(&next) = seen.get(index) {
        index += 1;
        let sources = match function[next].op {
            Op::Copy => &function[next].args[..],
            Op::Select(_) => &function[next].args[2..],
            _ => &inputs[next],
        };
        if sources.is_empty() || seen.len() + sources.len() > MOST_ORIGINS {
            found.push(next);
            continue;
        }
        for source in sources {
            if !seen.contains(source) {
                seen.push(*source);
            }
        }
    }
    found
}

/// In any order of the blocks, a cycle through one has an edge that leads back over it.
fn values_outside_cycles(function: &Function, cfg: &Cfg, dominators: &Dominators) -> IdVec<Value, bool> {
    let forest = LoopForest::new(cfg, dominators);
    let (mut is_outside, mut cycles_end) = (IdVec::filled(false, function.values.len()), 0);
    for (position, &block) in forest.order().iter().enumerate() {
        cycles_end =
            cfg.predecessors(block).map(|source| forest.position(source) + 1).fold(cycles_end, usize::max);
        function[block].definitions().for_each(|value| is_outside[value] = cycles_end <= position);
    }
    is_outside
}

/// What every cell holds.
pub(super) struct Cells {
    contents: FxHashMap<Cell, Contents>,
    runs_once: IdVec<Value, bool>,
}

impl Cells {
    /// Joins the flows of all functions, the main program first. Nothing is known of a global that may be
    /// read `unwritten`.
    pub(super) fn solve(mut flows: Vec<Flows>, unwritten: &[GlobalId]) -> Self {
        let mut contents: FxHashMap<Cell, Contents> = FxHashMap::default();
        let mut links: FxHashMap<Cell, (Vec<(Cell, Link)>, u32)> = FxHashMap::default();
        let mut pending = Vec::new();
        let unknown =
            unwritten.iter().map(|&global| (Cell::Memory(Region::Global(global)), Contents::ANYTHING));
        for (cell, seed) in flows.iter().flat_map(|flows| &flows.seeds).copied().chain(unknown) {
            let known = contents.entry(cell).or_insert_with(|| {
                pending.push(cell);
                seed
            });
            *known = known.join(seed);
        }
        for &(from, to, link) in flows.iter().flat_map(|flows| &flows.links) {
            links.entry(from).or_default().0.push((to, link));
        }
        while let Some(cell) = pending.pop() {
            let (Some((targets, visits)), Some(held)) = (links.get_mut(&cell), contents.get_mut(&cell))
            else {
                continue;
            };
            *visits += 1;
            if *visits == MOST_CHANGES {
                *held = Contents::ANYTHING;
            }
            let held = *held;
            for &(target, link) in targets.iter().filter(|_| *visits <= MOST_CHANGES) {
                let known = contents.entry(target).or_insert(Contents::NOTHING);
                let joined = known.join(link.carry(held));
                if std::mem::replace(known, joined) != joined {
                    pending.push(target);
                }
            }
        }
        Self {
            contents,
            runs_once: flows.first_mut().map(|main| std::mem::take(&mut main.runs_once)).unwrap_or_default(),
        }
    }
}

impl Link {
    fn carry(self, held: Contents) -> Contents {
        match (self, held.size) {
            (Self::Fact(local), _) => Contents { fact: held.fact.meet(local), ..Contents::NOTHING },
            (Self::Size(more), Agreement::On(size)) => Contents {
                size: Agreement::On(Size { offset: size.offset.wrapping_add(more), ..size }),
                ..Contents::NOTHING
            },
            (Self::Size(_), size) => Contents { size, ..Contents::NOTHING },
        }
    }
}

/// The cells as one function sees them.
#[derive(Clone, Copy)]
pub(crate) struct Known<'a>(Option<(&'a Cells, FuncId)>);

impl<'a> Known<'a> {
    /// For the analysis of a function by itself.
    pub(crate) const NOTHING: Self = Self(None);

    pub(super) fn new(cells: &'a Cells, id: FuncId) -> Self {
        Self(Some((cells, id)))
    }

    fn contents(self, function: &Function, value: Value) -> Option<&'a Contents> {
        let (cells, id) = self.0?;
        cells.contents.get(&Cell::source(function, id, value)?)
    }

    /// What is known of a value from the cell that it is read from.
    pub(super) fn fact(self, function: &Function, value: Value) -> Fact {
        let known = self.contents(function, value).map(|contents| contents.fact);
        known
            .filter(|fact| function[value].ty == Type::Ref || fact.range != Interval::EMPTY)
            .unwrap_or(Fact::ANY)
    }

    /// The size that an int equals.
    pub(super) fn size(self, function: &Function, value: Value) -> Option<Size> {
        let (cells, id) = self.0.filter(|_| function[value].ty == Type::Int)?;
        let measured = if function[value].op == Op::Length { function[value].args[0] } else { value };
        match self.contents(function, measured).map(|contents| contents.size) {
            Some(Agreement::On(size)) => Some(size),
            _ => (id.index() == 0 && is_symbol(function, &cells.runs_once, value))
                .then_some(Size { symbol: value, offset: 0 }),
        }
    }
}
