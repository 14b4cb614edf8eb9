//! Finds an access that a pass has moved above the test that it stood behind.
//!
//! An access whose need is [shown](crate::analysis::Guards) is safe where it stands. Any other is *assumed* to be:
//! a pass proved its check needless, from facts that may rest on any test before it. So it may be moved, copied
//! or made anew only as long as it stays behind those tests.
//!
//! A pass may also fold, copy and rewrite tests. A fault is therefore reported only on plain evidence: the test
//! is still there, the access now comes before it, and some path reaches the access past no test like it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Signatures, Site, VerifyError};
use crate::analysis::{Cfg, Dominators, Guards, Need};
use crate::kinds::Kinds;
use crate::text::{instruction_text, terminator_text};
use crate::{Block, Declarations, Function, Op, Value};

/// How many of the nearest tests before an access are remembered.
const MOST_TESTS: usize = 32;

/// A check, a branch, a switch or a select, known by the values that it tests.
type Test = (Value, Value);
/// A block, and a position among its instructions; one past them is its terminator.
type Point = (Block, usize);

/// The accesses that are not shown to be safe where they stand.
pub fn assumed(declarations: &Declarations, signatures: &Signatures, function: &Function) -> Vec<Value> {
    let cfg = Cfg::new(function);
    let kinds = Kinds::new(declarations, signatures, function, cfg.reverse_postorder());
    let safe_from = Guards::new(declarations, &kinds, &cfg, &Dominators::new(&cfg)).survey(function);
    let insts = cfg.reverse_postorder().iter().flat_map(|&block| &function[block].insts).copied();
    insts.filter(|&inst| safe_from[inst].is_none() && Need::of(function, inst).is_some()).collect()
}

/// Where a function's accesses stand among its tests, to compare with after a pass.
pub struct Standing {
    renumberings: u32,
    cfg: Cfg,
    dominators: Dominators,
    tests: FxHashMap<Test, Vec<Point>>,
    /// Each test that guards what follows it, with the nearest such before it.
    chain: Vec<(Test, Option<usize>)>,
    /// Each access, where it is, and its nearest test in the chain.
    accesses: FxHashMap<Need, Vec<(Value, Point, Option<usize>)>>,
}

/// The test at a point, and whether it keeps what follows from running.
fn test_at(function: &Function, (block, position): Point) -> Option<(Test, bool)> {
    let (args, is_guard) = match function[block].insts.get(position).map(|&inst| &function[inst]) {
        Some(inst) if matches!(inst.op, Op::Check(..) | Op::Select(_)) => {
            (&inst.args[..2], inst.args.len() == 2)
        }
        None if function[block].terminator.edges.len() > 1 => (&function[block].terminator.args[..], true),
        _ => return None,
    };
    Some(((*args.iter().min()?, *args.iter().max()?), is_guard))
}

impl Standing {
    /// Looks at a verified function.
    pub fn new(function: &Function) -> Self {
        let cfg = Cfg::new(function);
        let (dominators, renumberings) = (Dominators::new(&cfg), function.renumberings);
        let (mut tests, mut accesses, mut chain) =
            (FxHashMap::<_, Vec<_>>::default(), FxHashMap::<_, Vec<_>>::default(), Vec::new());
        let mut nearest_at_end = FxHashMap::default();
        for &block in dominators.preorder() {
            let mut nearest = dominators.parent(block).and_then(|parent| nearest_at_end[&parent]);
            let mut pass =
                |test, nearest: &mut Option<usize>| chain.push((test, nearest.replace(chain.len())));
            if let &[edge] = cfg.incoming(block)
                && let Some((test, _)) = test_at(function, (edge.source, function[edge.source].insts.len()))
            {
                pass(test, &mut nearest);
            }
            for point in (0..=function[block].insts.len()).map(|position| (block, position)) {
                let inst = function[block].insts.get(point.1).copied();
                if let Some((test, is_guard)) = test_at(function, point) {
                    tests.entry(test).or_default().push(point);
                    if is_guard && inst.is_some() {
                        pass(test, &mut nearest);
                    }
                } else if let Some((inst, need)) =
                    inst.and_then(|inst| Some((inst, Need::of(function, inst)?)))
                {
                    accesses.entry(need).or_default().push((inst, point, nearest));
                }
            }
            nearest_at_end.insert(block, nearest);
        }
        Self { renumberings, cfg, dominators, tests, chain, accesses }
    }

    fn tests_before(&self, nearest: Option<usize>) -> impl Iterator<Item = Test> {
        std::iter::successors(nearest, |&link| self.chain[link].1)
            .take(MOST_TESTS)
            .map(|link| self.chain[link].0)
    }

    /// Checks the same function, verified again after a pass, and gives its standing now.
    pub fn check(
        &self,
        declarations: &Declarations,
        signatures: &Signatures,
        function: &Function,
    ) -> Result<Self, VerifyError> {
        let now = Self::new(function);
        if now.renumberings != self.renumberings {
            return Ok(now);
        }
        let assumed: FxHashSet<Value> = assumed(declarations, signatures, function).into_iter().collect();
        let faults = now.accesses.iter().filter_map(|(need, accesses)| {
            let before = self.accesses.get(need)?;
            let present: FxHashSet<Value> = accesses.iter().map(|access| access.0).collect();
            let known: FxHashSet<Value> = before.iter().map(|access| access.0).collect();
            let stands_in = |inst| known.contains(inst) || !known.is_subset(&present);
            let mut suspects =
                accesses.iter().filter(|(inst, ..)| assumed.contains(inst) && stands_in(inst)).peekable();
            suspects.peek()?;
            // Only a test before every such access can be what the need rested on.
            let mut tests: Vec<Test> = self.tests_before(before[0].2).collect();
            before[1..]
                .iter()
                .for_each(|access| tests.retain(|&test| self.tests_before(access.2).any(|it| it == test)));
            suspects.find_map(|&(inst, point, nearest)| {
                let mut left = tests.iter().filter(|&&test| now.tests_before(nearest).all(|it| it != test));
                Some((inst, left.find_map(|&test| now.overtaken(self, function, point, test))?))
            })
        });
        let Some((inst, (block, position))) = faults.min() else { return Ok(now) };
        let text = |inst| instruction_text(declarations, signatures, function, inst);
        let test = function[block]
            .insts
            .get(position)
            .map_or_else(|| terminator_text(declarations, signatures, function, block), |&test| text(test));
        let message = format!(
            "`{}` was moved above `{test:.200}`, and nothing shows that it is safe there",
            text(inst)
        );
        Err(VerifyError { function: function.name.clone(), site: Site::Value(inst), message })
    }

    /// Where a test is, if an access at `point` now runs ahead of it.
    fn overtaken(&self, before: &Self, function: &Function, point: Point, test: Test) -> Option<Point> {
        let places = self.tests.get(&test).filter(|places| places.len() >= before.tests[&test].len())?;
        let follows = |place: &&Point| {
            if place.0 == point.0 { place.1 > point.1 } else { self.dominators.dominates(point.0, place.0) }
        };
        let &place = places.iter().find(follows)?;
        // A test that is new may be a copy of this one, on other values.
        let may_guard = |point| {
            test_at(function, point)
                .is_some_and(|(it, is_guard)| is_guard && (it == test || !before.tests.contains_key(&it)))
        };
        let (mut pending, mut seen) = (vec![point], FxHashSet::default());
        while let Some((block, end)) = pending.pop() {
            if (0..end).any(|position| may_guard((block, position))) {
                continue;
            }
            if block == Block::ENTRY {
                return Some(place);
            }
            let sources = self.cfg.predecessors(block).filter(|&source| seen.insert(source));
            pending.extend(sources.map(|source| (source, function[source].insts.len() + 1)));
        }
        None
    }
}
