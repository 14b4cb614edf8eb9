//! Sparse conditional constant propagation (Wegman and Zadeck, 1991; Appel, section 19.3).
//!
//! Values start unset and blocks unreached, and both rise only on evidence, so a constant survives a loop or
//! a branch that it decides itself. The [lattice](Fact) also knows references that are not nil and arrays of
//! a constant length.

use tigerc_ir::analysis::{Cfg, Groups};
use tigerc_ir::pipeline::Trace;
use tigerc_ir::{Block, Exit, Function, IdVec, Op, Substitution, Type, Value};

use crate::analysis::fact::Fact;
use crate::edit::{keep_only_edge, switch_edge};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("sccp", "propagate constants along the edges that can be taken", run)
        .without_summaries()
        .ignoring_tidying();

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let cfg = context.cfg(function);
    let users = users(function, &cfg);
    let mut solver = Solver {
        function,
        facts: function.values.iter().map(|(_, inst)| initial_fact(inst.op, inst.ty)).collect(),
        taken: IdVec::filled(Taken::Unreached, cfg.block_count()),
        new_blocks: vec![Block::ENTRY],
        risen: Vec::new(),
    };
    solver.solve(&users);
    let Solver { facts, taken, .. } = solver;
    apply(function, &cfg, &facts, &taken, context.trace)
}

fn initial_fact(op: Op, ty: Type) -> Fact {
    match op {
        _ if matches!(ty, Type::Vector(_)) => Fact::Varying,
        Op::Phi
        | Op::Copy
        | Op::Binary(_)
        | Op::Compare(_)
        | Op::Select(_)
        | Op::Length
        | Op::NewArray(_) => Fact::Unset,
        _ => Fact::of_op(op),
    }
}

/// What to look at again when a value's fact rises.
#[derive(Clone, Copy)]
enum User {
    Inst(Value),
    Exit,
    /// This input on this edge.
    Phi(u32, u32),
}

fn users(function: &Function, cfg: &Cfg) -> Groups<Value, (Block, User)> {
    let is_open = |value: Value| initial_fact(function[value].op, function[value].ty) == Fact::Unset;
    let mut pairs = Vec::new();
    for &block in cfg.reverse_postorder() {
        let mut add = |value, user| pairs.extend(is_open(value).then_some((value, (block, user))));
        for &inst in function[block].insts.iter().filter(|&&inst| is_open(inst)) {
            function[inst].args.iter().for_each(|&arg| add(arg, User::Inst(inst)));
        }
        function[block].terminator.args.iter().for_each(|&arg| add(arg, User::Exit));
        for (index, edge) in (0..).zip(&function[block].terminator.edges) {
            (0..).zip(&edge.args).for_each(|(input, &arg)| add(arg, User::Phi(index, input)));
        }
    }
    Groups::new(function.values.len(), &pairs)
}

/// Which of a block's edges can be taken.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Taken {
    Unreached,
    NoneYet,
    Only(u32),
    All,
}

struct Solver<'a> {
    function: &'a Function,
    facts: IdVec<Value, Fact>,
    taken: IdVec<Block, Taken>,
    new_blocks: Vec<Block>,
    risen: Vec<Value>,
}

impl Solver<'_> {
    fn solve(&mut self, users: &Groups<Value, (Block, User)>) {
        loop {
            if let Some(value) = self.risen.pop() {
                users[value].iter().for_each(|&(block, user)| self.revisit(block, user));
            } else if let Some(block) = self.new_blocks.pop() {
                if self.taken[block] == Taken::Unreached {
                    self.function[block].insts.iter().for_each(|&inst| self.evaluate(inst));
                    // Nothing that has been reached uses these yet.
                    self.risen.clear();
                    self.taken[block] = Taken::NoneYet;
                    self.visit_exit(block);
                }
            } else {
                return;
            }
        }
    }

    fn revisit(&mut self, block: Block, user: User) {
        match (user, self.taken[block]) {
            (_, Taken::Unreached) => {}
            (User::Inst(inst), _) => self.evaluate(inst),
            (User::Exit, _) => self.visit_exit(block),
            (User::Phi(index, input), taken) if taken == Taken::All || taken == Taken::Only(index) => {
                let edge = &self.function[block].terminator.edges[index as usize];
                self.raise(
                    self.function[edge.target].phis[input as usize],
                    self.facts[edge.args[input as usize]],
                );
            }
            (User::Phi(..), _) => {}
        }
    }

    fn raise(&mut self, value: Value, fact: Fact) {
        let joined = self.facts[value].join(fact);
        if std::mem::replace(&mut self.facts[value], joined) != joined {
            self.risen.push(value);
        }
    }

    fn evaluate(&mut self, inst: Value) {
        if self.facts[inst] == Fact::Varying {
            return;
        }
        let operand = |index: usize| self.facts[self.function[inst].args[index]];
        let fact = match self.function[inst].op {
            Op::Copy => operand(0),
            Op::Binary(op) => Fact::binary(op, operand(0), operand(1)),
            Op::Compare(cond) => Fact::compare(cond, operand(0), operand(1)),
            Op::Length => operand(0).mark(),
            Op::NewArray(_) => Fact::marked(operand(0)),
            Op::Select(cond) => match Fact::compare(cond, operand(0), operand(1)) {
                Fact::Unset => Fact::Unset,
                Fact::Constant(truth) => operand(if truth == Op::Int(1) { 2 } else { 3 }),
                _ => operand(2).join(operand(3)),
            },
            _ => return,
        };
        self.raise(inst, fact);
    }

    fn visit_exit(&mut self, block: Block) {
        let terminator = &self.function[block].terminator;
        let operand = |index: usize| self.facts[terminator.args[index]];
        let choice = match &terminator.exit {
            &Exit::Branch(cond) => Fact::compare(cond.negated(), operand(0), operand(1)),
            Exit::Switch(cases) => {
                operand(0).as_int().map_or(operand(0), |number| Fact::int(switch_edge(cases, number) as i64))
            }
            _ => Fact::Varying,
        };
        let (taken, edges) = match choice {
            Fact::Unset => return,
            Fact::Constant(Op::Int(index)) => {
                (Taken::Only(index as u32), &terminator.edges[index as usize..][..1])
            }
            _ => (Taken::All, &terminator.edges[..]),
        };
        if std::mem::replace(&mut self.taken[block], taken) == taken {
            return;
        }
        for edge in edges {
            self.new_blocks.push(edge.target);
            for (&phi, &input) in self.function[edge.target].phis.iter().zip(&edge.args) {
                self.raise(phi, self.facts[input]);
            }
        }
    }
}

fn apply(
    function: &mut Function,
    cfg: &Cfg,
    facts: &IdVec<Value, Fact>,
    taken: &IdVec<Block, Taken>,
    trace: &mut Trace,
) -> Changed {
    let mut changed = Changed::Nothing;
    let mut constants = Vec::new();
    for &block in cfg.reverse_postorder().iter().filter(|&&block| taken[block] != Taken::Unreached) {
        for value in function[block].definitions() {
            if let Fact::Constant(constant) = facts[value] {
                constants.push((value, constant));
            }
        }
        let values = &function.values;
        function.blocks[block].insts.retain(|&inst| {
            let Op::Check(cond, _) = values[inst].op else { return true };
            let passes =
                Fact::compare(cond, facts[values[inst].args[0]], facts[values[inst].args[1]]) == Fact::int(1);
            if passes {
                changed |= Changed::Instructions;
                trace.done("checks removed", values[inst].location, || {
                    "check removed: it cannot fail".to_owned()
                });
            }
            !passes
        });
        if let Taken::Only(edge) = taken[block] {
            let location = function[block].terminator.location;
            trace.done("branches folded", location, || "branch removed: it always goes one way".to_owned());
            keep_only_edge(function, block, edge as usize);
            changed = Changed::ControlFlow;
        }
    }
    let mut replaced = Substitution::default();
    for (value, constant) in constants {
        replaced.replace(value, function.constant(constant));
        trace.done("constants found", function[value].location, || match constant {
            Op::Int(number) => format!("the value is always {number}"),
            _ => "the value is always the same".to_owned(),
        });
    }
    changed | Changed::instructions_if(replaced.apply(function))
}
