//! The methods of the standard library's `bool`, `Option`, ranges, lists and iterators. An iterator is a list, so
//! its adapters run at once.

use super::{Machine, Origin, unsupported};
use crate::path::Outcome;
use crate::terms::{Bool, Int};
use crate::value::Value;

impl Machine<'_> {
    pub(super) fn library_method(
        &mut self,
        this: &Value,
        name: &str,
        arguments: &[Value],
        origin: Origin,
    ) -> Outcome {
        match (this, name) {
            (Value::Int(number), _) => self.integer_method(number, name, arguments, origin),
            (Value::Bool(truth), "into") => Ok(Value::Int(truth.as_int())),
            (Value::Bool(truth), "then" | "then_some") if !self.path.decide(truth)? => {
                Ok(Value::option(None))
            }
            (Value::Bool(_), "then") => {
                Ok(Value::option(Some(self.call(&arguments[0], Vec::new(), origin)?)))
            }
            (Value::Bool(_), "then_some") => Ok(Value::option(Some(arguments[0].clone()))),
            (Value::Range(start, end), "contains") => {
                let is_below = |bound: &Int| arguments[0].as_int().is_below(bound);
                let is_early = start.as_ref().map_or(Bool::Known(false), is_below);
                Ok(Value::Bool(is_early.not().and(&end.as_ref().map_or(Bool::Known(true), is_below))))
            }
            (Value::Enum(choice), _) if choice.name == "Option" => {
                self.option_method(this, name, arguments, origin)
            }
            (Value::List(_), "push" | "pop" | "extend" | "splice") => self.change_list(this, name, arguments),
            (Value::List(_), _) => self.list_method(this.items(), name, arguments, origin),
            _ => unsupported(origin),
        }
    }

    fn passes(&mut self, test: &Value, item: &Value, origin: Origin) -> Outcome<bool> {
        let truth = self.call(test, vec![item.clone()], origin)?;
        self.path.decide(truth.as_bool())
    }

    fn option_method(&mut self, this: &Value, name: &str, arguments: &[Value], origin: Origin) -> Outcome {
        Ok(match (name, this.content()) {
            ("copied" | "ok", _) | ("or" | "or_else", Some(_)) | ("map" | "filter" | "flatten", None) => {
                this.clone()
            }
            ("is_some" | "is_none", content) => Value::truth(content.is_some() == (name == "is_some")),
            ("is_some_and" | "is_none_or", None) => Value::truth(name == "is_none_or"),
            ("or" | "unwrap_or" | "map_or", None) => arguments[0].clone(),
            ("or_else", None) => self.call(&arguments[0], Vec::new(), origin)?,
            ("unwrap_or" | "flatten", Some(content)) => content,
            ("map_or" | "is_some_and" | "is_none_or", Some(content)) => {
                self.call(arguments.last().unwrap(), vec![content], origin)?
            }
            ("map", Some(content)) => Value::option(Some(self.call(&arguments[0], vec![content], origin)?)),
            ("filter", Some(content)) => {
                Value::option(self.passes(&arguments[0], &content, origin)?.then_some(content))
            }
            _ => unsupported(origin),
        })
    }

    fn change_list(&mut self, this: &Value, name: &str, arguments: &[Value]) -> Outcome {
        self.path.commit()?;
        let Value::List(items) = this else { unreachable!() };
        let mut items = items.borrow_mut();
        match name {
            "push" => items.push(arguments[0].clone()),
            "extend" => items.extend(arguments[0].items()),
            "pop" => return Ok(Value::option(items.pop())),
            _ => {
                let range = arguments[0].indices(items.len());
                return Ok(Value::list(items.splice(range, arguments[1].items()).collect()));
            }
        }
        Ok(Value::unit())
    }

    fn list_method(&mut self, items: Vec<Value>, name: &str, arguments: &[Value], origin: Origin) -> Outcome {
        Ok(match (name, arguments) {
            ("iter" | "into_iter" | "clone", []) => Value::list(items),
            ("rev", []) => Value::list(items.into_iter().rev().collect()),
            ("take", [count]) => Value::list(items.into_iter().take(count.as_index()).collect()),
            ("len", []) => Value::count(items.len()),
            ("is_empty", []) => Value::truth(items.is_empty()),
            ("first", []) => Value::option(items.first().cloned()),
            ("get", [index]) => Value::option(items.get(index.as_index()).cloned()),
            ("index", [range @ Value::Range(..)]) => match items.get(range.indices(items.len())) {
                Some(part) => Value::list(part.to_vec()),
                None => self.unreachable(origin)?,
            },
            ("index", [index]) => {
                items.get(index.as_index()).cloned().map_or_else(|| self.unreachable(origin), Ok)?
            }
            ("min", []) => {
                let numbers = items.iter().map(|item| item.as_int().clone());
                Value::option(
                    numbers.reduce(|least, next| next.is_below(&least).pick(&next, &least)).map(Value::Int),
                )
            }
            ("map" | "for_each", [function]) => {
                let results = items.into_iter().map(|item| self.call(function, vec![item], origin));
                Value::list(results.collect::<Outcome<_>>()?)
            }
            ("filter", [test]) => {
                let mut kept = Vec::new();
                for item in items {
                    kept.extend(self.passes(test, &item, origin)?.then_some(item));
                }
                Value::list(kept)
            }
            ("any", [test]) => Value::truth(self.position(&items, test, true, origin)?.is_some()),
            ("all", [test]) => Value::truth(self.position(&items, test, false, origin)?.is_none()),
            ("position", [test]) => {
                Value::option(self.position(&items, test, true, origin)?.map(Value::count))
            }
            ("find", [test]) => {
                Value::option(self.position(&items, test, true, origin)?.map(|at| items[at].clone()))
            }
            ("find_map", [function]) => {
                let mut results =
                    items.into_iter().map(|item| Ok(self.call(function, vec![item], origin)?.content()));
                Value::option(results.find_map(Outcome::transpose).transpose()?)
            }
            ("try_fold", [start, function]) => {
                let mut total = Some(start.clone());
                for item in items {
                    let Some(so_far) = total else { break };
                    total = self.call(function, vec![so_far, item], origin)?.content();
                }
                Value::option(total)
            }
            _ => unsupported(origin),
        })
    }

    fn position(
        &mut self,
        items: &[Value],
        test: &Value,
        wanted: bool,
        origin: Origin,
    ) -> Outcome<Option<usize>> {
        for (index, item) in items.iter().enumerate() {
            if self.passes(test, item, origin)? == wanted {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}
