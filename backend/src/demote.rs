//! Turns SSA values into variables, which live in the frame.

use std::mem::take;

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, Function, IdVec, Location, Op, Type, Value, Variable};

/// The variable of each value that has one.
type Homes = IdVec<Value, Option<Variable>>;

/// Rewrites the function so that each of the values is stored when made and loaded for each use.
pub(crate) fn move_to_frame(function: &mut Function, cfg: &Cfg, values: &[Value]) -> Homes {
    let mut homes = Homes::filled(None, function.values.len());
    // A phi's input waits in a second variable, so that phis which read one another still act at once.
    let mut inboxes = homes.clone();
    for &value in values {
        let (ty, location) = (function[value].ty, function[value].location);
        homes[value] = Some(function.add_variable(ty, None, location));
        inboxes[value] = (function[value].op == Op::Phi).then(|| function.add_variable(ty, None, location));
    }
    let mut blocks = cfg.reverse_postorder().to_vec();
    for &block in cfg.reverse_postorder() {
        let edge_count = function[block].terminator.edges.len();
        for index in (0..edge_count).filter(|_| edge_count > 1) {
            if !function[block].terminator.edges[index].args.is_empty() {
                blocks.push(function.split_edge(block, index));
            }
        }
    }
    for block in blocks {
        Rewriter { function, block, homes: &homes }.rewrite(&inboxes);
    }
    function.retain_phis(|phi| homes[phi].is_none());
    homes
}

struct Rewriter<'a> {
    function: &'a mut Function,
    block: Block,
    homes: &'a Homes,
}

impl Rewriter<'_> {
    fn rewrite(&mut self, inboxes: &Homes) {
        let insts = take(&mut self.function[self.block].insts);
        let params = if self.block == Block::ENTRY { self.function.params.clone() } else { Vec::new() };
        params.into_iter().for_each(|param| self.set(self.homes[param], param));
        for phi in self.function[self.block].phis.clone() {
            let input = self.get(inboxes[phi], phi, self.function[phi].location);
            self.set(self.homes[phi], input);
        }
        for inst in insts {
            let location = self.function[inst].location;
            for index in 0..self.function[inst].args.len() {
                self.function[inst].args[index] = self.load(self.function[inst].args[index], location);
            }
            self.function[self.block].insts.push(inst);
            self.set(self.homes[inst], inst);
        }
        let mut terminator = take(&mut self.function[self.block].terminator);
        let location = terminator.location;
        for edge in &mut terminator.edges {
            for (index, input) in edge.args.iter_mut().enumerate() {
                *input = self.load(*input, location);
                self.set(inboxes[self.function[edge.target].phis[index]], *input);
            }
        }
        terminator.args.iter_mut().for_each(|arg| *arg = self.load(*arg, location));
        self.function[self.block].terminator = terminator;
    }

    fn load(&mut self, value: Value, location: Location) -> Value {
        self.get(self.homes[value], value, location)
    }

    fn get(&mut self, variable: Option<Variable>, value: Value, location: Location) -> Value {
        let ty = self.function[value].ty;
        variable
            .map_or(value, |variable| self.function.append(self.block, Op::Get(variable), &[], ty, location))
    }

    fn set(&mut self, variable: Option<Variable>, value: Value) {
        if let Some(variable) = variable {
            self.function.append(
                self.block,
                Op::Set(variable),
                &[value],
                Type::Void,
                self.function[value].location,
            );
        }
    }
}
