//! Interprocedural constant propagation (Callahan, Cooper, Kennedy and Torczon, 1986), through memory too.
//!
//! Each global, field, array type, parameter and result is a *cell*, whose [fact](Fact) covers all that is ever
//! put in it. Arithmetic on cells adds more nodes, so `var step := one / 256` is found. The solution is
//! optimistic and ignores control flow. It gives constants, lengths and tags, and references that are not nil.

use tigerc_ir::analysis::Groups;
use tigerc_ir::pipeline::{InternalError, Trace};
use tigerc_ir::{BinaryOp, Cond, Declarations, Exit, FuncId, Function, Id, IdVec, Module, Op, Type, Value};

use super::tags::Tags;
use crate::Pass;
use crate::analysis::fact::Fact;
use crate::analysis::unwritten::read_unwritten;
use crate::edit::map_uses;

pub(crate) const PASS: Pass = Pass::module(
    "propagate",
    "find globals, fields, arguments and results that are constant or never nil",
    run,
);

tigerc_ir::define_id!(
    #[doc = "A cell, a constant, or a value computed from those."]
    Node,
    "node"
);

/// How a node's fact depends on others.
#[derive(Clone, Copy)]
enum Rule {
    Flow(Node),
    Binary(BinaryOp, Node, Node),
    NewArray(Node),
    Length(Node),
    /// A record's own tag if that is known, or else whatever the field's cell holds.
    Tag(Node, Node),
}

/// The first node of each kind of cell.
struct Cells {
    globals: usize,
    fields: usize,
    arrays: usize,
    /// A function's result comes first, then its parameters.
    functions: IdVec<FuncId, usize>,
}

struct Network {
    cells: Cells,
    tags: Tags,
    facts: IdVec<Node, Fact>,
    rules: Vec<(Rule, Node)>,
}

/// The node of each value of a function; `None` where its operation says all that is known.
type Nodes = IdVec<Value, Option<Node>>;

fn run(module: &mut Module, trace: &mut Trace) -> Result<(), InternalError> {
    let mut network = Network::new(module);
    for global in read_unwritten(module, trace)? {
        let zero = if module.declarations.globals[global].ty == Type::Ref { Op::Nil } else { Op::Int(0) };
        network.facts[Node::new(network.cells.globals + global.index())] = Fact::of_op(zero);
    }
    let nodes: Vec<Nodes> = module
        .functions
        .iter()
        .map(|(id, function)| network.add_function(id, function, &module.declarations))
        .collect();
    network.solve();
    let tasks = module.functions.as_mut_slice().iter_mut().zip(nodes).collect();
    trace.map(tasks, |(function, nodes), trace| {
        trace.set_function(&function.name);
        apply(function, &nodes, &network.facts, trace);
        Ok(())
    })?;
    Ok(())
}

impl Network {
    fn new(module: &Module) -> Self {
        let mut count = 0;
        let mut reserve = |more: usize| {
            count += more;
            count - more
        };
        let cells = Cells {
            globals: reserve(module.declarations.globals.len()),
            fields: reserve(module.declarations.fields.len()),
            arrays: reserve(module.declarations.arrays.len()),
            functions: module
                .functions
                .iter()
                .map(|(_, function)| reserve(1 + function.params.len()))
                .collect(),
        };
        Self { cells, tags: Tags::new(module), facts: IdVec::filled(Fact::Unset, count), rules: Vec::new() }
    }

    /// The cell that a load reads, a store writes, or a call's result comes from.
    fn cell(&self, op: Op) -> Option<Node> {
        Some(Node::new(match op {
            Op::LoadGlobal(global) | Op::StoreGlobal(global) => self.cells.globals + global.index(),
            Op::LoadField(field) | Op::StoreField(field) => self.cells.fields + field.index(),
            Op::LoadElement(array) | Op::StoreElement(array) | Op::NewArray(array) => {
                self.cells.arrays + array.index()
            }
            Op::Call(callee) => self.cells.functions[callee],
            _ => return None,
        }))
    }

    fn param(&self, function: FuncId, index: usize) -> Node {
        Node::new(self.cells.functions[function] + 1 + index)
    }

    fn derive(&mut self, rule: Rule) -> Node {
        let node = self.facts.push(Fact::Unset);
        self.rules.push((rule, node));
        node
    }

    fn add_function(&mut self, id: FuncId, function: &Function, declarations: &Declarations) -> Nodes {
        let nodes = self.name_values(id, function);
        let put = |network: &mut Self, value: Value, cell: Node| match nodes[value] {
            Some(source) => network.rules.push((Rule::Flow(source), cell)),
            None => network.facts[cell] = network.facts[cell].join(Fact::of_op(function[value].op)),
        };
        let pass = |network: &mut Self, callee: FuncId, args: &[Value]| {
            args.iter().enumerate().for_each(|(index, &arg)| put(network, arg, network.param(callee, index)));
        };
        let result = Node::new(self.cells.functions[id]);
        for data in function.blocks.as_slice() {
            for inst in data.insts.iter().map(|&inst| &function[inst]) {
                match (inst.op, self.cell(inst.op)) {
                    (Op::Call(callee), _) => pass(self, callee, &inst.args),
                    (Op::NewRecord(record), _) => {
                        for (field, &value) in declarations.records[record].fields.iter().zip(&inst.args) {
                            put(self, value, Node::new(self.cells.fields + field.index()));
                        }
                    }
                    (
                        Op::StoreGlobal(_) | Op::StoreField(_) | Op::StoreElement(_) | Op::NewArray(_),
                        Some(cell),
                    ) => {
                        put(self, inst.args[inst.args.len() - 1], cell);
                    }
                    _ => {}
                }
            }
            match data.terminator.exit {
                Exit::Return => data.terminator.args.iter().for_each(|&value| put(self, value, result)),
                Exit::TailCall(callee) => {
                    pass(self, callee, &data.terminator.args);
                    self.rules.push((Rule::Flow(Node::new(self.cells.functions[callee])), result));
                }
                _ => {}
            }
            for edge in &data.terminator.edges {
                for (&phi, &input) in function[edge.target].phis.iter().zip(&edge.args) {
                    nodes[phi].into_iter().for_each(|node| put(self, input, node));
                }
            }
        }
        nodes
    }

    /// An operand that is defined in a later block has no node yet, and just counts as varying.
    fn name_values(&mut self, id: FuncId, function: &Function) -> Nodes {
        let mut nodes = Nodes::filled(None, function.values.len());
        function
            .params
            .iter()
            .enumerate()
            .for_each(|(index, &param)| nodes[param] = Some(self.param(id, index)));
        for value in function.blocks.as_slice().iter().flat_map(|data| data.definitions()) {
            let inst = &function[value];
            let mut operand = |index: usize| {
                let op = function[inst.args[index]].op;
                nodes[inst.args[index]]
                    .or_else(|| op.is_constant().then(|| self.facts.push(Fact::Constant(op))))
            };
            nodes[value] = match inst.op {
                _ if !matches!(inst.ty, Type::Int | Type::Ref) => None,
                Op::Phi => (inst.ty == Type::Ref).then(|| self.facts.push(Fact::Unset)),
                Op::Copy => operand(0),
                Op::Binary(op) => operand(0)
                    .and_then(|left| Some(Rule::Binary(op, left, operand(1)?)))
                    .map(|rule| self.derive(rule)),
                Op::NewArray(_) => operand(0).map(|length| self.derive(Rule::NewArray(length))),
                Op::Length => operand(0).map(|object| self.derive(Rule::Length(object))),
                Op::NewRecord(_) => {
                    self.tags.of_new(function, value).map(|tag| self.facts.push(Fact::marked(Fact::int(tag))))
                }
                op => match (
                    self.tags.record_read_by(function, value).and_then(|record| nodes[record]),
                    self.cell(op),
                ) {
                    (Some(record), Some(field)) => Some(self.derive(Rule::Tag(record, field))),
                    (_, cell) => cell,
                },
            };
        }
        nodes
    }

    fn solve(&mut self) {
        let mut pairs = Vec::new();
        for (index, &(rule, _)) in self.rules.iter().enumerate() {
            match rule {
                Rule::Binary(_, left, right) | Rule::Tag(left, right) => {
                    pairs.extend([(left, index), (right, index)])
                }
                Rule::Flow(source) | Rule::NewArray(source) | Rule::Length(source) => {
                    pairs.push((source, index))
                }
            }
        }
        let readers = Groups::new(self.facts.len(), &pairs);
        let facts = &mut self.facts;
        let mut risen: Vec<Node> = facts.ids().filter(|&node| facts[node] != Fact::Unset).collect();
        while let Some(node) = risen.pop() {
            for &(rule, target) in readers[node].iter().map(|&index| &self.rules[index]) {
                let joined = facts[target].join(match rule {
                    Rule::Flow(source) => facts[source],
                    Rule::Binary(op, left, right) => Fact::binary(op, facts[left], facts[right]),
                    Rule::NewArray(length) => Fact::marked(facts[length]),
                    Rule::Length(object) => facts[object].mark(),
                    Rule::Tag(record, field) => match facts[record].mark() {
                        Fact::Varying => facts[field],
                        tag => tag,
                    },
                });
                if std::mem::replace(&mut facts[target], joined) != joined {
                    risen.push(target);
                }
            }
        }
    }
}

fn apply(function: &mut Function, nodes: &Nodes, facts: &IdVec<Node, Fact>, trace: &mut Trace) {
    let fact = |value: Value| nodes.get(value).copied().flatten().map_or(Fact::Varying, |node| facts[node]);
    let mut constants: IdVec<Value, Option<Value>> = IdVec::filled(None, nodes.len());
    for value in nodes.ids() {
        if let Fact::Constant(constant) = fact(value) {
            constants[value] = Some(function.constant(constant));
            trace.done("constants found", function[value].location, || match constant {
                Op::Int(number) => format!("the value is always {number} in this program"),
                _ => "the value is always the same in this program".to_owned(),
            });
        }
    }
    for block in function.blocks.ids() {
        let values = &function.values;
        let is_never_nil = |args: &[Value]| values[args[1]].op == Op::Nil && fact(args[0]).is_not_nil();
        function.blocks[block].insts.retain(|&inst| {
            let passes =
                matches!(values[inst].op, Op::Check(Cond::Ne, _)) && is_never_nil(&values[inst].args);
            if passes {
                trace.done("checks removed", values[inst].location, || {
                    "check removed: nil never gets here".to_owned()
                });
            }
            !passes
        });
    }
    map_uses(function, function.blocks.ids(), |value| {
        constants.get(value).copied().flatten().unwrap_or(value)
    });
}
