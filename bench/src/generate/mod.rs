//! Generates large Tiger programs, in the shapes that make compilers slow.
//!
//! Each program reads a number, and prints a hash that every statement feeds. So no part of it is dead or
//! constant, yet it runs in time linear in its size, with no run-time error.

mod dispatch;
mod functions;
mod shapes;

use crate::report;
use clap::ValueEnum;
use std::fmt;

/// The form of a generated program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Shape {
    /// Many realistic functions, heavy in loops
    Functions,
    /// One long function with no branches
    StraightLine,
    /// One function of branches and small loops
    Branches,
    /// One long `else if` chain
    ElseIf,
    /// Variables that are all live until the end
    LiveVariables,
    /// One huge expression
    Expression,
    /// Loops within loops; the size is their depth
    NestedLoops,
    /// Functions within functions; the size is their depth
    NestedFunctions,
    /// Classes whose method each calls the same virtual method
    Classes,
    /// Closures that each call a closure of their own type
    Closures,
}

impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

#[derive(clap::Args)]
pub(crate) struct Args {
    shape: Shape,
    /// About how many lines, or how deep
    #[arg(value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    size: u32,
    /// Another seed gives another program of the same shape
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    report::print(&generate(args.shape, args.size as usize, args.seed))
}

const PRELUDE: &str = "\
let
  type ints = array of int
  function readInt(): int =
    let var c := ord(getchar())
        var value := 0
    in while c >= 48 & c <= 57 do (value := value * 10 + c - 48; c := ord(getchar()));
       value
    end
  function wrap(value: int, bound: int): int =
    let var rest := value - value / bound * bound in if rest < 0 then rest + bound else rest end";

/// A Tiger program of about `size` lines, or of that depth. The same arguments give the same text.
pub fn generate(shape: Shape, size: usize, seed: u64) -> String {
    let mut source = Source { text: String::new(), lines: 0, random: fastrand::Rng::with_seed(seed) };
    source.add(PRELUDE);
    let size = size.max(1);
    // Each of these declares `work(input: int): int`.
    match shape {
        Shape::Functions => functions::many(&mut source, size),
        Shape::StraightLine => shapes::straight_line(&mut source, size),
        Shape::Branches => shapes::branches(&mut source, size),
        Shape::ElseIf => shapes::else_if(&mut source, size),
        Shape::LiveVariables => shapes::live_variables(&mut source, size),
        Shape::Expression => shapes::expression(&mut source, size),
        Shape::NestedLoops => shapes::nested_loops(&mut source, size),
        Shape::NestedFunctions => shapes::nested_functions(&mut source, size),
        Shape::Classes => dispatch::classes(&mut source, size),
        Shape::Closures => dispatch::closures(&mut source, size),
    }
    source.add("in\n  print_int(work(readInt())); print(\"\\n\")\nend");
    source.text
}

/// A program being written.
struct Source {
    text: String,
    lines: usize,
    random: fastrand::Rng,
}

impl Source {
    /// Adds lines, with each `#` replaced by a random odd constant from 3 to 999. Multiplying by an odd
    /// number loses no bit of a hash.
    fn add(&mut self, lines: &str) {
        for (index, piece) in lines.split('#').enumerate() {
            if index > 0 {
                self.text += &(2 * self.random.u32(1..500) + 1).to_string();
            }
            self.text += piece;
        }
        self.text.push('\n');
        self.lines += lines.lines().count();
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.usize(..choices.len())]
    }
}
