//! Tail recursion modulo cons (Wadler, "Listlessness is better than laziness", 1984; Bour, Clément and Scherer,
//! "Tail modulo cons", 2021): a function that returns a new record around its own result becomes a loop.
//!
//! ```text
//! return list{head = x, tail = f(rest)}        cell = list{head = x, tail = nil}; fill(cell); loop with rest
//! return y                                     fill(y); return first
//! ```
//! `fill` puts its operand in the last cell's hole, or makes it the first if there is no cell yet. The cells
//! are reachable from nowhere else until the function returns, so nobody sees them change.

use tigerc_ir::{Block, Builder, Cond, Edge, Exit, FieldId, Function, Op, Type, Value};

use super::recursion::{can_precede, open_loop, separate_returns};
use crate::edit::rewrite;
use crate::facts::{Site, own_calls, uses};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("tail-cons", "turn recursion that builds a list into a loop", run);

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let (id, calls) = (context.id(), context.calls());
    // In a larger group, a tail call to another member would start to use stack.
    if function.result != Type::Ref
        || !function.result_kind.may_be_nil()
        || !calls.is_recursive(id)
        || calls.components()[calls.component_of(id)].len() > 1
    {
        return Changed::Nothing;
    }
    let sites = own_calls(function, &context.cfg(function), id);
    if sites.windows(2).any(|pair| pair[0].block == pair[1].block) {
        return Changed::Nothing;
    }
    let changed = separate_returns(function, &sites, context);
    let holes: Vec<Option<FieldId>> = sites.iter().map(|&site| hole(function, site, context)).collect();
    let Some(&field) = holes.iter().flatten().next() else { return changed };
    let leaves = |block: &Block| {
        matches!(function[*block].terminator.exit, Exit::Return | Exit::TailCall(_))
            && function.callees(*block).all(|callee| callee != id)
    };
    let exits: Vec<Block> =
        context.cfg(function).reverse_postorder().iter().copied().filter(leaves).collect();
    if exits.is_empty() || holes.iter().any(|&hole| hole != Some(field)) {
        let reason =
            if exits.is_empty() { "it has no base case" } else { "its calls do not all fill one field" };
        context.trace.missed(function.location, || format!("recursion kept: {reason}"));
        return changed;
    }

    let nil = function.nil();
    let (header, [first, last]) = open_loop(function, [Some(nil); 2]);
    let list = List { field, first: first.unwrap_or(nil), last: last.unwrap_or(nil), nil };
    let moved = |block| if block == Block::ENTRY { header } else { block };
    for site in sites {
        let site = Site { block: moved(site.block), ..site };
        context.trace.did(
            "calls made loops",
            site.location(function),
            "list-building call turned into a loop",
        );
        let (args, cell) = (site.args(function).clone(), function[site.block].terminator.args[0]);
        site.inst(function).into_iter().for_each(|call| rewrite(function, call, Op::Copy, &[nil]));
        list.fill(function, site.block, cell, |builder, first| {
            builder.jump(Edge::with(header, &[&args[..], &[first, cell]].concat()))
        });
    }
    for block in exits.into_iter().map(moved) {
        function.undo_tail_call(block, Type::Ref);
        list.fill(function, block, function[block].terminator.args[0], |builder, first| {
            builder.ret(Some(first))
        });
    }
    Changed::ControlFlow
}

/// The field, if the call's result goes only into one field of the new record that is then returned.
fn hole(function: &Function, site: Site, context: &mut Context) -> Option<FieldId> {
    let (call, data) = (site.inst(function)?, &function[site.block]);
    let &cell = data.terminator.args.first().filter(|_| data.terminator.exit == Exit::Return)?;
    let Op::NewRecord(record) = function[cell].op else { return None };
    let later = &data.insts[site.position + 1..];
    let count = |value: Value| uses(function, [site.block]).filter(|each| each.value == value).count();
    let is_simple = count(call) == 1
        && count(cell) == 1
        && later.iter().all(|&inst| can_precede(function, inst, site, context));
    let index = function[cell].args.iter().position(|&arg| arg == call).filter(|_| is_simple)?;
    let declarations = context.declarations();
    Some(declarations.records[record].fields[index])
        .filter(|&field| declarations.fields[field].kind.may_be_nil())
}

struct List {
    field: FieldId,
    first: Value,
    last: Value,
    nil: Value,
}

impl List {
    /// Ends a block by adding to the list, and then calls `finish` with the list's start on each way on.
    fn fill(
        &self,
        function: &mut Function,
        block: Block,
        value: Value,
        finish: impl Fn(&mut Builder, Value),
    ) {
        let location = function[block].terminator.location;
        let (onward, start, join) = (function.add_block(), function.add_block(), function.add_block());
        let first = function.add_phi(join, Type::Ref);
        let mut builder = Builder::new(function, block, location);
        builder.branch(Cond::Ne, self.last, self.nil, Edge::to(onward), Edge::to(start));
        builder.block = start;
        builder.jump(Edge::with(join, &[value]));
        builder.block = onward;
        builder.emit(Op::StoreField(self.field), &[self.last, value], Type::Void);
        builder.jump(Edge::with(join, &[self.first]));
        builder.block = join;
        finish(&mut builder, first);
    }
}
