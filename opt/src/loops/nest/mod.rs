//! Transformations of a loop together with the one loop inside it.

pub(super) mod interchange;
pub(super) mod jam;
mod pair;
mod survey;
