//! A running z3, with Rust's integer types defined at some width of `i64`.

use std::fmt::Write as _;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::terms::{IntType, TYPES};

/// Substitutes what is equal and multiplies out, which settles many claims that would defeat a search.
const REWRITE: &str = "simplify propagate-values solve-eqs propagate-values solve-eqs \
    (or-else (then (using-params simplify :som true) fail-if-undecided) simplify)";

/// How z3 prepares and searches, and for how many of its steps. Steps do not depend on the machine, as seconds would.
#[derive(Clone, Copy)]
pub(crate) struct Effort(&'static str, &'static str, u32);

pub(crate) const BRIEF: [Effort; 2] = [Effort(REWRITE, "smt", 100_000), Effort("simplify", "smt", 100_000)];
pub(crate) const FULL: Effort = Effort(REWRITE, "(if is-qfbv qfbv qfufbv)", 400_000_000);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Answer {
    Possible,
    Impossible,
    Unknown,
}

pub(crate) struct Solver {
    process: Child,
    replies: BufReader<ChildStdout>,
}

impl Solver {
    pub(crate) fn start(word_bits: u32) -> Self {
        let mut process =
            Command::new("z3").arg("-in").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        let mut solver = Self { process, replies };
        assert_eq!(solver.say(&prelude(word_bits)), "");
        solver
    }

    /// Whether the script's assertions can all hold.
    pub(crate) fn ask(&mut self, script: &str, Effort(preparation, search, steps): Effort) -> Answer {
        let check = format!("(check-sat-using (then {preparation} {search}))");
        let question =
            format!("(push)\n{script}(set-option :rlimit {steps}){check}(set-option :rlimit 0)(pop)");
        match self.say(&question).trim() {
            "sat" => Answer::Possible,
            "unsat" => Answer::Impossible,
            said if said == "unknown" || said.contains("resource limit") || said.contains("canceled") => {
                Answer::Unknown
            }
            said => panic!("z3 said {said} to\n{script}"),
        }
    }

    /// Values that satisfy a script.
    pub(crate) fn example(&mut self, script: &str) -> String {
        let names = script.lines().filter_map(|line| line.strip_prefix("(declare-fun ")?.split_once(" () "));
        let names: Vec<&str> = names.map(|(name, _)| name).chain(["true"]).collect();
        self.say(&format!("(push)\n{script}(check-sat)(get-value ({}))(pop)", names.join(" ")))
    }

    fn say(&mut self, text: &str) -> String {
        writeln!(self.process.stdin.as_mut().unwrap(), "{text}\n(echo \"over\")").unwrap();
        let lines = (&mut self.replies).lines().map(Result::unwrap);
        lines.take_while(|line| line != "over").map(|line| line + "\n").collect()
    }
}

impl Drop for Solver {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

fn prelude(word_bits: u32) -> String {
    let width = |ty: IntType| if ty.bits == 8 { 8 } else { ty.bits * word_bits / 64 };
    let mut text = String::new();
    for ty in TYPES {
        _ = writeln!(text, "(define-sort {} () (_ BitVec {}))", ty.name, width(ty));
    }
    for ty in TYPES {
        let (name, bits, top) = (ty.name, width(ty), width(ty) - 1);
        let extend = if ty.is_signed { "sign_extend" } else { "zero_extend" };
        let mut define = |function: &str, parameters: &str, sort: &str, body: String| {
            _ = writeln!(text, "(define-fun {name}.{function} ({parameters}) {sort} {body})");
        };
        let (one, two) = (format!("(x {name})"), format!("(x {name}) (y {name})"));
        for from in ["from", "from_wide"] {
            define(from, "(n (_ BitVec 128))", name, format!("((_ extract {top} 0) n)"));
        }
        define("word_bits", "", name, format!("(_ bv{word_bits} {bits})"));
        define("min", "", name, format!("(_ bv{} {bits})", u128::from(ty.is_signed) << top));
        define("max", "", name, format!("(bvnot {name}.min)"));
        for (op, more) in [("bvadd", 1), ("bvsub", 1), ("bvmul", bits)] {
            let wide = format!("(_ {extend} {more})");
            define(
                &format!("{op}_fits"),
                &two,
                "Bool",
                format!("(= ({wide} ({op} x y)) ({op} ({wide} x) ({wide} y)))"),
            );
        }
        for target in TYPES {
            let body = match width(target).checked_sub(bits) {
                Some(more) => format!("((_ {extend} {more}) x)"),
                None => format!("((_ extract {} 0) x)", width(target) - 1),
            };
            define(&format!("as_{}", target.name), &one, target.name, body);
        }
        if ty.bits == 64 {
            let count = |number: u32| format!("(_ bv{number} {})", word_bits / 2);
            let if_set = |bit, yes: String, no: String| {
                format!("(ite (= ((_ extract {bit} {bit}) x) #b1) {yes} {no})")
            };
            let zeros = (0..bits).fold(count(bits), |rest, bit| if_set(bit, count(top - bit), rest));
            define("leading_zeros", &one, "u32", zeros);
            let ones: String = (0..bits).map(|bit| if_set(bit, count(1), count(0))).collect();
            define("count_ones", &one, "u32", format!("(bvadd {ones})"));
        }
    }
    text
}
