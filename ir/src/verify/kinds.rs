//! The rules for the kinds of references.

use super::{Checker, Site, Verdict};
use crate::analysis::Cfg;
use crate::kinds::{Kinds, Misfit, sites};
use crate::text::{kind_text, value_name};
use crate::{Block, Declarations, Exit, Kind, Referent, Type};

/// Whether what a kind names exists.
pub(super) fn is_declared(declarations: &Declarations, kind: Kind) -> bool {
    match kind.referent() {
        Referent::Array(array) => declarations.arrays.get(array).is_some(),
        Referent::Record(record) => declarations.records.get(record).is_some(),
        Referent::Having(field) => declarations.fields.get(field).is_some(),
        _ => true,
    }
}

impl Checker<'_> {
    pub(super) fn check_kinds(&self, cfg: &Cfg) -> Verdict {
        let Self { declarations, signatures, function } = *self;
        let kinds = Kinds::new(declarations, signatures, function, cfg.reverse_postorder());
        for &block in cfg.reverse_postorder() {
            for site in sites(function, block) {
                for Misfit { index, found, wanted } in
                    kinds.misfits((declarations, signatures), function, site)
                {
                    self.expect_kind(found, wanted, site, || format!("operand {}", index + 1))?;
                }
            }
            for &inst in function[block].insts.iter().filter(|&&inst| function[inst].ty == Type::Ref) {
                self.expect_kind(kinds.of(inst), function[inst].kind, Site::Value(inst), || {
                    "the result".into()
                })?;
            }
            self.check_kinds_leaving(block, &kinds)?;
        }
        Ok(())
    }

    fn check_kinds_leaving(&self, block: Block, kinds: &Kinds) -> Verdict {
        let (function, terminator) = (self.function, &self.function[block].terminator);
        for edge in &terminator.edges {
            for (&input, &phi) in edge.args.iter().zip(&function[edge.target].phis) {
                let what =
                    || format!("the input {} from {block}", value_name(self.declarations, function, input));
                self.expect_kind(kinds.of(input), function[phi].kind, Site::Value(phi), what)?;
            }
        }
        match terminator.exit {
            Exit::TailCall(callee)
                if let (Some(callee), Type::Ref) = (self.signatures.get(callee), function.result) =>
            {
                let site = Site::Terminator(block);
                self.expect_kind(callee.result_kind, function.result_kind, site, || {
                    "the callee's result".into()
                })
            }
            _ => Ok(()),
        }
    }

    /// A reference of no known kind passes: code written before there were kinds makes those.
    fn expect_kind(&self, found: Kind, wanted: Kind, site: Site, what: impl Fn() -> String) -> Verdict {
        let declarations = self.declarations;
        if found == Kind::ANY || declarations.fits(found, wanted) {
            return Ok(());
        }
        let (what, [found_text, wanted_text]) =
            (what(), [found, wanted].map(|kind| kind_text(declarations, kind)));
        let problem = if declarations.fits(found, wanted.or_nil()) {
            format!("{what} may be nil: it is `{found_text}`, and not `{wanted_text}`")
        } else {
            format!("{what} is `{found_text}`, and not `{wanted_text}`")
        };
        Err((site, problem))
    }
}
