//! Guards that let the iterations of a nest run in another order: no check fails anywhere in the rectangle,
//! and no two iterations that change places touch one element (Wolf and Lam, "A data locality optimizing
//! algorithm", 1991: the nest is *fully permutable*).
//!
//! Rows may be ragged or shared, so short loops ahead of the nest look at each row once.

use rustc_hash::FxHashMap;
use tigerc_ir::{BinaryOp, Cond, Function, Op, Operands, Value};

use super::pair::{Pair, Refusal};
use crate::edit::{Emitter, SAFE_FACTOR};
use crate::facts::{Access, Evolution, Linear};

/// The outer and the inner loop, as positions in arrays of two.
pub(crate) const OUTER: usize = 0;
pub(crate) const INNER: usize = 1;

/// `start + steps[OUTER] * j + steps[INNER] * k` in iteration `(j, k)`.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Plane {
    start: Linear,
    pub(crate) steps: [Linear; 2],
}

/// A test to make ahead of the nest.
enum Guard {
    /// A check whose operands vary along this loop at most.
    Check(Value, usize),
    /// A bounds check whose length varies along this loop at most, and whose index is affine.
    Bounds(Value, usize, Plane),
    /// The subscript takes each value once: it steps by one along this loop, and further along the other.
    Injective(Plane, usize),
    /// Two arrays differ in all iterations.
    Apart([Value; 2]),
}

/// What a nest's checks and subscripts depend on.
pub(crate) struct Survey<'a, 'n> {
    pair: &'a Pair<'n>,
    /// For each value that the indices and unwritten memory determine: the loops along which it varies.
    varies: FxHashMap<Value, [bool; 2]>,
    guards: Vec<Guard>,
}

impl<'a, 'n> Survey<'a, 'n> {
    pub(crate) fn new(function: &Function, pair: &'a Pair<'n>) -> Self {
        let mut survey = Self { pair, varies: FxHashMap::default(), guards: Vec::new() };
        let (outer, inner) = (pair.outer.shape, pair.inner.shape);
        let indices = function[outer.header].phis.iter().filter(|&&phi| pair.outer.basic(phi).is_some());
        survey.varies.extend(indices.map(|&phi| (phi, [true, false])));
        let indices = function[inner.header].phis.iter().filter(|&&phi| pair.is_inner_index(phi));
        survey.varies.extend(indices.map(|&phi| (phi, [false, true])));
        for inst in outer.insts(function).filter(|&inst| !pair.outer.is_invariant(inst)) {
            if outer.can_hoist(function, inst) {
                survey.varies.extend(survey.varies_with(&function[inst].args).map(|loops| (inst, loops)));
            }
        }
        survey
    }

    /// The loops along which some values vary, unless one depends on what the nest computes.
    pub(crate) fn varies_with(&self, values: &[Value]) -> Option<[bool; 2]> {
        let varying = values.iter().filter(|&&value| !self.pair.outer.is_invariant(value));
        varying
            .map(|value| self.varies.get(value))
            .try_fold([false; 2], |all, own| Some([all[0] || own?[0], all[1] || own?[1]]))
    }

    /// A subscript, if it is affine in both indices.
    pub(crate) fn plane(&self, function: &Function, value: Value) -> Option<Plane> {
        let Pair { outer, inner, .. } = self.pair;
        self.varies_with(&[value])?;
        let along_inner = inner.evolution_of_sum(&outer.expand(function, value))?;
        let along_outer = outer.evolution_of_sum(&along_inner.start)?;
        let is_fixed = along_inner.step.atoms().all(|atom| outer.is_invariant(atom));
        is_fixed.then_some(Plane { start: along_outer.start, steps: [along_outer.step, along_inner.step] })
    }

    /// Plans the guard for a check.
    pub(crate) fn add_check(&mut self, function: &Function, check: Value) -> Result<(), Refusal> {
        let only_loop = |values: &[Value]| {
            self.varies_with(values)
                .filter(|loops| loops != &[true; 2])
                .map(|loops| usize::from(loops[INNER]))
        };
        let args = &function[check].args;
        let guard = match (only_loop(args), only_loop(&args[1..]), function[check].op) {
            (Some(along), ..) => Some(Guard::Check(check, along)),
            (_, Some(along), Op::Check(Cond::Ult, _)) => {
                self.plane(function, args[0]).map(|index| Guard::Bounds(check, along, index))
            }
            _ => None,
        };
        self.guards.push(guard.ok_or("a check cannot be made ahead of the nest")?);
        Ok(())
    }

    /// Plans the guard for two accesses that may be to one array, one of them a store.
    pub(crate) fn add_conflict(
        &mut self,
        function: &Function,
        first: &Access,
        second: &Access,
    ) -> Result<(), Refusal> {
        let [own, other] = [first, second].map(|access| self.plane(function, function[access.inst].args[1]));
        // An access outside the inner loop may be repeated for each inner iteration, and so see its stores.
        let are_inner = [first, second].iter().all(|access| self.pair.inner.shape.defines(access.inst));
        if let Some(plane) = own.filter(|own| are_inner && Some(own) == other.as_ref()) {
            let steps = [OUTER, INNER].map(|along| plane.steps[along].as_constant());
            match steps {
                // They meet only within one iteration of one of the loops, whose order stays.
                [Some(0), Some(step)] | [Some(step), Some(0)] if step != 0 && i16::try_from(step).is_ok() => {
                    return Ok(());
                }
                [Some(1), _] | [_, Some(1)] => {
                    self.guards
                        .push(Guard::Injective(plane, if steps[OUTER] == Some(1) { OUTER } else { INNER }));
                    return Ok(());
                }
                _ => {}
            }
        }
        let arrays = [first.array.min(second.array), first.array.max(second.array)];
        let is_simple = |&array: &Value| self.varies_with(&[array]).is_some_and(|loops| loops != [true; 2]);
        let matrices = arrays
            .map(|array| matches!(function[array].op, Op::LoadElement(_)).then(|| function[array].args[0]));
        let are_rows_of_one = matrices[0].is_some()
            && matrices[0] == matrices[1]
            && !arrays.iter().any(|&array| self.pair.outer.is_invariant(array));
        if arrays[0] == arrays[1] || are_rows_of_one || !arrays.iter().all(is_simple) {
            return Err("iterations that would change places may touch one element");
        }
        if !self.guards.iter().any(|known| matches!(known, Guard::Apart(known) if *known == arrays)) {
            self.guards.push(Guard::Apart(arrays));
        }
        Ok(())
    }

    /// Emits the guards, for loops whose last iterations are `lasts`.
    pub(crate) fn emit(&self, emitter: &mut Emitter, lasts: [Value; 2]) {
        for along in [OUTER, INNER] {
            self.for_each(emitter, along, lasts, |emitter, iteration| {
                for guard in &self.guards {
                    match guard {
                        Guard::Check(check, own) if *own == along => {
                            self.probe(emitter, *check, iteration);
                        }
                        Guard::Bounds(check, own, index) if *own == along => {
                            let length = self.probe(emitter, emitter.function[*check].args[1], iteration);
                            let start = index
                                .start
                                .plus(&emitter.product(&index.steps[along], &Linear::atom(iteration)));
                            let across = Evolution { start, step: index.steps[1 - along].clone() };
                            emitter.require_in_bounds(&across, 0, &Linear::atom(lasts[1 - along]), length);
                        }
                        _ => {}
                    }
                }
                Vec::new()
            });
        }
        for guard in &self.guards {
            match guard {
                Guard::Injective(plane, along) => {
                    let stride = &plane.steps[1 - along];
                    emitter.require_relation(&(Cond::Gt, stride.clone(), Linear::atom(lasts[*along])));
                    emitter.require_relation(&(Cond::Le, stride.clone(), SAFE_FACTOR.into()));
                }
                Guard::Apart(arrays) => self.emit_apart(emitter, *arrays, lasts),
                _ => {}
            }
        }
    }

    fn emit_apart(&self, emitter: &mut Emitter, arrays: [Value; 2], lasts: [Value; 2]) {
        let loops = arrays.map(|array| {
            self.varies_with(&[array]).and_then(|loops| loops.iter().position(|&varies| varies))
        });
        if let [Some(along), Some(other)] = loops
            && along == other
        {
            // Comparing every row with every row must not take longer than the nest does.
            emitter.require_relation(&(
                Cond::Le,
                Linear::atom(lasts[along]),
                Linear::atom(lasts[1 - along]).scaled(2),
            ));
        }
        let each = |emitter: &mut Emitter, side: usize, body: &mut dyn FnMut(&mut Emitter, Value)| match loops
            [side]
        {
            Some(along) => self.for_each(emitter, along, lasts, |emitter, iteration| {
                let array = self.probe(emitter, arrays[side], iteration);
                body(emitter, array);
                Vec::new()
            }),
            None => body(emitter, emitter.value(arrays[side])),
        };
        each(emitter, 0, &mut |emitter, first| {
            each(emitter, 1, &mut |emitter, second| emitter.require(Cond::Ne, first, second))
        });
    }

    fn for_each(
        &self,
        emitter: &mut Emitter,
        along: usize,
        lasts: [Value; 2],
        body: impl FnOnce(&mut Emitter, Value) -> Vec<Value>,
    ) {
        let (zero, end) = (emitter.int(0), emitter.binary_with(BinaryOp::Add, lasts[along], 1));
        emitter.count((zero, end, 1), &[], |emitter, iteration, _| body(emitter, iteration));
    }

    /// Computes a value that varies along one loop, for one iteration of it.
    fn probe(&self, emitter: &mut Emitter, value: Value, iteration: Value) -> Value {
        self.probe_with(emitter, value, iteration, &mut FxHashMap::default())
    }

    fn probe_with(
        &self,
        emitter: &mut Emitter,
        value: Value,
        iteration: Value,
        done: &mut FxHashMap<Value, Value>,
    ) -> Value {
        if self.pair.outer.is_invariant(value) {
            return emitter.value(value);
        }
        let result = match (done.get(&value), self.pair.outer.basic(value).or(self.pair.inner.basic(value))) {
            (Some(&known), _) => known,
            (_, Some(index)) => emitter.at(index, &Linear::atom(iteration)),
            _ => {
                let args = emitter.function[value].args.clone();
                let args: Operands =
                    args.iter().map(|&arg| self.probe_with(emitter, arg, iteration, done)).collect();
                emitter.speculate(value, &args)
            }
        };
        done.insert(value, result);
        result
    }
}

/// Whether an instruction is a check.
pub(crate) fn is_check(function: &Function, inst: Value) -> bool {
    matches!(function[inst].op, Op::Check(..))
}
