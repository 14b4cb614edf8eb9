//! Runs both sides on the interpreter. No difference is reported that has not been seen here.

mod harness;
mod objects;
mod observe;

use rustc_hash::FxHashSet;
use tigerc_ir::Region;

use crate::encode::{Run, Task, parameter, place_of};
use crate::program::{Pair, SIDES, Side};
use crate::smt::{Constant, Model};
use crate::term::{Symbol, Term, Terms};
use crate::{Counterexample, Observation};
use objects::Start;

/// The difference between the whole programs on an input, if they show one.
pub(crate) fn whole_program(pair: &Pair, input: &[u8]) -> Option<Box<Counterexample>> {
    let [before, after] =
        observe::difference(SIDES.map(|side| pair.program(side).module), input, pair.shares_source, false)?;
    Some(Box::new(Counterexample {
        function: None,
        memory: Vec::new(),
        input: read_part(input, [&before, &after]),
        before,
        after,
    }))
}

fn read_part(input: &[u8], runs: [&Observation; 2]) -> Vec<u8> {
    input[..runs[0].bytes_read.max(runs[1].bytes_read)].to_vec()
}

/// The terms whose values describe a run.
pub(crate) fn watched(task: Task, terms: &mut Terms, before: &Run, formula: Term) -> Vec<Term> {
    let mut watched: FxHashSet<Term> =
        before.reads.iter().flat_map(|&(happens, byte)| [happens, byte]).collect();
    if !task.is_whole_program() {
        let program = task.pair.program(Side::Before);
        let function = &program.module.functions[task.entries[0]];
        let mut inputs = FxHashSet::from_iter([terms.nil()]);
        inputs.extend(
            function
                .params
                .iter()
                .enumerate()
                .map(|(index, &param)| parameter(terms, index, function[param].ty)),
        );
        for global in program.module.declarations.globals.ids() {
            inputs.insert(place_of(terms, program, Region::Global(global)).unknown(terms, &[]));
        }
        inputs.extend(before.narrowings.iter().map(|&(claim, _)| claim));
        for term in terms.cone(&[formula]).0 {
            let symbol = terms.symbol(term);
            let describes = matches!(
                symbol,
                Some(Symbol::Load | Symbol::Length | Symbol::Byte | Symbol::ShortString | Symbol::Literal(_))
            );
            if describes || inputs.contains(&term) {
                watched.extend(terms[term].args.iter().chain([&term]));
            }
        }
    }
    let mut watched = Vec::from_iter(watched);
    watched.sort_unstable();
    watched
}

/// The difference on the inputs that a model gives, if there really is one.
pub(crate) fn model(
    task: Task,
    terms: &mut Terms,
    before: &Run,
    model: &Model,
) -> Option<Box<Counterexample>> {
    let reads = before.reads.iter().filter(|(happens, _)| model.get(happens) == Some(&Constant::Bool(true)));
    let byte = |(_, byte): &(Term, Term)| {
        if let Constant::Int(code) = model.get(byte)? { u8::try_from(*code).ok() } else { None }
    };
    let input: Vec<u8> = reads.map_while(byte).collect();
    if task.is_whole_program() {
        return whole_program(task.pair, &input);
    }
    let (program, id) = (task.pair.program(Side::Before), task.entries[0]);
    let start = Start::from_model(task, terms, before, model)?;
    let modules = SIDES.map(|side| harness::calling(task.pair.program(side).module, &start, Some(id)));
    let [before, after] = observe::difference(modules.each_ref(), &input, true, true)?;
    let memory = observe::memory(&harness::calling(program.module, &start, None));
    let memory = memory.into_iter().filter(|(path, _)| start.names_root_of(path)).collect();
    let function = Some(program.name(id).to_owned());
    Some(Box::new(Counterexample {
        function,
        memory,
        input: read_part(&input, [&before, &after]),
        before,
        after,
    }))
}
