//! Edits that many passes share: replacing values, splitting and copying blocks, dropping the dead.

use std::mem::take;

use rustc_hash::FxHashMap;

use crate::analysis::Cfg;
use crate::{Block, BlockData, Edge, Exit, Function, Id, IdVec, Op, Operands, Terminator, Type, Value};

/// Replacements of one value by another, queued and then applied in one sweep: there are no use lists.
#[derive(Debug, Default)]
pub struct Substitution {
    replacements: IdVec<Value, Option<Value>>,
}

impl Substitution {
    /// Queues the deletion of `old`, with its uses going to `new`.
    pub fn replace(&mut self, old: Value, new: Value) {
        let new = self.resolve(new);
        if old != new {
            self.replacements.grow((old.index() + 1).next_power_of_two().max(64), None);
            self.replacements[old] = Some(new);
        }
    }

    /// Whether the value is to be replaced.
    #[inline]
    pub fn replaces(&self, value: Value) -> bool {
        matches!(self.replacements.get(value), Some(Some(_)))
    }

    /// Whether nothing is queued.
    pub fn is_empty(&self) -> bool {
        self.replacements.is_empty()
    }

    /// What the value will be in the end.
    #[inline]
    pub fn resolve(&mut self, value: Value) -> Value {
        let mut last = value;
        while let Some(&Some(next)) = self.replacements.get(last) {
            last = next;
        }
        let mut step = value;
        while step != last {
            step = self.replacements[step].replace(last).unwrap_or(last);
        }
        last
    }

    /// Rewrites every use and deletes what was replaced, phis with their inputs. Says if there was any.
    pub fn apply(mut self, function: &mut Function) -> bool {
        if self.is_empty() {
            return false;
        }
        function.retain_phis(|phi| !self.replaces(phi));
        for block in function.blocks.as_mut_slice() {
            block.insts.retain(|&value| {
                let stays = !self.replaces(value);
                if stays {
                    self.resolve_all(&mut function.values[value].args);
                }
                stays
            });
            self.resolve_all(&mut block.terminator.args);
            block.terminator.edges.iter_mut().for_each(|edge| self.resolve_all(&mut edge.args));
        }
        true
    }

    #[inline]
    fn resolve_all(&mut self, values: &mut [Value]) {
        for value in values {
            if self.replaces(*value) {
                *value = self.resolve(*value);
            }
        }
    }
}

/// What [`Function::copy_blocks`] made of each block and value.
#[derive(Debug, Default)]
pub struct Copies {
    blocks: FxHashMap<Block, Block>,
    values: FxHashMap<Value, Value>,
}

impl Copies {
    /// The block's copy, or the block itself if it was not copied.
    pub fn block(&self, original: Block) -> Block {
        self.blocks.get(&original).copied().unwrap_or(original)
    }

    /// The value's copy, or the value itself if it was not copied.
    pub fn value(&self, original: Value) -> Value {
        self.values.get(&original).copied().unwrap_or(original)
    }
}

impl Function {
    /// Deletes the phis that `keep` rejects, and their inputs. Says if there were any.
    pub fn retain_phis(&mut self, mut keep: impl FnMut(Value) -> bool) -> bool {
        let mut kept: FxHashMap<Block, Vec<bool>> = FxHashMap::default();
        for block in self.blocks.ids() {
            if !self[block].phis.iter().all(|&phi| keep(phi)) {
                kept.insert(block, self[block].phis.iter().map(|&phi| keep(phi)).collect());
                self[block].phis.retain(|&phi| keep(phi));
            }
        }
        if kept.is_empty() {
            return false;
        }
        for edge in self.blocks.as_mut_slice().iter_mut().flat_map(|block| &mut block.terminator.edges) {
            if let Some(flags) = kept.get(&edge.target) {
                let mut flags = flags.iter();
                edge.args.retain(|_| flags.next() == Some(&true));
            }
        }
        true
    }

    /// Puts a new empty block on edge `index` of `source`, and returns it.
    pub fn split_edge(&mut self, source: Block, index: usize) -> Block {
        let middle = self.add_block();
        let terminator = &mut self[source].terminator;
        let edge = &mut terminator.edges[index];
        let onward = Edge { target: edge.target, args: take(&mut edge.args), weight: 0 };
        edge.target = middle;
        self[middle].terminator = Terminator::jump(onward, terminator.location);
        middle
    }

    /// Moves the instructions from position `at` on, and the terminator, to a new block, which `block`
    /// then jumps to.
    pub fn split_block(&mut self, block: Block, at: usize) -> Block {
        let insts = self[block].insts.split_off(at);
        let terminator = take(&mut self[block].terminator);
        let location = insts.first().map_or(terminator.location, |&first| self[first].location);
        let rest = self.blocks.push(BlockData { phis: Vec::new(), insts, terminator });
        self[block].terminator = Terminator::jump(Edge::to(rest), location);
        rest
    }

    /// Turns a block's tail call, if it has one, into a call with this result type and a return.
    pub fn undo_tail_call(&mut self, block: Block, result: Type) {
        if let Exit::TailCall(callee) = self[block].terminator.exit {
            let old = take(&mut self[block].terminator);
            let call = self.append(block, Op::Call(callee), &old.args, result, old.location);
            let returned = (result != Type::Void).then_some(call);
            self[block].terminator = Terminator::new(Exit::Return, returned.as_slice(), [], old.location);
        }
    }

    /// Copies blocks. Edges and uses among them go to the copies; the rest stay as they were. A value
    /// that is used outside them needs [`ssa::demote`](crate::ssa::demote) first.
    pub fn copy_blocks(&mut self, originals: &[Block]) -> Copies {
        let mut copies = Copies::default();
        for &original in originals {
            let mut data = self[original].clone();
            for value in data.phis.iter_mut().chain(&mut data.insts) {
                let copy = self.values.push(self[*value].clone());
                copies.values.insert(*value, copy);
                *value = copy;
            }
            copies.blocks.insert(original, self.blocks.push(data));
        }
        for &original in originals {
            let data = &mut self.blocks[copies.block(original)];
            for &value in &data.insts {
                self.values[value].args.iter_mut().for_each(|arg| *arg = copies.value(*arg));
            }
            data.terminator.uses_mut().for_each(|arg| *arg = copies.value(*arg));
            data.terminator.edges.iter_mut().for_each(|edge| edge.target = copies.block(edge.target));
        }
        copies
    }

    /// Empties the blocks that the entry cannot reach, so that sweeps over all blocks see none of them.
    pub fn clear_unreachable_blocks(&mut self, cfg: &Cfg) {
        for block in self.blocks.ids().filter(|&block| !cfg.is_reachable(block)) {
            let data = &mut self[block];
            if !(data.phis.is_empty() && data.insts.is_empty() && data.terminator.exit == Exit::Unreachable) {
                *data = BlockData::default();
            }
        }
    }

    /// Renumbers blocks and values in reverse postorder, freeing the dead ones.
    pub fn compact(&mut self) {
        let cfg = Cfg::new(self);
        let mut compacted = Function::new(take(&mut self.name), self.result, self.location);
        (compacted.result_kind, compacted.renumberings) =
            (self.result_kind, self.renumberings.wrapping_add(1));
        let size: usize = cfg.reverse_postorder().iter().map(|&block| self[block].insts.len() + 2).sum();
        compacted.values = Vec::with_capacity(size + size / 2).into();

        let mut renamed: IdVec<Value, Option<Value>> = IdVec::filled(None, self.values.len());
        let mut rename = |value: Value, compacted: &mut Function| {
            *renamed[value].get_or_insert_with(|| match self.values[value].op {
                op if op.is_constant() => compacted.constant(op),
                _ => compacted.values.push(self.values[value].clone()),
            })
        };
        compacted.params = self.params.iter().map(|&param| rename(param, &mut compacted)).collect();
        compacted.blocks = Vec::with_capacity(cfg.reverse_postorder().len()).into();
        for &block in cfg.reverse_postorder() {
            let mut data = take(&mut self.blocks[block]);
            for value in data.phis.iter_mut().chain(&mut data.insts) {
                let mut args = Operands::from_slice(&self.values[*value].args);
                args.iter_mut().for_each(|arg| *arg = rename(*arg, &mut compacted));
                *value = rename(*value, &mut compacted);
                compacted[*value].args = args;
            }
            data.terminator.uses_mut().for_each(|arg| *arg = rename(*arg, &mut compacted));
            for edge in &mut data.terminator.edges {
                edge.target = Block::new(cfg.position(edge.target));
            }
            compacted.blocks.push(data);
        }
        compacted.variables = take(&mut self.variables);
        *self = compacted;
    }
}
