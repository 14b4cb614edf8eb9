//! Checks that IR is well formed, in near-linear time: structure, dominance, types, then kinds.
//!
//! What verifies can be handed to any pass and to the back end. An access that is not shown to be safe is
//! [`assumed`] to be: [`Standing`] reports a pass that moves one up, and the [interpreter](crate::interpret) one that
//! is not safe after all.

mod declarations;
mod kinds;
mod motion;
mod structure;
mod types;

use std::fmt;

use rustc_hash::FxHashSet;

pub use self::motion::{Standing, assumed};
use crate::analysis::Cfg;
use crate::text::{instruction_text, terminator_text};
use crate::{Block, Declarations, FuncId, Function, IdVec, Kind, Module, Type, Value};

/// What the callers of a function know about it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signature {
    /// Its name.
    pub name: String,
    /// Its parameter types.
    pub params: Vec<Type>,
    /// Its result type.
    pub result: Type,
    /// The kind of each parameter.
    pub param_kinds: Vec<Kind>,
    /// The kind of its result.
    pub result_kind: Kind,
}

/// A copy of every function's signature, so that one function can be printed or verified while others change.
#[derive(Clone, Debug, Default)]
pub struct Signatures(IdVec<FuncId, Signature>);

impl Signatures {
    /// The signatures as they are now.
    pub fn new(module: &Module) -> Self {
        let signature = |function: &Function| {
            let params = function.params.iter().filter_map(|&param| function.values.get(param));
            let (params, param_kinds) = params.map(|param| (param.ty, param.kind)).unzip();
            let (result, result_kind) = (function.result, function.result_kind);
            Signature { name: function.name.clone(), params, result, param_kinds, result_kind }
        };
        module.functions.as_slice().iter().map(signature).collect()
    }

    /// A function's signature, if there is such a function.
    pub fn get(&self, function: FuncId) -> Option<&Signature> {
        self.0.get(function)
    }
}

impl FromIterator<Signature> for Signatures {
    fn from_iter<I: IntoIterator<Item = Signature>>(signatures: I) -> Self {
        Self(signatures.into_iter().collect())
    }
}

/// The part of a module that breaks a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Site {
    /// What the functions share.
    Declarations,
    /// A function's name, parameters or variables.
    Header,
    /// An instruction or a phi.
    Value(Value),
    /// The end of a block.
    Terminator(Block),
}

/// A broken rule.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VerifyError {
    /// The function; empty for the declarations.
    pub function: String,
    /// Where in it.
    pub site: Site,
    /// What is wrong, with the text of the instruction.
    pub message: String,
}

impl fmt::Display for VerifyError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.site {
            Site::Declarations => out.write_str(&self.message),
            _ => write!(out, "in `{}`: {}", self.function, self.message),
        }
    }
}

impl std::error::Error for VerifyError {}

/// Verifies the declarations and every function.
pub fn module(module: &Module) -> Result<(), VerifyError> {
    let shared = |message| VerifyError { function: String::new(), site: Site::Declarations, message };
    declarations::check(&module.declarations).map_err(shared)?;
    let main =
        module.functions.get(module.main()).ok_or_else(|| shared("a module needs a function".into()))?;
    let header = |function: &Function, message: &str| {
        Err(VerifyError { function: function.name.clone(), site: Site::Header, message: message.into() })
    };
    if !main.params.is_empty() || main.result != Type::Void {
        return header(main, "the first function is the program's body: it has no parameters and no result");
    }
    let signatures = Signatures::new(module);
    let mut names = FxHashSet::default();
    for each in module.functions.as_slice() {
        if !names.insert(&each.name) {
            return header(each, "two functions have this name");
        }
        function(&module.declarations, &signatures, each)?;
    }
    Ok(())
}

/// Verifies the reachable part of one function, taking the declarations to be valid.
pub fn function(
    declarations: &Declarations,
    signatures: &Signatures,
    function: &Function,
) -> Result<(), VerifyError> {
    let checker = Checker { declarations, signatures, function };
    checker.check().map_err(|(site, problem)| {
        let message = match site {
            Site::Value(value) => {
                format!("{problem}, in `{}`", instruction_text(declarations, signatures, function, value))
            }
            Site::Terminator(block) => {
                let text = terminator_text(declarations, signatures, function, block);
                format!("{problem}, in `{text:.200}` at the end of {block}")
            }
            Site::Declarations | Site::Header => problem,
        };
        VerifyError { function: function.name.clone(), site, message }
    })
}

/// Whether a function breaks no rule but those for kinds, so that it can be analysed.
pub fn is_well_formed(declarations: &Declarations, signatures: &Signatures, function: &Function) -> bool {
    Checker { declarations, signatures, function }.check_form().is_ok()
}

/// The most lanes of any vector in a verified module, or 0. The back end needs a CPU level that has them.
pub fn widest_vector(module: &Module) -> u8 {
    let widest_in = |function: &Function| {
        let cfg = Cfg::new(function);
        let values = cfg.reverse_postorder().iter().flat_map(|&block| function[block].definitions());
        values.map(|value| if let Type::Vector(lanes) = function[value].ty { lanes } else { 0 }).max()
    };
    module.functions.as_slice().iter().filter_map(widest_in).max().unwrap_or(0)
}

type Verdict<T = ()> = Result<T, (Site, String)>;

struct Checker<'a> {
    declarations: &'a Declarations,
    signatures: &'a Signatures,
    function: &'a Function,
}

impl Checker<'_> {
    fn check(&self) -> Verdict {
        let cfg = self.check_form()?;
        if self.declarations.has_kinds { self.check_kinds(&cfg) } else { Ok(()) }
    }

    fn check_form(&self) -> Verdict<Cfg> {
        self.check_header().map_err(|problem| (Site::Header, problem))?;
        let cfg = self.check_graph()?;
        self.check_definitions(&cfg)?;
        for &block in cfg.reverse_postorder() {
            for value in self.function[block].definitions() {
                self.check_instruction(value).map_err(|problem| (Site::Value(value), problem))?;
            }
            self.check_terminator(block).map_err(|problem| (Site::Terminator(block), problem))?;
        }
        Ok(cfg)
    }
}

/// `Ok` if the rule holds.
fn require(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.into()) }
}

fn is_scalar(ty: Type) -> bool {
    matches!(ty, Type::Int | Type::Ref)
}

/// Whether an object file can hold the name.
fn is_symbol(name: &str) -> bool {
    !name.is_empty() && !name.contains('\0')
}
