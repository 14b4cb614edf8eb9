//! The functions that theorems and models have besides Rust's.
//!
//! | function | meaning |
//! |---|---|
//! | `any::<T>()` | every value of a type; one that the files do not define is an `i64` |
//! | `one_of(list)` | each item |
//! | `assume(c)`, `assert(c)` | only runs with `c` count; `c` is to be proved |
//! | `axiom(c)` | `c` is true on every run |
//! | `smt("f", x, y)`, `smt_holds("f", x, y)` | a function or a predicate of SMT-LIB |
//! | `unknown("f", list)` | a function of which nothing is known |
//! | `pick(c, x, y)` | `if c { x } else { y }` without a path for each |
//! | `settle(e)`, `is_known(e)`, `when_known(e, f)`, `identity(e)` | narrow an unknown enum to each variant, ask whether that has happened, wait for it, or number the enum |
//! | `unread()`, `fill(list, items)` | a list that must not be read until it is filled |

use syn::{Expr, GenericArgument, PathArguments, Type};

use super::{Machine, Origin, unsupported};
use crate::path::Outcome;
use crate::source::type_name;
use crate::terms::{Bool, I64, Int, IntType};
use crate::value::Value;

fn last_argument(path: &'static syn::Path) -> Option<&'static Type> {
    let PathArguments::AngleBracketed(list) = &path.segments.last()?.arguments else { return None };
    if let GenericArgument::Type(ty) = list.args.last()? { Some(ty) } else { None }
}

/// `T`, if the callee is `any::<T>`.
pub(super) fn type_argument(callee: &'static Expr) -> Option<&'static Type> {
    let Expr::Path(callee) = callee else { return None };
    last_argument(&callee.path).filter(|_| callee.path.segments[0].ident == "any")
}

impl Machine<'_> {
    pub(super) fn any(&mut self, ty: &'static Type) -> Outcome {
        let name = type_name(ty);
        if let Some(item) = self.source.structs.get(&name) {
            let fields =
                item.fields.iter().map(|it| Ok((it.ident.as_ref().unwrap().to_string(), self.any(&it.ty)?)));
            let mut fields = fields.collect::<Outcome<Vec<_>>>()?;
            fields.sort_by(|first, second| first.0.cmp(&second.0));
            return Ok(Value::structure(name, fields));
        }
        if let Some(item) = self.source.enums.get(&name) {
            let variants = item.variants.iter().map(|variant| variant.ident.to_string()).collect();
            return Ok(Value::one_of(&name, self.path.number(), variants, Vec::new()));
        }
        Ok(match (name.as_str(), ty) {
            ("bool", _) => Value::Bool(self.path.any_bool()),
            ("Option", Type::Path(option)) => match self.path.choose(2)? {
                0 => Value::option(None),
                _ => Value::option(Some(self.any(last_argument(&option.path).unwrap())?)),
            },
            _ => Value::Int(self.path.any_int(IntType::named(&name).unwrap_or(I64))),
        })
    }

    pub(super) fn primitive(&mut self, name: &str, arguments: &[Value], origin: Origin) -> Outcome {
        match (name, arguments) {
            ("assume", [Value::Bool(condition)]) => self.path.assume(condition)?,
            ("assert", [Value::Bool(condition)]) => self.claim(condition, origin)?,
            ("axiom", [Value::Bool(fact)]) => self.path.note(fact),
            ("settle", [Value::Enum(choice)]) => _ = self.settle(choice)?,
            ("when_known", [Value::Enum(choice), watcher]) if choice.is_known() => {
                self.call(watcher, Vec::new(), origin)?;
            }
            ("when_known", [Value::Enum(choice), watcher]) => {
                choice.watchers.borrow_mut().push(watcher.clone())
            }
            ("fill", [Value::List(list), items]) => _ = list.replace(items.items()),
            _ => return self.primitive_value(name, arguments, origin),
        }
        Ok(Value::unit())
    }

    fn primitive_value(&mut self, name: &str, arguments: &[Value], origin: Origin) -> Outcome {
        Ok(match (name, arguments) {
            ("one_of", [list]) => list.items().swap_remove(self.path.choose(list.items().len())?),
            ("smt", [Value::Text(function), Value::Int(left), Value::Int(right)]) => {
                Value::Int(self.wrapping(left, function, right))
            }
            ("smt_holds", [Value::Text(predicate), Value::Int(left), Value::Int(right)]) => {
                Value::Bool(Bool::term(format!("({predicate} {left} {right})")))
            }
            ("unknown", [Value::Text(function), list]) => {
                let operands: Vec<String> =
                    list.items().iter().map(|item| item.as_int().to_string()).collect();
                self.path.declare(&format!("the_{function}"), operands.len(), "i64");
                Value::Int(Int::Term(format!("(the_{function} {})", operands.join(" ")).into(), I64))
            }
            ("pick", [Value::Bool(condition), Value::Int(yes), Value::Int(no)]) => {
                Value::Int(condition.pick(yes, no))
            }
            ("is_known", [Value::Enum(choice)]) => Value::truth(choice.is_known()),
            ("identity", [Value::Enum(choice)]) => {
                assert_ne!(choice.identity, 0, "only what `any` makes has an identity");
                let name = format!("enum{}", choice.identity);
                self.path.declare(&name, 0, "i64");
                Value::Int(Int::Term(name.into(), I64))
            }
            ("unread", []) => Value::list(vec![Value::Unread]),
            _ => unsupported(origin),
        })
    }
}
