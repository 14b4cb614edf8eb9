//! Runs a subset of Rust on unknown values, along one [`Path`]. It panics at Rust that it does not know, and
//! claims at each integer operation that a debug build would not panic there.

mod expressions;
mod integers;
mod library;
mod patterns;
mod primitives;

use syn::spanned::Spanned;
use syn::{Block, FnArg, ReturnType, Stmt};

use crate::path::{Outcome, Path, Stop};
use crate::source::{Function, Source, place, qualified, type_name};
use crate::terms::{Bool, IntType};
use crate::value::{Scope, Value};

/// The enums whose variants are used without their names.
const IMPORTED: [&str; 1] = ["BinaryOp"];

pub(crate) struct Machine<'a> {
    pub source: &'static Source,
    /// The functions that run as their contracts.
    pub contracts: &'a [String],
    pub path: &'a mut Path,
}

/// A file, and something in it.
type Origin<'a> = (&'static str, &'a dyn Spanned);

fn unsupported((file, syntax): Origin) -> ! {
    panic!(
        "{file}:{}: the prover does not know this Rust; see its `machine` module",
        syntax.span().start().line
    )
}

/// Gives a literal or the result of `into` the type that is declared for it.
fn declared(value: Value, ty: &syn::Type) -> Value {
    match (&value, IntType::named(&type_name(ty))) {
        (Value::Int(number), Some(ty)) => Value::Int(number.cast(ty)),
        _ => value,
    }
}

fn returned(outcome: Outcome) -> Outcome {
    if let Err(Stop::Return(value)) = outcome { Ok(value) } else { outcome }
}

impl Machine<'_> {
    pub(crate) fn run(&mut self, function: Function, arguments: Vec<Value>) -> Outcome {
        let mut scope = Scope::new(function.home);
        assert_eq!(function.signature.inputs.len(), arguments.len(), "{}", function.signature.ident);
        for (parameter, argument) in function.signature.inputs.iter().zip(arguments) {
            match parameter {
                FnArg::Receiver(_) => scope.bind("self".to_owned(), argument),
                FnArg::Typed(typed) => self.bind(&typed.pat, declared(argument, &typed.ty), &mut scope)?,
            }
        }
        self.path.reached.push(place(function.body));
        let result = returned(self.block(function.body, &scope))?;
        Ok(if let ReturnType::Type(_, ty) = &function.signature.output {
            declared(result, ty)
        } else {
            result
        })
    }

    fn function(&self, owner: &str, name: &str) -> Option<Function> {
        let name = qualified(owner, name);
        let table =
            if self.contracts.contains(&name) { &self.source.contracts } else { &self.source.functions };
        table.get(&name).copied()
    }

    fn has_variant(&self, owner: &str, name: &str) -> bool {
        owner == "Option" && matches!(name, "Some" | "None")
            || self.source.enums.get(owner).is_some_and(|it| it.variants.iter().any(|it| it.ident == name))
    }

    /// The type that a path goes through, if any, and its last name.
    fn resolve(&self, path: &syn::Path, scope: &Scope) -> (String, String) {
        let mut names = path.segments.iter().rev().map(|segment| segment.ident.to_string());
        let name = names.next().unwrap();
        let owner = match names.next() {
            Some(owner) if owner == "Self" => scope.home.owner.to_owned(),
            Some(owner) => owner,
            None => {
                let mut owners = ["Option"].into_iter().chain(IMPORTED);
                owners.find(|owner| self.has_variant(owner, &name)).unwrap_or_default().to_owned()
            }
        };
        (owner, name)
    }

    /// The value of a variable, a constant, a variant or a function.
    fn named(&mut self, path: &syn::Path, scope: &Scope) -> Outcome {
        if let Some(variable) = path.get_ident().and_then(|name| scope.find(&name.to_string())) {
            return Ok(variable.borrow().clone());
        }
        let (owner, name) = self.resolve(path, scope);
        if let Some(constants) = self.source.constants.get(&qualified(&owner, &name)) {
            let own = constants.iter().find(|constant| constant.home.file == scope.home.file);
            let constant = own.unwrap_or(&constants[0]);
            if !self.path.statics.contains_key(&place(constant.value)) {
                let value = declared(self.evaluate(constant.value, &Scope::new(constant.home))?, constant.ty);
                self.path.statics.insert(place(constant.value), value);
            }
            return Ok(self.path.statics[&place(constant.value)].clone());
        }
        let is_unit =
            |it: &syn::ItemEnum| it.variants.iter().any(|it| it.ident == name && it.fields.is_empty());
        Ok(match integers::constant(&owner, &name) {
            Some(number) => Value::Int(number),
            None if name == "None" || self.source.enums.get(&owner).is_some_and(|it| is_unit(it)) => {
                Value::variant(&owner, &name, Vec::new())
            }
            None => Value::Function(owner, name),
        })
    }

    fn call(&mut self, callee: &Value, mut arguments: Vec<Value>, origin: Origin) -> Outcome {
        match callee {
            Value::Closure(closure, scope) => {
                let mut scope = scope.clone();
                for (parameter, argument) in closure.inputs.iter().zip(arguments) {
                    self.bind(parameter, argument, &mut scope)?;
                }
                returned(self.evaluate(&closure.body, &scope))
            }
            Value::Function(owner, name) => match (self.function(owner, name), IntType::named(owner)) {
                (Some(function), _) => self.run(function, arguments),
                _ if self.has_variant(owner, name) => Ok(Value::variant(owner, name, arguments)),
                (_, Some(ty)) => self.integer_function(ty, name, arguments.remove(0), &arguments, origin),
                _ if owner == "Vec" && name == "new" => Ok(Value::unit()),
                _ => self.primitive(name, &arguments, origin),
            },
            _ => unsupported(origin),
        }
    }

    fn method(&mut self, receiver: Value, name: &str, mut arguments: Vec<Value>, origin: Origin) -> Outcome {
        match receiver.type_name().and_then(|owner| self.function(owner, name)) {
            Some(function) => {
                arguments.insert(0, receiver);
                self.run(function, arguments)
            }
            None => self.library_method(&receiver, name, &arguments, origin),
        }
    }

    fn block(&mut self, block: &'static Block, scope: &Scope) -> Outcome {
        let (mut scope, mut result) = (scope.clone(), Value::unit());
        for statement in &block.stmts {
            match statement {
                Stmt::Local(syn::Local { pat, init: Some(init), .. }) => {
                    let (value, outer) = (self.evaluate(&init.expr, &scope)?, scope.clone());
                    match &init.diverge {
                        None => self.bind(pat, value, &mut scope)?,
                        Some(_) if self.matches(pat, &value, &mut scope)? => {}
                        Some((_, otherwise)) => return self.evaluate(otherwise, &outer),
                    }
                }
                Stmt::Expr(expr, None) => result = self.evaluate(expr, &scope)?,
                Stmt::Expr(expr, Some(_)) => (_, result) = (self.evaluate(expr, &scope)?, Value::unit()),
                Stmt::Item(syn::Item::Use(_)) => {}
                _ => unsupported((scope.home.file, statement)),
            }
        }
        Ok(result)
    }

    fn claim(&mut self, condition: &Bool, (file, syntax): Origin) -> Outcome<()> {
        match condition {
            Bool::Known(true) => Ok(()),
            _ => self.path.claim(condition, (file, syntax.span().start().line)),
        }
    }

    /// Where the code would panic.
    fn unreachable(&mut self, origin: Origin) -> Outcome {
        self.claim(&Bool::Known(false), origin).and(Err(Stop::Impossible))
    }
}
