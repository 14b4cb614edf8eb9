//! Reads Rust files, and indexes their functions, constants and types.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, ImplItem, Item, Pat, Signature, Token, Type, parse_quote};

/// In a file, text that stands there exactly once, and what to read in its place.
pub(crate) type Edit = (&'static str, &'static str, &'static str);

/// A function, a branch or a match arm, by the address of its syntax.
pub(crate) type Place = usize;

pub(crate) fn place<T>(syntax: &T) -> Place {
    std::ptr::from_ref(syntax).addr()
}

/// Where an item stands, which decides what names mean in it.
#[derive(Clone, Copy)]
pub(crate) struct Home {
    pub file: &'static str,
    /// What `Self` is; empty outside an `impl`.
    pub owner: &'static str,
}

#[derive(Clone, Copy)]
pub(crate) struct Function {
    pub home: Home,
    pub attributes: &'static [Attribute],
    pub signature: &'static Signature,
    pub body: &'static Block,
}

impl Function {
    pub(crate) fn attribute(&self, name: &str) -> Option<&'static Attribute> {
        self.attributes.iter().find(|attribute| attribute.path().is_ident(name))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Constant {
    pub home: Home,
    pub ty: &'static Type,
    pub value: &'static Expr,
}

/// Items by qualified name. One in a later file hides one of the same name in an earlier file.
#[derive(Default)]
pub(crate) struct Source {
    pub functions: HashMap<String, Function>,
    /// Functions marked `#[contract]`, which stand in for their namesakes in the theorems that ask for them.
    pub contracts: HashMap<String, Function>,
    pub constants: HashMap<String, Vec<Constant>>,
    pub structs: HashMap<String, &'static syn::ItemStruct>,
    pub enums: HashMap<String, &'static syn::ItemEnum>,
    /// Every function but the contracts, hidden ones too.
    pub all_functions: Vec<(String, Function)>,
}

pub(crate) fn qualified(owner: &str, name: &str) -> String {
    if owner.is_empty() { name.to_owned() } else { format!("{owner}::{name}") }
}

/// The last segment of a type's path.
pub(crate) fn type_name(ty: &Type) -> String {
    match ty {
        Type::Path(path) => path.path.segments.last().unwrap().ident.to_string(),
        _ => String::new(),
    }
}

impl Source {
    /// It is leaked, so that closures can hold their syntax.
    pub(crate) fn load(files: &[&'static str], edits: &[Edit]) -> &'static Self {
        let mut source = Self::default();
        for &file in files {
            let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(file);
            let mut text = std::fs::read_to_string(path).unwrap();
            for (_, old, new) in edits.iter().filter(|edit| edit.0 == file) {
                assert_eq!(text.matches(old).count(), 1, "`{old}` must stand once in {file}");
                text = text.replace(old, new);
            }
            let mut syntax = syn::parse_file(&text)
                .unwrap_or_else(|error| panic!("{file}:{}: {error}", error.span().start().line));
            Macros.visit_file_mut(&mut syntax);
            Box::leak(Box::new(syntax)).items.iter().for_each(|item| source.add(file, item));
        }
        Box::leak(Box::new(source))
    }

    /// The compiler's function that has this body.
    pub(crate) fn function_at(&self, body: Place) -> Option<&str> {
        let (name, function) =
            self.all_functions.iter().find(|(_, function)| place(function.body) == body)?;
        function.home.file.contains("/src/").then_some(name)
    }

    fn add(&mut self, file: &'static str, item: &'static Item) {
        let home = Home { file, owner: "" };
        match item {
            Item::Fn(item) => self.add_function(home, &item.attrs, &item.sig, &item.block),
            Item::Const(item) => self.add_constant(home, &item.ident, &item.ty, &item.expr),
            Item::Static(item) => self.add_constant(home, &item.ident, &item.ty, &item.expr),
            Item::Struct(item) => _ = self.structs.insert(item.ident.to_string(), item),
            Item::Enum(item) => _ = self.enums.insert(item.ident.to_string(), item),
            Item::Impl(block) => {
                let home = Home { file, owner: type_name(&block.self_ty).leak() };
                for item in &block.items {
                    match item {
                        ImplItem::Fn(item) => self.add_function(home, &item.attrs, &item.sig, &item.block),
                        ImplItem::Const(item) => self.add_constant(home, &item.ident, &item.ty, &item.expr),
                        _ => {}
                    }
                }
            }
            _ => {}
        }
    }

    fn add_function(
        &mut self,
        home: Home,
        attributes: &'static [Attribute],
        signature: &'static Signature,
        body: &'static Block,
    ) {
        let name = qualified(home.owner, &signature.ident.to_string());
        let function = Function { home, attributes, signature, body };
        if function.attribute("contract").is_some() {
            self.contracts.insert(name, function);
        } else {
            self.all_functions.push((name.clone(), function));
            self.functions.insert(name, function);
        }
    }

    fn add_constant(&mut self, home: Home, name: &syn::Ident, ty: &'static Type, value: &'static Expr) {
        let name = qualified(home.owner, &name.to_string());
        self.constants.entry(name).or_default().push(Constant { home, ty, value });
    }
}

/// Each place in a function, with its line.
pub(crate) fn places(function: &Function) -> BTreeSet<(usize, Place)> {
    let mut found = Places(BTreeSet::from([(function.signature.span().start().line, place(function.body))]));
    found.visit_block(function.body);
    found.0
}

struct Places(BTreeSet<(usize, Place)>);

impl<'a> Visit<'a> for Places {
    fn visit_expr_match(&mut self, syntax: &'a syn::ExprMatch) {
        // One with an attribute comes of `matches!`.
        if syntax.attrs.is_empty() {
            self.0.extend(syntax.arms.iter().map(|arm| (arm.span().start().line, place(arm))));
        }
        visit::visit_expr_match(self, syntax);
    }

    fn visit_expr_if(&mut self, syntax: &'a syn::ExprIf) {
        self.0.insert((syntax.span().start().line, place(&syntax.then_branch)));
        self.0
            .extend(syntax.else_branch.iter().map(|(word, other)| (word.span.start().line, place(&**other))));
        visit::visit_expr_if(self, syntax);
    }
}

/// Expands `matches!`, `vec!` and `smallvec!`.
struct Macros;

impl VisitMut for Macros {
    fn visit_stmt_mut(&mut self, statement: &mut syn::Stmt) {
        if let syn::Stmt::Macro(syn::StmtMacro { mac, semi_token, .. }) = statement {
            *statement = syn::Stmt::Expr(parse_quote!(#mac), *semi_token);
        }
        visit_mut::visit_stmt_mut(self, statement);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Macro(syn::ExprMacro { mac, .. }) = expr {
            if mac.path.is_ident("matches") {
                *expr = expand_matches.parse2(mac.tokens.clone()).unwrap();
            } else if mac.path.is_ident("vec") || mac.path.is_ident("smallvec") {
                let items = mac.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated).unwrap();
                *expr = parse_quote!([#items]);
            }
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

fn expand_matches(input: ParseStream) -> syn::Result<Expr> {
    let (subject, _): (Expr, Token![,]) = (input.parse()?, input.parse()?);
    let pattern = Pat::parse_multi(input)?;
    let guard: proc_macro2::TokenStream = input.parse()?;
    Ok(parse_quote!(#[expanded] match (#subject) { #pattern #guard => true, _ => false }))
}
