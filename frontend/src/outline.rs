//! Where a program's expressions are and what types they have, for tools that rewrite its text.

use std::ops::Range;

use crate::{Diagnostics, Options, Run, check};

/// The expressions and variables of a valid program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outline {
    /// Each comes before those inside it.
    pub expressions: Vec<Expression>,
    /// Variables, parameters and loop indices.
    pub variables: Vec<Variable>,
}

/// An expression of an [`Outline`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Expression {
    /// Its bytes in the decoded main file; `None` if it is in an import.
    pub range: Option<Range<usize>>,
    /// The index of the expression around it.
    pub parent: Option<usize>,
    /// What it is.
    pub form: Form,
    /// What the expression around it uses it for.
    pub position: Position,
    /// Its type as messages spell it: `()` if it has no value. A very long one is cut short.
    pub ty: String,
}

/// What an expression is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// An int, a string or `nil`.
    Literal,
    /// A name.
    Name,
    /// A field or an element.
    Access,
    /// An assignment.
    Assignment,
    /// A `while` or a `for`.
    Loop,
    /// Anything else.
    Other,
}

/// What an expression is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Position {
    /// It is assigned to.
    Target,
    /// A field or an element of it is taken.
    Base,
    /// It is a subscript, an array's length or a bound of a `for`.
    Bound,
    /// It is one side of a comparison.
    Compared,
    /// Anything else.
    Other,
}

/// A variable of an [`Outline`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// Its type, spelt as an expression's is.
    pub ty: String,
    /// False for a loop index and for `self`.
    pub is_assignable: bool,
    /// The indices of the expressions in its scope. A later declaration may hide it in some of them.
    pub scope: Range<usize>,
}

/// Checks a program, and gives its outline.
///
/// ```
/// use tigerc_frontend::outline::{Position, outline};
///
/// let source = r#"(let var s := "a" in s := chr(65) end; 7)"#;
/// let found = outline("a.tig", source.as_bytes(), &Default::default()).unwrap();
/// let texts: Vec<_> = found.expressions.iter().map(|each| &source[each.range.clone().unwrap()]).collect();
/// assert_eq!(texts[found.variables[0].scope.clone()], ["s := chr(65)", "s", "chr(65)", "65"]);
/// assert_eq!((&*found.expressions[4].ty, found.expressions[4].position), ("string", Position::Target));
/// ```
pub fn outline(name: &str, source: &[u8], options: &Options) -> Result<Outline, Diagnostics> {
    let mut run = Run::start(name, source)?;
    let parsed = run.parse(options);
    let outline = parsed
        .map(|parsed| check::outline(parsed, options.dialect, &run.sources.files[0], &mut run.reporter));
    run.conclude(outline).map(|(_, outline)| outline)
}
