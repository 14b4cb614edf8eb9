//! Remarks, in the order of the source.

use rustc_hash::FxHashSet;
use serde_json::{Value, json};
use tigerc_ir::pipeline::{Event, Outcome, Report};
use tigerc_ir::{Declarations, Location};

use super::{BOLD, GREEN, Palette, YELLOW};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Remark<'a> {
    file: &'a str,
    location: Location,
    is_done: bool,
    message: &'a str,
    pass: &'a str,
    function: &'a str,
}

/// The remarks on `functions`, or on all if that is empty. Each is given once, though a pass that runs again, or on a copy of the code, repeats itself.
pub(super) fn gather<'a>(
    events: &'a [Event],
    declarations: &'a Declarations,
    functions: &[String],
) -> Vec<Remark<'a>> {
    let is_wanted = |event: &&Event| functions.is_empty() || functions.contains(&event.function);
    let remark = |event: &'a Event| {
        let Report::Remark(outcome, location, message) = &event.report else { return None };
        Some(Remark {
            file: declarations.files.get(location.file).map_or("", String::as_str),
            location: *location,
            is_done: *outcome == Outcome::Done,
            message,
            pass: event.stage,
            function: &event.function,
        })
    };
    let mut seen = FxHashSet::default();
    let mut remarks: Vec<_> =
        events.iter().filter(is_wanted).filter_map(remark).filter(|&remark| seen.insert(remark)).collect();
    remarks.sort_by_key(|remark| (!remark.location.is_known(), remark.location));
    remarks
}

pub(super) fn text(remarks: &[Remark], palette: Palette) -> String {
    let line = |&Remark { file, location, is_done, message, pass, function }: &Remark| {
        let place = match location.is_known() {
            true => format!("{file}:{}:{}", location.line, location.column),
            false => file.to_owned(),
        };
        let outcome = if is_done { palette.paint(GREEN, "remark") } else { palette.paint(YELLOW, "missed") };
        let scope = if function.is_empty() { String::new() } else { format!(" in {function}") };
        format!("{}: {outcome}: {message} [{pass}{scope}]\n", palette.paint(BOLD, &place))
    };
    remarks.iter().map(line).collect()
}

pub(super) fn json(remarks: &[Remark]) -> Vec<Value> {
    let object = |remark: &Remark| {
        let known = Some(remark.location).filter(|location| location.is_known());
        json!({
            "pass": remark.pass,
            "function": remark.function,
            "outcome": if remark.is_done { "done" } else { "missed" },
            "file": remark.file,
            "line": known.map(|location| location.line),
            "column": known.map(|location| location.column),
            "message": remark.message,
        })
    };
    remarks.iter().map(object).collect()
}
