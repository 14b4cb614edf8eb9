//! Expressions with a value. Each is an atom or in parentheses, so any can stand anywhere.

use super::ranges::COMPARISONS;
use super::{Element, Generator, Type, literal};

const TEXTS: &[&str] = &[
    "",
    "",
    "a",
    "a",
    "b",
    "0",
    "ab",
    "abc",
    "abd",
    r"\000",
    r"a\000",
    r"\255",
    r"\200z",
    "12345678",
    "123456789",
    "the quick brown fox",
    "the quick brown fix",
];

/// Generates a compound form whose parts have the given depth, unless nothing in scope allows it.
type Form<'r> = fn(&mut Generator<'r>, usize) -> Option<String>;

impl<'r> Generator<'r> {
    pub(super) fn value(&mut self, ty: Type, depth: usize) -> String {
        match ty {
            Type::Int => self.int(depth),
            Type::Ranged(range) => self.within(range, depth),
            _ if self.random.percent(25) && self.grows(depth) => self.control(ty, depth - 1),
            Type::Text => self.text(depth),
            _ => self.reference(ty, depth),
        }
    }

    pub(super) fn int(&mut self, depth: usize) -> String {
        if self.random.percent(15) || !self.grows(depth) {
            return self.int_leaf(depth.min(1));
        }
        let forms: [(usize, Form<'r>); 11] = [
            (20, |this, depth| {
                let operator = this.random.pick(&["+", "+", "-", "*"]);
                Some(format!("({} {operator} {})", this.int(depth), this.int(depth)))
            }),
            (8, |this, depth| {
                let operator = this.random.pick(&["+", "-", "*", "*"]);
                Some(format!("({} {operator} {})", this.int(depth), literal(this.random.awkward_int())))
            }),
            (8, |this, depth| Some(this.division(depth))),
            (7, |this, depth| Some(this.condition(depth + 1))),
            (14, |this, depth| Some(this.control(Type::Int, depth))),
            (8, |this, depth| this.call(Some(Type::Int), depth)),
            (5, |this, depth| Some(this.ranged(1 + depth.min(2)).0)),
            (4, Self::guarded_read),
            (4, |this, depth| {
                let function = this.random.pick(&["size", "ord"]);
                Some(format!("{function}({})", this.text(depth + 1)))
            }),
            (2, |this, depth| (!this.context.is_pure).then(|| format!("noted({})", this.int(depth)))),
            (9, |this, _| Some(this.expand_rule("expression"))),
        ];
        self.random.weighted(&forms)(self, depth - 1).unwrap_or_else(|| self.int_leaf(1))
    }

    pub(super) fn int_leaf(&mut self, depth: usize) -> String {
        if self.random.percent(75)
            && let Some((place, _)) = self.place(Type::Int, false, depth)
        {
            return place;
        }
        let number = self.random.awkward_int();
        if self.random.percent(50) { literal(number) } else { self.opaque(number) }
    }

    pub(super) fn divisor(&mut self) -> String {
        let number = self.random.awkward_int();
        let number = if self.takes_risk() { 0 } else { number + i64::from(number == 0) };
        match self.ranged_variable(|range| range.low > 0 || range.high < 0) {
            Some((name, _)) if self.random.percent(20) => name,
            _ if self.random.percent(65) => literal(number),
            _ => self.opaque(number),
        }
    }

    fn division(&mut self, depth: usize) -> String {
        let (dividend, divisor, name) = (self.int(depth), self.divisor(), self.fresh_name("v"));
        match self.random.below(6) {
            0 | 1 => format!("(let var {name} := {dividend} in {name} - {name} / {divisor} * {divisor} end)"),
            2 if self.takes_risk() => format!("({dividend} / {})", self.ranged(1).0),
            2 => format!(
                "(let var {name} := {} in if {name} = 0 then 1 else {dividend} / {name} end)",
                self.int(depth)
            ),
            _ => format!("({dividend} / {divisor})"),
        }
    }

    /// A read that is safe only under its test, and so must not be moved above it.
    fn guarded_read(&mut self, depth: usize) -> Option<String> {
        let (name, otherwise) = (self.fresh_name("v"), self.int_leaf(0));
        if self.random.percent(40) {
            let (node, _) = self.place(Type::Node, false, depth)?;
            let field = self.random.pick(&["key", "at.x", "data[0]"]);
            return Some(format!(
                "(let var {name} := {node}.next in if {name} <> nil then {name}.{field} else {otherwise} end)"
            ));
        }
        let (array, Type::Array(_, length)) = self.place(Type::Array(Element::Int, 1), false, 0)? else {
            return None;
        };
        let index = if self.random.percent(50) { self.ranged(depth.min(1)).0 } else { self.int(depth) };
        let limit = length + i64::from(self.takes_risk());
        let limit = self.exactly(limit);
        let read = match self.random.below(3) {
            0 => format!("if {name} >= 0 & {name} < {limit} then {array}[{name}] else {otherwise}"),
            1 => format!("if {name} < 1 | {name} > {limit} then {otherwise} else {array}[{name} - 1]"),
            _ => format!("if {name} + 1 > 0 & {name} + 1 <= {limit} then {array}[{name}] else {otherwise}"),
        };
        Some(format!("(let var {name} := {index} in {read} end)"))
    }

    /// An `if`, a `let`, a sequence or a call, of any type.
    fn control(&mut self, ty: Type, depth: usize) -> String {
        match self.random.below(8) {
            0 | 1 if !self.context.is_pure => {
                format!("({}; {})", self.statement(depth), self.value(ty, depth))
            }
            2 => self.block(Some(ty), depth),
            3 if self.context.may_break => {
                format!("(if {} then break; {})", self.condition(depth), self.value(ty, depth))
            }
            4 => self.call(Some(ty), depth).unwrap_or_else(|| self.value(ty, depth)),
            _ => format!(
                "(if {} then {} else {})",
                self.condition(depth + 1),
                self.value(ty, depth),
                self.value(ty, depth)
            ),
        }
    }

    pub(super) fn condition(&mut self, depth: usize) -> String {
        let comparison = self.random.pick(COMPARISONS);
        if !self.grows(depth) {
            return match self.random.percent(50) {
                true => self.edge_comparison(),
                false => format!("({} {comparison} {})", self.int_leaf(0), self.int_leaf(0)),
            };
        }
        let depth = depth - 1;
        match self.random.below(16) {
            0..=3 => self.edge_comparison(),
            4 | 5 => format!("({} & {})", self.condition(depth), self.condition(depth)),
            6 | 7 => format!("({} | {})", self.condition(depth), self.condition(depth)),
            8 => format!("not({})", self.condition(depth)),
            9 => format!("({} {comparison} {})", self.text(depth), self.text(depth)),
            10 => {
                let (ty, equality) = (self.some_type(), self.random.pick(&["=", "<>"]));
                format!("({} {equality} {})", self.value(ty, depth), self.value(ty, depth))
            }
            11 => format!("({} {} {})", self.int(depth), self.random.pick(&["&", "|"]), self.int(depth)),
            12 => format!("(wrap({}, {}) = 0)", self.int(depth), self.random.between(2, 4)),
            _ => format!("({} {comparison} {})", self.int(depth), self.int(depth)),
        }
    }

    pub(super) fn text(&mut self, depth: usize) -> String {
        if self.random.percent(40) || !self.grows(depth) {
            return match self.place(Type::Text, false, 0) {
                Some((place, _)) if self.random.percent(65) => place,
                _ => format!("\"{}\"", self.random.pick(TEXTS)),
            };
        }
        let (depth, name) = (depth - 1, self.fresh_name("s"));
        match self.random.below(8) {
            0 | 1 => format!("chr({})", self.subscript(256, depth)),
            2 if !self.context.is_pure => "getchar()".into(),
            3..=5 => {
                let (text, first, count) =
                    (self.text(depth), self.subscript(6, depth), self.random.pick(&[0, 1, 1, 1, 2, 9]));
                let count = self.exactly(count);
                let guard =
                    if self.takes_risk() { "1".into() } else { format!("size({name}) >= {first} + {count}") };
                let part = format!("substring({name}, {first}, {count})");
                format!("(let var {name} := {text} in if {guard} then {part} else {name} end)")
            }
            _ => format!("concat({}, {})", self.text(depth), self.text(depth)),
        }
    }
}
