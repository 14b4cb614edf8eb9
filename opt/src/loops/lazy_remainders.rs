//! Takes the division off the chain of a modular recurrence, such as a hash or a linear congruential generator.
//!
//! In `h := (h * k + c) % p`, each iteration waits for a whole remainder. If the loop needs `h` for nothing else, any
//! small enough `x` that is congruent to it will do, and one is had by folding its high bits down (Crandall and
//! Pomerance, *Prime Numbers*, section 9.2.3):
//!
//! ```text
//! x := (x & mask) * k + c + (x >> 48) * (k * 2^48 % p)
//! ```
//! The remainder is left to whatever uses it after the loop. Nothing may be negative, since then its sign would matter.

use tigerc_ir::BinaryOp::{Add, And, Mul, Rem, Shr};
use tigerc_ir::{Block, Builder, Function, Op, Value};

use crate::facts::{Interval, User, operands_of, with_constant};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("lazy-remainders", "reduce a modular recurrence fully only after its loop", run)
        .without_summaries();

// With these limits each `x` is below 2^61.
const LOW_BITS: u32 = 48;
const MOST_FACTOR: i64 = 1 << 12;
const MOST_TERM: i64 = 1 << 40;

/// `remainder = (phi * factor + term) % modulus`, which `phi` takes next.
struct Recurrence {
    header: Block,
    block: Block,
    phi: Value,
    product: Value,
    sum: Value,
    term: Value,
    remainder: Value,
    factor: i64,
    modulus: i64,
}

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let cfg = context.cfg(function);
    let blocks = cfg.reverse_postorder().iter().filter(|_| cfg.has_cycle());
    let insts = blocks.flat_map(|&block| function[block].insts.iter().map(move |&inst| (block, inst)));
    let mut found: Vec<_> = insts.filter_map(|(block, inst)| recurrence(function, block, inst)).collect();
    found.retain_mut(|recurrence| {
        let (location, verdict) =
            (function[recurrence.remainder].location, judge(function, recurrence, context));
        match verdict {
            Ok(()) => {
                context.trace.did("remainders put off", location, "remainder taken only after the loop")
            }
            Err(why) => {
                context.trace.missed(location, || format!("remainder taken in each iteration: {why}"))
            }
        }
        verdict.is_ok()
    });
    for recurrence in &found {
        let congruent = fold(function, recurrence);
        let place = function[recurrence.header]
            .phis
            .iter()
            .position(|&phi| phi == recurrence.phi)
            .expect("it is the header's");
        for edge in cfg.incoming(recurrence.header) {
            let input = &mut function[edge.source].terminator.edges[edge.index as usize].args[place];
            if *input == recurrence.remainder {
                *input = congruent;
            }
        }
    }
    Changed::instructions_if(!found.is_empty())
}

fn recurrence(function: &Function, block: Block, remainder: Value) -> Option<Recurrence> {
    let (sum, modulus) = with_constant(function, remainder, Rem)?;
    let (left, right) = operands_of(function, sum, Add)?;
    [(left, right), (right, left)].into_iter().find_map(|(product, term)| {
        let (phi, factor) = with_constant(function, product, Mul)?;
        let is_wanted = function[phi].op == Op::Phi
            && (2..=MOST_FACTOR).contains(&factor)
            && (3..=MOST_TERM).contains(&modulus)
            && modulus.count_ones() > 1;
        is_wanted.then_some(Recurrence {
            header: block,
            block,
            phi,
            product,
            sum,
            term,
            remainder,
            factor,
            modulus,
        })
    })
}

/// Also finds the header.
fn judge(
    function: &Function,
    recurrence: &mut Recurrence,
    context: &mut Context,
) -> Result<(), &'static str> {
    let (uses, loops) = (context.uses(function), context.loops(function));
    let around = loops
        .innermost(recurrence.block)
        .filter(|&around| function[loops.header(around)].phis.contains(&recurrence.phi));
    let around = around.ok_or("it is not carried round its own loop")?;
    recurrence.header = loops.header(around);
    let is_carried = |user: User| matches!(user, User::Phi(phi, _) if phi == recurrence.phi);
    let is_after = |user: User, block: Block| match user {
        User::Phi(_, edge) => !loops.contains(around, function[block].terminator.edges[edge as usize].target),
        _ => !loops.contains(around, block),
    };
    let results = &uses[recurrence.remainder];
    if [recurrence.phi, recurrence.product, recurrence.sum].iter().any(|&value| uses[value].len() > 1)
        || !results.iter().all(|each| is_carried(each.user) || is_after(each.user, each.block))
        || !results.iter().any(|each| is_carried(each.user))
    {
        return Err("the loop uses it");
    }
    let facts = context.facts(function);
    let is_moderate = |value: Value| {
        facts[value].range.is_natural() && Interval::new(0, MOST_TERM).contains(facts[value].range.high)
    };
    if is_moderate(recurrence.phi) && is_moderate(recurrence.term) {
        Ok(())
    } else {
        Err("a term may be negative or huge")
    }
}

/// Puts the new `x` before the remainder, and makes it the dividend.
fn fold(function: &mut Function, recurrence: &Recurrence) -> Value {
    let &Recurrence { block, phi, term, remainder, factor, modulus, .. } = recurrence;
    let position =
        function[block].insts.iter().position(|&inst| inst == remainder).expect("it is in its block");
    let (rest, location) = (function[block].insts.split_off(position), function[remainder].location);
    let mut builder = Builder::new(function, block, location);
    let (low, high) =
        (builder.binary_with(And, phi, (1 << LOW_BITS) - 1), builder.binary_with(Shr, phi, LOW_BITS.into()));
    let (low, high) = (
        builder.binary_with(Mul, low, factor),
        builder.binary_with(Mul, high, (factor << LOW_BITS) % modulus),
    );
    let sum = builder.binary(Add, low, term);
    let congruent = builder.binary(Add, sum, high);
    function[remainder].args[0] = congruent;
    function[block].insts.extend(rest);
    congruent
}
