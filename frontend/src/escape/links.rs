//! Static links (Appel, section 6.1): who takes one, and where it points.
//!
//! A function takes a link only if it, or something that it calls or contains, needs an outer frame. The
//! link skips the enclosing functions that have no frame. A frame far down a chain also holds a shortcut,
//! placed as in Myers's "An applicative random-access stack" (1983), so any frame is reached in a
//! logarithmic number of loads.

use crate::arena::Arena;
use crate::typed::{FunctionId, Program};

/// A shorter shortcut is not worth its field.
const MIN_SHORTCUT_LINKS: usize = 7;

#[derive(Default)]
pub(crate) struct Links {
    /// The function whose frame each function's link points to.
    targets: Arena<FunctionId, Option<FunctionId>>,
    /// How many links lead on from each function.
    levels: Arena<FunctionId, usize>,
    jumps: Arena<FunctionId, FunctionId>,
}

impl Links {
    /// `needs` pairs a function with an enclosing one whose slots it uses.
    pub(super) fn of(
        program: &Program,
        has_frame: impl Fn(FunctionId) -> bool,
        mut needs: Vec<(FunctionId, FunctionId)>,
    ) -> Self {
        let functions = &program.functions;
        let mut nearest_frame = functions.table(|id| id);
        let mut callers = functions.table(|_| Vec::new());
        for id in functions.ids() {
            let parent = program.parent(id);
            nearest_frame[id] = if has_frame(parent) { parent } else { nearest_frame[parent] };
            functions[id].references.iter().for_each(|&callee| callers[callee].push(id));
        }
        let mut targets = functions.table(|_| None);
        let mut unlinked = Unlinked(functions.table(|id| id));
        while let Some((user, owner)) = needs.pop() {
            let mut function = unlinked.nearest(user);
            while owner != FunctionId::MAIN && functions[function].depth > functions[owner].depth {
                targets[function] = Some(nearest_frame[function]);
                needs.extend(callers[function].iter().map(|&caller| (caller, nearest_frame[function])));
                unlinked.0[function] = program.parent(function);
                function = unlinked.nearest(function);
            }
        }
        let mut links = Self { targets, levels: functions.table(|_| 0), jumps: functions.table(|id| id) };
        functions.ids().for_each(|id| links.place_jump(id));
        links
    }

    fn place_jump(&mut self, function: FunctionId) {
        let Some(next) = self.targets[function] else { return };
        let length = |from| self.levels[from] - self.levels[self.jumps[from]];
        let far = self.jumps[next];
        self.jumps[function] = if length(next) == length(far) { self.jumps[far] } else { next };
        self.levels[function] = self.levels[next] + 1;
    }

    /// The function whose frame is the static link of this one, if it takes a link.
    pub(crate) fn target(&self, function: FunctionId) -> Option<FunctionId> {
        self.targets[function]
    }

    /// The function whose frame this one's frame holds a shortcut to.
    pub(crate) fn shortcut(&self, function: FunctionId) -> Option<FunctionId> {
        Some(self.jumps[function])
            .filter(|&far| self.levels[function] - self.levels[far] >= MIN_SHORTCUT_LINKS)
    }

    /// The shortcut from one frame, unless it would pass the frame of `goal`.
    pub(crate) fn shortcut_towards(&self, function: FunctionId, goal: FunctionId) -> Option<FunctionId> {
        self.shortcut(function).filter(|&far| self.levels[far] >= self.levels[goal])
    }
}

/// A union-find forest whose roots are the functions with no link yet.
struct Unlinked(Arena<FunctionId, FunctionId>);

impl Unlinked {
    fn nearest(&mut self, mut function: FunctionId) -> FunctionId {
        while self.0[function] != function {
            self.0[function] = self.0[self.0[function]];
            function = self.0[function];
        }
        function
    }
}
