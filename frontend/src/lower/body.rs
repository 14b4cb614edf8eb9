//! The translation of one function: its state, its prologue, and the making of blocks.

use rustc_hash::FxHashMap;
use tigerc_ir::{self as ir, Block, Builder, Edge, FuncId, Location, Op, Value};

use super::expressions::Destination;
use super::{Instance, Lowering, Repr};
use crate::escape::{Escapes, Slot};
use crate::source::Span;
use crate::typed::{FunctionId, FunctionKind, Program};
use crate::types::Type;

pub(super) struct Body<'l, 'a> {
    pub(super) shared: &'l mut Lowering<'a>,
    pub(super) program: &'a Program,
    pub(super) escapes: &'a Escapes<'a>,
    pub(super) source: FunctionId,
    pub(super) reprs: Vec<Repr>,
    pub(super) id: FuncId,
    pub(super) function: ir::Function,
    /// Where instructions go. After a `break` or an `exit`, this is a block that nothing reaches.
    pub(super) block: Block,
    pub(super) location: Location,
    pub(super) locals: FxHashMap<Slot, ir::Variable>,
    pub(super) frame: Option<Value>,
    pub(super) link: Option<Value>,
    /// Where `break` goes.
    pub(super) loop_exit: Option<Block>,
}

impl<'l, 'a> Body<'l, 'a> {
    pub(super) fn translate(shared: &'l mut Lowering<'a>, instance: Instance, id: FuncId) -> ir::Function {
        let function = shared.module.functions[id].clone();
        let mut body = Body {
            program: shared.program,
            escapes: shared.escapes,
            shared,
            source: instance.function,
            reprs: instance.reprs,
            id,
            block: Block::ENTRY,
            location: function.location,
            function,
            locals: FxHashMap::default(),
            frame: None,
            link: None,
            loop_exit: None,
        };
        body.prologue();
        let expr = body.program.functions[body.source].body.expect("every function has a body once checked");
        if body.source == FunctionId::MAIN {
            body.deliver(expr, Destination::Nowhere);
            body.here().ret(None);
        } else {
            body.deliver(expr, Destination::Caller);
        }
        body.function
    }

    /// The parameters are the static link or the environment, if any, and then the declared ones.
    fn prologue(&mut self) {
        let source = &self.program.functions[self.source];
        let has_environment = self.escapes.has_environment(self.source);
        let is_method = matches!(source.kind, FunctionKind::Method { .. });
        let frame = self.escapes.links.target(self.source).map(|outer| self.shared.frame(outer, &self.reprs));
        self.link = frame.map(|frame| self.shared.add_param(&mut self.function, frame, None));
        let own = (has_environment && !is_method).then(|| self.shared.environment(source.group, &self.reprs));
        let mut environment = own.map(|own| self.shared.add_param(&mut self.function, own, None));
        let mut arguments = Vec::with_capacity(source.parameters.len());
        for &parameter in &source.parameters {
            let variable = &self.program.variables[parameter];
            let name = self.shared.variable_name(variable.name.symbol);
            let repr = self.repr(variable.ty);
            arguments.push(self.shared.add_param(&mut self.function, repr, Some(name)));
        }
        if let FunctionKind::Method { class, .. } = source.kind
            && has_environment
        {
            let field = self.shared.environment_member(class, &self.reprs);
            environment = Some(self.load_field(field, arguments[0]));
        }
        let mut incoming: Vec<_> =
            environment.map(|value| (Slot::OwnEnvironment(self.source), value)).into_iter().collect();
        for (&parameter, argument) in source.parameters.iter().zip(arguments) {
            incoming.push((Slot::Variable(parameter), self.contents_of_slot(parameter, argument)));
        }
        if self.escapes.has_frame(self.source) {
            self.allocate_frame(&incoming);
        }
        for (slot, value) in incoming {
            if self.escapes.frame_index(slot).is_none() {
                self.write_slot(slot, value);
            }
        }
    }

    fn allocate_frame(&mut self, incoming: &[(Slot, Value)]) {
        let mut fields: Vec<_> = self.link.into_iter().collect();
        fields.extend(self.escapes.links.shortcut(self.source).map(|far| self.frame_of(far)));
        let first_slot = fields.len();
        for &slot in &self.escapes.frames[self.source] {
            fields.push(self.function.zero(self.shared.slot_repr(slot, &self.reprs).stored()));
        }
        for &(slot, value) in incoming {
            if let Some(index) = self.escapes.frame_index(slot) {
                fields[first_slot + index] = value;
            }
        }
        let layout = self.shared.frame_layout(self.source, &self.reprs);
        self.frame = Some(self.new_record(layout, &fields));
    }

    /// A builder at the current block and the last location.
    pub(super) fn here(&mut self) -> Builder<'_> {
        Builder::new(&mut self.function, self.block, self.location)
    }

    /// A builder for instructions that come from `span`.
    pub(super) fn at(&mut self, span: Span) -> Builder<'_> {
        self.locate(span);
        self.here()
    }

    pub(super) fn locate(&mut self, span: Span) {
        self.location = self.shared.location(span);
    }

    pub(super) fn new_blocks<const COUNT: usize>(&mut self) -> [Block; COUNT] {
        std::array::from_fn(|_| self.function.add_block())
    }

    pub(super) fn jump(&mut self, target: Block) {
        self.here().jump(Edge::to(target));
    }

    pub(super) fn repr(&mut self, ty: Type) -> Repr {
        self.shared.repr(ty, &self.reprs)
    }

    pub(super) fn add_variable(
        &mut self,
        repr: Repr,
        name: Option<ir::Name>,
        location: Location,
    ) -> ir::Variable {
        let variable = self.function.add_variable(repr.stored(), name, location);
        self.function.variables[variable].kind = self.shared.kind(repr);
        variable
    }

    pub(super) fn record_layout(&mut self, ty: Type) -> ir::RecordId {
        let record = self.repr(ty);
        self.shared.layout(record)
    }

    pub(super) fn array_layout(&mut self, ty: Type) -> ir::ArrayId {
        let array = self.repr(ty);
        self.shared.array_layout(array)
    }

    /// What an expression with no value yields.
    pub(super) fn unit(&mut self) -> Value {
        self.function.int(0)
    }

    pub(super) fn new_record(&mut self, layout: ir::RecordId, fields: &[Value]) -> Value {
        self.here().emit(Op::NewRecord(layout), fields, ir::Type::Ref)
    }

    pub(super) fn load_field(&mut self, field: ir::FieldId, record: Value) -> Value {
        let ty = self.shared.module.declarations.fields[field].ty;
        self.here().emit(Op::LoadField(field), &[record], ty)
    }
}
