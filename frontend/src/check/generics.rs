//! Polymorphism (Appel, chapter 16): type arguments, written or inferred.
//!
//! A generic function is checked once, with its type parameters opaque. Inference is one-way matching
//! of the declared parameter types against the arguments' types. It only proposes type arguments: the
//! call is then checked as if they had been written.

use rustc_hash::FxHashSet;

use super::calls::CallSite;
use super::{Checker, type_error};
use crate::diagnostic::counted;
use crate::source::Span;
use crate::syntax::ast::{self, Name};
use crate::typed::{Callee, ExprId, ExprKind, Role, Signature};
use crate::types::{ParameterId, Type, TypeKind, TypeParameter, position_among};

impl Checker<'_> {
    /// The signature of a function type, or of a `poly` of one.
    pub(super) fn signature_of_type(&mut self, mut ty: Type) -> Option<Signature> {
        let mut type_parameters = Vec::new();
        if let TypeKind::Poly { arity, body } = self.program.types[ty] {
            let name = Name { symbol: self.program.symbols.intern("_"), span: Span::default() };
            let types = &mut self.program.types;
            type_parameters =
                (0..arity).map(|position| types.parameters.push(TypeParameter { name, position })).collect();
            let arguments = types.parameter_types(&type_parameters);
            ty = types.open(body, &arguments);
        }
        let TypeKind::Function(parts) = &self.program.types[ty] else { return None };
        let (&result, parameters) = parts.split_last()?;
        Some(Signature { type_parameters, ..Signature::plain(parameters, result) })
    }

    /// The type arguments of a call; `None` after an error.
    pub(super) fn type_arguments_of(
        &mut self,
        site: &CallSite,
        explicit: Option<Vec<Type>>,
        arguments: &[ExprId],
    ) -> Option<Vec<Type>> {
        let parameters = &site.signature.type_parameters;
        if let Some(explicit) = explicit {
            if explicit.len() == parameters.len() {
                return Some(explicit);
            }
            let subject = self.subject(site.name, "this function");
            let declaration = self.declaration_of_callee(site.callee);
            self.wrong_type_arity(&subject, parameters.len(), explicit.len(), site.span, declaration);
            return None;
        }
        if parameters.is_empty() {
            return Some(Vec::new());
        }
        let found: Vec<_> = arguments.iter().map(|&argument| self.type_of(argument)).collect();
        let inferred = self.infer(&site.signature, &found);
        if let Some(unknown) = inferred.iter().position(Option::is_none)
            && !found.contains(&Type::ERROR)
            && !site.signature.parameters.contains(&Type::ERROR)
        {
            let parameter = self.program.types.parameters[parameters[unknown]].name;
            let declaration = Some(parameter.span).filter(|&span| span != Span::default());
            let example = site.name.map_or("f", |name| self.text(name.symbol));
            let problem = type_error(format!(
                "cannot infer the type arguments of {}",
                self.subject(site.name, "this call")
            ))
            .at(site.span, "")
            .maybe_at(declaration, "no argument determines this one")
            .help(format!("write them out: `{example}<...>(...)`"));
            self.reporter.report(problem);
        }
        inferred.into_iter().collect()
    }

    pub(super) fn wrong_type_arity(
        &mut self,
        subject: &str,
        wanted: usize,
        given: usize,
        span: Span,
        declaration: Option<Span>,
    ) {
        let message = format!("{subject} takes {}, but is given {given}", counted(wanted, "type argument"));
        self.reporter.report(type_error(message).at(span, "").maybe_at(declaration, "declared here"));
    }

    fn infer(&mut self, signature: &Signature, found: &[Type]) -> Vec<Option<Type>> {
        let parameters = &signature.type_parameters;
        let mut inferred = vec![None; parameters.len()];
        let pairs = || signature.parameters.iter().copied().zip(found.iter().copied());
        let is_bare = |checker: &Self, ty| matches!(checker.program.types[ty], TypeKind::Parameter(_));
        // A parameter inside another type is fixed exactly; a bare one may be any common ancestor.
        for (pattern, actual) in pairs().filter(|&(pattern, _)| !is_bare(self, pattern)) {
            self.match_type(pattern, actual, parameters, &mut inferred);
        }
        let exact = inferred.clone();
        for (pattern, actual) in pairs().filter(|&(_, actual)| actual != Type::NIL) {
            if let TypeKind::Parameter(parameter) = self.program.types[pattern]
                && let Some(index) =
                    position_among(parameter, parameters).filter(|&index| exact[index].is_none())
            {
                inferred[index] = inferred[index]
                    .map_or(Some(actual), |earlier| self.widen(earlier, actual).or(Some(earlier)));
            }
        }
        // What one generic argument settles may settle another. Each round but the last fills a gap.
        while inferred.contains(&None) {
            let before = inferred.clone();
            for (pattern, actual) in pairs() {
                self.infer_through_generic_argument(pattern, actual, parameters, &mut inferred);
            }
            if inferred == before {
                break;
            }
        }
        inferred
    }

    /// In `map(identity, list)`, what is known of the argument's parameters or result decides the rest.
    fn infer_through_generic_argument(
        &mut self,
        pattern: Type,
        actual: Type,
        parameters: &[ParameterId],
        inferred: &mut [Option<Type>],
    ) {
        let (TypeKind::Function(parts), TypeKind::Poly { .. }) =
            (self.program.types[pattern].clone(), &self.program.types[actual])
        else {
            return;
        };
        let Some(argument) = self.signature_of_type(actual) else { return };
        let pairs =
            || argument.parameters.iter().copied().chain([argument.result]).zip(parts.iter().copied());
        let known: Vec<_> = inferred.iter().map(|ty| ty.unwrap_or(Type::ERROR)).collect();
        let mut own = vec![None; argument.type_parameters.len()];
        for (declared, wanted) in pairs() {
            let wanted = self.program.types.substitute(wanted, parameters, &known);
            self.match_type(declared, wanted, &argument.type_parameters, &mut own);
        }
        let own: Vec<_> = own.iter().map(|ty| ty.unwrap_or(Type::ERROR)).collect();
        for (declared, wanted) in pairs() {
            let found = self.program.types.substitute(declared, &argument.type_parameters, &own);
            self.match_type(wanted, found, parameters, inferred);
        }
    }

    /// Fills the gaps in `inferred` with whatever stands in `actual` where `pattern` has a parameter.
    fn match_type(
        &self,
        pattern: Type,
        actual: Type,
        parameters: &[ParameterId],
        inferred: &mut [Option<Type>],
    ) {
        let types = &self.program.types;
        let mut seen = FxHashSet::default();
        let mut pending = vec![(pattern, actual)];
        while let Some((pattern, actual)) = pending.pop() {
            if !types.has_parameters(pattern) || actual == Type::ERROR || !seen.insert((pattern, actual)) {
                continue;
            }
            if let TypeKind::Parameter(parameter) = types[pattern] {
                if let Some(index) =
                    position_among(parameter, parameters).filter(|_| types.stands_alone(actual))
                {
                    inferred[index].get_or_insert(actual);
                }
            } else if types[pattern].has_shape_of(&types[actual]) {
                pending.extend(
                    types[pattern].parts().iter().copied().zip(types[actual].parts().iter().copied()).rev(),
                );
            }
        }
    }

    /// `generic<arguments>`, not called at once.
    pub(super) fn explicit_instance(
        &mut self,
        generic: ast::ExprId,
        arguments: &[ast::TypeExprId],
        span: Span,
    ) -> ExprId {
        let value = self.expression(generic);
        let arguments = self.resolve_types(arguments);
        let ty = self.type_of(value);
        let (arity, body) = match self.program.types[ty] {
            TypeKind::Poly { arity, body } => (arity, body),
            _ => (0, ty),
        };
        let subject = format!("a value of type {}", self.describe(ty));
        if arity != arguments.len() {
            if ty != Type::ERROR {
                self.wrong_type_arity(&subject, arity, arguments.len(), span, None);
            }
            return self.erroneous(span);
        }
        let instance = self.program.types.open(body, &arguments);
        if self.admits_nil(body) || instance == Type::ERROR {
            // No record is polymorphic, so the value is nil.
            return self.node(ExprKind::Sequence(vec![value]), instance, span);
        }
        if !matches!(self.program.types[body], TypeKind::Function(_)) {
            let problem = type_error(format!("{subject} cannot be instantiated"));
            return self.refuse(problem.at(span, "neither a function nor a record"), span);
        }
        self.instance(value, arguments, instance)
    }

    /// A generic function where one of its instances is wanted.
    pub(super) fn instantiate_to_fit(&mut self, value: ExprId, wanted: Type) -> Option<ExprId> {
        let TypeKind::Poly { body, .. } = self.program.types[self.type_of(value)] else { return None };
        let signature = self.signature_of_type(self.type_of(value))?;
        let pattern = self.program.types.function(&signature.parameters, signature.result);
        let mut inferred = vec![None; signature.type_parameters.len()];
        self.match_type(pattern, wanted, &signature.type_parameters, &mut inferred);
        let arguments: Vec<_> = inferred.into_iter().collect::<Option<_>>()?;
        (self.program.types.open(body, &arguments) == wanted).then(|| self.instance(value, arguments, wanted))
    }

    /// The instance, of function type `ty`, of a polymorphic value.
    fn instance(&mut self, value: ExprId, arguments: Vec<Type>, ty: Type) -> ExprId {
        let span = self.program[value].span;
        let Some(signature) = self.signature_of_type(ty) else { return self.erroneous(span) };
        if let ExprKind::Closure(generic) = self.program[value].kind {
            let function = &mut self.program.functions[generic];
            function.value_uses -= 1;
            let name = function.name.clone();
            return self.wrapper(name, signature, span, arguments, |_| Callee::Function(generic));
        }
        let name = Name { symbol: self.program.symbols.intern("generic"), span };
        let variable = self.add_variable(name, self.type_of(value), Role::Ordinary);
        let keep = self.node(ExprKind::Initialize { variable, value }, Type::UNIT, span);
        let callee = |checker: &mut Self| Callee::Value(checker.variable(variable, span));
        let wrapper = self.wrapper("generic".to_owned(), signature, span, arguments, callee);
        self.node(ExprKind::Sequence(vec![keep, wrapper]), ty, span)
    }
}
