//! Brings loops into the [one form](crate::facts::Nests) that every loop pass sees, and cleans up after such a pass.

use std::mem::take;

use smallvec::SmallVec;
use tigerc_ir::analysis::{Cfg, Incoming};
use tigerc_ir::{Block, Edge, Exit, Function, Op, Operands, Substitution, Terminator, ssa};

use super::{edge_mut, replace_trivial_phis};
use crate::facts::Nests;
use crate::{Changed, Context};

/// Puts the loops in shape and runs a pass on them, unless there are none. If the pass changes control flow, it may
/// leave variables and copies behind.
pub(crate) fn with_nests(
    function: &mut Function,
    context: &mut Context,
    pass: impl FnOnce(&mut Function, &Nests, &mut Context) -> Changed,
) -> Changed {
    let mut shaped = Changed::Nothing;
    let nests = match context.known::<Nests>() {
        Some(nests) => nests,
        None if !context.cfg(function).has_cycle() => return Changed::Nothing,
        None => {
            shaped = shape_loops(function, context);
            context.cached(|context| Nests::new(function, context))
        }
    };
    let changed = pass(function, &nests, context);
    if changed == Changed::ControlFlow {
        tidy(function);
        context.invalidate();
    }
    changed | shaped
}

fn shape_loops(function: &mut Function, context: &mut Context) -> Changed {
    let (cfg, forest) = (context.cfg(function), context.loops(function));
    let mut changed = Changed::instructions_if(remove_copies(function, &cfg));
    for id in forest.loops() {
        let header = forest.header(id);
        let (back, entries): (SmallVec<[Incoming; 2]>, SmallVec<[Incoming; 2]>) =
            cfg.incoming(header).iter().copied().partition(|edge| forest.contains(id, edge.source));
        if entries.len() > 1 || function[entries[0].source].terminator.exit != Exit::Jump {
            funnel(function, header, &entries);
        }
        if back.len() > 1 {
            funnel(function, header, &back);
        }
    }
    changed |= Changed::control_flow_if(function.blocks.len() != cfg.block_count());
    if changed != Changed::Nothing {
        context.invalidate();
    }
    changed
}

/// Leads some edges to a header through one new block.
fn funnel(function: &mut Function, header: Block, edges: &[Incoming]) {
    let middle = function.add_block();
    let inputs: Vec<Operands> = edges.iter().map(|&edge| take(&mut edge_mut(function, edge).args)).collect();
    let mut onward = inputs[0].clone();
    for (index, passed) in onward.iter_mut().enumerate() {
        if inputs.iter().any(|args| args[index] != *passed) {
            let model = function[header].phis[index];
            *passed = function.add_phi(middle, function[model].ty);
            function[*passed].name = function[model].name;
            for (&edge, args) in edges.iter().zip(&inputs) {
                edge_mut(function, edge).args.push(args[index]);
            }
        }
    }
    edges.iter().for_each(|&edge| edge_mut(function, edge).target = middle);
    let location = function[edges[0].source].terminator.location;
    function[middle].terminator = Terminator::jump(Edge::with(header, &onward), location);
}

fn remove_copies(function: &mut Function, cfg: &Cfg) -> bool {
    let mut replaced = Substitution::default();
    let insts = cfg.reverse_postorder().iter().flat_map(|&block| &function[block].insts);
    insts
        .filter(|&&inst| matches!(function[inst].op, Op::Copy))
        .for_each(|&copy| replaced.replace(copy, function[copy].args[0]));
    replace_trivial_phis(function, cfg, &mut replaced);
    replaced.apply(function)
}

/// Restores SSA form, removes copies and phis with one input, and joins straight chains of blocks. Unlike
/// `simplify-cfg` it keeps preheaders, which the next pass would only have to add again.
pub(crate) fn tidy(function: &mut Function) {
    ssa::construct(function);
    let cfg = Cfg::new(function);
    function.clear_unreachable_blocks(&cfg);
    remove_copies(function, &cfg);
    for &block in cfg.reverse_postorder() {
        while function[block].terminator.exit == Exit::Jump {
            let next = function[block].terminator.edges[0].target;
            if cfg.incoming(next).len() > 1 || !function[next].phis.is_empty() {
                break;
            }
            let joined = take(&mut function[next]);
            function[block].insts.extend(joined.insts);
            function[block].terminator = joined.terminator;
        }
    }
}
