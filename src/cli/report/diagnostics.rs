//! Errors, as text and as JSON.

use serde_json::{Value, json};
use tigerc_frontend::{Diagnostic, Label};

use super::{BOLD, Palette, RED};
use crate::Error;

pub(super) fn text(error: &Error, palette: Palette) -> String {
    let heading = palette.paint(RED.bold(), "error");
    match error {
        Error::Rejected(diagnostics) => diagnostics.render(palette.is_on),
        Error::InvalidIr(invalid) => {
            let place = palette.paint(BOLD, &format!("{}:{}:{}", invalid.file, invalid.line, invalid.column));
            format!("{place}: {heading}: {}\n{}", invalid.message, invalid.excerpt())
        }
        Error::Internal(internal) => {
            format!("{heading}: {internal}\nnote: this is a bug in the compiler, not in the program\n")
        }
        _ => format!("{heading}: {error}\n"),
    }
}

pub(super) fn json(error: &Error) -> Vec<Value> {
    let (kind, details) = match error {
        Error::Rejected(diagnostics) => return diagnostics.errors().iter().map(from_front_end).collect(),
        Error::InvalidIr(invalid) => (
            "ir",
            json!({ "message": invalid.message, "file": invalid.file, "line": invalid.line, "column": invalid.column }),
        ),
        Error::Internal(internal) => {
            ("internal", json!({ "pass": internal.stage, "function": internal.function }))
        }
        Error::Usage(_) => ("usage", json!({})),
        Error::Link(_) => ("link", json!({})),
        Error::Io { .. } | Error::Solver(_) | Error::Other(_) => ("other", json!({})),
    };
    vec![merged(unplaced("error", kind, &error.to_string()), details)]
}

/// A diagnostic about no place in the source.
pub(super) fn unplaced(severity: &str, kind: &str, message: &str) -> Value {
    json!({
        "severity": severity, "kind": kind, "message": message,
        "file": null, "line": null, "column": null, "labels": [], "help": [],
    })
}

fn from_front_end(diagnostic: &Diagnostic) -> Value {
    let first = diagnostic.labels.first();
    let details = json!({
        "file": first.map(|label| &label.file),
        "line": first.map(|label| label.line),
        "column": first.map(|label| label.column),
        "labels": diagnostic.labels.iter().map(label_json).collect::<Vec<_>>(),
        "help": diagnostic.help,
    });
    merged(unplaced("error", diagnostic.kind.name(), &diagnostic.message), details)
}

fn label_json(label: &Label) -> Value {
    json!({
        "file": label.file, "line": label.line, "column": label.column,
        "end_line": label.end_line, "end_column": label.end_column, "message": label.message,
    })
}

fn merged(mut base: Value, details: Value) -> Value {
    if let (Value::Object(base), Value::Object(details)) = (&mut base, details) {
        base.extend(details);
    }
    base
}
