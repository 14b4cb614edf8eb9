//! The generators' source of choices: Steele, Lea and Flood's SplitMix64, so that a seed names the same
//! program whatever the version of any dependency.

/// A seeded stream of choices.
pub(crate) struct Random(u64);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Self(seed).word())
    }

    pub(crate) fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub(crate) fn below(&mut self, count: usize) -> usize {
        (self.word() % count as u64) as usize
    }

    /// A number from `low` to `high`, both included.
    pub(crate) fn between(&mut self, low: i64, high: i64) -> i64 {
        let word = self.word();
        low.wrapping_add(high.abs_diff(low).checked_add(1).map_or(word, |count| word % count) as i64)
    }

    pub(crate) fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub(crate) fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// One of the items, if there are any.
    pub(crate) fn pick_from<T>(&mut self, items: impl Iterator<Item = T>) -> Option<T> {
        let mut items: Vec<_> = items.collect();
        (!items.is_empty()).then(|| items.swap_remove(self.below(items.len())))
    }

    /// One of the items, with odds in proportion to the weights.
    pub(crate) fn weighted<'a, T>(&mut self, items: &'a [(usize, T)]) -> &'a T {
        let mut left = self.below(items.iter().map(|(weight, _)| weight).sum());
        let is_chosen = |&&(weight, _): &&(usize, T)| left < weight || (left -= weight, false).1;
        &items.iter().find(is_chosen).expect("the draw is below the sum of the weights").1
    }

    /// An int that is small, or next to a place where arithmetic or an instruction's encoding changes.
    pub(crate) fn awkward_int(&mut self) -> i64 {
        let nudge = self.between(-2, 2);
        match self.below(12) {
            0..=3 => self.between(-3, 10),
            4 => self.between(-130, 260),
            5 => self.pick(&[i64::MAX, i64::MIN]),
            6 => i64::MAX.wrapping_add(nudge),
            7 => self.pick(&[1 << 31, -1 << 31, 1 << 32, -1 << 32, 128, -128, 256, 1 << 44, 1 << 62]) + nudge,
            8 => (1i64 << self.below(64)).wrapping_mul(self.pick(&[1, 1, -1])),
            9 => (1i64 << self.below(64)).wrapping_add(nudge),
            10 => self.pick(&[3, 5, 7, 9, 10, 12, 24, 31, 100, 641, 1000, 65521, 1_000_003, 1_000_000_007]),
            _ => self.word() as i64 >> self.below(56),
        }
    }
}
