//! A loop body as one sequence, with its branches turned into predicates (Allen, Kennedy, Porterfield and
//! Warren, "Conversion of control dependence to data dependence", 1983). This is only a view: the function
//! does not change.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use tigerc_ir::{Block, Cond, Exit, Function, Op, Value};

use super::{Shape, staying_condition};

/// When a block runs or an edge is taken, within one iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Predicate {
    Test(Cond, Value, Value),
    /// Both of two earlier [`Flat::predicates`].
    Both(usize, usize),
    Either(usize, usize),
}

/// The value of the first arm whose predicate holds, or else the default.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub(crate) arms: SmallVec<[(Predicate, Value); 1]>,
    pub(crate) default: Value,
}

/// The body of a loop that is acyclic inside and has one exit.
#[derive(Default)]
pub(crate) struct Flat {
    pub(crate) predicates: Vec<Predicate>,
    /// Its instructions and the phis that are not the header's, each with its predicate if it has one.
    pub(crate) steps: Vec<(Value, Option<Predicate>)>,
    merges: FxHashMap<Value, Choice>,
}

impl Flat {
    pub(crate) fn new(function: &Function, shape: Shape) -> Result<Self, &'static str> {
        if !shape.is_acyclic_inside() {
            return Err("it has a cycle inside");
        }
        if shape.blocks.iter().any(|&block| matches!(function[block].terminator.exit, Exit::Switch(_))) {
            return Err("it has a switch");
        }
        let (mut flat, mut guards) = (Self::default(), FxHashMap::<Block, Option<Predicate>>::default());
        for &block in shape.blocks {
            let incoming = if block == shape.header { &[] } else { shape.nests.cfg.incoming(block) };
            let mut taken = Vec::new();
            for edge in incoming {
                let test = function[edge.source]
                    .terminator
                    .condition(edge.index as usize)
                    .filter(|_| staying_condition(function, shape, edge.source).is_none());
                taken.push(
                    match (
                        guards[&edge.source],
                        test.map(|(cond, left, right)| Predicate::Test(cond, left, right)),
                    ) {
                        (Some(guard), Some(test)) => Some(Predicate::Both(flat.keep(guard), flat.keep(test))),
                        (guard, test) => guard.or(test),
                    },
                );
            }
            let either = |first, second| Predicate::Either(flat.keep(first), flat.keep(second));
            let guard = taken.iter().flatten().copied().reduce(either).filter(|_| !shape.always_runs(block));
            guards.insert(block, guard);
            for (place, &phi) in function[block].phis.iter().enumerate().filter(|_| block != shape.header) {
                let inputs = incoming
                    .iter()
                    .map(|edge| function[edge.source].terminator.edges[edge.index as usize].args[place]);
                flat.merges.insert(phi, merge(taken.iter().copied().zip(inputs).collect()));
                flat.steps.push((phi, guard));
            }
            flat.steps.extend(function[block].insts.iter().map(|&inst| (inst, guard)));
        }
        Ok(flat)
    }

    fn keep(&mut self, predicate: Predicate) -> usize {
        self.predicates.push(predicate);
        self.predicates.len() - 1
    }

    /// A select or a phi of the body, as a choice.
    pub(crate) fn choice(&self, function: &Function, value: Value) -> Option<Choice> {
        let args = &function[value].args;
        match function[value].op {
            Op::Select(cond) => Some(Choice {
                arms: smallvec![(Predicate::Test(cond, args[0], args[1]), args[2])],
                default: args[3],
            }),
            _ => self.merges.get(&value).cloned(),
        }
    }

    /// Whether a predicate tests a value that `is_marked`.
    pub(crate) fn tests_any(&self, predicate: Predicate, is_marked: &impl Fn(Value) -> bool) -> bool {
        let mut verdicts: Vec<bool> = Vec::new();
        let judge = |predicate, verdicts: &[bool]| match predicate {
            Predicate::Test(_, left, right) => is_marked(left) || is_marked(right),
            Predicate::Both(first, second) | Predicate::Either(first, second) => {
                verdicts[first] || verdicts[second]
            }
        };
        if !matches!(predicate, Predicate::Test(..)) {
            self.predicates.iter().for_each(|&earlier| verdicts.push(judge(earlier, &verdicts)));
        }
        judge(predicate, &verdicts)
    }
}

/// The inputs' predicates exclude one another, so one of them, best a compound one, need not be computed.
fn merge(mut inputs: Vec<(Option<Predicate>, Value)>) -> Choice {
    let dropped = inputs.iter().rposition(|input| !matches!(input.0, Some(Predicate::Test(..))));
    let default = inputs.remove(dropped.unwrap_or(inputs.len() - 1)).1;
    let arms = inputs
        .into_iter()
        .filter(|input| input.1 != default)
        .filter_map(|(taken, value)| Some((taken?, value)));
    Choice { arms: arms.collect(), default }
}
