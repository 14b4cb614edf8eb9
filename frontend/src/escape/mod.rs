//! Escape analysis: where each variable lives, and how each function reaches it (Appel, 6.2 and 15.2).
//!
//! A function is *closed* if it may run after the activation that declared it has returned: it is used as
//! a value, or is a method, or is called by such a function from inside. A closed function reaches outer
//! variables through an *environment*, a heap record that its group shares. Every other function reaches
//! them through static links to *frames*. So a variable is one of:
//!
//! | used by | lives in |
//! |---|---|
//! | its own function only | an IR variable |
//! | nested functions too | the frame of its function, or a global if that is the main program |
//! | a closed function, and never assigned | as above, with a copy in the environment |
//! | a closed function, and assigned | a heap cell, whose address is treated as in the row above |
//!
//! A variable of the main program outside any loop exists only once, so closed functions use its global.

mod closures;
mod links;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::links::Links;
use crate::arena::Arena;
use crate::typed::{FunctionId, GroupId, Program, VariableId};

/// Something that a function holds and nested functions may need.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Slot {
    Variable(VariableId),
    /// The environment of a group, in the function that declares the group.
    Environment(GroupId),
    /// The environment that a closed function was given.
    OwnEnvironment(FunctionId),
}

/// How a function finds a slot.
pub(crate) enum Route {
    /// In itself, a frame or a global.
    Direct(Slot),
    /// In the environment of this closed function, which is itself or encloses it.
    Captured(FunctionId),
}

pub(crate) struct Escapes<'a> {
    program: &'a Program,
    /// The innermost closed function around each function, which may be itself.
    nearest_closed: Arena<FunctionId, Option<FunctionId>>,
    /// The contents of each group's environment; if none, it has no environment.
    pub(crate) captures: Arena<GroupId, Vec<Slot>>,
    capture_indices: FxHashMap<(GroupId, Slot), usize>,
    cells: FxHashSet<VariableId>,
    /// The slots of each function that nested functions reach directly.
    pub(crate) frames: Arena<FunctionId, Vec<Slot>>,
    frame_indices: FxHashMap<Slot, usize>,
    pub(crate) links: Links,
}

impl<'a> Escapes<'a> {
    pub(crate) fn of(program: &'a Program) -> Self {
        let mut escapes = Self {
            program,
            nearest_closed: closures::nearest_closed(program),
            captures: program.groups.table(|_| Vec::new()),
            capture_indices: FxHashMap::default(),
            cells: FxHashSet::default(),
            frames: program.functions.table(|_| Vec::new()),
            frame_indices: FxHashMap::default(),
            links: Links::default(),
        };
        let reaches = escapes.place_slots();
        escapes.links = Links::of(program, |function| escapes.has_frame(function), reaches);
        escapes
    }

    /// Follows every use of an outer slot. Returns pairs of a function and one whose frame it needs.
    fn place_slots(&mut self) -> Vec<(FunctionId, FunctionId)> {
        let program = self.program;
        let mut uses = Vec::new();
        // Those who call a closed function, or make a value of it, need its environment if it has one.
        let mut clients = program.groups.table(|_| Vec::new());
        for id in program.functions.ids().rev() {
            let function = &program.functions[id];
            uses.extend(
                function.outer_variables.iter().rev().map(|&variable| (id, Slot::Variable(variable))),
            );
            for &callee in function.references.iter().filter(|&&callee| self.is_closed(callee)) {
                clients[program.functions[callee].group].push(id);
            }
        }
        let mut reaches = Vec::new();
        while let Some((user, slot)) = uses.pop() {
            match self.route(user, slot) {
                Route::Direct(slot) if self.owner(slot) == user => {}
                Route::Direct(slot) => {
                    self.add_to_frame(slot);
                    reaches.push((user, self.owner(slot)));
                }
                Route::Captured(closed) => {
                    let group = program.functions[closed].group;
                    uses.push((user, Slot::OwnEnvironment(closed)));
                    if self.add_capture(group, slot) {
                        uses.push((program.groups[group].owner, slot));
                        uses.extend(
                            clients[group].drain(..).map(|client| (client, Slot::Environment(group))),
                        );
                    }
                }
            }
        }
        reaches
    }

    fn add_to_frame(&mut self, slot: Slot) {
        let owner = self.owner(slot);
        let frame = &mut self.frames[owner];
        self.frame_indices.entry(slot).or_insert_with(|| {
            frame.push(slot);
            frame.len() - 1
        });
    }

    /// Whether the capture is new.
    fn add_capture(&mut self, group: GroupId, slot: Slot) -> bool {
        if self.capture_indices.contains_key(&(group, slot)) {
            return false;
        }
        self.capture_indices.insert((group, slot), self.captures[group].len());
        self.captures[group].push(slot);
        if let Slot::Variable(variable) = slot
            && self.program.variables[variable].is_assigned
        {
            self.cells.insert(variable);
        }
        true
    }

    pub(crate) fn owner(&self, slot: Slot) -> FunctionId {
        match slot {
            Slot::Variable(variable) => self.program.variables[variable].owner,
            Slot::Environment(group) => self.program.groups[group].owner,
            Slot::OwnEnvironment(function) => function,
        }
    }

    pub(crate) fn route(&self, user: FunctionId, slot: Slot) -> Route {
        let functions = &self.program.functions;
        let owner = self.owner(slot);
        let between =
            self.nearest_closed[user].filter(|&closed| functions[closed].depth > functions[owner].depth);
        match (between, slot) {
            (None, _) => Route::Direct(slot),
            (Some(closed), Slot::Environment(group)) if group == functions[closed].group => {
                Route::Direct(Slot::OwnEnvironment(closed))
            }
            (_, Slot::Variable(variable))
                if owner == FunctionId::MAIN && !self.program.variables[variable].is_in_loop =>
            {
                Route::Direct(slot)
            }
            (Some(closed), _) => Route::Captured(closed),
        }
    }

    fn is_closed(&self, function: FunctionId) -> bool {
        self.nearest_closed[function] == Some(function)
    }

    pub(crate) fn has_environment(&self, function: FunctionId) -> bool {
        self.is_closed(function) && !self.captures[self.program.functions[function].group].is_empty()
    }

    pub(crate) fn has_frame(&self, function: FunctionId) -> bool {
        function != FunctionId::MAIN && !self.frames[function].is_empty()
    }

    /// Whether its slot holds the address of a cell in place of its value.
    pub(crate) fn has_cell(&self, variable: VariableId) -> bool {
        self.cells.contains(&variable)
    }

    /// The slot's position in its owner's frame, if it escapes.
    pub(crate) fn frame_index(&self, slot: Slot) -> Option<usize> {
        self.frame_indices.get(&slot).copied()
    }

    pub(crate) fn capture_index(&self, group: GroupId, slot: Slot) -> usize {
        self.capture_indices[&(group, slot)]
    }
}
