//! Reads what a solver printed.

use rustc_hash::FxHashMap;

use crate::term::Term;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constant {
    Bool(bool),
    Int(i64),
    /// The solver's own name for a token.
    Token(String),
}

pub(crate) type Model = FxHashMap<Term, Constant>;

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    Unsatisfiable,
    Satisfiable(Model),
    TimedOut,
    /// It gave up or complained, in these words.
    Other(String),
}

/// The verdict must come first: after an error, a solver may go on to answer another question than was asked.
pub(super) fn read(said: &str, watched: &[Term]) -> Answer {
    let (verdict, rest) = said.trim_start().split_once('\n').unwrap_or((said, ""));
    match verdict.trim() {
        "unsat" => Answer::Unsatisfiable,
        "sat" => Answer::Satisfiable(watched.iter().copied().zip(values(rest)).collect()),
        other => Answer::Other(other.chars().take(200).collect()),
    }
}

/// The values in `((name value) ...)`.
fn values(text: &str) -> Vec<Constant> {
    let spaced = text.replace('(', " ( ").replace(')', " ) ");
    let (mut values, mut pair, mut depth) = (Vec::new(), Vec::new(), 0_usize);
    for word in spaced.split_whitespace() {
        match word {
            "(" => depth += 1,
            ")" => {
                depth = depth.saturating_sub(1);
                if depth == 1 {
                    values.push(constant(pair.get(1..).unwrap_or_default()));
                    pair.clear();
                }
            }
            _ => pair.push(word),
        }
    }
    values
}

fn constant(words: &[&str]) -> Constant {
    let digits = |text: Option<&str>, radix| u64::from_str_radix(text?, radix).ok();
    let number = match *words {
        [truth @ ("true" | "false")] => return Constant::Bool(truth == "true"),
        [word] => digits(word.strip_prefix("#x"), 16)
            .or(digits(word.strip_prefix("#b"), 2))
            .or(digits(Some(word), 10)),
        ["-", word] => digits(Some(word), 10).map(u64::wrapping_neg),
        ["_", word, _] => digits(word.strip_prefix("bv"), 10),
        _ => None,
    };
    number.map_or_else(|| Constant::Token(words.join(" ")), |number| Constant::Int(number as i64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_of_a_value_is_read() {
        let found = values(
            "((a (- 5))\n (b #xfffffffffffffffe) (c #b11) (d (_ bv7 64)) (e 9) (f true) (g (as @T_0 T)))",
        );
        assert_eq!(found[..5], [-5, -2, 3, 7, 9].map(Constant::Int));
        assert_eq!(found[5..], [Constant::Bool(true), Constant::Token("as @T_0 T".into())]);
    }

    #[test]
    fn a_verdict_after_an_error_counts_for_nothing() {
        assert_eq!(read("(error \"no\")\nunsat\n", &[]), Answer::Other("(error \"no\")".into()));
    }
}
