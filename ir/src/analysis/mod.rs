//! Analyses of control flow and of the call graph, which the optimizer and the back end both need.
//!
//! Each is a snapshot: it describes the function as it was, and knows nothing of blocks added since.

mod call_graph;
mod cfg;
mod dominators;
mod frequency;
mod groups;
mod guards;
mod loops;
mod post_dominators;
mod summaries;
mod unwritten;

pub use call_graph::CallGraph;
pub use cfg::{Cfg, Incoming};
pub use dominators::{Dominators, Frontiers, Visit};
pub use frequency::Frequencies;
pub use groups::Groups;
pub use guards::{Early, Guards, Need};
pub use loops::{Loop, LoopForest};
pub use post_dominators::PostDominators;
pub use summaries::Summaries;
pub use unwritten::read_unwritten;
