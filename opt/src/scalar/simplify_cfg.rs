//! Tidies the control-flow graph, after the algorithm *Clean* (Cooper and Torczon, *Engineering a Compiler*,
//! section 10.2): folds branches with one outcome, cuts what follows an exit, steps over empty blocks, and
//! merges a block into its only predecessor.

use std::mem::take;

use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::Trace;
use tigerc_ir::{
    Block, BlockData, Builtin, Cond, Edge, Exit, Function, IdVec, Op, Substitution, Terminator, Value,
};

use crate::edit::keep_only_edge;
use crate::facts::{Fact, switch_edge};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("simplify-cfg", "fold branches, skip empty blocks and merge chains of blocks", run)
        .without_summaries();

const MOST_ROUNDS: usize = 3;
/// An empty join stays if stepping over it would repeat more phi inputs than this on each edge.
const MOST_REPEATED_INPUTS: usize = 16;

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let (mut changed, mut has_new_operands) = (Changed::Nothing, false);
    for _ in 0..MOST_ROUNDS {
        if fold_exits(function, &context.cfg(function), context.trace) {
            context.invalidate();
            (changed, has_new_operands) = (Changed::ControlFlow, true);
        }
        let cfg = context.cfg(function);
        let mut graph = Graph::new(function, &cfg);
        let (skipped, merged) = (graph.skip_empty_blocks(), graph.merge_chains());
        let Graph { replaced, found_constant, .. } = graph;
        let removed_phis = replaced.apply(function);
        context.trace.count("empty blocks skipped", skipped);
        context.trace.count("blocks merged", merged);
        if skipped + merged > 0 {
            context.invalidate();
        }
        has_new_operands |= removed_phis;
        changed |= Changed::control_flow_if(skipped + merged > 0) | Changed::instructions_if(removed_phis);
        // A phi that went may have left a constant in a test.
        if !found_constant {
            break;
        }
    }
    if !has_new_operands {
        context.only_tidied();
    }
    changed
}

fn fold_exits(function: &mut Function, cfg: &Cfg, trace: &mut Trace) -> bool {
    let mut changed = false;
    for &block in cfg.reverse_postorder() {
        let data = &function[block];
        let ending = data.insts.iter().position(|&inst| ends_program(function, inst));
        if let Some(last) =
            ending.filter(|&last| last + 1 < data.insts.len() || data.terminator.exit != Exit::Unreachable)
        {
            let location = function[data.insts[last]].location;
            trace.did("dead ends cut", location, "what follows is deleted: the program ends here");
            function[block].insts.truncate(last + 1);
            function[block].terminator = Terminator::new(Exit::Unreachable, &[], [], location);
            changed = true;
        } else if let Some(edge) = only_outcome(function, &data.terminator) {
            trace.did("branches folded", data.terminator.location, "branch removed: it has one outcome");
            keep_only_edge(function, block, edge);
            changed = true;
        }
    }
    changed
}

/// The outcome of a comparison, if the operands' own operations settle it.
fn outcome(function: &Function, cond: Cond, args: &[Value]) -> Option<bool> {
    let is_plain = |&arg: &Value| {
        function[arg].op.is_constant() || matches!(function[arg].op, Op::NewRecord(_) | Op::NewArray(_))
    };
    args.iter().all(is_plain).then(|| Fact::compare(function, cond, args[0], args[1]))?
}

fn ends_program(function: &Function, inst: Value) -> bool {
    let args = &function[inst].args;
    match function[inst].op {
        Op::Check(cond, _) => outcome(function, cond, args) == Some(false),
        op => matches!(op, Op::Builtin(Builtin::Exit)),
    }
}

fn only_outcome(function: &Function, terminator: &Terminator) -> Option<usize> {
    let decided = match &terminator.exit {
        &Exit::Branch(cond) => outcome(function, cond, &terminator.args).map(|holds| usize::from(!holds)),
        Exit::Switch(cases) => function.as_int(terminator.args[0]).map(|number| switch_edge(cases, number)),
        _ => return None,
    };
    let first = &terminator.edges[0];
    decided.or(terminator
        .edges
        .iter()
        .all(|edge| edge.target == first.target && edge.args == first.args)
        .then_some(0))
}

/// A graph being edited. `cfg` is how it was, and only the counts of incoming edges are kept up to date.
struct Graph<'a> {
    function: &'a mut Function,
    cfg: &'a Cfg,
    in_degrees: IdVec<Block, usize>,
    replaced: Substitution,
    found_constant: bool,
}

impl<'a> Graph<'a> {
    fn new(function: &'a mut Function, cfg: &'a Cfg) -> Self {
        let in_degrees = function.blocks.ids().map(|block| cfg.incoming(block).len()).collect();
        Self { function, cfg, in_degrees, replaced: Substitution::default(), found_constant: false }
    }

    /// Whether the block only jumps on. One before a loop header stays if it is the loop's way in, or the join
    /// of its ways round, since the loop passes would only put it back.
    fn is_needless(&self, block: Block) -> bool {
        let (data, cfg) = (&self.function[block], self.cfg);
        if block == Block::ENTRY || !data.insts.is_empty() || data.terminator.exit != Exit::Jump {
            return false;
        }
        let target = data.terminator.edges[0].target;
        let retreats = |source| cfg.position(source) >= cfg.position(target);
        !cfg.predecessors(target).next_back().is_some_and(retreats)
            || (retreats(block) && cfg.incoming(block).len() == 1)
    }

    /// The needless blocks whose phis are used only on their own way out.
    fn skippable_joins(&self) -> IdVec<Block, bool> {
        let mut use_counts: Option<IdVec<Value, u32>> = None;
        let mut is_skippable = IdVec::filled(false, self.cfg.block_count());
        for &block in self.cfg.reverse_postorder() {
            let data = &self.function[block];
            if !data.phis.is_empty() && data.phis.len() <= MOST_REPEATED_INPUTS && self.is_needless(block) {
                let counts =
                    use_counts.get_or_insert_with(|| self.function.use_counts(self.cfg.reverse_postorder()));
                let own_uses = |phi| data.terminator.uses().filter(|&arg| arg == phi).count();
                is_skippable[block] = data.phis.iter().all(|&phi| counts[phi] as usize == own_uses(phi));
            }
        }
        is_skippable
    }

    /// Works in postorder, so that an empty block's own edge already leads past the empty blocks after it.
    fn skip_empty_blocks(&mut self) -> usize {
        let mut is_skipped = self.skippable_joins();
        let mut skipped = 0;
        for &block in self.cfg.reverse_postorder().iter().rev() {
            let before = skipped;
            for (index, &target) in self.cfg.successors(block).iter().enumerate() {
                if is_skipped[target] && self.cfg.position(target) > self.cfg.position(block) {
                    self.bypass(block, index);
                    skipped += 1;
                }
            }
            let terminator = &self.function[block].terminator;
            if let Some(edge) = (skipped > before).then(|| only_outcome(self.function, terminator)).flatten()
            {
                terminator.successors().for_each(|target| self.in_degrees[target] -= 1);
                self.in_degrees[terminator.edges[edge].target] += 1;
                keep_only_edge(self.function, block, edge);
            }
            let data = &self.function[block];
            is_skipped[block] = (is_skipped[block] || data.phis.is_empty())
                && self.is_needless(block)
                && (self.in_degrees[block] == 1
                    || data.terminator.edges[0].args.len() <= MOST_REPEATED_INPUTS);
        }
        skipped
    }

    fn bypass(&mut self, block: Block, index: usize) {
        let edge = &self.function[block].terminator.edges[index];
        let empty = edge.target;
        let mut onward = self.function[empty].terminator.edges[0].clone();
        onward.weight = edge.weight;
        for arg in &mut onward.args {
            *arg = self.function[empty]
                .phis
                .iter()
                .position(|phi| phi == arg)
                .map_or(*arg, |input| edge.args[input]);
        }
        self.in_degrees[empty] -= 1;
        if self.in_degrees[empty] == 0 {
            self.function[empty] = BlockData::default();
        } else {
            self.in_degrees[onward.target] += 1;
        }
        self.function[block].terminator.edges[index] = onward;
    }

    /// Also removes the phis of every block that has one way in.
    fn merge_chains(&mut self) -> usize {
        let mut merged = 0;
        for &block in self.cfg.reverse_postorder() {
            while let &[Edge { target, .. }] = &self.function[block].terminator.edges[..]
                && self.function[block].terminator.exit == Exit::Jump
                && self.in_degrees[target] == 1
                && target != block
            {
                self.replace_lone_phis(block);
                let absorbed = take(&mut self.function[target]);
                self.function[block].insts.extend(absorbed.insts);
                self.function[block].terminator = absorbed.terminator;
                merged += 1;
            }
            self.replace_lone_phis(block);
        }
        merged
    }

    fn replace_lone_phis(&mut self, source: Block) {
        for edge in
            self.function[source].terminator.edges.iter().filter(|edge| self.in_degrees[edge.target] == 1)
        {
            for (&phi, &input) in self.function[edge.target].phis.iter().zip(&edge.args) {
                self.replaced.replace(phi, input);
                self.found_constant |= self.function[input].op.is_constant();
            }
        }
    }
}
