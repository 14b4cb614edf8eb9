//! From the typed tree to three-address code (Appel, chapters 7 and 14 to 16).
//!
//! The unit of translation is an [`Instance`]: a function, with a representation for each type parameter
//! in scope. Outside generic code that list is empty, and each declared function has exactly one
//! instance. Other instances, and the cases of dispatch functions, are made as they are reached.

mod body;
mod calls;
mod conditions;
mod dispatch;
mod expressions;
mod layout;
mod library;
mod names;
mod places;
mod tail_calls;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use tigerc_ir::{self as ir, FileId, FuncId, Id as _, Location};

use self::body::Body;
use crate::diagnostic::{ErrorKind, Problem, quoted};
use crate::escape::Escapes;
use crate::options::Options;
use crate::source::{Sources, Span};
use crate::typed::{FunctionId, FunctionKind, GroupId, Program};
use crate::types::{Type, TypeKind};

/// The most instances of one function. Seventeen type parameters that each vary would pass it.
const MAX_INSTANCES: usize = 1 << 16;

pub(crate) fn lower(program: &Program, sources: &Sources, options: &Options) -> Result<ir::Module, Problem> {
    let mut lowering = Lowering {
        program,
        escapes: &Escapes::of(program),
        sources,
        options,
        module: ir::Module::default(),
        instances: FxHashMap::default(),
        pending: VecDeque::new(),
        names: names::Names::default(),
        layouts: layout::Layouts::default(),
        dispatch: dispatch::Dispatch::default(),
        tail_calls: Vec::new(),
    };
    lowering.module.declarations.files = sources.files.iter().map(|file| file.name().to_owned()).collect();
    for id in program.functions.ids() {
        if program.functions[id].kind != FunctionKind::Synthetic && lowering.type_parameter_count(id) == 0 {
            lowering.instance(Instance { function: id, reprs: Vec::new() });
        }
    }
    lowering.translate_all()?;
    lowering.finish_dispatch();
    lowering.module.declarations.unchecked = lowering.options.unchecked;
    tail_calls::mark_cycles(&mut lowering.module, &lowering.tail_calls);
    Ok(lowering.module)
}

/// All that generated code needs to know about a type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Repr {
    Int,
    Ref,
    /// "No value" is the int 0 where it must be stored, and nothing as a result.
    Unit,
}

impl Repr {
    fn stored(self) -> ir::Type {
        if self == Self::Ref { ir::Type::Ref } else { ir::Type::Int }
    }

    fn returned(self) -> ir::Type {
        if self == Self::Unit { ir::Type::Void } else { self.stored() }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Instance {
    function: FunctionId,
    /// One for each type parameter in scope, outermost first.
    reprs: Vec<Repr>,
}

/// What the translations of all functions share.
struct Lowering<'a> {
    program: &'a Program,
    escapes: &'a Escapes<'a>,
    sources: &'a Sources,
    options: &'a Options,
    module: ir::Module,
    instances: FxHashMap<Instance, FuncId>,
    pending: VecDeque<(Instance, FuncId)>,
    names: names::Names,
    layouts: layout::Layouts,
    dispatch: dispatch::Dispatch,
    /// The blocks that end by returning what their last instruction, a call, returns.
    tail_calls: Vec<(FuncId, ir::Block)>,
}

impl Lowering<'_> {
    fn translate_all(&mut self) -> Result<(), Problem> {
        let mut counts = self.program.functions.table(|_| 0);
        while !self.pending.is_empty() {
            while let Some((instance, id)) = self.pending.pop_front() {
                counts[instance.function] += 1;
                if counts[instance.function] > MAX_INSTANCES {
                    let function = &self.program.functions[instance.function];
                    let message = format!(
                        "{} needs more than the limit of {MAX_INSTANCES} specializations",
                        quoted(&function.name)
                    );
                    return Err(Problem::new(ErrorKind::Other, message).at(function.span, ""));
                }
                self.module.functions[id] = Body::translate(self, instance, id);
            }
            self.extend_dispatch();
        }
        Ok(())
    }

    /// The IR function of an instance; a new one is queued for translation.
    fn instance(&mut self, instance: Instance) -> FuncId {
        if let Some(&known) = self.instances.get(&instance) {
            return known;
        }
        let function = &self.program.functions[instance.function];
        let result = self.repr(function.signature.result, &instance.reprs).returned();
        let id = self.add_function(&self.function_name(&instance), result, function.span);
        self.instances.insert(instance.clone(), id);
        self.pending.push_back((instance, id));
        id
    }

    fn add_function(&mut self, name: &str, result: ir::Type, span: Span) -> FuncId {
        let name = self.names.functions.claim(name);
        let location = self.location(span);
        self.module.functions.push(ir::Function::new(name, result, location))
    }

    fn location(&self, span: Span) -> Location {
        let (file, line, column) = self.sources.position(span);
        Location::new(FileId::new(file), line, column)
    }

    fn repr(&self, ty: Type, reprs: &[Repr]) -> Repr {
        match self.program.types[ty] {
            TypeKind::Int => Repr::Int,
            TypeKind::Unit => Repr::Unit,
            TypeKind::Parameter(parameter) => reprs[self.program.types.parameters[parameter].position],
            _ => Repr::Ref,
        }
    }

    /// How many type parameters are in scope inside a function.
    fn type_parameter_count(&self, function: FunctionId) -> usize {
        let function = &self.program.functions[function];
        self.program.groups[function.group].type_parameter_count + function.signature.type_parameters.len()
    }

    /// The part of `reprs`, which hold somewhere in a group's scope, that holds at its declaration.
    fn reprs_at<'r>(&self, group: GroupId, reprs: &'r [Repr]) -> &'r [Repr] {
        &reprs[..self.program.groups[group].type_parameter_count]
    }

    /// The instance of a function that code in its scope, under `reprs`, calls with `own` type arguments.
    fn callee(&self, function: FunctionId, reprs: &[Repr], own: &[Repr]) -> Instance {
        Instance {
            function,
            reprs: [self.reprs_at(self.program.functions[function].group, reprs), own].concat(),
        }
    }
}
