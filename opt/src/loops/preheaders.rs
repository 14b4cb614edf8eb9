//! Gives each loop a preheader and a single latch (Appel, section 18.1). Every loop pass does so for itself;
//! this one does nothing more.

use crate::edit::with_nests;
use crate::{Changed, Pass};

pub(crate) const PASS: Pass =
    Pass::function("preheaders", "give each loop a preheader and a single latch", |function, context| {
        let before = function.blocks.len();
        let changed = with_nests(function, context, |_, _, _| Changed::Nothing);
        context.trace.count("blocks added", function.blocks.len() - before);
        changed
    });
