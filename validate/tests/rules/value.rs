//! What a Rust expression evaluates to. A reference is the value that it refers to.

use std::cell::RefCell;
use std::rc::Rc;

use crate::source::Home;
use crate::terms::{Bool, Int};

#[derive(Clone)]
pub(crate) enum Value {
    Bool(Bool),
    Int(Int),
    Text(String),
    /// A tuple, an array, a vector or an iterator.
    List(Rc<RefCell<Vec<Value>>>),
    /// The first member and the one past the last.
    Range(Option<Int>, Option<Int>),
    Struct(Rc<Struct>),
    Enum(Rc<Enum>),
    Closure(&'static syn::ExprClosure, Scope),
    /// A function or a variant's constructor, by its owner and its name.
    Function(String, String),
    /// Stands in a list that must not be read yet.
    Unread,
}

pub(crate) struct Struct {
    pub name: String,
    pub fields: RefCell<Vec<(String, Value)>>,
}

/// An unknown one is narrowed only as far as the code looks at it.
pub(crate) struct Enum {
    pub name: String,
    /// Tells one unknown from another.
    pub identity: usize,
    /// The variants that it may still be.
    pub variants: RefCell<Vec<String>>,
    pub fields: RefCell<Vec<Value>>,
    /// Closures to call when one variant is left.
    pub watchers: RefCell<Vec<Value>>,
}

impl Enum {
    pub(crate) fn is_known(&self) -> bool {
        self.variants.borrow().len() == 1
    }
}

impl Value {
    pub(crate) fn list(items: Vec<Self>) -> Self {
        Self::List(Rc::new(RefCell::new(items)))
    }

    pub(crate) fn unit() -> Self {
        Self::list(Vec::new())
    }

    pub(crate) fn truth(truth: bool) -> Self {
        Self::Bool(Bool::Known(truth))
    }

    pub(crate) fn count(number: usize) -> Self {
        Self::Int(Int::literal(number as i128))
    }

    pub(crate) fn structure(name: String, fields: Vec<(String, Self)>) -> Self {
        Self::Struct(Rc::new(Struct { name, fields: fields.into() }))
    }

    pub(crate) fn one_of(name: &str, identity: usize, variants: Vec<String>, fields: Vec<Self>) -> Self {
        let (variants, fields, watchers) = (variants.into(), fields.into(), RefCell::default());
        Self::Enum(Rc::new(Enum { name: name.to_owned(), identity, variants, fields, watchers }))
    }

    pub(crate) fn variant(name: &str, variant: &str, fields: Vec<Self>) -> Self {
        Self::one_of(name, 0, vec![variant.to_owned()], fields)
    }

    pub(crate) fn option(content: Option<Self>) -> Self {
        Self::variant("Option", if content.is_some() { "Some" } else { "None" }, Vec::from_iter(content))
    }

    /// What an `Option` holds.
    pub(crate) fn content(&self) -> Option<Self> {
        assert_eq!(self.as_enum().name, "Option");
        self.as_enum().fields.borrow().first().cloned()
    }

    pub(crate) fn as_bool(&self) -> &Bool {
        if let Self::Bool(truth) = self { truth } else { panic!("a bool was expected") }
    }

    pub(crate) fn as_int(&self) -> &Int {
        if let Self::Int(number) = self { number } else { panic!("an integer was expected") }
    }

    pub(crate) fn as_index(&self) -> usize {
        self.as_int().known().expect("an index must be known") as usize
    }

    pub(crate) fn as_enum(&self) -> &Rc<Enum> {
        if let Self::Enum(choice) = self { choice } else { panic!("an enum was expected") }
    }

    pub(crate) fn items(&self) -> Vec<Self> {
        let items = match self {
            Self::List(items) => items.borrow().clone(),
            Self::Range(..) => self.indices(0).map(Self::count).collect(),
            _ => panic!("a list was expected"),
        };
        assert!(!matches!(items[..], [Self::Unread]), "operands are read before their operation");
        items
    }

    /// The members of a range in a list of this length.
    pub(crate) fn indices(&self, length: usize) -> std::ops::Range<usize> {
        let Self::Range(start, end) = self else { panic!("a range was expected") };
        let index = |bound: &Option<Int>, open| bound.clone().map_or(open, |it| Self::Int(it).as_index());
        index(start, 0)..index(end, length)
    }

    /// The type whose methods it has, if the source defines that.
    pub(crate) fn type_name(&self) -> Option<&str> {
        match self {
            Self::Struct(structure) => Some(&structure.name),
            Self::Enum(choice) => Some(&choice.name),
            _ => None,
        }
    }

    pub(crate) fn field(&self, member: &syn::Member) -> Self {
        match (self, member) {
            (Self::Struct(structure), syn::Member::Named(name)) => {
                let fields = structure.fields.borrow();
                let found = fields.iter().find(|field| name == &field.0);
                found.unwrap_or_else(|| panic!("{} has no field {name}", structure.name)).1.clone()
            }
            (_, syn::Member::Unnamed(position)) => self.items().swap_remove(position.index as usize),
            (_, syn::Member::Named(name)) => panic!("only a struct has a field {name}"),
        }
    }
}

/// The variables in sight.
#[derive(Clone)]
pub(crate) struct Scope {
    pub home: Home,
    innermost: Option<Rc<Variable>>,
}

struct Variable {
    name: String,
    value: RefCell<Value>,
    outer: Option<Rc<Variable>>,
}

impl Scope {
    pub(crate) fn new(home: Home) -> Self {
        Self { home, innermost: None }
    }

    pub(crate) fn bind(&mut self, name: String, value: Value) {
        self.innermost = Some(Rc::new(Variable { name, value: value.into(), outer: self.innermost.take() }));
    }

    pub(crate) fn find(&self, name: &str) -> Option<&RefCell<Value>> {
        let mut variables = std::iter::successors(self.innermost.as_deref(), |inner| inner.outer.as_deref());
        variables.find(|variable| variable.name == name).map(|variable| &variable.value)
    }
}
