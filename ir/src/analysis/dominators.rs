//! Dominator trees and dominance frontiers.
//!
//! The trees come from Lengauer and Tarjan's algorithm with path compression (Appel, section 19.2), in
//! O(E log N). The frontiers come from Cooper, Harvey and Kennedy's walk up from each join.

use std::ops::Index;

use super::{Cfg, Groups};
use crate::{Block, IdVec};

const NONE: u32 = u32::MAX;

/// A step of a depth-first walk over a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Visit {
    /// The block's subtree starts.
    Enter(Block),
    /// It ends.
    Leave(Block),
}

/// A dominator tree, with constant-time queries.
#[derive(Clone, Debug)]
pub struct Dominators {
    parents: IdVec<Block, Option<Block>>,
    children: Groups<Block, Block>,
    preorder: Vec<Block>,
    /// The range of `preorder` that holds each block's subtree.
    subtrees: IdVec<Block, (u32, u32)>,
    depths: IdVec<Block, u32>,
}

impl Dominators {
    /// The dominator tree.
    pub fn new(cfg: &Cfg) -> Self {
        let parents = immediate_dominators(cfg);
        let order = cfg.reverse_postorder();
        let links: Vec<_> = order.iter().filter_map(|&block| Some((parents[block]?, block))).collect();
        let mut sizes = IdVec::filled(1, parents.len());
        for &(parent, child) in links.iter().rev() {
            sizes[parent] += sizes[child];
        }
        let children = Groups::new(parents.len(), &links);
        let mut subtrees = IdVec::filled((NONE, NONE), parents.len());
        let mut depths = IdVec::filled(0, parents.len());
        let mut preorder = vec![Block::ENTRY; order.len()];
        subtrees[Block::ENTRY] = (0, sizes[Block::ENTRY]);
        for &block in order {
            preorder[subtrees[block].0 as usize] = block;
            let mut next = subtrees[block].0 + 1;
            for &child in &children[block] {
                subtrees[child] = (next, next + sizes[child]);
                depths[child] = depths[block] + 1;
                next += sizes[child];
            }
        }
        Self { parents, children, preorder, subtrees, depths }
    }

    /// The immediate dominator; `None` for the root and for unreachable blocks.
    #[inline]
    pub fn parent(&self, block: Block) -> Option<Block> {
        self.parents[block]
    }

    /// The blocks that it immediately dominates, in reverse postorder.
    pub fn children(&self, block: Block) -> &[Block] {
        &self.children[block]
    }

    /// How many strict dominators it has.
    pub fn depth(&self, block: Block) -> u32 {
        self.depths[block]
    }

    /// Whether every path to `block` passes through `dominator`. A reachable block dominates itself.
    #[inline]
    pub fn dominates(&self, dominator: Block, block: Block) -> bool {
        let (start, end) = self.subtrees[dominator];
        (start..end).contains(&self.subtrees[block].0)
    }

    /// The deepest block that dominates two reachable blocks.
    pub fn common_dominator(&self, first: Block, second: Block) -> Block {
        let (mut shallow, deep) =
            if self.depth(first) <= self.depth(second) { (first, second) } else { (second, first) };
        while !self.dominates(shallow, deep) {
            shallow = self.parents[shallow].expect("the root dominates every reachable block");
        }
        shallow
    }

    /// The reachable blocks, each before its subtree. A block also follows the sources of its forward edges.
    pub fn preorder(&self) -> &[Block] {
        &self.preorder
    }

    /// The same order, with the end of each subtree marked, for passes that keep scoped tables.
    pub fn walk(&self) -> impl Iterator<Item = Visit> {
        let mut open: Vec<Block> = Vec::new();
        let mut next = 0;
        std::iter::from_fn(move || {
            if open.last().is_some_and(|&block| self.subtrees[block].1 as usize == next) {
                return open.pop().map(Visit::Leave);
            }
            let block = *self.preorder.get(next)?;
            next += 1;
            open.push(block);
            Some(Visit::Enter(block))
        })
    }
}

/// The spanning forest of the blocks handled so far, by depth-first number.
struct Forest {
    ancestors: Vec<u32>,
    /// The node of least semidominator on the path that each ancestor link skips.
    best: Vec<u32>,
    semidominators: Vec<u32>,
    path: Vec<usize>,
}

impl Forest {
    fn ancestor_with_least_semidominator(&mut self, node: usize) -> usize {
        let mut top = node;
        while self.ancestors[top] != NONE && self.ancestors[self.ancestors[top] as usize] != NONE {
            self.path.push(top);
            top = self.ancestors[top] as usize;
        }
        while let Some(below) = self.path.pop() {
            let above = self.ancestors[below] as usize;
            if self.semidominators[self.best[above] as usize] < self.semidominators[self.best[below] as usize]
            {
                self.best[below] = self.best[above];
            }
            self.ancestors[below] = self.ancestors[above];
        }
        self.best[node] as usize
    }
}

fn immediate_dominators(cfg: &Cfg) -> IdVec<Block, Option<Block>> {
    let mut numbers = IdVec::filled(NONE, cfg.block_count());
    let (mut blocks, mut tree_parents) = (Vec::new(), Vec::new());
    let mut stack = vec![(Block::ENTRY, 0)];
    while let Some((block, parent)) = stack.pop() {
        if numbers[block] == NONE {
            numbers[block] = blocks.len() as u32;
            stack.extend(cfg.successors(block).iter().map(|&next| (next, blocks.len())));
            blocks.push(block);
            tree_parents.push(parent);
        }
    }

    let count = blocks.len();
    let identity: Vec<u32> = (0..count as u32).collect();
    let mut forest = Forest {
        ancestors: vec![NONE; count],
        best: identity.clone(),
        semidominators: identity,
        path: Vec::new(),
    };
    let mut dominators = vec![0; count];
    // Each bucket is a linked list of the nodes with one semidominator.
    let (mut buckets, mut next_in_bucket) = (vec![NONE; count], vec![NONE; count]);
    for node in (1..count).rev() {
        for predecessor in cfg.predecessors(blocks[node]) {
            let least = forest.ancestor_with_least_semidominator(numbers[predecessor] as usize);
            forest.semidominators[node] = forest.semidominators[node].min(forest.semidominators[least]);
        }
        next_in_bucket[node] =
            std::mem::replace(&mut buckets[forest.semidominators[node] as usize], node as u32);
        let parent = tree_parents[node];
        forest.ancestors[node] = parent as u32;
        let mut waiting = std::mem::replace(&mut buckets[parent], NONE);
        while waiting != NONE {
            let member = waiting as usize;
            let least = forest.ancestor_with_least_semidominator(member);
            let is_lower = forest.semidominators[least] < forest.semidominators[member];
            dominators[member] = if is_lower { least } else { parent };
            waiting = next_in_bucket[member];
        }
    }

    let mut parents = IdVec::filled(None, cfg.block_count());
    for node in 1..count {
        if dominators[node] != forest.semidominators[node] as usize {
            dominators[node] = dominators[dominators[node]];
        }
        parents[blocks[node]] = Some(blocks[dominators[node]]);
    }
    parents
}

/// For each block, the joins where its dominance ends. Index it with a block.
#[derive(Clone, Debug)]
pub struct Frontiers(Groups<Block, Block>);

impl Frontiers {
    /// The dominance frontiers.
    pub fn new(cfg: &Cfg, dominators: &Dominators) -> Self {
        let mut pairs = Vec::new();
        let mut last_join = IdVec::filled(None, cfg.block_count());
        for &join in cfg.reverse_postorder() {
            for predecessor in cfg.predecessors(join) {
                let mut runner = Some(predecessor);
                while let Some(block) = runner
                    && runner != dominators.parent(join)
                    && last_join[block].replace(join) != Some(join)
                {
                    pairs.push((block, join));
                    runner = dominators.parent(block);
                }
            }
        }
        Self(Groups::new(cfg.block_count(), &pairs))
    }
}

impl Index<Block> for Frontiers {
    type Output = [Block];

    fn index(&self, block: Block) -> &[Block] {
        &self.0[block]
    }
}
