//! Disjoint sets of ids, with path halving.

use tigerc_ir::{Id, IdVec};

pub(crate) struct UnionFind<K> {
    parents: IdVec<K, K>,
}

impl<K: Id> UnionFind<K> {
    pub(crate) fn new(count: usize) -> Self {
        Self { parents: (0..count).map(K::new).collect() }
    }

    #[inline]
    pub(crate) fn find(&mut self, mut member: K) -> K {
        while self.parents[member] != member {
            self.parents[member] = self.parents[self.parents[member]];
            member = self.parents[member];
        }
        member
    }

    /// Puts the set of `absorbed` into that of `kept`, whose representative stays.
    pub(crate) fn union(&mut self, kept: K, absorbed: K) {
        let absorbed = self.find(absorbed);
        self.parents[absorbed] = self.find(kept);
    }
}
