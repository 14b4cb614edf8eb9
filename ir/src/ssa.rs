//! Into SSA form, and back out of it for chosen values.
//!
//! [`construct`] is the algorithm of Cytron, Ferrante, Rosen, Wegman and Zadeck (Appel, section 19.1): phis
//! go on the iterated dominance frontier of each variable's writes, then a walk of the dominator tree
//! renames. The result is pruned with no liveness of the whole function, which would be quadratic. A variable
//! with a short life gets phis only where it is live. Another gets none outside its *scope*, the subtree in which
//! it is always written before it is read, and those that nothing reads are dropped afterwards.
//!
//! A pass that copies blocks calls [`demote`] on the values that would get two definitions, makes its
//! copies, and calls [`construct`] again.

use std::mem::{replace, take};

use smallvec::SmallVec;

use crate::analysis::{Cfg, Dominators, Frontiers, Groups, Visit};
use crate::{Block, Function, Id, IdVec, Op, Substitution, Type, Value, Variable};

/// A life is short if it spans at most this many edges for each access.
const SHORT_LIFE: usize = 8;

/// Replaces every variable with SSA values. Says whether there were any. The graph is unchanged.
pub fn construct(function: &mut Function) -> bool {
    if function.variables.is_empty() {
        return false;
    }
    let cfg = Cfg::new(function);
    function.clear_unreachable_blocks(&cfg);
    let dominators = Dominators::new(&cfg);
    let first_new_value = function.values.len();
    let phis = place_phis(function, &cfg, &dominators);
    rename(function, &dominators, &phis);
    prune_phis(function, &cfg, first_new_value);
    function.variables = IdVec::new();
    true
}

/// Where each variable is accessed.
struct Accesses {
    writes: Groups<Variable, Block>,
    /// The blocks that read it before they write it.
    exposed_reads: Groups<Variable, Block>,
}

impl Accesses {
    fn new(function: &Function, cfg: &Cfg) -> Self {
        let count = function.variables.len();
        let (mut writes, mut exposed_reads) = (Vec::new(), Vec::new());
        let mut last_written = IdVec::filled(None, count);
        for &block in cfg.reverse_postorder() {
            for &value in &function[block].insts {
                match function[value].op {
                    Op::Get(variable) if last_written[variable] != Some(block) => {
                        exposed_reads.push((variable, block))
                    }
                    Op::Set(variable) if last_written[variable].replace(block) != Some(block) => {
                        writes.push((variable, block));
                    }
                    _ => {}
                }
            }
        }
        Self { writes: Groups::new(count, &writes), exposed_reads: Groups::new(count, &exposed_reads) }
    }

    /// Marks the blocks where a variable is live on entry or is written, unless there are many for its accesses.
    fn mark_short_life(
        &self,
        variable: Variable,
        cfg: &Cfg,
        marks: &mut IdVec<Block, Option<Variable>>,
    ) -> bool {
        let (writes, reads) = (&self.writes[variable], &self.exposed_reads[variable]);
        writes.iter().chain(reads).for_each(|&block| marks[block] = Some(variable));
        let mut budget = SHORT_LIFE * (writes.len() + reads.len());
        let mut live_in: SmallVec<[Block; 16]> = reads.into();
        while let Some(block) = live_in.pop() {
            let Some(rest) = budget.checked_sub(cfg.incoming(block).len()) else { return false };
            budget = rest;
            live_in.extend(
                cfg.predecessors(block).filter(|&before| marks[before].replace(variable) != Some(variable)),
            );
        }
        true
    }

    /// A block that dominates every access, and on entry to which the variable is dead.
    fn scope(
        &self,
        function: &Function,
        variable: Variable,
        (cfg, dominators): (&Cfg, &Dominators),
        visited: &mut IdVec<Block, Option<Variable>>,
    ) -> Block {
        let (writes, reads) = (&self.writes[variable], &self.exposed_reads[variable]);
        let accesses = writes.iter().chain(reads).copied();
        let top =
            accesses.reduce(|top, block| dominators.common_dominator(top, block)).unwrap_or(Block::ENTRY);
        let starts_with_write = writes.first() == Some(&top) && reads.first() != Some(&top);
        if starts_with_write || function.variables[variable].is_demoted {
            return top;
        }
        writes.iter().for_each(|&block| visited[block] = Some(variable));
        let mut live_in = reads.to_vec();
        while let Some(block) = live_in.pop() {
            if block == top {
                return Block::ENTRY;
            }
            live_in.extend(
                cfg.predecessors(block).filter(|&before| visited[before].replace(variable) != Some(variable)),
            );
        }
        top
    }
}

/// The variables whose phis would have more than `inputs_per_access` inputs for each block that accesses them.
pub fn dear_variables(function: &Function, inputs_per_access: usize) -> Vec<Variable> {
    let cfg = Cfg::new(function);
    let accesses = Accesses::new(function, &cfg);
    let allowance = |variable| {
        inputs_per_access * (accesses.writes[variable].len() + accesses.exposed_reads[variable].len())
    };
    let mut inputs = IdVec::filled(0, function.variables.len());
    find_joins(function, &accesses, (&cfg, &Dominators::new(&cfg)), |variable, join| {
        inputs[variable] += cfg.incoming(join).len();
        inputs[variable] <= allowance(variable)
    });
    inputs.ids().filter(|&variable| inputs[variable] > allowance(variable)).collect()
}

/// Shows `visit` each variable and each block where it needs a phi, and looks past that block if it says to.
fn find_joins(
    function: &Function,
    accesses: &Accesses,
    (cfg, dominators): (&Cfg, &Dominators),
    mut visit: impl FnMut(Variable, Block) -> bool,
) {
    let frontiers = Frontiers::new(cfg, dominators);
    let mut visited = IdVec::filled(None, cfg.block_count());
    let (mut has_phi_for, mut is_live) = (visited.clone(), visited.clone());
    let mut pending = Vec::new();
    for variable in function.variables.ids().filter(|&variable| !accesses.exposed_reads[variable].is_empty())
    {
        let is_short = accesses.mark_short_life(variable, cfg, &mut is_live);
        let scope = (!is_short).then(|| accesses.scope(function, variable, (cfg, dominators), &mut visited));
        pending.extend_from_slice(&accesses.writes[variable]);
        while let Some(block) = pending.pop() {
            for &join in &frontiers[block] {
                let is_wanted = scope.map_or(is_live[join] == Some(variable), |scope| {
                    join != scope && dominators.dominates(scope, join)
                });
                if is_wanted && has_phi_for[join].replace(variable) != Some(variable) && visit(variable, join)
                {
                    pending.push(join);
                }
            }
        }
    }
}

fn place_phis(
    function: &mut Function,
    cfg: &Cfg,
    dominators: &Dominators,
) -> Groups<Block, (Variable, Value)> {
    let mut joins = Vec::new();
    find_joins(function, &Accesses::new(function, cfg), (cfg, dominators), |variable, join| {
        joins.push((variable, join));
        true
    });
    let add_phi = |(variable, join): (Variable, Block)| {
        let phi = function.add_phi(join, function.variables[variable].ty);
        function[phi].name = function.variables[variable].name;
        function[phi].kind = function.variables[variable].kind.or_nil();
        function[phi].location = function.variables[variable].location;
        (join, (variable, phi))
    };
    Groups::new(cfg.block_count(), &joins.into_iter().map(add_phi).collect::<Vec<_>>())
}

fn rename(function: &mut Function, dominators: &Dominators, phis: &Groups<Block, (Variable, Value)>) {
    let mut current: IdVec<Variable, Value> =
        function.variables.ids().map(|variable| function.zero(function.variables[variable].ty)).collect();
    let mut overwritten: Vec<(Variable, Value)> = Vec::new();
    let mut marks = Vec::new();
    let mut reads = Substitution::default();
    for visit in dominators.walk() {
        let Visit::Enter(block) = visit else {
            for (variable, value) in overwritten.drain(marks.pop().unwrap_or(0)..).rev() {
                current[variable] = value;
            }
            continue;
        };
        marks.push(overwritten.len());
        for &(variable, phi) in &phis[block] {
            overwritten.push((variable, replace(&mut current[variable], phi)));
        }
        let mut insts = take(&mut function[block].insts);
        insts.retain(|&inst| {
            match function[inst].op {
                Op::Get(variable) => reads.replace(inst, current[variable]),
                Op::Set(variable) => {
                    let value = reads.resolve(function[inst].args[0]);
                    if function[value].name.is_none() && !function[value].op.is_constant() {
                        function[value].name = function.variables[variable].name;
                    }
                    overwritten.push((variable, replace(&mut current[variable], value)));
                }
                _ => return true,
            }
            false
        });
        function[block].insts = insts;
        for edge in &mut function[block].terminator.edges {
            edge.args.extend(phis[edge.target].iter().map(|&(variable, _)| current[variable]));
        }
    }
    reads.apply(function);
}

/// Drops the new phis whose values reach nothing but other new phis.
fn prune_phis(function: &mut Function, cfg: &Cfg, first_new_value: usize) {
    let mut unread: IdVec<Value, Option<(Block, usize)>> = IdVec::filled(None, function.values.len());
    let mut pending = Vec::new();
    for &block in cfg.reverse_postorder() {
        for (index, &phi) in function[block].phis.iter().enumerate() {
            unread[phi] = (phi.index() >= first_new_value).then_some((block, index));
        }
    }
    for &block in cfg.reverse_postorder() {
        let data = &function[block];
        let operands = data.insts.iter().flat_map(|&inst| &function[inst].args).chain(&data.terminator.args);
        let old_phi_inputs = data.terminator.edges.iter().flat_map(|edge| {
            let inputs = function[edge.target].phis.iter().zip(&edge.args);
            inputs.filter(|(phi, _)| phi.index() < first_new_value).map(|(_, input)| input)
        });
        pending.extend(operands.chain(old_phi_inputs).filter_map(|&value| unread[value].take()));
    }
    while let Some((block, index)) = pending.pop() {
        for edge in cfg.incoming(block) {
            let input = function[edge.source].terminator.edges[edge.index as usize].args[index];
            pending.extend(unread[input].take());
        }
    }
    function.retain_phis(|phi| unread.get(phi).is_none_or(Option::is_none));
}

/// Routes some uses through variables: those of a value defined in one block and used in another, where
/// `crosses(defining block, using block)` holds. A phi's input is used in the block that its edge leaves.
pub fn demote(function: &mut Function, cfg: &Cfg, mut crosses: impl FnMut(Block, Block) -> bool) {
    let homes = function.defining_blocks(cfg.reverse_postorder());
    let mut variables: IdVec<Value, Option<Variable>> = IdVec::filled(None, function.values.len());
    let mut last_read: IdVec<Value, Option<(Block, Value)>> = IdVec::filled(None, function.values.len());
    let mut writers = Vec::new();
    for &block in cfg.reverse_postorder() {
        let mut reads = Vec::new();
        let mut route = |function: &mut Function, value: Value| {
            let Some(home) = homes[value].filter(|&home| home != block && crosses(home, block)) else {
                return value;
            };
            if let Some((_, read)) = last_read[value].filter(|&(reader, _)| reader == block) {
                return read;
            }
            let (ty, name, location) = (function[value].ty, function[value].name, function[value].location);
            let variable = *variables[value].get_or_insert_with(|| {
                writers.push((home, value));
                function.add_variable(ty, name, location)
            });
            function.variables[variable].is_demoted = true;
            let read = function.create(Op::Get(variable), &[], ty, location);
            last_read[value] = Some((block, read));
            reads.push(read);
            read
        };
        let mut data = take(&mut function[block]);
        for &inst in &data.insts {
            for index in 0..function[inst].args.len() {
                function[inst].args[index] = route(function, function[inst].args[index]);
            }
        }
        data.terminator.uses_mut().for_each(|value| *value = route(function, *value));
        data.insts.splice(0..0, reads);
        function[block] = data;
    }
    for (home, value) in writers {
        if let Some(variable) = variables[value] {
            function.append(home, Op::Set(variable), &[value], Type::Void, function[value].location);
        }
    }
}
