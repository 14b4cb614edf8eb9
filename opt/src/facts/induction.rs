//! Induction variables (Appel, section 18.3), found on SSA form as Wolfe does in "Beyond induction
//! variables" (1992).
//!
//! A *basic* variable is a phi of the header that grows by an invariant in each iteration. Any sum of
//! invariant multiples of those is *derived*. Both are described by an [`Evolution`], exact modulo 2^64.

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::{Function, Type, Value};

use super::{Linear, Shape};

/// The value `start + step * k` in iteration `k`, counted from 0. Both parts are invariant.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Evolution {
    pub(crate) start: Linear,
    pub(crate) step: Linear,
}

/// The induction variables of one loop.
pub(crate) struct Induction<'n> {
    pub(crate) shape: Shape<'n>,
    /// Values in the loop to take as invariant, because the pass will compute them ahead of it.
    pub(crate) ahead: FxHashSet<Value>,
    basic: FxHashMap<Value, Evolution>,
}

impl<'n> Induction<'n> {
    pub(crate) fn new(function: &Function, shape: Shape<'n>) -> Self {
        let mut induction = Self { shape, ahead: FxHashSet::default(), basic: FxHashMap::default() };
        induction.find_basic(function);
        induction
    }

    /// Finds the basic variables, of which there may be more once more values are taken as invariant.
    pub(crate) fn find_basic(&mut self, function: &Function) {
        let inputs = self.shape.entry(function).args.iter().zip(self.shape.next_values(function));
        for (&phi, (&first, &next)) in function[self.shape.header].phis.iter().zip(inputs) {
            if function[phi].ty == Type::Int && !self.basic.contains_key(&phi) {
                let step = self.expand(function, next).minus(&Linear::atom(phi));
                if step.atoms().all(|atom| self.is_invariant(atom)) {
                    self.basic.insert(phi, Evolution { start: self.expand(function, first), step });
                }
            }
        }
    }

    pub(crate) fn is_invariant(&self, value: Value) -> bool {
        !self.shape.defines(value) || self.ahead.contains(&value)
    }

    /// Takes an instruction as invariant if it could run ahead of the loop under guards, and says so.
    pub(crate) fn admit(&mut self, function: &Function, inst: Value) -> bool {
        let is_invariant = function[inst].args.iter().all(|&arg| self.is_invariant(arg))
            && self.shape.can_hoist(function, inst);
        if is_invariant {
            self.ahead.insert(inst);
        }
        is_invariant
    }

    /// The value as a sum of invariants and of what the loop computes in other ways.
    pub(crate) fn expand(&self, function: &Function, value: Value) -> Linear {
        Linear::expand(function, value, &|inner| !self.is_invariant(inner))
    }

    /// How a phi of the header evolves, if it is a basic variable.
    pub(crate) fn basic(&self, phi: Value) -> Option<&Evolution> {
        self.basic.get(&phi)
    }

    /// How an int evolves, if it is invariant or an induction variable.
    pub(crate) fn evolution(&self, function: &Function, value: Value) -> Option<Evolution> {
        (function[value].ty == Type::Int).then(|| self.evolution_of_sum(&self.expand(function, value)))?
    }

    /// The same for an expanded sum.
    pub(crate) fn evolution_of_sum(&self, sum: &Linear) -> Option<Evolution> {
        let mut result = Evolution { start: sum.constant.into(), step: Linear::default() };
        for &((first, second), factor) in &sum.terms {
            let (moving, fixed) = match (self.is_invariant(first), second) {
                (true, Some(second)) if !self.is_invariant(second) => (second, Some(first)),
                (true, _) => {
                    result.start.add_term((first, second), factor);
                    continue;
                }
                (false, Some(second)) if !self.is_invariant(second) => return None,
                (false, _) => (first, second),
            };
            let (basic, scale) = (self.basic(moving)?, fixed.map_or(1.into(), Linear::atom).scaled(factor));
            result.start = result.start.plus(&basic.start.times(&scale)?);
            result.step = result.step.plus(&basic.step.times(&scale)?);
        }
        Some(result)
    }
}
