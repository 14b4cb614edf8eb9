//! Scalar replacement of records (Muchnick, section 12.2; Choi and others, "Escape analysis for Java", 1999).
//!
//! A record that is only ever the base of loads and stores does not escape, so its fields become variables,
//! and then SSA values. That can free a record that was stored in it, such as an enclosing function's frame,
//! so there are several rounds.

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Declarations, Function, Id, IdVec, Op, Type, Value, Variable};

use crate::edit::{crowded, rewrite};
use crate::facts::{Use, User, uses};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("scalar-replace", "keep the fields of records that do not escape in registers", run)
        .without_summaries();

const MOST_ROUNDS: usize = 4;

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let (cfg, declarations) = (context.cfg(function), context.declarations());
    let mut changed = Changed::Nothing;
    for _ in 0..MOST_ROUNDS {
        let insts = cfg.reverse_postorder().iter().flat_map(|&block| &function[block].insts).copied();
        let records: Vec<Value> =
            insts.filter(|&inst| matches!(function[inst].op, Op::NewRecord(_))).collect();
        if records.is_empty() {
            break;
        }
        let mut escapes = escapes(function, &cfg, declarations);
        for &record in records.iter().filter(|&&record| function[record].args.len() > crowded::MOST_DEAR) {
            escapes[record] = Some("too wide");
        }
        if records.iter().all(|&record| escapes[record].is_some()) {
            for (record, reason) in records.into_iter().filter_map(|record| Some((record, escapes[record]?)))
            {
                context
                    .trace
                    .missed(function[record].location, || format!("record allocated: it is {reason}"));
            }
            break;
        }
        let mut first_variables = IdVec::filled(None, function.values.len());
        for record in records.into_iter().filter(|&record| escapes[record].is_none()) {
            let location = function[record].location;
            first_variables[record] = Some(function.variables.len());
            for field in function[record].args.clone() {
                function.add_variable(function[field].ty, None, location);
            }
            context.trace.did("records replaced", location, "record not allocated: it does not escape");
        }
        use_variables(function, &cfg, declarations, &first_variables);
        tigerc_ir::ssa::construct(function);
        changed = Changed::Instructions;
    }
    changed
}

/// For each record, one way in which it escapes.
fn escapes(
    function: &Function,
    cfg: &Cfg,
    declarations: &Declarations,
) -> IdVec<Value, Option<&'static str>> {
    let mut escapes = IdVec::filled(None, function.values.len());
    let is_record = |each: &Use| matches!(function[each.value].op, Op::NewRecord(_));
    uses(function, cfg.reverse_postorder().iter().copied()).filter(is_record).for_each(
        |Use { value, user, .. }| {
            escapes[value] = Some(match user {
                User::Inst(inst, index) => match (function[inst].op, function[value].op) {
                    (Op::LoadField(field) | Op::StoreField(field), Op::NewRecord(record))
                        if index == 0 && declarations.has_field(record, field) =>
                    {
                        return;
                    }
                    (Op::Call(_), _) => "passed to a call",
                    (Op::Compare(_) | Op::Select(_) | Op::Check(..) | Op::Copy | Op::Narrow(_), _) => {
                        "compared or chosen"
                    }
                    _ => "stored in memory",
                },
                User::Exit(_) => "returned, passed on or compared",
                User::Phi(..) => "merged with another at a join",
            });
        },
    );
    escapes
}

fn use_variables(
    function: &mut Function,
    cfg: &Cfg,
    declarations: &Declarations,
    first_variables: &IdVec<Value, Option<usize>>,
) {
    for &block in cfg.reverse_postorder() {
        for inst in std::mem::take(&mut function[block].insts) {
            let (op, args, location) =
                (function[inst].op, function[inst].args.clone(), function[inst].location);
            if let Some(first) = first_variables[inst] {
                for (index, field) in args.into_iter().enumerate() {
                    function.append(
                        block,
                        Op::Set(Variable::new(first + index)),
                        &[field],
                        Type::Void,
                        location,
                    );
                }
                continue;
            }
            if let Op::LoadField(field) | Op::StoreField(field) = op
                && let Some(first) = first_variables[args[0]]
            {
                let variable = Variable::new(first + declarations.fields[field].index as usize);
                rewrite(
                    function,
                    inst,
                    if args.len() == 1 { Op::Get(variable) } else { Op::Set(variable) },
                    &args[1..],
                );
            }
            function[block].insts.push(inst);
        }
    }
}
