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
//! | one group of closed functions alone, once that is declared | likewise; the copy is then the variable |
//! | any other closed function, and assigned | a heap cell, whose address is copied in its place |
//!
//! A variable of the main program outside any loop exists only once, so closed functions use its global.

mod closures;
mod links;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::links::Links;
use crate::arena::Arena;
use crate::typed::{FunctionId, FunctionKind, GroupId, Program, VariableId};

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
    takes_environment: Arena<FunctionId, bool>,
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
            takes_environment: program.functions.table(|_| false),
            cells: FxHashSet::default(),
            frames: program.functions.table(|_| Vec::new()),
            frame_indices: FxHashMap::default(),
            links: Links::default(),
        };
        let reaches = escapes.place_slots();
        escapes.choose_cells();
        escapes.links = Links::of(program, |function| escapes.has_frame(function), reaches);
        escapes
    }

    /// Follows every use of an outer slot. Returns pairs of a function and one whose frame it needs.
    fn place_slots(&mut self) -> Vec<(FunctionId, FunctionId)> {
        let program = self.program;
        let mut uses = Vec::new();
        let mut clients = program.functions.table(|_| Vec::new());
        for id in program.functions.ids().rev() {
            let function = &program.functions[id];
            uses.extend(
                function.outer_variables.iter().rev().map(|&variable| (id, Slot::Variable(variable))),
            );
            function.references.iter().for_each(|&callee| clients[callee].push(id));
        }
        let mut reaches = Vec::new();
        while let Some((user, slot)) = uses.pop() {
            match self.route(user, slot) {
                Route::Direct(slot) => {
                    if let Slot::OwnEnvironment(closed) = slot {
                        uses.extend(self.give_environment(closed, &clients[closed]));
                    }
                    if self.owner(slot) != user {
                        self.add_to_frame(slot);
                        reaches.push((user, self.owner(slot)));
                    }
                }
                Route::Captured(closed) => {
                    let group = program.functions[closed].group;
                    uses.push((user, Slot::OwnEnvironment(closed)));
                    if self.add_capture(group, slot) {
                        uses.push((program.groups[group].owner, slot));
                    }
                }
            }
        }
        reaches
    }

    /// Returns the uses that follow: whoever calls the function or makes a value of it must supply the
    /// environment, and for a method that is its class's constructor.
    fn give_environment(&mut self, closed: FunctionId, clients: &[FunctionId]) -> Vec<(FunctionId, Slot)> {
        if std::mem::replace(&mut self.takes_environment[closed], true) {
            return Vec::new();
        }
        let function = &self.program.functions[closed];
        let constructor = match function.kind {
            FunctionKind::Method { class, .. } => Some(self.program.classes[class].constructor),
            _ => None,
        };
        clients
            .iter()
            .copied()
            .chain(constructor)
            .map(|client| (client, Slot::Environment(function.group)))
            .collect()
    }

    /// Gives a cell to each assigned variable that is captured, unless one environment can own it.
    fn choose_cells(&mut self) {
        let mut captured = FxHashSet::default();
        for group in self.program.groups.ids() {
            for &slot in &self.captures[group] {
                let Slot::Variable(id) = slot else { continue };
                let (variable, group) = (&self.program.variables[id], &self.program.groups[group]);
                let is_handed_over = captured.insert(id)
                    && self.frame_index(slot).is_none()
                    && variable.loop_depth == group.loop_depth
                    && variable.last_local_use <= group.declared_at;
                if variable.is_assigned && !is_handed_over {
                    self.cells.insert(id);
                }
            }
        }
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
                if owner == FunctionId::MAIN && self.program.variables[variable].loop_depth == 0 =>
            {
                Route::Direct(slot)
            }
            (Some(closed), _) => Route::Captured(closed),
        }
    }

    pub(crate) fn has_environment(&self, function: FunctionId) -> bool {
        self.takes_environment[function]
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
