//! What the passes on a loop and the one loop inside it share.

pub(super) mod pair;
pub(super) mod reorder;
pub(super) mod survey;
