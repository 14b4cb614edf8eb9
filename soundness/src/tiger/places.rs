//! The generator's types, the places that hold them, and expressions of the types that are references.
//!
//! No record that a place holds is nil, but for a node's `next`; and an array is at least as long as its
//! type says.

use super::{Generator, Range};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Element {
    Int,
    /// An int, in an array type that cannot alias `ints`.
    Cell,
    Text,
    Node,
    Pair,
    /// An array of at least so many ints.
    Row(i64),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Int,
    /// An int that is never assigned.
    Ranged(Range),
    Text,
    Pair,
    Node,
    Array(Element, i64),
}

impl Element {
    pub(super) fn ty(self) -> Type {
        match self {
            Self::Int | Self::Cell => Type::Int,
            Self::Text => Type::Text,
            Self::Node => Type::Node,
            Self::Pair => Type::Pair,
            Self::Row(width) => Type::Array(Self::Int, width),
        }
    }
}

impl Type {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Int | Self::Ranged(_) => "int",
            Self::Text => "string",
            Self::Pair => "pair",
            Self::Node => "node",
            Self::Array(Element::Int, _) => "ints",
            Self::Array(Element::Cell, _) => "cells",
            Self::Array(Element::Text, _) => "texts",
            Self::Array(Element::Node, _) => "nodes",
            Self::Array(Element::Pair, _) => "pairs",
            Self::Array(Element::Row(_), _) => "rows",
        }
    }

    pub(super) fn stem(self) -> &'static str {
        match self {
            Self::Int => "v",
            Self::Ranged(_) => "n",
            Self::Text => "s",
            Self::Pair | Self::Node => "r",
            Self::Array(..) => "a",
        }
    }

    fn fits(self, wanted: Self) -> bool {
        match (self, wanted) {
            (Self::Array(element, length), Self::Array(other, least)) => element == other && length >= least,
            (Self::Ranged(_), Self::Int) => true,
            _ => self == wanted,
        }
    }
}

impl Generator<'_> {
    pub(super) fn some_length(&mut self) -> i64 {
        self.random.pick(&self.lengths)
    }

    pub(super) fn some_type(&mut self) -> Type {
        let (length, width) = (self.some_length(), self.some_length());
        *self.random.weighted(&[
            (12, Type::Int),
            (3, Type::Text),
            (4, Type::Pair),
            (4, Type::Node),
            (5, Type::Array(Element::Int, length)),
            (1, Type::Array(Element::Cell, length)),
            (1, Type::Array(Element::Text, length)),
            (2, Type::Array(Element::Node, length)),
            (1, Type::Array(Element::Pair, length)),
            (2, Type::Array(Element::Row(width), length)),
        ])
    }

    /// The fields of a record type, or the element of an array type under an empty name.
    fn parts(&self, ty: Type) -> Vec<(&'static str, Type)> {
        let data = Type::Array(Element::Int, self.lengths[0]);
        match ty {
            Type::Pair => vec![("x", Type::Int), ("y", Type::Int)],
            Type::Node => vec![("key", Type::Int), ("data", data), ("name", Type::Text), ("at", Type::Pair)],
            Type::Array(element, _) => vec![("", element.ty())],
            Type::Int | Type::Ranged(_) | Type::Text => Vec::new(),
        }
    }

    fn reaches(&self, from: Type, wanted: Type) -> bool {
        from.fits(wanted) || self.parts(from).into_iter().any(|(_, part)| self.reaches(part, wanted))
    }

    /// An lvalue that holds a value fit for `wanted`, and the type that it is declared with.
    pub(super) fn place(&mut self, wanted: Type, is_written: bool, depth: usize) -> Option<(String, Type)> {
        let usable =
            self.variables.iter().rev().filter(|variable| {
                self.reaches(variable.ty, wanted) && (variable.is_assignable || !is_written)
            });
        let candidates: Vec<_> = usable.map(|variable| (variable.name.clone(), variable.ty)).collect();
        let window = self.random.pick(&[2, 5, 100]);
        let (mut text, mut ty) = self.random.pick_from(candidates.into_iter().take(window))?;
        while !ty.fits(wanted) {
            let parts: Vec<_> =
                self.parts(ty).into_iter().filter(|&(_, part)| self.reaches(part, wanted)).collect();
            let (field, part) = self.random.pick(&parts);
            text = match ty {
                Type::Array(_, length) => format!("{text}[{}]", self.subscript(length, depth)),
                Type::Node if self.takes_risk() => format!("{text}.next.{field}"),
                _ => format!("{text}.{field}"),
            };
            ty = part;
        }
        Some((text, ty))
    }

    /// An expression that is safe to store: a string is clipped, or a loop could double it for ever.
    pub(super) fn stored(&mut self, ty: Type, depth: usize) -> String {
        let text = self.value(ty, depth);
        if ty == Type::Text && text.contains("concat") { format!("clip({text})") } else { text }
    }

    /// A record or an array, new or not.
    pub(super) fn reference(&mut self, ty: Type, depth: usize) -> String {
        if self.random.percent(60)
            && let Some((place, _)) = self.place(ty, false, depth)
        {
            if ty != Type::Node || self.random.percent(70) {
                return place;
            }
            let name = self.fresh_name("r");
            return format!(
                "(let var {name} := {place} in if {name}.next = nil then {name} else {name}.next end)"
            );
        }
        self.creation(ty, depth.saturating_sub(1))
    }

    pub(super) fn creation(&mut self, ty: Type, depth: usize) -> String {
        match ty {
            Type::Pair => format!("pair{{x = {}, y = {}}}", self.int(depth), self.int(depth)),
            Type::Node => {
                let (key, next) = (self.int(depth), self.node_or_nil());
                let rest: Vec<_> = self.parts(ty)[1..]
                    .iter()
                    .map(|&(field, ty)| format!("{field} = {}", self.stored(ty, depth)))
                    .collect();
                format!("node{{key = {key}, next = {next}, {}}}", rest.join(", "))
            }
            Type::Array(element, length) => self.new_array(element, length, depth),
            _ => self.value(ty, depth),
        }
    }

    pub(super) fn node_or_nil(&mut self) -> String {
        match self.place(Type::Node, false, 0) {
            Some((place, _)) if self.random.percent(75) => place + self.random.pick(&["", "", ".next"]),
            _ => "nil".into(),
        }
    }

    fn new_array(&mut self, element: Element, length: i64, depth: usize) -> String {
        self.cost += self.context.repeats * length;
        let slack = if self.takes_risk() { self.random.pick(&[-1, -1, -length, -length - 1]) } else { 0 };
        let slack = slack + i64::from(self.random.percent(10));
        let (size, state) = (self.exactly(length + slack), self.random.between(0, 99));
        match element {
            Element::Int if self.random.percent(50) => {
                format!("noise({size}, {state}, {})", self.random.pick(&[1, 1 << 31, 1 << 56, 1i64 << 61]))
            }
            Element::Row(width) if self.context.repeats < 4 && self.random.percent(80) => {
                self.cost += self.context.repeats * length * width;
                format!(
                    "matrix({size}, {}, {state}, {}, 100000000000000000)",
                    self.exactly(width),
                    self.random.below(4)
                )
            }
            _ => format!(
                "({}[{size}] of {})",
                Type::Array(element, length).name(),
                self.stored(element.ty(), depth)
            ),
        }
    }

    /// A statement that folds all of a value into the checksum.
    pub(super) fn observe(&mut self, place: &str, ty: Type) -> String {
        self.cost += self.context.repeats;
        match ty {
            Type::Int | Type::Ranged(_) => format!("mix({place})"),
            Type::Text => format!("mix_text({place})"),
            Type::Pair => format!("mix({place}.x * 3 + {place}.y)"),
            Type::Node => format!(
                "mix({place}.key + {place}.data[0] * 3 + {place}.at.y * 5 + ord({place}.name) \
                 + (if {place}.next = nil then 0 else {place}.next.key * 7))"
            ),
            Type::Array(element, length) => {
                let index = self.fresh_name("i");
                let each = self.scoped(|this| {
                    this.context.repeats *= length;
                    this.observe(&format!("{place}[{index}]"), element.ty())
                });
                match element {
                    Element::Int => format!("mix_ints({place}, {length})"),
                    _ => format!("(for {index} := 0 to {} do {each})", length - 1),
                }
            }
        }
    }

    /// Observes most of the variables from this one on; the rest leave dead code and dead stores.
    pub(super) fn observe_variables(&mut self, first: usize) -> Vec<String> {
        let mut statements = Vec::new();
        let variables = self.variables[first..].to_vec();
        for variable in variables {
            let is_cheap = self.context.repeats < 20 || !matches!(variable.ty, Type::Array(..));
            if is_cheap && !self.context.is_pure && self.random.percent(80) {
                statements.push(self.observe(&variable.name, variable.ty));
            }
        }
        statements
    }
}
