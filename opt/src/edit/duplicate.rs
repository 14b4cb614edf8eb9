//! Copies regions of a function, with one repair of SSA form for all of them.
//!
//! A value that is used outside its region has two definitions once the region is copied.
//! [`Duplicator::finish`] routes such values through variables, which [`tidy`](super::tidy()) turns back into phis.
//! Regions must not overlap, and each original must stay reachable.

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, Copies, Function, Op, Type, Value, ssa};

use crate::Changed;
use crate::facts::Shape;

/// The copies that one run of a pass has made.
#[derive(Default)]
pub(crate) struct Duplicator {
    regions: Vec<(Vec<Block>, Vec<Copies>)>,
    region_of: FxHashMap<Block, usize>,
}

impl Duplicator {
    /// Copies a region, which may have been copied before.
    pub(crate) fn copy(&mut self, function: &mut Function, blocks: &[Block]) -> &Copies {
        let index = self.region_of.get(&blocks[0]).copied().unwrap_or(self.regions.len());
        if index == self.regions.len() {
            self.region_of.extend(blocks.iter().map(|&block| (block, index)));
            self.regions.push((blocks.to_vec(), Vec::new()));
        }
        let copies = &mut self.regions[index].1;
        copies.push(function.copy_blocks(blocks));
        &copies[copies.len() - 1]
    }

    /// Puts copies of a loop's body ahead of it, and returns what each made of `marker`.
    pub(crate) fn peel(
        &mut self,
        function: &mut Function,
        shape: Shape,

        count: u64,
        marker: Block,
    ) -> Vec<Block> {
        let mut from = (shape.preheader, 0);
        let copy_once = |_| {
            let copies = self.copy(function, shape.blocks);
            function[from.0].terminator.edges[from.1].target = copies.block(shape.header);
            from = (copies.block(shape.latch), shape.back_edge);
            function[from.0].terminator.edges[from.1].target = shape.header;
            copies.block(marker)
        };
        (0..count).map(copy_once).collect()
    }

    /// Lets every use outside a region see the definition from whichever copy ran.
    pub(crate) fn finish(self, function: &mut Function) -> Changed {
        if self.regions.is_empty() {
            return Changed::Nothing;
        }
        let cfg = Cfg::new(function);
        ssa::demote(function, &cfg, |home, user| {
            self.region_of.get(&home).is_some_and(|region| self.region_of.get(&user) != Some(region))
        });
        for (blocks, copies) in &self.regions {
            for &block in blocks {
                let is_set = |&inst: &Value| matches!(function[inst].op, Op::Set(_));
                let sets: Vec<_> = function[block].insts.iter().rev().copied().take_while(is_set).collect();
                for (set, copy) in sets.iter().flat_map(|&set| copies.iter().map(move |copy| (set, copy))) {
                    let (op, value) = (function[set].op, copy.value(function[set].args[0]));
                    function.append(copy.block(block), op, &[value], Type::Void, function[set].location);
                }
            }
        }
        Changed::ControlFlow
    }
}
