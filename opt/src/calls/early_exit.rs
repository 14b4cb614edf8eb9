//! Partial inlining (Muth and Debray, "Partial inlining", 1997): the test with which a function opens, and the
//! cheap return behind it, as a small function of their own.
//!
//! ```text
//! f(n) = if n < 2 then n else ...      gives      if n < 2 then n else f(n)
//! ```
//! The real call repeats the test, so what comes before it must write nothing.

use rustc_hash::FxHashMap;
use tigerc_ir::{Block, Edge, Exit, FuncId, Function, Op, Operands, Terminator, Value};

/// The most instructions and blocks on the way to the test, and again on the way from it to the return.
const MOST_STEPS: usize = 7;

/// A function that does the same as `function`, whose id is given, and calls it only past its early exit.
pub(super) fn early_exit(function: &Function, id: FuncId) -> Option<Function> {
    (0..2).find_map(|side| {
        let mut copier = Copier::new(function);
        let test = &function[copier.follow(&Edge::to(Block::ENTRY), Block::ENTRY, false)?].terminator;
        if !matches!(test.exit, Exit::Branch(_)) {
            return None;
        }
        let mut branch = test.clone();
        branch.args = copier.copies(&test.args);
        for edge in &mut branch.edges {
            (edge.target, edge.args) = (copier.stub.add_block(), Operands::new());
        }
        let (fast, slow) = (branch.edges[side].target, branch.edges[1 - side].target);
        let exit = &function[copier.follow(&test.edges[side], fast, true)?].terminator;
        if exit.exit != Exit::Return {
            return None;
        }
        let result = copier.copies(&exit.args);
        let mut stub = copier.stub;
        stub[Block::ENTRY].terminator = branch;
        stub[fast].terminator = Terminator::new(Exit::Return, &result, [], exit.location);
        stub[slow].terminator = Terminator::new(Exit::TailCall(id), &stub.params, [], test.location);
        Some(stub)
    })
}

struct Copier<'a> {
    original: &'a Function,
    stub: Function,
    values: FxHashMap<Value, Value>,
}

impl<'a> Copier<'a> {
    fn new(original: &'a Function) -> Self {
        let mut stub = Function::new("", original.result, original.location);
        let values =
            original.params.iter().map(|&param| (param, stub.add_param(original[param].ty, None))).collect();
        Self { original, stub, values }
    }

    fn copies(&mut self, values: &[Value]) -> Operands {
        let copy = |value| {
            self.values.get(value).copied().unwrap_or_else(|| self.stub.constant(self.original[*value].op))
        };
        values.iter().map(copy).collect()
    }

    /// Copies the straight path from an edge into one block, and returns the block in which it ends.
    fn follow(&mut self, start: &Edge, into: Block, may_write: bool) -> Option<Block> {
        let (original, mut edge, mut steps) = (self.original, start, 0);
        loop {
            let data = &original[edge.target];
            steps += 1 + data.insts.len();
            if steps > MOST_STEPS {
                return None;
            }
            let inputs = self.copies(&edge.args);
            self.values.extend(data.phis.iter().copied().zip(inputs));
            for &inst in &data.insts {
                let (op, effects) = (original[inst].op, original[inst].op.effects());
                let has_effect = effects.writes.is_some() || effects.may_collect;
                if effects.observable || matches!(op, Op::Builtin(_)) || (has_effect && !may_write) {
                    return None;
                }
                let args = self.copies(&original[inst].args);
                self.values.insert(
                    inst,
                    self.stub.append(into, op, &args, original[inst].ty, original[inst].location),
                );
            }
            if data.terminator.exit != Exit::Jump {
                return Some(edge.target);
            }
            edge = &data.terminator.edges[0];
        }
    }
}
