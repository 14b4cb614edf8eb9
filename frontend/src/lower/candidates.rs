//! Lists of tags, by which a dispatcher meets only the classes and closures that may be among its cases.

use rustc_hash::FxHashMap;

use super::Repr;
use crate::arena::{Arena, define_ids};
use crate::types::Type;

define_ids!(ListId);

/// What the closures of a list have in common, in one respect.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shared<T> {
    Exactly(T),
    /// It is not settled, and may match a call whose own is.
    Open,
    Nothing,
}

impl<T: Copy> Shared<T> {
    fn of_closure(own: Option<T>) -> [Self; 2] {
        [own.map_or(Self::Open, Self::Exactly), Self::Nothing]
    }

    /// The lists that hold, once each, the closures that a call can match.
    fn of_call(own: Option<T>) -> impl Iterator<Item = Self> {
        own.map_or([Some(Self::Nothing), None], |own| [Some(Self::Exactly(own)), Some(Self::Open)])
            .into_iter()
            .flatten()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Subclasses(Repr),
    Closures(Shared<Type>, Shared<Repr>),
}

/// What is settled about a closure, or about a call of one.
#[derive(Clone, Copy)]
pub(super) struct Outline {
    pub(super) ty: Option<Type>,
    pub(super) signature: Option<Repr>,
}

#[derive(Default)]
struct List {
    tags: Vec<usize>,
    /// The dispatchers that have seen all of those.
    waiting: Vec<usize>,
}

/// How far a dispatcher has read a list.
struct Cursor {
    list: ListId,
    read: usize,
    has_waited: bool,
}

#[derive(Default)]
pub(super) struct Candidates {
    lists: Arena<ListId, List>,
    by_key: FxHashMap<Key, ListId>,
    /// By dispatcher, in the order of their making.
    cursors: Vec<Vec<Cursor>>,
    /// The dispatchers that have tags to read.
    behind: Vec<usize>,
}

impl Candidates {
    pub(super) fn add_subclass(&mut self, ancestor: Repr, tag: usize) {
        self.add(Key::Subclasses(ancestor), tag);
    }

    pub(super) fn add_closure(&mut self, closure: Outline, tag: usize) {
        for ty in Shared::of_closure(closure.ty) {
            for signature in Shared::of_closure(closure.signature) {
                self.add(Key::Closures(ty, signature), tag);
            }
        }
    }

    pub(super) fn add_method_dispatcher(&mut self, receiver: Repr) {
        self.add_dispatcher([Key::Subclasses(receiver)].into_iter());
    }

    pub(super) fn add_closure_dispatcher(&mut self, call: Outline) {
        let with_type =
            |ty| Shared::of_call(call.signature).map(move |signature| Key::Closures(ty, signature));
        self.add_dispatcher(Shared::of_call(call.ty).flat_map(with_type));
    }

    /// The dispatchers that have candidates yet to see.
    pub(super) fn take_behind(&mut self) -> Vec<usize> {
        let mut behind = std::mem::take(&mut self.behind);
        behind.sort_unstable();
        behind.dedup();
        behind
    }

    /// The tags that a dispatcher has yet to see.
    pub(super) fn take_unseen(&mut self, dispatcher: usize) -> Vec<usize> {
        let mut unseen = Vec::new();
        for cursor in &mut self.cursors[dispatcher] {
            let list = &mut self.lists[cursor.list];
            if !cursor.has_waited || cursor.read < list.tags.len() {
                list.waiting.push(dispatcher);
            }
            unseen.extend(&list.tags[cursor.read..]);
            (cursor.read, cursor.has_waited) = (list.tags.len(), true);
        }
        unseen
    }

    fn list(&mut self, key: Key) -> ListId {
        *self.by_key.entry(key).or_insert_with(|| self.lists.push(List::default()))
    }

    fn add(&mut self, key: Key, tag: usize) {
        let list = self.list(key);
        self.lists[list].tags.push(tag);
        self.behind.append(&mut self.lists[list].waiting);
    }

    fn add_dispatcher(&mut self, keys: impl Iterator<Item = Key>) {
        let cursors = keys.map(|key| Cursor { list: self.list(key), read: 0, has_waited: false }).collect();
        self.behind.push(self.cursors.len());
        self.cursors.push(cursors);
    }
}
