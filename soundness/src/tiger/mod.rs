//! Generates well-typed, terminating Tiger programs that are hard on an optimizer.
//!
//! A program is random expressions and statements, mixed with [idioms](grammar) aimed at particular passes.
//! The generator knows what the compiler does not: the value of each opaque input, a least length for each
//! array, a range for each loop index. So it can aim subscripts and comparisons exactly at the edges and
//! still have most programs run to their end. A minority are *risky*, and step over an edge here and there.
//!
//! Programs run on empty input, and fold all that they compute into a checksum that they print.

mod expressions;
mod functions;
mod grammar;
mod places;
mod ranges;
mod statements;

use crate::random::Random;
use places::{Element, Type};
use ranges::Range;

const PRELUDE: &str = include_str!("prelude.tig");
/// How many programs, once they have printed all else, end with a statement that is likely to fault.
const FINALE_PERCENT: usize = 35;

/// A variable in scope.
#[derive(Clone)]
struct Variable {
    name: String,
    ty: Type,
    is_assignable: bool,
}

/// What is allowed at the place being generated.
#[derive(Clone, Copy)]
struct Context {
    /// About how often it runs, for each run of its function.
    repeats: i64,
    may_break: bool,
    /// It writes to nothing and prints nothing.
    is_pure: bool,
    /// How many functions it is inside.
    nesting: usize,
}

struct Generator<'r> {
    random: &'r mut Random,
    variables: Vec<Variable>,
    functions: Vec<functions::Function>,
    context: Context,
    /// Few lengths, so that arrays can often stand in for each other. They rise.
    lengths: [i64; 3],
    /// The chance in a thousand that a guard is left out.
    risk: usize,
    /// How many more compound forms the current top-level piece may have.
    size_left: usize,
    /// A rough count of the steps that the current function takes.
    cost: i64,
    names_made: usize,
}

/// A program of the core language.
pub(crate) fn program(random: &mut Random) -> String {
    with_prelude(&Generator::new(random).body())
}

/// A short program: one idiom, which mutation can then aim at.
pub(crate) fn idiom(random: &mut Random) -> String {
    with_prelude(&Generator::new(random).alone("idiom"))
}

/// A program that makes many objects, and needs few of them at a time.
pub(crate) fn space(random: &mut Random) -> String {
    with_prelude(&Generator::new(random).alone("space"))
}

/// A program aimed at the choices of layout.
pub(crate) fn layout(random: &mut Random) -> String {
    with_prelude(&Generator::new(random).alone("layout"))
}

/// A program of EPITA's dialect: a core one, with each number cut down to 32 bits.
pub(crate) fn epita(random: &mut Random) -> String {
    let mut text = if random.percent(50) { program(random) } else { idiom(random) };
    for token in tigerc_reduce::tokens(&text).into_iter().rev() {
        let narrowed = match text[token.clone()].parse::<u64>() {
            // The high half keeps what is near the greatest int near it.
            Ok(wide) if wide >> 62 > 0 => (wide >> 32).to_string(),
            Ok(wide) if wide > i32::MAX as u64 => (wide >> (wide.ilog2() - 27)).to_string(),
            // Its escapes are octal.
            _ if text[token.clone()].contains('\\') => text[token.clone()].replace(['2', '3', '8', '9'], "1"),
            _ => continue,
        };
        text.replace_range(token, &narrowed);
    }
    text
}

/// Expands a rule, in which each `$KEY` is given.
pub(crate) fn expand(rule: &str, given: Vec<(&'static str, String)>, random: &mut Random) -> String {
    let mut generator = Generator::new(random);
    // The names must differ from those of the text that the result goes into.
    generator.names_made = 1000 + generator.random.below(9000);
    generator.expand_given(rule, given)
}

fn with_prelude(body: &str) -> String {
    tigerc_reduce::lay_out(&format!("let {} in {body}; report() end", prelude_for(body)))
}

/// The prelude's paragraphs that the text needs: each declares one name, and uses only earlier ones.
fn prelude_for(body: &str) -> String {
    let mut text = String::new();
    for paragraph in PRELUDE.rsplit("\n\n").filter(|paragraph| !paragraph.starts_with("/*")) {
        let name = paragraph.split([' ', '(']).nth(1).unwrap_or_default();
        if name == "report" || body.contains(name) || text.contains(name) {
            text = format!("{paragraph}\n{text}");
        }
    }
    text
}

impl<'r> Generator<'r> {
    fn new(random: &'r mut Random) -> Self {
        let mut lengths = [random.between(1, 4), random.between(3, 9), random.between(6, 21)];
        lengths.sort_unstable();
        let risk = random.pick(&[0, 0, 0, 0, 0, 0, 0, 0, 0, 15, 40, 150]);
        let context = Context { repeats: 1, may_break: false, is_pure: false, nesting: 0 };
        let (variables, functions) = (Vec::new(), Vec::new());
        Self { random, variables, functions, context, lengths, risk, size_left: 0, cost: 0, names_made: 0 }
    }

    /// The variables that any statement may need: one for each length, then two ints and an array.
    fn basic_variables(&mut self) -> Vec<String> {
        let mut declarations = Vec::new();
        for length in self.lengths {
            let size = self.exactly(length);
            declarations.push(self.declare(Type::Ranged(Range::only(length)), &size));
        }
        let ints = Type::Array(Element::Int, self.some_length());
        for ty in [Type::Int, Type::Int, ints] {
            self.size_left = 3;
            declarations.push(self.variable_of(ty, 2));
        }
        declarations
    }

    fn alone(&mut self, rule: &str) -> String {
        let (declarations, mut statements) = (self.basic_variables(), vec![self.statement_from(rule)]);
        statements.extend(self.observe_variables(self.lengths.len()));
        format!("let {} in {} end", declarations.join(" "), statements.join("; "))
    }

    fn body(&mut self) -> String {
        let (mut declarations, first_observed) = (self.basic_variables(), self.lengths.len());
        for _ in 0..self.random.between(0, 6) {
            self.size_left = 16;
            declarations.push(self.declaration(4));
        }
        let mut statements = Vec::new();
        for _ in 0..self.random.between(2, 6) {
            self.size_left = 20;
            statements.push(if self.random.percent(45) {
                self.statement_from("idiom")
            } else {
                self.compound_statement(4)
            });
            statements.extend(self.random.percent(40).then(|| "report()".into()));
        }
        statements.extend(self.exercise_functions(0));
        statements.extend(self.observe_variables(first_observed));
        if self.random.percent(FINALE_PERCENT) {
            self.risk = 150;
            statements.extend(["report()".into(), self.statement_from("finale")]);
        }
        format!("let {} in {} end", declarations.join(" "), statements.join("; "))
    }

    fn fresh_name(&mut self, stem: &str) -> String {
        self.names_made += 1;
        format!("{stem}{}", self.names_made)
    }

    /// Whether to leave out a guard here.
    fn takes_risk(&mut self) -> bool {
        self.random.below(1000) < self.risk
    }

    /// Whether there is room for one more compound form, which is then counted.
    fn grows(&mut self, depth: usize) -> bool {
        self.cost += self.context.repeats;
        let has_room = depth > 0 && self.size_left > 0;
        self.size_left -= usize::from(has_room);
        has_room
    }

    /// Generates something in a scope of its own, which may also change the context.
    fn scoped<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> T {
        let (variables, functions, context) = (self.variables.len(), self.functions.len(), self.context);
        let result = generate(self);
        self.variables.truncate(variables);
        self.functions.truncate(functions);
        self.context = context;
        result
    }

    fn bring_into_scope(&mut self, name: &str, ty: Type) {
        self.variables.push(Variable {
            name: name.into(),
            ty,
            is_assignable: !matches!(ty, Type::Ranged(_)),
        });
    }

    fn declare(&mut self, ty: Type, initial: &str) -> String {
        let name = self.fresh_name(ty.stem());
        self.bring_into_scope(&name, ty);
        format!("var {name} := {initial}")
    }
}

/// An int as Tiger text, which has no negative literals.
fn literal(number: i64) -> String {
    match number {
        i64::MIN => "(-9223372036854775807 - 1)".into(),
        _ if number < 0 => format!("({number})"),
        _ => number.to_string(),
    }
}
