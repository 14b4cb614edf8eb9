//! How a pass describes itself, and what it reports.

use std::ops::{BitOr, BitOrAssign};

use tigerc_ir::pipeline::{InternalError, Param, StageInfo, Trace};
use tigerc_ir::{Function, Module};

use super::{Context, ModuleContext};

/// What a pass did, which decides the analyses that survive it. Combine reports with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Changed {
    /// Nothing.
    #[default]
    Nothing,
    /// Instructions, phis or operands, but no block was added and every edge leads where it did.
    Instructions,
    /// Blocks, edges or edge weights, and perhaps instructions too.
    ControlFlow,
}

impl Changed {
    /// [`Instructions`](Self::Instructions) if `changed`, or else nothing.
    pub fn instructions_if(changed: bool) -> Self {
        if changed { Self::Instructions } else { Self::Nothing }
    }

    /// [`ControlFlow`](Self::ControlFlow) if `changed`, or else nothing.
    pub fn control_flow_if(changed: bool) -> Self {
        if changed { Self::ControlFlow } else { Self::Nothing }
    }
}

impl BitOr for Changed {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.max(other)
    }
}

impl BitOrAssign for Changed {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

pub(super) type FunctionBody = fn(&mut Function, &mut Context) -> Changed;
pub(super) type ModuleBody = fn(&mut Module, &mut ModuleContext) -> Result<Changed, InternalError>;

#[derive(Clone, Copy, Debug)]
pub(super) enum Body {
    Function(FunctionBody),
    Module(ModuleBody),
    /// It does not say what it changed.
    Untold(fn(&mut Module, &mut Trace) -> Result<(), InternalError>),
}

/// A pass, with what the manager needs to know about it.
#[derive(Clone, Copy, Debug)]
pub struct Pass {
    pub(super) name: &'static str,
    pub(super) summary: &'static str,
    pub(super) params: &'static [Param],
    pub(super) body: Body,
    pub(super) is_optional: bool,
    pub(super) is_bottom_up: bool,
    pub(super) ignores_tidying: bool,
    pub(super) needs_summaries: bool,
    /// It is a user's, and may know nothing of kinds.
    pub(super) is_extension: bool,
}

impl Pass {
    const fn new(name: &'static str, summary: &'static str, body: Body) -> Self {
        Self {
            name,
            summary,
            params: &[],
            body,
            is_optional: true,
            is_bottom_up: false,
            ignores_tidying: false,
            needs_summaries: true,
            is_extension: false,
        }
    }

    /// A pass over one function in SSA form. It may add no effect that the function did not have.
    pub const fn function(
        name: &'static str,
        summary: &'static str,
        run: fn(&mut Function, &mut Context) -> Changed,
    ) -> Self {
        Self::new(name, summary, Body::Function(run))
    }

    /// A pass over the whole program, whose functions are in SSA form.
    pub const fn module(
        name: &'static str,
        summary: &'static str,
        run: fn(&mut Module, &mut Trace) -> Result<(), InternalError>,
    ) -> Self {
        Self::new(name, summary, Body::Untold(run))
    }

    /// The same, with the program's analyses at hand. It says what it changed, so that they can be kept.
    pub const fn program(
        name: &'static str,
        summary: &'static str,
        run: fn(&mut Module, &mut ModuleContext) -> Result<Changed, InternalError>,
    ) -> Self {
        Self::new(name, summary, Body::Module(run))
    }

    /// Names the thresholds that it reads.
    pub const fn with_params(self, params: &'static [Param]) -> Self {
        Self { params, ..self }
    }

    /// It cannot be switched off.
    pub(crate) const fn required(self) -> Self {
        Self { is_optional: false, ..self }
    }

    /// It reads its callees' bodies, so they go through it and its neighbours in the table first.
    pub(crate) const fn bottom_up(self) -> Self {
        Self { is_bottom_up: true, ..self }
    }

    /// It works on values, so a pass that [only tidied](Context::only_tidied) gives it nothing new to do.
    pub(crate) const fn ignoring_tidying(self) -> Self {
        Self { ignores_tidying: true, ..self }
    }

    /// It never asks for [`Context::summaries`] or [`Context::calls`], so they need not be computed.
    pub(crate) const fn without_summaries(self) -> Self {
        Self { needs_summaries: false, ..self }
    }

    /// Its name.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// Its thresholds.
    pub const fn params(&self) -> &'static [Param] {
        self.params
    }

    /// Its entry in a list of stages.
    pub const fn info(&self) -> StageInfo {
        StageInfo::new(self.name, self.summary, self.is_optional)
    }
}

/// Where in the order a user's pass goes. A name means the first row of that pass, whether or not it is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// Just before this pass.
    Before(&'static str),
    /// Just after it.
    After(&'static str),
    /// After every other pass.
    End,
}

/// A user's pass and its place. It runs from `-O1` up, or wherever an explicit order names it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Extension {
    /// The pass; its name must be new.
    pub pass: Pass,
    /// Its place.
    pub place: Place,
}

impl Extension {
    /// Puts a pass at a place.
    pub const fn new(pass: Pass, place: Place) -> Self {
        Self { pass, place }
    }
}
