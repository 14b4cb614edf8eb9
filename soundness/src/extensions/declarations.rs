//! Random variables, functions and classes.

use super::Generator;
use super::tree::{ClassDeclaration, Declaration, Expr, Function, VariableDeclaration};
use super::types::{Class, Header, Type};

impl Generator<'_> {
    /// A declaration, which stays in scope.
    pub(super) fn declaration(&mut self, depth: usize) -> Declaration {
        match self.random.below(10) {
            0..=4 => {
                let ty = self.any_type(2);
                let value = self.expression(&ty, depth.saturating_sub(1));
                let variable = self.variable(&ty, value);
                let is_assignable = self.random.percent(70);
                self.bind(&variable.name, &ty, is_assignable);
                Declaration::Variable(variable)
            }
            5..=7 => {
                let headers: Vec<_> =
                    (0..self.random.between(1, 3)).map(|_| self.header("f", true)).collect();
                self.scope.functions.extend(headers.iter().cloned());
                Declaration::Functions(
                    headers.into_iter().map(|header| self.function(header, depth)).collect(),
                )
            }
            _ => {
                let parent = self.random.pick_from(self.scope.classes.iter().copied());
                let parent = parent.filter(|_| self.random.percent(80));
                Declaration::Class(self.class(parent, depth))
            }
        }
    }

    pub(super) fn variable(&mut self, ty: &Type, value: Expr) -> VariableDeclaration {
        let annotation = (ty.is_class() || self.random.percent(30)).then(|| ty.clone());
        VariableDeclaration { name: self.name("v"), annotation, value }
    }

    /// An int variable for the functions declared next to capture.
    pub(super) fn state(&mut self) -> Declaration {
        let value = Expr::Binary("+", Box::new([self.index(), self.expression(&Type::Int, 0)]));
        let (variable, is_assignable) = (self.variable(&Type::Int, value), self.random.percent(70));
        self.bind(&variable.name, &Type::Int, is_assignable);
        Declaration::Variable(variable)
    }

    fn header(&mut self, stem: &str, may_be_generic: bool) -> Header {
        let type_count = if may_be_generic { self.random.pick(&[0, 0, 1, 1, 2]) } else { 0 };
        let type_parameters: Vec<_> = (0..type_count).map(|_| self.number()).collect();
        let mut parameters: Vec<_> = type_parameters.iter().map(|&id| Type::Parameter(id)).collect();
        let result = self.scoped(|generator| {
            generator.scope.type_parameters.extend(&type_parameters);
            let count = generator.random.pick(&[0, 1, 1, 2, 2, 3, 8]);
            parameters.extend((0..count).map(|_| generator.any_type(usize::from(count < 8))));
            generator.any_type(2)
        });
        Header { name: self.name(stem), type_parameters, parameters, result }
    }

    pub(super) fn function(&mut self, header: Header, depth: usize) -> Function {
        self.scoped(|generator| {
            generator.scope.type_parameters.extend(&header.type_parameters);
            let mut parameters = Vec::new();
            for ty in &header.parameters {
                let (name, is_assignable) = (generator.name("p"), generator.random.percent(40));
                generator.bind(&name, ty, is_assignable);
                parameters.push(name);
            }
            let body = Expr::Sequence(vec![generator.touch(), generator.fuelled(&header.result, depth)]);
            Function { header, parameters, body }
        })
    }

    /// An expression that may be reached again while it runs.
    fn fuelled(&mut self, ty: &Type, depth: usize) -> Expr {
        let leaf = self.expression(ty, 0);
        if depth == 0 {
            return leaf;
        }
        Expr::If(Box::new([Expr::call("spent", []), leaf, self.expression(ty, depth)]))
    }

    /// Its initializers and signatures are made before it is in scope, so that a leaf can create it.
    pub(super) fn class(&mut self, parent: Option<usize>, depth: usize) -> ClassDeclaration {
        let mut class = parent.map_or_else(Class::default, |parent| self.classes[parent].clone());
        let mut fields = Vec::new();
        for _ in 0..self.random.between(0, 2) {
            let ty = self.any_type(1);
            let field_depth = self.random.below(2).min(depth);
            let value = self.fuelled(&ty, field_depth);
            let field = VariableDeclaration { name: self.name("a"), annotation: Some(ty.clone()), value };
            class.fields.push((field.name.clone(), ty));
            fields.push(field);
        }
        let mut own: Vec<_> = class.methods.iter().filter(|_| self.random.percent(60)).cloned().collect();
        for _ in 0..self.random.between(parent.is_none().into(), 2 - i64::from(parent.is_some())) {
            class.methods.push(self.header("m", false));
            own.extend(class.methods.last().cloned());
        }
        let id = self.classes.len();
        class.ancestors.push(id);
        self.classes.push(class.clone());
        self.scope.classes.push(id);
        let methods = self.scoped(|generator| {
            generator.scope.variables.retain(|variable| variable.name != "self");
            generator.bind("self", &Type::Class(id), false);
            class.fields.iter().for_each(|(name, ty)| generator.bind(name, ty, true));
            own.into_iter().map(|header| generator.function(header, depth.saturating_sub(1))).collect()
        });
        ClassDeclaration { id, parent, fields, methods }
    }
}
