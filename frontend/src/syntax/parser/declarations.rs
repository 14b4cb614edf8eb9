//! Declarations of types, variables, functions and classes.
//!
//! In the core, no name can follow a complete declaration. That leaves `class`, `method`, `primitive`
//! and `import` free to be keywords there and names everywhere else.

use super::{Abandoned, Parse, Parser};
use crate::diagnostic::{ErrorKind, Problem, suggest};
use crate::syntax::ast::{
    ClassDefinition, Declaration, FunctionDeclaration, TypeDeclaration, TypeDefinition,
};
use crate::syntax::ast::{TypeExprId, TypedName, VariableDeclaration};
use crate::syntax::token::{Lexeme, TokenKind};

impl Parser<'_> {
    pub(super) fn at_declaration(&self) -> bool {
        match (self.peek(), self.token(1).kind) {
            (TokenKind::Type | TokenKind::Var | TokenKind::Function, _) => true,
            _ if !self.options.dialect.has_objects() => false,
            (TokenKind::Name, TokenKind::Name) => self.at_word("class") || self.at_word("primitive"),
            (TokenKind::Name, TokenKind::String) => self.at_word("import"),
            _ => false,
        }
    }

    /// `{declaration} closer`
    pub(super) fn declarations(
        &mut self,
        closer: TokenKind,
        opener: Option<Lexeme>,
    ) -> Parse<Vec<Declaration>> {
        let mut declarations = Vec::new();
        self.awaiting(closer, |parser| {
            while !parser.eat(closer) {
                match parser.declaration(opener) {
                    Ok(declaration) => declarations.push(declaration),
                    Err(Abandoned) => {
                        parser.skip_to(|next| next.peek() == closer || next.at_declaration())?
                    }
                }
            }
            Ok(declarations)
        })
    }

    fn declaration(&mut self, opener: Option<Lexeme>) -> Parse<Declaration> {
        if !self.at_declaration() {
            return self.fail(self.not_a_declaration(opener));
        }
        let keyword = self.token(0);
        self.advance();
        match self.text(keyword) {
            "type" => self.type_declaration().map(Declaration::Type),
            "var" => self.variable().map(Declaration::Variable),
            "function" => self.function().map(Declaration::Function),
            "primitive" => self.signature().map(Declaration::Function),
            "import" => self.import(),
            _ => {
                let (name, definition) = (self.name()?, self.class()?);
                Ok(Declaration::Type(TypeDeclaration { name, parameters: Vec::new(), definition }))
            }
        }
    }

    #[cold]
    fn not_a_declaration(&self, opener: Option<Lexeme>) -> Problem {
        let help = match self.peek() {
            TokenKind::Semicolon if self.token(1).kind.starts_expression() => {
                Some("a body of several expressions needs parentheses: `(a; b)`".to_owned())
            }
            TokenKind::Semicolon | TokenKind::Comma => Some("nothing separates declarations".to_owned()),
            TokenKind::Name => {
                suggest::did_you_mean(self.text(self.token(0)), ["var", "type", "function", "in"])
            }
            _ => None,
        };
        self.unexpected(if opener.is_some() { "a declaration or `in`" } else { "a declaration" })
            .maybe_at(opener.map(|opener| opener.span), "in this `let`")
            .maybe_help(help)
    }

    fn type_declaration(&mut self) -> Parse<TypeDeclaration> {
        let name = self.name()?;
        let parameters = self.type_parameters()?;
        self.expect(TokenKind::Equal)?;
        let definition = if self.peek() == TokenKind::LeftBrace {
            TypeDefinition::Record(self.typed_names(TokenKind::LeftBrace, TokenKind::RightBrace)?)
        } else if self.eat(TokenKind::Array) {
            self.expect(TokenKind::Of)?;
            TypeDefinition::Array(self.type_expression()?)
        } else if self.at_class_body() {
            if let Some(parameter) = parameters.first() {
                let problem = Problem::new(ErrorKind::Syntax, "a class takes no type parameters");
                self.complain(problem.at(parameter.span, ""));
            }
            self.advance();
            self.class()?
        } else {
            TypeDefinition::Alias(self.type_expression()?)
        };
        Ok(TypeDeclaration { name, parameters, definition })
    }

    fn at_class_body(&self) -> bool {
        let next = self.token(1);
        self.options.dialect.has_objects()
            && self.at_word("class")
            && (next.kind == TokenKind::LeftBrace || self.text(next) == "extends")
    }

    fn typed_names(&mut self, opener: TokenKind, closer: TokenKind) -> Parse<Vec<TypedName>> {
        let opener = self.opener(opener)?;
        self.list(opener, TokenKind::Comma, closer, |parser| {
            let name = parser.name()?;
            parser.expect(TokenKind::Colon)?;
            Ok(TypedName { name, ty: parser.type_expression()? })
        })
    }

    fn annotation(&mut self) -> Parse<Option<TypeExprId>> {
        self.eat(TokenKind::Colon).then(|| self.type_expression()).transpose()
    }

    fn variable(&mut self) -> Parse<VariableDeclaration> {
        let (name, ty) = (self.name()?, self.annotation()?);
        Ok(VariableDeclaration { name, ty, value: self.expression_after(TokenKind::Assign)? })
    }

    fn signature(&mut self) -> Parse<FunctionDeclaration> {
        Ok(FunctionDeclaration {
            name: self.name()?,
            type_parameters: self.type_parameters()?,
            parameters: self.typed_names(TokenKind::LeftParen, TokenKind::RightParen)?,
            result: self.annotation()?,
            body: None,
        })
    }

    fn function(&mut self) -> Parse<FunctionDeclaration> {
        let signature = self.signature()?;
        Ok(FunctionDeclaration { body: Some(self.expression_after(TokenKind::Equal)?), ..signature })
    }

    /// `[extends name] { members }`
    fn class(&mut self) -> Parse<TypeDefinition> {
        let parent = self.eat_word("extends").then(|| self.name()).transpose()?;
        let opener = self.expect(TokenKind::LeftBrace)?;
        let mut class = ClassDefinition { parent, fields: Vec::new(), methods: Vec::new() };
        self.awaiting(TokenKind::RightBrace, |parser| {
            while !parser.eat(TokenKind::RightBrace) {
                let member = if parser.eat(TokenKind::Var) {
                    parser.variable().map(|field| class.fields.push(field))
                } else if parser.eat_word("method") {
                    parser.method().map(|method| class.methods.push(method))
                } else {
                    let problem = parser.unexpected("`var`, `method` or `}`").at(opener, "in this class");
                    let failure = parser.fail(problem);
                    parser.eat(TokenKind::Function);
                    failure
                };
                if member.is_err() {
                    parser.skip_to(|next| {
                        matches!(next.peek(), TokenKind::Var | TokenKind::RightBrace)
                            || next.at_word("method")
                    })?;
                }
            }
            Ok(TypeDefinition::Class(class))
        })
    }

    fn method(&mut self) -> Parse<FunctionDeclaration> {
        let method = self.function()?;
        if let Some(parameter) = method.type_parameters.first() {
            self.complain(
                Problem::new(ErrorKind::Syntax, "a method takes no type parameters").at(parameter.span, ""),
            );
        }
        Ok(method)
    }
}
