//! Runs a function on unknown inputs, along all its paths at once, and says in terms how it can end.
//!
//! The paths are joined wherever they meet, so a formula is about as large as the unrolled code. Each way to end is a
//! condition and an *outcome*: a term that holds the history of events and all else that can be seen. Two functions
//! agree if their outcomes are equal whatever the unknown functions in them are.

mod assumptions;
mod calls;
mod control;
mod heap;
mod induction;
mod instructions;
mod memory;
mod state;
mod strings;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};
use tigerc_ir::{Block, FuncId, Kind, Region, Type};

use heap::Heap;
use induction::Carried;
pub(crate) use state::Place;
use state::{State, sort_of};

use crate::Reason;
use crate::plan::Plan;
use crate::program::{Pair, Program, SIDES, Side};
use crate::term::{Label, Sort, Term, Terms};

/// The most instructions, terms and remembered loads that one side may take.
const MOST_WORK: usize = 400_000;

/// What to encode.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub pair: &'a Pair<'a>,
    pub entries: [FuncId; 2],
    pub plan: &'a Plan,
    /// How often an unrolled loop may go round, and an expanded function call itself.
    pub bound: u32,
    pub assumes_facts: bool,
    pub deadline: Instant,
}

impl Task<'_> {
    pub(crate) fn is_whole_program(&self) -> bool {
        self.entries[0] == self.pair.program(Side::Before).module.main()
    }
}

/// When an unrolled loop gets to the end of its body, and when it is left.
#[derive(Default)]
pub(crate) struct Visits {
    pub rounds: Vec<Term>,
    pub exits: Vec<Term>,
}

/// All that one side can do.
#[derive(Default)]
pub(crate) struct Run {
    /// Conditions, of which at most one holds, with their outcomes.
    pub endings: Vec<(Term, Term)>,
    /// When it goes past the bound.
    pub cutoffs: Vec<Term>,
    /// When it does something without its need.
    pub violations: Vec<Term>,
    /// What kinds and the whole program's facts promise.
    pub promises: Vec<Term>,
    pub assumptions: BTreeSet<String>,
    /// Each read of input, in order: when it happens, and the byte.
    pub reads: Vec<(Term, Term)>,
    /// Each claim that a reference has a kind.
    pub narrowings: Vec<(Term, Kind)>,
    pub unrolled: BTreeMap<(FuncId, Block), Visits>,
    /// Its frames, which nobody looks at once it has returned.
    frames: Vec<Term>,
    heap: Heap,
}

/// The guesses that have proved wrong. Encoding starts from the most hopeful ones, and is redone until all hold.
#[derive(Default)]
struct Lessons {
    /// What each class of loops changes.
    carried: FxHashMap<usize, BTreeSet<Carried>>,
    /// The sites whose objects escape.
    public: FxHashSet<Label>,
    count: usize,
}

struct Encoder<'a, 't> {
    task: Task<'a>,
    side: Side,
    program: &'a Program<'a>,
    terms: &'t mut Terms,
    lessons: &'t mut Lessons,
    run: Run,
    /// The functions that are running.
    stack: Vec<FuncId>,
    steps: usize,
    first_term: usize,
}

pub(crate) fn encode(task: Task, terms: &mut Terms) -> Result<[Run; 2], Reason> {
    let mut lessons = Lessons::default();
    loop {
        let known = lessons.count;
        let [before, after] = SIDES.map(|side| {
            let (program, first_term) = (task.pair.program(side), terms.len());
            let (run, stack) = (Run::default(), Vec::new());
            Encoder { task, side, program, terms, lessons: &mut lessons, run, stack, steps: 0, first_term }
                .run()
        });
        let sides = [before?, after?];
        if lessons.count == known {
            return Ok(add_returns(task, terms, sides));
        }
    }
}

pub(crate) fn parameter(terms: &mut Terms, index: usize, ty: Type) -> Term {
    terms.free(&format!("parameter {index}"), &[], sort_of(ty))
}

/// The part of the state that holds a region.
pub(crate) fn place_of(terms: &mut Terms, program: &Program, region: Region) -> Place {
    let (name, ty) = program.region(region);
    let (label, holds_references) = (terms.label(name), ty == Type::Ref);
    match region {
        Region::Global(_) => Place::Global(label, holds_references),
        _ => Place::Memory(label, holds_references),
    }
}

/// A function's caller sees its result and every place that either side writes. Nobody looks after the program's end.
fn add_returns(task: Task, terms: &mut Terms, sides: [(Run, Option<State>); 2]) -> [Run; 2] {
    let states = sides.iter().flat_map(|(_, returned)| returned);
    let written: BTreeSet<Place> = states.flat_map(|state| state.places.keys().copied()).collect();
    let frames: BTreeSet<Term> = sides.iter().flat_map(|(run, _)| run.frames.clone()).collect();
    let frames = Vec::from_iter(frames);
    sides.map(|(mut run, returned)| {
        if let Some(state) = returned {
            let mut seen = vec![state.get(terms, Place::History)];
            if task.is_whole_program() {
                seen.push(terms.int(0));
            } else {
                seen.extend(state.locals.iter().flatten());
                seen.extend(
                    written
                        .iter()
                        .filter_map(|&place| memory::view(terms, &mut run.heap, &state, place, &frames)),
                );
            }
            let outcome =
                terms.free(if task.is_whole_program() { "exit" } else { "return" }, &seen, Sort::Token);
            run.endings.push((state.reach(terms), outcome));
        }
        run
    })
}

impl Encoder<'_, '_> {
    fn run(mut self) -> Result<(Run, Option<State>), Reason> {
        let (module, entry) = (self.program.module, self.task.entries[self.side as usize]);
        let (function, mut state) = (&module.functions[entry], State::default());
        let starts_empty = self.task.is_whole_program();
        for (id, global) in module.declarations.globals.iter().filter(|_| starts_empty) {
            let place = place_of(self.terms, self.program, Region::Global(id));
            state.places.insert(place, self.zero(global.ty));
        }
        let types = function.params.iter().map(|&param| function[param].ty);
        let arguments: Vec<Term> =
            types.enumerate().map(|(index, ty)| parameter(self.terms, index, ty)).collect();
        let returned = self.function(entry, &arguments, state)?;
        for &result in returned.iter().flat_map(|state| state.locals.iter().flatten()) {
            self.run.heap.expose(self.terms, result);
        }
        for &site in &self.run.heap.escaped {
            self.lessons.count += usize::from(self.lessons.public.insert(site));
        }
        Ok((self.run, returned))
    }

    fn spend(&mut self, steps: usize) -> Result<(), Reason> {
        self.steps += steps;
        if self.steps + (self.terms.len() - self.first_term) + self.run.heap.work() > MOST_WORK {
            return Err(Reason::TooLarge);
        }
        if Instant::now() > self.task.deadline { Err(Reason::TimedOut) } else { Ok(()) }
    }

    fn zero(&mut self, ty: Type) -> Term {
        if ty == Type::Ref { self.terms.nil() } else { self.terms.int(0) }
    }

    /// The old code is taken to meet each need, and the new code must.
    fn need(&mut self, state: &State, condition: Term) {
        let fails = self.terms.not(condition);
        let violation = state.reach_with(self.terms, fails);
        self.run.violations.push(violation);
    }

    /// Ends the program unless a condition holds, and says whether it can go on.
    fn end_unless(&mut self, state: &mut State, condition: Term, how: &str, shown: &[Term]) -> bool {
        if state.knows(self.terms, condition) != Some(true) {
            let (fails, history) = (self.terms.not(condition), state.get(self.terms, Place::History));
            let outcome = self.terms.free(how, &[&[history], shown].concat(), Sort::Token);
            self.run.endings.push((state.reach_with(self.terms, fails), outcome));
        }
        state.follow(self.terms, condition, false)
    }
}
