//! Proves a theorem: visits each of its paths, and has the solver refute every way in which a claim could fail.

use std::collections::{BTreeMap, HashSet};
use std::sync::Mutex;

use syn::Token;
use syn::punctuated::Punctuated;

use crate::machine::Machine;
use crate::path::{Claim, Path, Stop};
use crate::solver::{Answer, BRIEF, FULL, Solver};
use crate::source::{Function, Place, Source};
use crate::terms::{Bool, WIDE_LITERAL};

/// The width at which a claim about products or quotients of unknowns is proved, if 64 bits defeat the solver.
pub(crate) const NARROW_BITS: u32 = 8;

#[derive(Debug)]
pub(crate) enum Failure {
    Refuted(String),
    Undecided(String),
}

/// How many claims were proved.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    pub paths: usize,
    pub at_64_bits: usize,
    pub narrowed: usize,
}

pub(crate) struct Prover {
    source: &'static Source,
    wide: Solver,
    narrow: Solver,

    /// The places on paths that some run takes.
    pub reached: HashSet<Place>,
    /// If there are any, only the claims of paths through one of these places are tried.
    pub focus: HashSet<Place>,
}

/// The functions marked `#[theorem]` in a file.
pub(crate) fn theorems(source: &Source, file: &str) -> BTreeMap<String, Function> {
    let is_wanted =
        |function: &Function| function.home.file == file && function.attribute("theorem").is_some();
    source.all_functions.iter().filter(|(_, function)| is_wanted(function)).cloned().collect()
}

/// The functions that `#[theorem(...)]` lists.
fn contracts(theorem: Function) -> Vec<String> {
    let Ok(list) = theorem.attribute("theorem").unwrap().meta.require_list() else { return Vec::new() };
    let paths = list.parse_args_with(Punctuated::<syn::Path, Token![,]>::parse_terminated).unwrap();
    let name =
        |path: &syn::Path| Vec::from_iter(path.segments.iter().map(|it| it.ident.to_string())).join("::");
    paths.iter().map(name).collect()
}

impl Prover {
    pub(crate) fn new(source: &'static Source) -> Self {
        let (wide, narrow) = (Solver::start(64), Solver::start(NARROW_BITS));
        Self { source, wide, narrow, reached: HashSet::new(), focus: HashSet::new() }
    }

    pub(crate) fn prove(&mut self, theorem: Function) -> Result<Tally, Failure> {
        let (contracts, mut tally, mut next) = (contracts(theorem), Tally::default(), Some(Path::default()));
        while let Some(mut path) = next {
            let mut machine = Machine { source: self.source, contracts: &contracts, path: &mut path };
            let ending = machine.run(theorem, Vec::new());
            assert!(matches!(ending, Ok(_) | Err(Stop::Impossible)));
            tally.paths += 1;
            if self.focus.is_empty() || path.reached.iter().any(|place| self.focus.contains(place)) {
                path.claims.iter().try_for_each(|claim| self.check(claim, &path, &mut tally))?;
            }
            let is_news =
                self.focus.is_empty() && path.reached.iter().any(|place| !self.reached.contains(place));
            if ending.is_ok()
                && is_news
                && self.ask(&path.script_with(&Bool::Known(true)), &path).0 == Answer::Possible
            {
                self.reached.extend(&path.reached);
            }
            next = path.next();
        }
        Ok(tally)
    }

    /// The answer, and whether it is for the smaller width.
    fn ask(&mut self, script: &str, path: &Path) -> (Answer, bool) {
        let may_narrow = path.is_nonlinear && !script.contains(WIDE_LITERAL);
        let mut answers = BRIEF.into_iter().map(|effort| self.wide.ask(script, effort));
        match answers.find(|answer| *answer != Answer::Unknown) {
            Some(answer) => (answer, false),
            None if may_narrow => (self.narrow.ask(script, FULL), true),
            None => (self.wide.ask(script, FULL), false),
        }
    }

    fn check(
        &mut self,
        Claim { script, origin }: &Claim,
        path: &Path,
        tally: &mut Tally,
    ) -> Result<(), Failure> {
        // A planted bug leaves most claims as they were.
        static ANSWERS: Mutex<BTreeMap<String, (Answer, bool)>> = Mutex::new(BTreeMap::new());
        let known = ANSWERS.lock().unwrap().get(script).copied();
        let (answer, is_narrow) = known.unwrap_or_else(|| self.ask(script, path));
        ANSWERS.lock().unwrap().insert(script.clone(), (answer, is_narrow));

        let describe = |source: &Source| {
            let entered = path.reached.iter().filter_map(|&place| source.function_at(place));
            let mut seen = HashSet::new();
            let names: Vec<&str> = entered.filter(|name| seen.insert(*name)).collect();
            format!("the claim at {}:{}, after {}\n{script}", origin.0, origin.1, names.join(", "))
        };
        match answer {
            Answer::Impossible => *if is_narrow { &mut tally.narrowed } else { &mut tally.at_64_bits } += 1,
            Answer::Unknown => return Err(Failure::Undecided(describe(self.source))),
            Answer::Possible => {
                let example = if is_narrow { &mut self.narrow } else { &mut self.wide }.example(script);
                return Err(Failure::Refuted(describe(self.source) + &example));
            }
        }
        Ok(())
    }
}
