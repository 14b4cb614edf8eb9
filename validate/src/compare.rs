//! Compares two modules: the one function that a pass changed, or else all of them.

use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::{FuncId, Module, kinds};

use crate::program::{Pair, Side};
use crate::prove::Prover;
use crate::{Error, Options, Proof, Verdict, replay};

/// What may have changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// This function, which must do the same for any arguments and memory.
    Function(FuncId),
    /// Anything, on the strength of facts about the whole program.
    Module,
    /// The programs come from different files.
    Programs,
}

/// Compares two verified programs. The second must do what the first does, on every input on which the first meets
/// the needs of its instructions.
pub fn programs(before: &Module, after: &Module, options: &Options) -> Result<Verdict, Error> {
    options.try_solver()?;
    options.threads()?.install(|| {
        let [before, after] = [before, after].map(|module| {
            let mut module = module.clone();
            kinds::infer(&mut module);
            module
        });
        let pair = Pair::new(&before, &after, before.declarations.files == after.declarations.files);
        match replay::whole_program(&pair, &options.input) {
            Some(difference) => Ok(Verdict::Differs(difference)),
            None => solve(&pair, Scope::Programs, options),
        }
    })
}

/// Checks one step of the optimizer.
pub(crate) fn step(
    before: &Module,
    after: &Module,
    scope: Scope,
    options: &Options,
) -> Result<Verdict, Error> {
    let pair = Pair::new(before, after, true);
    let verdict = solve(&pair, scope, options)?;
    // One real run goes past any bound, and trusts no analysis.
    let is_settled = matches!(verdict, Verdict::Differs(_)) || verdict == Verdict::Proved(Proof::default());
    let difference = if is_settled { None } else { replay::whole_program(&pair, &options.input) };
    Ok(difference.map_or(verdict, Verdict::Differs))
}

fn solve(pair: &Pair, scope: Scope, options: &Options) -> Result<Verdict, Error> {
    let now = Instant::now();
    let deadline =
        now.checked_add(options.timeout).unwrap_or(now + std::time::Duration::from_secs(u32::MAX.into()));
    let prover = Prover { pair, options, scope, deadline };
    if let Scope::Function(id) = scope {
        return prover.functions([id; 2], &FxHashSet::default());
    }
    let mut verdict = function_by_function(&prover)?;
    if let Verdict::Proved(proof) = &mut verdict {
        match crate::bounds::assumptions(pair.program(Side::Before), pair.program(Side::After)) {
            Some(assumptions) => proof.include(Proof { bound: None, assumptions }),
            None => return Ok(Verdict::Unknown(crate::Reason::Unmodelled("bounds that no analysis finds"))),
        }
    }
    Ok(verdict)
}

/// Each function is compared with its namesake, callees first, taking for granted that the functions it calls agree.
/// One that cannot be proved is expanded into its callers instead, where more is known. Only the main program must agree.
fn function_by_function(prover: &Prover) -> Result<Verdict, Error> {
    let (before, after) = (prover.pair.program(Side::Before), prover.pair.program(Side::After));
    let (mut live, mut pending) = (FxHashSet::default(), vec![after.module.main()]);
    while let Some(id) = pending.pop() {
        if live.insert(id) {
            pending.extend(after.calls.callees(id));
        }
    }
    let callees_first = before.calls.components().iter().flatten().filter(|&&id| id != before.module.main());
    let mut order: Vec<[FuncId; 2]> =
        callees_first.filter_map(|&id| prover.pair.counterparts(Side::Before, id)).collect();
    order.retain(|ids| live.contains(&ids[1]));

    let (mut unproved, mut proofs) = (FxHashSet::default(), FxHashMap::<FuncId, Proof>::default());
    let is_open = |ids: &&[FuncId; 2], proofs: &FxHashMap<_, _>, unproved: &FxHashSet<String>| {
        !proofs.contains_key(&ids[0]) && !unproved.contains(before.name(ids[0]))
    };
    while let Some(&ids) = order.iter().find(|ids| is_open(ids, &proofs, &unproved)) {
        if let Verdict::Proved(proof) = prover.functions(ids, &unproved)? {
            proofs.insert(ids[0], proof);
            continue;
        }
        unproved.insert(before.name(ids[0]).to_owned());
        // A proof that took this function for granted is void. Those that did call it on both sides.
        let is_below = |&id: &FuncId| before.calls.component_of(id) < before.calls.component_of(ids[0]);
        proofs.retain(|id, _| is_below(id));
    }
    let mut verdict = prover.functions([before.module.main(); 2], &unproved)?;
    if let Verdict::Proved(whole) = &mut verdict {
        proofs.into_values().for_each(|proof| whole.include(proof));
    }
    Ok(verdict)
}
