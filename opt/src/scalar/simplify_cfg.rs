//! Tidies the control-flow graph, after the algorithm *Clean* (Cooper and Torczon, *Engineering a Compiler*,
//! section 10.2): folds branches with one outcome, cuts what follows an exit, steps over empty blocks, and
//! merges a block into its only predecessor.

use std::mem::take;

use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::Trace;
use tigerc_ir::{Block, Builtin, Exit, Function, IdVec, Op, Substitution, Terminator, Value};

use super::copy_prop::replace_trivial_phis;
use crate::analysis::fact::Fact;
use crate::edit::{keep_only_edge, switch_edge};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("simplify-cfg", "fold branches, skip empty blocks and merge chains of blocks", run)
        .without_summaries();

const MOST_ROUNDS: usize = 4;
/// An empty join stays if stepping over it would repeat more phi inputs than this on each edge.
const MOST_REPEATED_INPUTS: usize = 16;

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let mut changed = Changed::Nothing;
    for _ in 0..MOST_ROUNDS {
        let mut round = Changed::Nothing;
        for step in [fold_exits, merge_chains, skip_empty_blocks] {
            let cfg = context.cfg(function);
            function.clear_unreachable_blocks(&cfg);
            let outcome = step(function, &cfg, context.trace);
            if outcome == Changed::ControlFlow {
                context.invalidate();
            }
            round |= outcome;
        }
        if round == Changed::Nothing {
            break;
        }
        changed |= round;
    }
    changed
}

fn fold_exits(function: &mut Function, cfg: &Cfg, trace: &mut Trace) -> Changed {
    let mut changed = false;
    for &block in cfg.reverse_postorder() {
        let data = &function[block];
        let ending = data.insts.iter().position(|&inst| ends_program(function, inst));
        if let Some(last) =
            ending.filter(|&last| last + 1 < data.insts.len() || data.terminator.exit != Exit::Unreachable)
        {
            let location = function[data.insts[last]].location;
            trace.done("dead ends cut", location, || {
                "what follows is deleted: the program ends here".to_owned()
            });
            function[block].insts.truncate(last + 1);
            function[block].terminator = Terminator::new(Exit::Unreachable, &[], [], location);
            changed = true;
        } else if let Some(edge) = only_outcome(function, &data.terminator) {
            trace.done("branches folded", data.terminator.location, || {
                "branch removed: it has one outcome".to_owned()
            });
            keep_only_edge(function, block, edge);
            changed = true;
        }
    }
    Changed::control_flow_if(changed)
}

fn ends_program(function: &Function, inst: Value) -> bool {
    let operand = |index: usize| Fact::of_op(function[function[inst].args[index]].op);
    match function[inst].op {
        Op::Check(cond, _) => Fact::compare(cond, operand(0), operand(1)) == Fact::int(0),
        op => op == Op::Builtin(Builtin::Exit),
    }
}

fn only_outcome(function: &Function, terminator: &Terminator) -> Option<usize> {
    let operand = |index: usize| Fact::of_op(function[terminator.args[index]].op);
    let decided = match &terminator.exit {
        &Exit::Branch(cond) => {
            Fact::compare(cond, operand(0), operand(1)).as_int().map(|truth| usize::from(truth == 0))
        }
        Exit::Switch(cases) => operand(0).as_int().map(|number| switch_edge(cases, number)),
        _ => return None,
    };
    let first = &terminator.edges[0];
    decided.or(terminator
        .edges
        .iter()
        .all(|edge| edge.target == first.target && edge.args == first.args)
        .then_some(0))
}

fn merge_chains(function: &mut Function, cfg: &Cfg, trace: &mut Trace) -> Changed {
    // A block with one predecessor loses its phis here, so it can then be merged.
    let mut replaced = Substitution::default();
    replace_trivial_phis(function, cfg, &mut replaced);
    let changed = Changed::instructions_if(replaced.apply(function));
    let mut merged = 0;
    for &block in cfg.reverse_postorder() {
        while function[block].terminator.exit == Exit::Jump {
            let next = function[block].terminator.edges[0].target;
            if cfg.incoming(next).len() != 1 {
                break;
            }
            let absorbed = take(&mut function[next]);
            function[block].insts.extend(absorbed.insts);
            function[block].terminator = absorbed.terminator;
            merged += 1;
        }
    }
    trace.count("blocks merged", merged);
    changed | Changed::control_flow_if(merged > 0)
}

/// Works in postorder, so that an empty block's own edge already leads past the empty blocks after it.
fn skip_empty_blocks(function: &mut Function, cfg: &Cfg, trace: &mut Trace) -> Changed {
    let is_empty = |function: &Function, block: Block| {
        block != Block::ENTRY
            && function[block].insts.is_empty()
            && function[block].terminator.exit == Exit::Jump
    };
    let mut use_counts: Option<IdVec<Value, u32>> = None;
    let mut is_skipped = IdVec::filled(false, cfg.block_count());
    for &block in cfg.reverse_postorder().iter().filter(|&&block| is_empty(function, block)) {
        let (phis, onward) = (&function[block].phis, &function[block].terminator.edges[0]);
        // A join before a loop header stays, as the loop's one way in or its one way round.
        let retreats = |source| cfg.position(source) >= cfg.position(onward.target);
        let is_join = cfg.incoming(block).len() > 1;
        if is_join
            && (onward.args.len() > MOST_REPEATED_INPUTS || cfg.predecessors(onward.target).any(retreats))
        {
            continue;
        }
        is_skipped[block] = phis.iter().all(|&phi| {
            let counts = use_counts.get_or_insert_with(|| function.use_counts(cfg.reverse_postorder()));
            counts[phi] as usize == onward.args.iter().filter(|&&arg| arg == phi).count()
        });
    }
    let mut skipped = 0;
    for &block in cfg.reverse_postorder().iter().rev() {
        for index in 0..function[block].terminator.edges.len() {
            let edge = &function[block].terminator.edges[index];
            let (phis, onward) = (&function[edge.target].phis, &function[edge.target].terminator.edges);
            if !is_skipped[edge.target] || cfg.position(edge.target) <= cfg.position(block) {
                continue;
            }
            let mut bypass = onward[0].clone();
            bypass.weight = edge.weight;
            for arg in &mut bypass.args {
                *arg = phis.iter().position(|phi| phi == arg).map_or(*arg, |input| edge.args[input]);
            }
            // The empty block's edge may have gained inputs since it was chosen.
            if cfg.incoming(edge.target).len() == 1 || bypass.args.len() <= MOST_REPEATED_INPUTS {
                function[block].terminator.edges[index] = bypass;
                skipped += 1;
            }
        }
    }
    trace.count("empty blocks skipped", skipped);
    Changed::control_flow_if(skipped > 0)
}
