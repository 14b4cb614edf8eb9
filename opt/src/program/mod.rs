//! Passes over the whole program. They rely on the manager's promise that unreachable blocks are empty.

pub(crate) mod dead_arguments;
pub(crate) mod dead_functions;
pub(crate) mod frames;
pub(crate) mod lift;
pub(crate) mod localize;
pub(crate) mod propagate;
pub(crate) mod ranges;
pub(crate) mod specialize;
pub(crate) mod unread;
