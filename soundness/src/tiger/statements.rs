//! Expressions with no value: assignments, loops, chains of tests and blocks.

use super::{Generator, Range, Type, literal};

/// Loops nest until their innermost body would run about this often.
const MOST_REPEATS: i64 = 500;

impl Generator<'_> {
    pub(super) fn statement(&mut self, depth: usize) -> String {
        if self.random.percent(40) && self.grows(depth) {
            return self.compound_statement(depth - 1);
        }
        let depth = depth.min(3);
        match self.random.below(40) {
            0..=5 => format!("mix({})", self.int(depth)),
            6 if self.context.repeats < 30 => {
                format!("{}({})", self.random.pick(&["print", "print", "print_err"]), self.text(depth))
            }
            7 if self.context.repeats < 30 => format!("print_int({})", self.int(depth)),
            8 | 9 if self.context.may_break => format!("(if {} then break)", self.condition(depth)),
            10..=14 => self.call(None, depth).unwrap_or_else(|| self.assignment(depth)),
            15 if self.takes_risk() => {
                format!("(if {} then (report(); exit({})))", self.condition(depth), self.random.below(100))
            }
            16 | 17 => match self.place(Type::Node, false, depth) {
                Some((node, _)) => format!("({node}.next := {})", self.node_or_nil()),
                None => self.assignment(depth),
            },
            _ => self.assignment(depth),
        }
    }

    fn assignment(&mut self, depth: usize) -> String {
        let wanted = if self.random.percent(50) { Type::Int } else { self.some_type() };
        let Some((place, ty)) =
            self.place(wanted, true, depth).or_else(|| self.place(Type::Int, true, depth))
        else {
            return "()".into();
        };
        if ty == Type::Int && self.random.percent(45) {
            let operator = self.random.pick(&["+", "+", "-", "* 3 +"]);
            return format!("({place} := {place} {operator} {})", self.int(depth.saturating_sub(1)));
        }
        format!("({place} := {})", self.stored(ty, depth))
    }

    pub(super) fn compound_statement(&mut self, depth: usize) -> String {
        let may_loop = self.context.repeats * (1 + 4 * self.context.nesting as i64) < MOST_REPEATS / 4;
        match self.random.below(20) {
            0..=5 if may_loop => self.for_loop(depth),
            6..=8 if may_loop => self.while_loop(depth),
            9 | 10 => format!("(if {} then {})", self.condition(depth.min(2)), self.statements(depth)),
            11 | 12 => {
                let condition = self.condition(depth.min(2));
                format!("(if {condition} then {} else {})", self.statements(depth), self.statements(depth))
            }
            13 => self.chain(depth.min(1)),
            14 if self.random.percent(40) => self.pressure(),
            15 if self.context.repeats == 1 && self.context.nesting == 0 => self.statement_from("idiom"),
            16 => self.statements(depth),
            _ => self.block(None, depth),
        }
    }

    pub(super) fn statements(&mut self, depth: usize) -> String {
        let statements: Vec<_> = (0..self.random.between(1, 4)).map(|_| self.statement(depth)).collect();
        format!("({})", statements.join("; "))
    }

    pub(super) fn block(&mut self, result: Option<Type>, depth: usize) -> String {
        self.scoped(|this| {
            let (first_variable, first_function) = (this.variables.len(), this.functions.len());
            let declarations: Vec<_> =
                (0..this.random.between(1, 3)).map(|_| this.declaration(depth)).collect();
            let mut body = Vec::new();
            if !this.context.is_pure {
                body.push(this.statements(depth));
                body.extend(this.exercise_functions(first_function));
                body.extend(this.observe_variables(first_variable));
            }
            body.extend(result.map(|ty| this.value(ty, depth)));
            format!("(let {} in {} end)", declarations.join(" "), body.join("; "))
        })
    }

    pub(super) fn declaration(&mut self, depth: usize) -> String {
        if self.context.nesting < 4 && self.random.percent(35) && self.grows(depth) {
            return self.function_group(depth);
        }
        if self.random.percent(10) {
            let (initial, range) = self.ranged(1);
            return self.declare(Type::Ranged(range), &initial);
        }
        let ty = self.some_type();
        self.variable_of(ty, depth.min(2))
    }

    pub(super) fn variable_of(&mut self, ty: Type, depth: usize) -> String {
        let is_new = ty != Type::Text && self.random.percent(50);
        let initial = if is_new { self.creation(ty, depth) } else { self.stored(ty, depth) };
        self.declare(ty, &initial)
    }

    /// The values of a loop's index: most often those of an array, or else next to an awkward int.
    fn index_range(&mut self) -> Range {
        let most = (MOST_REPEATS / self.context.repeats).clamp(2, 40);
        let span = match self.random.below(8) {
            0 => self.random.between(0, 3),
            1 => self.random.between(0, most),
            _ => (self.some_length() - self.random.pick(&[1, 1, 1, 2, 3])).clamp(0, most),
        };
        let low = match self.random.below(10) {
            0 => i64::MAX,
            1 | 2 => self.random.awkward_int().saturating_sub(self.random.between(0, span)),
            3 | 4 => 1,
            _ => 0,
        };
        let low = low.min(i64::MAX - span);
        Range { low, high: low + span }
    }

    fn loop_body(&mut self, index: &str, range: Range, depth: usize) -> String {
        self.scoped(|this| {
            this.bring_into_scope(index, Type::Ranged(range));
            this.context.repeats *= range.high - range.low + 1;
            this.context.may_break = true;
            this.statements(depth)
        })
    }

    /// A loop's bound: the given end of its range or, at times, something that varies inside it.
    fn bound(&mut self, end: i64, range: Range) -> String {
        if self.random.percent(20) { self.within(range, 1) } else { self.exactly(end) }
    }

    fn for_loop(&mut self, depth: usize) -> String {
        let (range, index) = (self.index_range(), self.fresh_name("i"));
        let (first, last) = (self.bound(range.low, range), self.bound(range.high, range));
        format!("(for {index} := {first} to {last} do {})", self.loop_body(&index, range, depth))
    }

    /// Counts up or down, and then observes the index's final value.
    fn while_loop(&mut self, depth: usize) -> String {
        let (range, index) = (self.index_range(), self.fresh_name("i"));
        let rises = self.random.percent(65);
        let (start, end, sign, order) =
            if rises { (range.low, range.high, 1, "<") } else { (range.high, range.low, -1, ">") };
        let stride = self.random.pick(&[1, 1, 1, 2, 3, 7]);
        let first = self.bound(start, range);
        let may_wrap = end.checked_add(sign * stride).is_none();
        let (test, stride) = match self.random.below(5) {
            _ if may_wrap => (format!("<> {}", self.exactly(end.wrapping_add(sign))), 1),
            0 => (format!("<> {}", self.exactly(end + sign)), 1),
            1 | 2 => (format!("{order}= {}", self.exactly(end)), stride),
            _ => (format!("{order} {}", self.exactly(end + sign)), stride),
        };
        let step = if self.random.percent(85) { literal(sign * stride) } else { self.opaque(sign * stride) };
        let (body, advance) = (self.loop_body(&index, range, depth), format!("{index} := {index} + {step}"));
        let whole = match self.random.below(5) {
            0 => format!("while 1 do ({body}; {advance}; if not({index} {test}) then break)"),
            _ => format!("while {index} {test} do ({body}; {advance})"),
        };
        format!("(let var {index} := {first} in {whole}; mix({index}) end)")
    }

    /// Tests of one value against constants that are dense, sparse or repeated, for a run of values.
    fn chain(&mut self, depth: usize) -> String {
        let (subject, gap) = (self.fresh_name("n"), self.random.pick(&[1, 1, 1, 1, 2, 1000, 1i64 << 61]));
        let base = if self.random.percent(60) { 0 } else { self.random.awkward_int().wrapping_sub(3) };
        let count = self.random.between(3, 10);
        let mut arms = String::new();
        for position in 0..count {
            let position = if self.random.percent(25) { self.random.between(0, count + 2) } else { position };
            let case = |offset: i64| literal(base.wrapping_add((position + offset).wrapping_mul(gap)));
            let test = match self.random.below(12) {
                0 => format!("{subject} = {} | {subject} = {}", case(0), case(3)),
                1 => format!("{} = {subject}", case(0)),
                _ => format!("{subject} = {}", case(0)),
            };
            let action =
                if self.random.percent(50) { self.statement(depth) } else { format!("mix({position})") };
            arms += &format!("if {test} then {action} else ");
        }
        let (step, last) = (self.fresh_name("i"), self.exactly(count + 3));
        let tests = format!("let var {subject} := {} + {step} * {gap} in {arms} mix(-7) end", literal(base));
        format!("(for {step} := -2 to {last} do {tests})")
    }

    /// More live ints and references than registers, moved round in cycles, across whatever comes between.
    fn pressure(&mut self) -> String {
        self.scoped(|this| {
            let first = this.variables.len();
            let types =
                this.random.pick(&[[Type::Int; 3], [Type::Int, Type::Pair, Type::Text], [Type::Pair; 3]]);
            let mut declarations = Vec::new();
            for _ in 0..this.random.between(8, 22) {
                let ty = this.random.pick(&types);
                declarations.push(this.variable_of(ty, 1));
            }
            let spare = this.fresh_name("t");
            let cycle = this.variables[first..].iter().filter(|variable| variable.ty == types[0]);
            let names: Vec<_> = cycle.map(|variable| variable.name.clone()).chain([spare.clone()]).collect();
            let moves: Vec<_> = names.windows(2).map(|pair| format!("{} := {}", pair[0], pair[1])).collect();
            let rotate = match moves.is_empty() {
                true => "()".into(),
                false => format!("let var {spare} := {} in {} end", names[0], moves.join("; ")),
            };
            this.size_left += 6;
            let (index, last) = (this.fresh_name("i"), this.opaque(2));
            let body = this.loop_body(&index, Range { low: 0, high: 2 }, 2);
            let observed = this.observe_variables(first).join("; ");
            format!(
                "(let {} in for {index} := 0 to {last} do ({body}; {rotate}); ({observed}) end)",
                declarations.join(" ")
            )
        })
    }
}
