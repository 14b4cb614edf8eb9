//! Gives kinds to a module that declares none, such as a file of version 1.
//!
//! Each place gets the join of all that flows into it, anywhere in the program. Where that says less than a use
//! demands, the use narrows, so nothing reads through such a reference any earlier than the program did.

use rustc_hash::FxHashMap;

use super::narrow::narrow_if;
use super::{Demand, Place, Source, demands, merges, sites, source, spread};
use crate::analysis::{CallGraph, Cfg, Dominators, read_unwritten};
use crate::verify::Signatures;
use crate::{Declarations, Exit, FuncId, Function, Id, IdVec, Kind, Module, Referent, Region, Type, Value};

crate::define_id!(
    #[doc = "A place, or a value of a function."]
    Node,
    "node"
);

/// Declares a kind for each reference of a verified module, unless it [has them](Declarations::has_kinds) already.
/// Its functions come out in SSA form.
pub fn infer(module: &mut Module) {
    if std::mem::replace(&mut module.declarations.has_kinds, true) {
        return;
    }
    // In SSA form, a variable that may be read before it is written shows as a nil.
    module.functions.as_mut_slice().iter_mut().for_each(|function| _ = crate::ssa::construct(function));
    let mut flows = Flows::default();
    module.functions.iter().for_each(|(id, function)| flows.add_function(&module.declarations, id, function));
    let trees = module.map_functions(|function| Dominators::new(&Cfg::new(function)));
    for global in read_unwritten(module, &CallGraph::new(module), |id| &trees[id]) {
        let node = flows.place(module.main(), Place::Memory(Region::Global(global)));
        flows.kinds[node] = flows.kinds[node].or_nil();
    }
    spread(&module.declarations, &mut flows.kinds, &flows.edges);
    // A place that nothing flows into can only be declared to hold anything, so that is what flows out of it.
    for &node in flows.places.values() {
        if flows.kinds[node] == Kind::NONE {
            flows.kinds[node] = Kind::ANY;
        }
    }
    spread(&module.declarations, &mut flows.kinds, &flows.edges);
    for (&(owner, place), &node) in &flows.places {
        let kind = flows.kinds[node];
        *declared(module, owner, place) = if kind.referent() == Referent::Any { Kind::ANY } else { kind };
    }
    let signatures = Signatures::new(module);
    for function in module.functions.as_mut_slice() {
        narrow_if(&module.declarations, &signatures, function, |_| true);
    }
}

fn declared(module: &mut Module, owner: Option<FuncId>, place: Place) -> &mut Kind {
    let Declarations { fields, arrays, globals, .. } = &mut module.declarations;
    let function = &mut module.functions[owner.unwrap_or(FuncId::new(0))];
    match place {
        Place::Memory(Region::Field(field)) => &mut fields[field].kind,
        Place::Memory(Region::Elements(array)) => &mut arrays[array].kind,
        Place::Memory(Region::Global(global)) => &mut globals[global].kind,
        Place::Memory(Region::Variable(variable)) => &mut function.variables[variable].kind,
        Place::Param(_, index) => &mut function.values[function.params[index]].kind,
        Place::Result(_) | Place::OwnResult => &mut function.result_kind,
    }
}

#[derive(Default)]
struct Flows {
    kinds: IdVec<Node, Kind>,
    /// Each place, with the function that declares it.
    places: FxHashMap<(Option<FuncId>, Place), Node>,
    /// From and to.
    edges: Vec<(Node, Node)>,
}

impl Flows {
    fn place(&mut self, current: FuncId, place: Place) -> Node {
        let key = match place {
            Place::OwnResult => (Some(current), Place::Result(current)),
            Place::Param(owner, _) | Place::Result(owner) => (Some(owner), place),
            Place::Memory(_) => (None, place),
        };
        *self.places.entry(key).or_insert_with(|| self.kinds.push(Kind::NONE))
    }

    fn add_function(&mut self, declarations: &Declarations, id: FuncId, function: &Function) {
        let cfg = Cfg::new(function);
        let mut nodes: FxHashMap<Value, Node> = FxHashMap::default();
        for (index, &param) in
            function.params.iter().enumerate().filter(|&(_, &it)| function[it].ty == Type::Ref)
        {
            nodes.insert(param, self.place(id, Place::Param(id, index)));
        }
        let mut node = |flows: &mut Self, value: Value| {
            *nodes.entry(value).or_insert_with(|| match source(function, value) {
                Source::Fixed(kind) => flows.kinds.push(kind),
                Source::Read(place) => flows.place(id, place),
                Source::Foreign(_) => flows.kinds.push(Kind::ANY),
                Source::Merge => flows.kinds.push(Kind::NONE),
            })
        };
        for (input, merge) in merges(function, cfg.reverse_postorder()) {
            let edge = (node(self, input), node(self, merge));
            self.edges.push(edge);
        }
        for &block in cfg.reverse_postorder() {
            for (_, arg, demand) in
                sites(function, block).flat_map(|site| demands(declarations, function, site))
            {
                if let Demand::Write(place) = demand {
                    let edge = (node(self, arg), self.place(id, place));
                    self.edges.push(edge);
                }
            }
            if let (Exit::TailCall(callee), Type::Ref) = (&function[block].terminator.exit, function.result) {
                let edge = (self.place(id, Place::Result(*callee)), self.place(id, Place::OwnResult));
                self.edges.push(edge);
            }
        }
    }
}
