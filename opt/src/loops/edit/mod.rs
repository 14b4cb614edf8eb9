//! The two ways in which loop passes add code: by copying blocks, and by building guarded code ahead of a loop.

mod control;
mod duplicate;
mod emitter;
mod guards;
mod tidy;

pub(super) use duplicate::Duplicator;
pub(super) use emitter::{Emitter, Odds};
pub(super) use guards::{SAFE_FACTOR, is_implied, relations_on_entry};
pub(super) use tidy::tidy;
