//! The two ways in which loop passes add code: by copying blocks, and by building guarded code ahead of a loop.

mod duplicate;
mod emitter;

pub(super) use duplicate::{Duplicator, take_edge};
pub(super) use emitter::{Emitter, Odds, SAFE_FACTOR, is_implied, relations_on_entry};
