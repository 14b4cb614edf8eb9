//! The bound on code that is copied only to tell references apart.
//!
//! Even without recursion, generics that each use the next at two types double their instances at every step. When
//! the room runs out, those that took most of it are [erased](super::erasure) and the translation starts again.

use rustc_hash::FxHashMap;

use super::Repr;
use super::reprs::Head;
use crate::typed::Program;
use crate::types::ParameterId;

/// The room, in instructions: this many, and some more for each expression of the program.
const ROOM: usize = 200_000;
const ROOM_PER_EXPRESSION: usize = 8;
/// What a function or a layout takes of it, besides its instructions or fields.
const OVERHEAD: usize = 16;

pub(super) struct Room {
    left: usize,
    /// A function goes by the head of its frame.
    taken: FxHashMap<Head, usize>,
}

impl Room {
    pub(super) fn new(program: &Program) -> Self {
        Self { left: ROOM + ROOM_PER_EXPRESSION * program.exprs.len(), taken: FxHashMap::default() }
    }

    /// Accounts for an instance, unless erasure could not spare it.
    pub(super) fn take(&mut self, head: Head, arguments: &[Repr], size: usize) {
        if !matches!(head, Head::Cell(_)) && arguments.iter().any(|argument| argument.is_known_reference()) {
            self.left = self.left.saturating_sub(size + OVERHEAD);
            *self.taken.entry(head).or_default() += size + OVERHEAD;
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.left == 0
    }

    /// The parameters of each generic that took at least a `share`th as much as the one that took most.
    pub(super) fn greediest(&self, program: &Program, share: usize) -> Vec<ParameterId> {
        let least = self.taken.values().max().map_or(0, |most| most / share);
        let heads = self.taken.iter().filter(|&(_, &taken)| taken >= least);
        heads.flat_map(|(&head, _)| parameters_of(program, head)).collect()
    }
}

fn parameters_of(program: &Program, head: Head) -> Vec<ParameterId> {
    let types = &program.types;
    match head {
        Head::Record(id) => {
            [&types.records[id].enclosing_parameters[..], &types.records[id].parameters].concat()
        }
        Head::Array(id) => {
            [&types.arrays[id].enclosing_parameters[..], &types.arrays[id].parameters].concat()
        }
        Head::Object(class) => program.type_parameters_in(program.classes[class].constructor),
        Head::Frame(function) => program.type_parameters_in(function),
        Head::Environment(group) | Head::Closure(group) => {
            program.type_parameters_in(program.groups[group].owner)
        }
        Head::Cell(_) | Head::Plain => Vec::new(),
    }
}
