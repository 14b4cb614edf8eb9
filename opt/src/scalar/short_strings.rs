//! Carries strings of at most one byte through phis as their codes: a form of unboxing (Leroy, "Unboxed objects
//! and polymorphic typing", 1992). A scanner's `c := getchar()` loop then tests and switches on an int.
//!
//! A phi qualifies unless some input is neither a short string nor a phi that qualifies.

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Declarations, Function, Op, Type, Value};

use crate::edit::{edge_mut, rewrite};
use crate::facts::{Use, User, edge_of, instructions, uses};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("short-strings", "carry one-byte strings through phis as ints", run).without_summaries();

fn run(function: &mut Function, context: &mut Context) -> Changed {
    if !instructions(function).any(|inst| function[inst].op == Op::ShortString) {
        return Changed::Nothing;
    }
    let (cfg, declarations) = (context.cfg(function), context.declarations());
    let rejected = rejected_phis(function, &cfg, declarations);
    let mut unboxed = Vec::new();
    for &block in cfg.reverse_postorder() {
        let mut strings = Vec::new();
        for (index, phi) in function[block].phis.clone().into_iter().enumerate() {
            if function[phi].ty == Type::Ref && !rejected.contains(&phi) {
                let location = function[phi].location;
                let code = function.create(Op::Phi, &[], Type::Int, location);
                function[block].phis[index] = code;
                rewrite(function, phi, Op::ShortString, &[code]);
                strings.push(phi);
                unboxed.push((block, index));
                context.trace.did("phis unboxed", location, "a string of at most one byte is kept as an int");
            }
        }
        function[block].insts.splice(0..0, strings);
    }
    for &(block, index) in &unboxed {
        for &edge in cfg.incoming(block) {
            let string = edge_of(function, edge).args[index];
            edge_mut(function, edge).args[index] = match function[string].op {
                Op::String(literal) => {
                    function.int(declarations.strings[literal].first().map_or(-1, |&byte| byte.into()))
                }
                _ => function[string].args[0],
            };
        }
    }
    Changed::instructions_if(!unboxed.is_empty())
}

fn rejected_phis(function: &Function, cfg: &Cfg, declarations: &Declarations) -> FxHashSet<Value> {
    let mut users: FxHashMap<Value, Vec<Value>> = FxHashMap::default();
    let mut pending = Vec::new();
    uses(function, cfg.reverse_postorder().iter().copied()).for_each(|Use { value, user, .. }| {
        match (user, function[value].op) {
            (User::Inst(..) | User::Exit(_), _) | (_, Op::ShortString) => {}
            _ if function[value].ty != Type::Ref => {}
            (_, Op::String(literal)) if declarations.strings[literal].len() <= 1 => {}
            (User::Phi(phi, _), Op::Phi) => users.entry(value).or_default().push(phi),
            (User::Phi(phi, _), _) => pending.push(phi),
        }
    });
    let mut rejected = FxHashSet::default();
    while let Some(phi) = pending.pop() {
        rejected.insert(phi);
        pending.extend(users.remove(&phi).unwrap_or_default());
    }
    rejected
}
