//! Program generators and the soundness properties of tigerc.
//!
//! A program must behave the same however it is compiled: its output, its exit status and the check that fails are
//! those of the interpreter on unoptimized IR, and it keeps little more data alive. A [`Checker`] tries a
//! [`Program`] after each pass, after random orders of passes, and as native code at every level. It shrinks
//! a program that fails and names the pass to blame. A pass of your own is covered once the compiler has it:
//!
//! ```
//! use tigerc::ir::Function;
//! use tigerc::{Changed, Compiler, Context, Pass, Place};
//! use tigerc_soundness::{Checker, Language};
//!
//! fn idle(_: &mut Function, _: &mut Context) -> Changed {
//!     Changed::Nothing
//! }
//!
//! let mut compiler = Compiler::new();
//! compiler.add_pass(Pass::function("idle", "Does nothing", idle), Place::End);
//! Checker::new(compiler).assert_sound(Language::Tiger, 0..2);
//! ```
//!
//! [`programs`] is the generator as a proptest strategy, for properties of your own, and a [`Campaign`] is
//! a long run on many threads, which can also mutate programs and build on those that reach something new.

mod behaviour;
mod campaign;
mod checker;
mod corpus;
mod extensions;
mod failure;
mod foreign;
mod mutate;
mod outside;
mod program;
mod random;
mod raw_ir;
mod record;
mod shrink;
mod space;
mod starts;
mod subject;
mod tiger;
mod trial;

pub use campaign::{Campaign, Summary};
pub use checker::{Checker, Coverage};
pub use failure::Failure;
pub use program::{Language, Program};
pub use shrink::programs;
