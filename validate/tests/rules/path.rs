//! One way through the code: the choices made, and what they assume. Every path is visited by running the code again
//! with the last choice that has another option changed.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt::Write;

use crate::source::Place;
use crate::terms::{Bool, Int, IntType};
use crate::value::Value;

/// Why evaluation gives no value.
pub(crate) enum Stop {
    Return(Value),
    Break,
    /// No run takes this path.
    Impossible,
    /// A [trial](Path::trials) would have to choose, assume or change something.
    MustChoose,
}

pub(crate) type Outcome<T = Value> = Result<T, Stop>;

/// An option taken, and how many there were.
pub(crate) type Choice = (usize, usize);

/// Something to prove: that a script is unsatisfiable.
pub(crate) struct Claim {
    pub script: String,
    /// The file and line that make the claim.
    pub origin: (&'static str, usize),
}

#[derive(Default)]
pub(crate) struct Path {
    choices: Vec<Choice>,
    /// How many of the choices were given, and how many have been made.
    given: usize,
    made: usize,
    /// Definitions, and what is assumed.
    script: String,
    assumed: HashSet<String>,
    declarations: BTreeMap<String, String>,
    names: usize,
    /// Those that no earlier path has made.
    pub claims: Vec<Claim>,
    pub reached: Vec<Place>,
    /// It multiplies or divides one unknown by another.
    pub is_nonlinear: bool,
    /// How many right sides of `&&` and `||` are being tried without a choice on their left sides.
    pub trials: u32,
    pub statics: HashMap<Place, Value>,
}

impl Path {
    /// The path after this one.
    pub(crate) fn next(mut self) -> Option<Self> {
        while self.choices.pop_if(|(taken, options)| *taken + 1 == *options).is_some() {}
        self.choices.last_mut()?.0 += 1;
        Some(Self { given: self.choices.len(), choices: self.choices, ..Self::default() })
    }

    /// Call it before anything that must not happen in a trial.
    pub(crate) fn commit(&self) -> Outcome<()> {
        if self.trials == 0 { Ok(()) } else { Err(Stop::MustChoose) }
    }

    pub(crate) fn choose(&mut self, options: usize) -> Outcome<usize> {
        self.commit()?;
        if self.made == self.choices.len() {
            self.choices.push((0, options));
        }
        self.made += 1;
        Ok(self.choices[self.made - 1].0)
    }

    fn recall(&self, condition: &Bool) -> Option<bool> {
        match condition {
            Bool::Known(truth) => Some(*truth),
            _ if self.assumed.contains(&condition.to_string()) => Some(true),
            _ => self.assumed.contains(&condition.not().to_string()).then_some(false),
        }
    }

    /// Goes on with the condition true, and on a later path with it false.
    pub(crate) fn decide(&mut self, condition: &Bool) -> Outcome<bool> {
        if let Some(truth) = self.recall(condition) {
            return Ok(truth);
        }
        let truth = self.choose(2)? == 0;
        self.note(&condition.equals(&Bool::Known(truth)));
        Ok(truth)
    }

    pub(crate) fn assume(&mut self, condition: &Bool) -> Outcome<()> {
        self.commit()?;
        if self.recall(condition) == Some(false) {
            return Err(Stop::Impossible);
        }
        self.note(condition);
        Ok(())
    }

    /// Adds what is true whether or not a trial runs.
    pub(crate) fn note(&mut self, fact: &Bool) {
        if self.recall(fact) != Some(true) {
            _ = writeln!(self.script, "(assert {fact})");
            self.assumed.insert(fact.to_string());
        }
    }

    pub(crate) fn claim(&mut self, condition: &Bool, origin: (&'static str, usize)) -> Outcome<()> {
        if self.recall(condition) == Some(true) {
            return Ok(());
        }
        self.commit()?;
        if self.made >= self.given {
            self.claims.push(Claim { script: self.script_with(&condition.not()), origin });
        }
        self.assume(condition)
    }

    /// Asks for a run on this path on which a condition holds.
    pub(crate) fn script_with(&self, condition: &Bool) -> String {
        let script = format!("{}(assert {condition})\n", self.script);
        let words: BTreeSet<&str> = script.split([' ', '(', ')']).collect();
        let declarations = words.into_iter().filter_map(|word| Some(self.declarations.get(word)?.as_str()));
        declarations.chain([script.as_str()]).collect()
    }

    pub(crate) fn number(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    pub(crate) fn declare(&mut self, name: &str, arity: usize, sort: &str) {
        self.declarations
            .insert(name.to_owned(), format!("(declare-fun {name} ({}) {sort})\n", "i64 ".repeat(arity)));
    }

    fn any(&mut self, sort: &str) -> String {
        let name = format!("any{}", self.number());
        self.declare(&name, 0, sort);
        name
    }

    pub(crate) fn any_int(&mut self, ty: IntType) -> Int {
        Int::Term(self.any(ty.name).into(), ty)
    }

    pub(crate) fn any_bool(&mut self) -> Bool {
        Bool::term(self.any("Bool"))
    }

    /// Gives a long term a name, so that text does not double each time that it is used twice.
    pub(crate) fn shorten(&mut self, number: Int) -> Int {
        match number {
            Int::Term(text, ty) if text.len() > 200 => {
                let name = format!("term{}", self.number());
                _ = writeln!(self.script, "(define-fun {name} () {} {text})", ty.name);
                Int::Term(name.into(), ty)
            }
            short => short,
        }
    }
}
