//! Redundant-load elimination across blocks and loops (Bodík, Gupta and Soffa, "Load-reuse analysis", 1999).
//!
//! From each load, a search runs backward for the store, load or allocation that last gave its word a known
//! value. At a join it forks, translating the address through the phis, so `a[i - 1]` finds the store to `a[i]`
//! of the iteration before. Calls stop it only if their summary writes the region. If every path finds a
//! value, phis deliver it; if all edges of the nearest join do but one, the load moves to that edge.

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::{Cfg, Frequencies, Incoming, Summaries};
use tigerc_ir::pipeline::Param;
use tigerc_ir::{
    BinaryOp, Block, Declarations, Function, IdVec, Op, Operands, Region, Substitution, Type, Value,
};

use crate::edit::{edge_mut, insert_on_edge, replace_phi_webs, replace_trivial_phis, sole_input};
use crate::facts::{Accesses, Address, Overlap, edge_of, field_position, split_offset, within};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("load-elim", "replace loads with values that were stored or loaded before", run)
        .with_params(&[STEPS])
        .ignoring_tidying();

const STEPS: Param = Param::new("load-search", 300, "most blocks and accesses searched for one load");

/// A function's searches share this many steps for each of its values, and a few full searches more.
const STEPS_PER_VALUE: usize = 2;
const FULL_SEARCHES: usize = 20;
/// What a search gets once those are gone, or if only loads could answer it, most of which are `gvn`'s work.
const SHORT_SEARCH: usize = 16;

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let (cfg, summaries) = (context.cfg(function), context.summaries());
    let accesses = Accesses::new(function, &cfg, summaries);
    if accesses.is_empty() {
        return Changed::Nothing;
    }
    let limit = context.param(&STEPS);
    let mut budget = STEPS_PER_VALUE * function.values.len() + FULL_SEARCHES * limit;
    let mut search = Search {
        function,
        cfg: &cfg,
        declarations: context.declarations(),
        summaries,
        accesses,
        replaced: Substitution::default(),
        steps: 0,
        visits: Vec::new(),
        visit_of: IdVec::filled(0, cfg.block_count()),
        moved: Vec::new(),
        merged: FxHashMap::default(),
    };
    for &block in cfg.reverse_postorder() {
        let mut is_guarded = false;
        for index in 0..search.function[block].insts.len() {
            let inst = search.function[block].insts[index];
            let (op, location) = (search.function[inst].op, search.function[inst].location);
            is_guarded |= summaries.effects(op).is_barrier();
            if op.effects().reads.is_none() {
                continue;
            }

            let is_stored = op.effects().reads.is_some_and(|region| search.accesses.is_stored(region));
            let allowed = limit.min(if is_stored { budget.max(SHORT_SEARCH) } else { SHORT_SEARCH });
            search.steps = allowed;
            match search.eliminate(inst, block, is_guarded, context) {
                Ok(how) => context.trace.done("loads removed", location, || how.to_owned()),
                Err(Stop::Writer(writer)) => {
                    let line = search.function[writer].location.line;
                    context.trace.missed(location, || format!("load kept: line {line} may write there"));
                }
                Err(Stop::Budget) => {
                    context.trace.held_back(location, "load kept: the search is over load-search")
                }
                Err(Stop::Unknown) => {}
            }
            budget = budget.saturating_sub(allowed - search.steps);
        }
    }
    search.finish()
}

/// Why a path gave no value.
#[derive(Clone, Copy)]
enum Stop {
    Writer(Value),
    Budget,
    Unknown,
}

/// What a word holds at the end of a block; with no value, whatever it held at the start.
struct Visit {
    block: Block,
    address: Address,
    value: Option<Value>,
}

/// The join at which a search forks.
#[derive(Clone, Copy)]
struct Fork {
    block: Block,
    address: Address,
    load: Value,
}

struct Search<'a> {
    function: &'a mut Function,
    cfg: &'a Cfg,
    declarations: &'a Declarations,
    summaries: &'a Summaries,
    accesses: Accesses,
    replaced: Substitution,
    steps: usize,
    visits: Vec<Visit>,
    /// A sparse index into `visits`: an entry counts only if the visit there names the block.
    visit_of: IdVec<Block, usize>,
    /// Instructions to put on edges at the end, as the graph must stay as it is until then.
    moved: Vec<(Incoming, Operands)>,
    /// The phi that holds a word at the start of a join, for later searches to share.
    merged: FxHashMap<(Block, Address), Value>,
}

impl Search<'_> {
    fn eliminate(
        &mut self,
        load: Value,
        home: Block,
        is_guarded: bool,
        context: &mut Context,
    ) -> Result<&'static str, Stop> {
        let mut address = self.address(load).ok_or(Stop::Unknown)?;
        let is_alone = self.accesses.of_region(address.region).len() == 1;
        if is_alone
            && !address.base.is_some_and(|base| {
                matches!(self.function[base].op, Op::Phi | Op::NewRecord(_) | Op::NewArray(_))
            })
        {
            return Err(Stop::Unknown);
        }
        let (mut block, mut end) = (home, self.accesses.position(load));
        loop {
            if let Some(value) = self.scan(address, block, end)? {
                self.replaced.replace(load, value);
                return Ok("load removed: the value is already known");
            }
            let &[edge] = self.cfg.incoming(block) else { break };
            address = self.translate(address, block, edge)?;
            (block, end) = (edge.source, self.accesses.span(edge.source).end);
        }
        let fork = Fork { block, address, load };
        let missing = self.explore_join(fork)?;
        if let Some((edge, stop)) = missing {
            let is_anticipated = block == home && !is_guarded;
            let mut is_worth_a_guess =
                || address.base.is_none() && is_rarer(&context.frequencies(self.function), edge, home);

            if !(is_anticipated || is_worth_a_guess()) {
                return Err(stop);
            }
        }
        self.deliver(fork, missing.map(|(edge, _)| edge))?;
        Ok(if missing.is_some() {
            "load moved to the one path that needs it"
        } else {
            "load removed: every path knows the value"
        })
    }

    fn spend(&mut self, steps: usize) -> Result<(), Stop> {
        self.steps = self.steps.checked_sub(steps).ok_or(Stop::Budget)?;
        Ok(())
    }

    fn address(&mut self, inst: Value) -> Option<Address> {
        Address::of(self.function, inst).map(|address| current(self.function, &mut self.replaced, address))
    }

    /// The word's value just before position `end`, or `None` if it is the same as at the block's start.
    fn scan(&mut self, address: Address, block: Block, end: u32) -> Result<Option<Value>, Stop> {
        self.spend(1)?;
        let (function, accesses, start) = (&*self.function, &self.accesses, self.accesses.span(block).start);
        // The address means nothing before its parts are defined.
        let parts =
            address.base.into_iter().chain(address.index).filter(|&part| function[part].op != Op::Phi);
        let origin = parts
            .filter(|&part| (start..end).contains(&accesses.position(part)))
            .max_by_key(|&part| accesses.position(part));
        let mut from = origin.map_or(start, |origin| accesses.position(origin) + 1);
        let mut found = None;
        for &(position, access) in within(accesses.of_region(address.region), from..end).iter().rev() {
            self.steps = self.steps.checked_sub(1).ok_or(Stop::Budget)?;
            let other =
                Address::of(function, access).map(|other| current(function, &mut self.replaced, other));
            let is_load = function[access].ty != Type::Void;
            match address.overlap(function, other) {
                Overlap::Always => {
                    (from, found) = (
                        position,
                        if is_load { Some(access) } else { function[access].args.last().copied() },
                    );
                    break;
                }
                Overlap::Maybe if !is_load && !matches!(function[access].op, Op::Prefetch(_)) => {
                    return Err(Stop::Writer(access));
                }
                _ => {}
            }
        }
        let initial =
            |origin| initial_value(function, self.declarations, address, origin).ok_or(Stop::Unknown);
        let found = found.map(Ok).or(origin.map(initial)).transpose()?;
        for &(_, call) in within(accesses.calls(), from..end).iter().rev() {
            self.steps = self.steps.checked_sub(1).ok_or(Stop::Budget)?;
            if self.summaries.may_write(function[call].op, address.region) {
                return Err(Stop::Writer(call));
            }
        }
        Ok(found.or_else(|| self.merged.get(&(block, address)).copied()))
    }

    /// The address at the start of a block, as the source of one of its edges would write it.
    fn translate(&mut self, address: Address, block: Block, edge: Incoming) -> Result<Address, Stop> {
        let mut parts = [address.base, address.index];
        for part in parts.iter_mut().flatten() {
            if self.function[*part].op == Op::Phi
                && self.accesses.position(*part) == self.accesses.span(block).start
            {
                self.spend(self.function[block].phis.len() / 16)?;
                let index =
                    self.function[block].phis.iter().position(|phi| phi == part).ok_or(Stop::Unknown)?;
                *part = edge_of(self.function, edge).args[index];
            }
        }
        Ok(current(self.function, &mut self.replaced, Address { base: parts[0], index: parts[1], ..address }))
    }

    /// Searches every edge of the join, and returns the one that gave no value, if only one did not.
    fn explore_join(&mut self, fork: Fork) -> Result<Option<(Incoming, Stop)>, Stop> {
        self.visits.clear();
        let mut missing = None;
        // Back edges come last, and are tried first: the load never moves to one.
        for &edge in self.cfg.incoming(fork.block).iter().rev() {
            let known = self.visits.len();
            if let Err(stop) = self.explore(fork, edge) {
                self.visits.truncate(known);
                let retreats = self.cfg.position(edge.source) >= self.cfg.position(fork.block);
                if retreats || missing.replace((edge, stop)).is_some() {
                    return Err(stop);
                }
            }
        }
        if self.visits.is_empty() { Err(Stop::Unknown) } else { Ok(missing) }
    }

    fn explore(&mut self, fork: Fork, edge: Incoming) -> Result<(), Stop> {
        let mut next = self.visits.len();
        self.visit(fork, fork.address, fork.block, edge)?;
        while let Some(&Visit { block, address, value }) = self.visits.get(next) {
            next += 1;
            if value.is_none() {
                self.cfg
                    .incoming(block)
                    .iter()
                    .try_for_each(|&edge| self.visit(fork, address, block, edge))?;
            }
        }
        Ok(())
    }

    fn visit(&mut self, fork: Fork, address: Address, target: Block, edge: Incoming) -> Result<(), Stop> {
        let (address, block) = (self.translate(address, target, edge)?, edge.source);
        if let Some(earlier) = self.visits.get(self.visit_of[block]).filter(|visit| visit.block == block) {
            return if earlier.address == address { self.spend(1) } else { Err(Stop::Unknown) };
        }
        let value = match self.scan(address, block, self.accesses.span(block).end)? {
            // Back at the fork, the word holds whatever the load is going to get.
            None if block == fork.block && address == fork.address => Some(fork.load),
            None if block == fork.block || block == Block::ENTRY => return Err(Stop::Unknown),
            value => value,
        };
        self.visit_of[block] = self.visits.len();
        self.visits.push(Visit { block, address, value });
        Ok(())
    }

    /// Replaces the load with what the visits found, through a phi at each join if they differ.
    fn deliver(&mut self, fork: Fork, missing: Option<Incoming>) -> Result<(), Stop> {
        let found =
            self.visits.iter().filter_map(|visit| visit.value).map(|value| self.replaced.resolve(value));
        if let Some(value) = sole_input(fork.load, found).filter(|_| missing.is_none()) {
            self.replaced.replace(fork.load, value);
            return Ok(());
        }
        let reloaded = missing.map(|edge| self.reload(fork, edge)).transpose()?;
        let mut order: Vec<usize> =
            (0..self.visits.len()).filter(|&index| self.visits[index].value.is_none()).collect();
        order.sort_unstable_by_key(|&index| self.cfg.position(self.visits[index].block));
        let mut joins = vec![fork.block];
        let result = self.add_phi(fork.block, fork.address, fork.load);
        for index in order {
            let block = self.visits[index].block;
            self.visits[index].value = match self.cfg.incoming(block) {
                [edge] => self.visits[self.visit_of[edge.source]].value,
                _ => {
                    joins.push(block);
                    Some(self.add_phi(block, self.visits[index].address, fork.load))
                }
            };
        }
        for &edge in joins.iter().flat_map(|&join| self.cfg.incoming(join)) {
            let input =
                if Some(edge) == missing { reloaded } else { self.visits[self.visit_of[edge.source]].value };
            edge_mut(self.function, edge).args.extend(input);
        }
        self.replaced.replace(fork.load, result);
        Ok(())
    }

    fn add_phi(&mut self, block: Block, address: Address, load: Value) -> Value {
        let phi = self.function.add_phi(block, self.function[load].ty);
        (self.function[phi].name, self.function[phi].location) =
            (self.function[load].name, self.function[load].location);
        self.merged.insert((block, address), phi);
        self.accesses.place(phi, self.accesses.span(block).start);
        phi
    }

    /// A copy of the load for the edge that lacks the value.
    fn reload(&mut self, fork: Fork, edge: Incoming) -> Result<Value, Stop> {
        let address = self.translate(fork.address, fork.block, edge)?;
        let function = &mut *self.function;
        let mut copy = function[fork.load].clone();
        let mut insts = Operands::new();
        copy.args = address.base.into_iter().collect();
        if let Region::Elements(_) = address.region {
            let offset = function.int(address.offset);
            copy.args.push(match address.index {
                Some(index) if address.offset != 0 => {
                    insts.push(function.create(
                        Op::Binary(BinaryOp::Add),
                        &[index, offset],
                        Type::Int,
                        copy.location,
                    ));
                    insts[0]
                }
                index => index.unwrap_or(offset),
            });
        }
        let load = function.values.push(copy);
        insts.push(load);
        self.accesses.place(load, self.accesses.span(edge.source).end - 1);
        self.moved.push((edge, insts));
        Ok(load)
    }

    fn finish(mut self) -> Changed {
        if self.replaced.is_empty() {
            return Changed::Nothing;
        }
        replace_phi_webs(self.function, self.cfg, &mut self.replaced);
        replace_trivial_phis(self.function, self.cfg, &mut self.replaced);
        let mut changed = Changed::Instructions;
        self.moved.sort_by_key(|(edge, _)| (edge.source, edge.index));
        for group in self.moved.chunk_by(|first, second| first.0 == second.0) {
            let insts: Vec<Value> = group.iter().flat_map(|(_, insts)| insts).copied().collect();
            changed |= Changed::control_flow_if(insert_on_edge(self.function, group[0].0, &insts));
        }
        self.replaced.apply(self.function);
        changed
    }
}

/// The address in terms of values that are not being replaced.
fn current(function: &Function, replaced: &mut Substitution, address: Address) -> Address {
    let (index, more) =
        address.index.map_or((None, 0), |index| split_offset(function, replaced.resolve(index)));
    let (base, index) =
        (address.base.map(|base| replaced.resolve(base)), index.map(|index| replaced.resolve(index)));
    Address { base, index, offset: address.offset.wrapping_add(more), ..address }
}

/// What the word holds when its object is new, if `origin` allocates that object.
fn initial_value(
    function: &Function,
    declarations: &Declarations,
    address: Address,
    origin: Value,
) -> Option<Value> {
    let args = &function[origin].args;
    match (function[origin].op, address.region) {
        _ if address.base != Some(origin) => None,
        // An empty array does not keep its fill alive.
        (Op::NewArray(_), _)
            if function[args[1]].ty == Type::Ref
                && !function[args[1]].op.is_constant()
                && function.as_int(args[0]) < Some(1) =>
        {
            None
        }
        (Op::NewArray(made), Region::Elements(read)) if made == read => Some(args[1]),
        (Op::NewRecord(record), Region::Field(field)) => {
            field_position(declarations, record, field).map(|index| args[index])
        }
        _ => None,
    }
}

fn is_rarer(frequencies: &Frequencies, edge: Incoming, block: Block) -> bool {
    frequencies.block(edge.source) * frequencies.probability(edge.source, edge.index as usize)
        < 0.75 * frequencies.block(block)
}
