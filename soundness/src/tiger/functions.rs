//! Function declarations and calls.
//!
//! A function can be called only once its body is complete and its cost known. The exception is a recursive
//! group, whose members take a depth first and call each other, at most twice, with one less.

use super::{Context, Generator, Range, Type};

/// The most steps that one call site may cost, over all its runs.
const MOST_COST: i64 = 6000;

#[derive(Clone)]
pub(super) struct Function {
    name: String,
    params: Vec<Type>,
    result: Option<Type>,
    is_pure: bool,
    cost: i64,
}

impl Generator<'_> {
    /// A call for this result. Where none is wanted, any result goes to the checksum.
    pub(super) fn call(&mut self, wanted: Option<Type>, depth: usize) -> Option<String> {
        let Context { repeats, is_pure, .. } = self.context;
        let callable = self.functions.iter().filter(|function| {
            (wanted.is_none() || function.result == wanted)
                && (function.is_pure || !is_pure)
                && function.cost * repeats <= MOST_COST
        });
        let function = self.random.pick_from(callable)?.clone();
        Some(if wanted.is_some() {
            self.call_of(&function, None, depth)
        } else {
            self.observed_call(&function, depth)
        })
    }

    fn call_of(&mut self, function: &Function, first_argument: Option<String>, depth: usize) -> String {
        self.cost += function.cost * self.context.repeats;
        let depth = depth.min(if function.params.len() > 4 { 1 } else { 2 });
        let rest = &function.params[usize::from(first_argument.is_some())..];
        let arguments: Vec<_> =
            first_argument.into_iter().chain(rest.iter().map(|&ty| self.stored(ty, depth))).collect();
        format!("{}({})", function.name, arguments.join(", "))
    }

    fn observed_call(&mut self, function: &Function, depth: usize) -> String {
        let call = self.call_of(function, None, depth);
        match function.result {
            None => call,
            Some(Type::Int) => format!("mix({call})"),
            Some(ty) => {
                let name = self.fresh_name(ty.stem());
                format!("(let var {name} := {call} in {} end)", self.observe(&name, ty))
            }
        }
    }

    /// Calls the functions from this one on, so that few are dead and not all have a single caller.
    pub(super) fn exercise_functions(&mut self, first: usize) -> Vec<String> {
        let mut calls = Vec::new();
        let functions = self.functions[first..].to_vec();
        for function in functions {
            if self.context.repeats == 1 || function.cost * self.context.repeats <= MOST_COST {
                calls.extend((0..self.random.between(1, 2)).map(|_| self.observed_call(&function, 1)));
            }
        }
        calls
    }

    fn signature(&mut self, result: Option<Type>, is_pure: bool) -> Function {
        let count =
            if self.random.percent(20) { self.random.between(6, 13) } else { self.random.between(0, 4) };
        let param = |_| match self.random.below(6) {
            0 => Type::Ranged(Range { low: 0, high: self.some_length() - 1 }),
            1 => Type::Ranged(Range::only(self.some_length())),
            _ => self.some_type(),
        };
        let params = (0..count).map(param).collect();
        Function { name: self.fresh_name("f"), params, result, is_pure, cost: 0 }
    }

    pub(super) fn function_group(&mut self, depth: usize) -> String {
        let result = match self.random.below(10) {
            0..=2 if !self.context.is_pure => None,
            3 | 4 => Some(self.some_type()),
            _ => Some(Type::Int),
        };
        let is_pure = self.context.is_pure || (result.is_some() && self.random.percent(30));
        let is_recursive = self.random.percent(35);
        let count = if is_recursive { self.random.between(1, 2) } else { 1 };
        let mut group: Vec<_> = (0..count).map(|_| self.signature(result, is_pure)).collect();
        let levels = self.random.between(1, 3);
        for function in group.iter_mut().filter(|_| is_recursive) {
            function.params.insert(0, Type::Ranged(Range { low: 0, high: levels }));
        }
        let outer_cost = std::mem::take(&mut self.cost);
        let callees = if is_recursive { &group[..] } else { &[] };
        let texts: Vec<_> = group.iter().map(|function| self.definition(function, callees, depth)).collect();
        let cost = std::mem::replace(&mut self.cost, outer_cost) << if is_recursive { levels } else { 0 };
        self.functions.extend(group.into_iter().map(|function| Function { cost, ..function }));
        texts.join(" ")
    }

    fn definition(&mut self, function: &Function, group: &[Function], depth: usize) -> String {
        self.scoped(|this| {
            let nesting = this.context.nesting + 1;
            this.context = Context { repeats: 1, may_break: false, is_pure: function.is_pure, nesting };
            let first = this.variables.len();
            let names: Vec<_> = function.params.iter().map(|ty| this.fresh_name(ty.stem())).collect();
            names.iter().zip(&function.params).for_each(|(name, &ty)| this.bring_into_scope(name, ty));
            let mut body = if this.random.percent(50) { this.observe_variables(first) } else { Vec::new() };
            body.push(match group {
                [] => this.plain_body(function.result, depth),
                _ => this.recursive_body(&names[0], group, depth),
            });
            let params: Vec<_> = names
                .iter()
                .zip(&function.params)
                .map(|(name, ty)| format!("{name}: {}", ty.name()))
                .collect();
            let result = function.result.map_or(String::new(), |ty| format!(": {}", ty.name()));
            format!("function {}({}){result} = ({})", function.name, params.join(", "), body.join("; "))
        })
    }

    fn plain_body(&mut self, result: Option<Type>, depth: usize) -> String {
        match result {
            None => self.compound_statement(depth.saturating_sub(1)),
            Some(Type::Text) => self.stored(Type::Text, depth),
            Some(_) if self.random.percent(50) => self.block(result, depth.saturating_sub(1)),
            Some(ty) => self.value(ty, depth),
        }
    }

    /// The recursive calls may be in tail position, under an operator, or before code that uses the frame.
    fn recursive_body(&mut self, level: &str, group: &[Function], depth: usize) -> String {
        let result = group[0].result;
        let base = self.plain_body(result, depth.min(1));
        let step = self.scoped(|this| {
            let locals: Vec<_> =
                (0..this.random.below(3)).map(|_| this.declaration(depth.saturating_sub(1))).collect();
            let recur = |this: &mut Self| {
                let callee = this.random.pick(group);
                this.call_of(&callee, Some(format!("{level} - 1")), 1)
            };
            let (call, operator) = (recur(this), this.random.pick(&["+", "+", "*", "-"]));
            let body = match (this.random.below(6), result) {
                (0, Some(Type::Int)) => format!("{} {operator} {call}", this.int(1)),
                (1, Some(Type::Int)) => format!("{call} {operator} {}", this.int(1)),
                (2, Some(Type::Int)) => format!("{call} {operator} {}", recur(this)),
                (0..=3, _) => format!("({call}; {})", this.plain_body(result, depth.min(2))),
                (4, _) => format!("if {} then {call} else {}", this.condition(1), recur(this)),
                _ => call,
            };
            if locals.is_empty() { body } else { format!("let {} in {body} end", locals.join(" ")) }
        });
        format!("if {level} <= 0 then {base} else ({step})")
    }
}
