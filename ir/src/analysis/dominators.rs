//! Dominator trees and dominance frontiers.
//!
//! For most graphs, one pass of Cooper, Harvey and Kennedy's algorithm gives the tree. Where that would be wrong or
//! slow, it comes from Lengauer and Tarjan's algorithm with path compression (Appel, section 19.2), in O(E log N).
//! The frontiers come from Cooper, Harvey and Kennedy's walk up from each join.

use std::mem::replace;
use std::ops::Index;

use super::{Cfg, Groups};
use crate::{Block, IdVec};

const NONE: u32 = u32::MAX;
/// How far the single pass may walk up the tree, for each block.
const STEPS_PER_BLOCK: usize = 16;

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
        // An edge back to a dominator changes no block's dominators.
        let is_exact = |tree: &Self, back_edges: &[(Block, Block)]| {
            back_edges.iter().all(|&(source, target)| tree.dominates(target, source))
        };
        let mut back_edges = Vec::with_capacity(cfg.block_count() / 2);
        dominators_by_forward_edges(cfg, &mut back_edges)
            .map(|parents| Self::from_parents(cfg, parents))
            .filter(|tree| is_exact(tree, &back_edges))
            .unwrap_or_else(|| Self::from_parents(cfg, immediate_dominators(cfg)))
    }

    fn from_parents(cfg: &Cfg, parents: IdVec<Block, Option<Block>>) -> Self {
        let order = cfg.reverse_postorder();
        let links: Vec<_> =
            order[1..].iter().map(|&block| (parents[block].unwrap_or(Block::ENTRY), block)).collect();
        // At first, how far each subtree starts from the end of its parent's, and its size.
        let mut subtrees = IdVec::filled((NONE, 0), parents.len());
        for &(parent, child) in links.iter().rev() {
            subtrees[child].1 += 1;
            subtrees[parent].1 += subtrees[child].1;
            subtrees[child].0 = subtrees[parent].1;
        }
        subtrees[Block::ENTRY] = (0, order.len() as u32);
        let mut depths = IdVec::filled(0, parents.len());
        let mut preorder = vec![Block::ENTRY; order.len()];
        for &(parent, child) in &links {
            let (from_end, size) = subtrees[child];
            let start = subtrees[parent].1 - from_end;
            subtrees[child] = (start, start + size);
            preorder[start as usize] = child;
            depths[child] = depths[parent] + 1;
        }
        Self { children: Groups::new(parents.len(), &links), parents, preorder, subtrees, depths }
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
        let mut open: Vec<Block> = Vec::with_capacity(self.preorder.len());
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

/// The immediate dominators of the graph without its back edges, which it lists; `None` if that takes too long.
fn dominators_by_forward_edges(
    cfg: &Cfg,
    back_edges: &mut Vec<(Block, Block)>,
) -> Option<IdVec<Block, Option<Block>>> {
    let mut parents = IdVec::filled(None, cfg.block_count());
    let mut steps_left = STEPS_PER_BLOCK * cfg.reverse_postorder().len();
    for (position, &block) in cfg.reverse_postorder().iter().enumerate().skip(1) {
        let mut common = None;
        for mut source in cfg.predecessors(block).rev() {
            if cfg.position(source) >= position {
                back_edges.push((source, block));
                continue;
            }
            let common = common.get_or_insert(source);
            while *common != source {
                let later =
                    if cfg.position(source) > cfg.position(*common) { &mut source } else { &mut *common };
                *later = parents[*later]?;
                steps_left = steps_left.checked_sub(1)?;
            }
        }
        parents[block] = common;
    }
    Some(parents)
}

/// A block, in a list by depth-first number; each link is such a number.
struct Vertex {
    block: Block,
    tree_parent: u32,
    semidominator: u32,
    dominator: u32,
    /// Its link in the forest of the vertices handled so far.
    ancestor: u32,
    /// The vertex of least semidominator on the path that this link skips.
    best: u32,
    /// The head of the list of vertices that it semidominates, and its own link in such a list.
    bucket: u32,
    next_in_bucket: u32,
}

fn ancestor_with_least_semidominator(vertices: &mut [Vertex], start: usize, path: &mut Vec<usize>) -> usize {
    let mut top = start;
    while vertices.get(vertices[top].ancestor as usize).is_some_and(|above| above.ancestor != NONE) {
        path.push(top);
        top = vertices[top].ancestor as usize;
    }
    while let Some(below) = path.pop() {
        let Vertex { best, ancestor, .. } = vertices[vertices[below].ancestor as usize];
        if vertices[best as usize].semidominator < vertices[vertices[below].best as usize].semidominator {
            vertices[below].best = best;
        }
        vertices[below].ancestor = ancestor;
    }
    vertices[start].best as usize
}

fn number_depth_first(cfg: &Cfg) -> (Vec<Vertex>, IdVec<Block, u32>) {
    let mut numbers = IdVec::filled(NONE, cfg.block_count());
    let mut vertices = Vec::with_capacity(cfg.reverse_postorder().len());
    let mut stack = Vec::with_capacity(vertices.capacity());
    stack.push((Block::ENTRY, 0));
    while let Some((block, tree_parent)) = stack.pop() {
        if numbers[block] == NONE {
            let number = vertices.len() as u32;
            numbers[block] = number;
            stack.extend(cfg.successors(block).iter().map(|&next| (next, number)));
            vertices.push(Vertex {
                block,
                tree_parent,
                semidominator: number,
                dominator: 0,
                ancestor: NONE,
                best: number,
                bucket: NONE,
                next_in_bucket: NONE,
            });
        }
    }
    (vertices, numbers)
}

fn immediate_dominators(cfg: &Cfg) -> IdVec<Block, Option<Block>> {
    let (mut vertices, numbers) = number_depth_first(cfg);
    let mut path = Vec::new();
    for vertex in (1..vertices.len()).rev() {
        for predecessor in cfg.predecessors(vertices[vertex].block) {
            let least =
                ancestor_with_least_semidominator(&mut vertices, numbers[predecessor] as usize, &mut path);
            vertices[vertex].semidominator =
                vertices[vertex].semidominator.min(vertices[least].semidominator);
        }
        let Vertex { semidominator, tree_parent, .. } = vertices[vertex];
        vertices[vertex].next_in_bucket =
            replace(&mut vertices[semidominator as usize].bucket, vertex as u32);
        vertices[vertex].ancestor = tree_parent;
        let mut waiting = replace(&mut vertices[tree_parent as usize].bucket, NONE);
        while waiting != NONE {
            let member = waiting as usize;
            let least = ancestor_with_least_semidominator(&mut vertices, member, &mut path);
            let is_lower = vertices[least].semidominator < vertices[member].semidominator;
            vertices[member].dominator = if is_lower { least as u32 } else { tree_parent };
            waiting = vertices[member].next_in_bucket;
        }
    }

    let mut parents = IdVec::filled(None, cfg.block_count());
    for vertex in 1..vertices.len() {
        let Vertex { block, dominator, semidominator, .. } = vertices[vertex];
        if dominator != semidominator {
            vertices[vertex].dominator = vertices[dominator as usize].dominator;
        }
        parents[block] = Some(vertices[vertices[vertex].dominator as usize].block);
    }
    parents
}

/// For each block, the joins where its dominance ends. Index it with a block.
#[derive(Clone, Debug)]
pub struct Frontiers(Groups<Block, Block>);

impl Frontiers {
    /// The dominance frontiers.
    pub fn new(cfg: &Cfg, dominators: &Dominators) -> Self {
        Self::within(cfg, dominators, usize::MAX).expect("there is no limit to pass")
    }

    /// The same, unless they hold more than `limit` blocks in all. They can be quadratic in the graph.
    pub(super) fn within(cfg: &Cfg, dominators: &Dominators, limit: usize) -> Option<Self> {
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
            if pairs.len() > limit {
                return None;
            }
        }
        Some(Self(Groups::new(cfg.block_count(), &pairs)))
    }
}

impl Index<Block> for Frontiers {
    type Output = [Block];

    fn index(&self, block: Block) -> &[Block] {
        &self.0[block]
    }
}
