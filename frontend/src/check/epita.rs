//! Programs that only EPITA's dialect refuses.

use super::{Checker, binding_error, type_error};
use crate::options::Dialect;
use crate::source::Span;
use crate::syntax::ast::{ClassDefinition, Name};
use crate::typed::{Role, VariableId};

impl Checker<'_> {
    /// Notes where the members of a class come into view: a field after its declaration, and a method
    /// with the run of methods that it is in.
    pub(super) fn hide_later_members(&mut self, class: Name, definition: &ClassDefinition) {
        if self.dialect != Dialect::Epita {
            return;
        }
        let ends: Vec<_> = definition.fields.iter().map(|field| self.syntax(field.value).span.end).collect();
        self.visible_from
            .extend(definition.fields.iter().map(|field| field.name.span).zip(ends.iter().copied()));
        for method in &definition.methods {
            let earlier_fields = &ends[..ends.partition_point(|&end| end < method.name.span.start)];
            self.visible_from
                .insert(method.name.span, earlier_fields.last().copied().unwrap_or(class.span.end));
        }
    }

    pub(super) fn reveal_members(&mut self, definition: &ClassDefinition) {
        let fields = definition.fields.iter().map(|field| field.name);
        for name in fields.chain(definition.methods.iter().map(|method| method.name)) {
            self.visible_from.remove(&name.span);
        }
    }

    /// Whether a member may be used here; reports it if not.
    pub(super) fn require_in_view(&mut self, declaration: Span, usage: Span) -> bool {
        let is_hidden = self.visible_from.get(&declaration).is_some_and(|&from| usage.start < from);
        if is_hidden {
            let problem = type_error("this member is used before its declaration")
                .at(usage, "used here")
                .at(declaration, "declared here")
                .help("in EPITA's dialect, only adjacent methods may refer forward to each other");
            self.reporter.report(problem);
        }
        !is_hidden
    }

    /// `variable` belongs to an enclosing function.
    pub(super) fn refuse_outer_self(&mut self, variable: VariableId, span: Span) {
        if self.dialect == Dialect::Epita && self.program.variables[variable].role == Role::Receiver {
            let problem =
                binding_error("`self` is used outside its method").at(span, "in a nested declaration");
            self.reporter.report(problem.help("copy it to a variable first"));
        }
    }

    /// Whether an `if` with two `nil` branches is an error; reports it if so.
    pub(super) fn refuse_nil_branches(&mut self, span: Span) -> bool {
        if self.dialect != Dialect::Epita {
            return false;
        }
        self.reporter
            .report(type_error("every branch of this `if` is `nil`, so it has no type").at(span, ""));
        true
    }
}
