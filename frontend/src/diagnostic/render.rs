//! Diagnostics as text. The output stays small however long the lines or spans are: a label marks only
//! the first line of its span, and a long line is cut to a window around the label.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::{Diagnostic, Diagnostics, Label, counted};
use crate::source::{SourceFile, Sources, displayable};

/// Longer lines are shown as a window.
const MAX_LINE_BYTES: usize = 130;
/// Bytes of a window on each side of the label's start.
const WINDOW_BYTES: usize = 50;
/// Labels further apart than this get separate excerpts.
const MAX_EXCERPT_BYTES: usize = 1 << 16;

pub(super) fn render(diagnostics: &Diagnostics, colour: bool) -> String {
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() }.term_width(400);
    let mut groups: Vec<_> =
        diagnostics.errors.iter().map(|error| group(error, &diagnostics.sources)).collect();
    if diagnostics.omitted > 0 {
        let summary = format!("{} not shown", counted(diagnostics.omitted, "more error"));
        groups.push(Group::with_title(Level::NOTE.primary_title(summary)));
    }
    let texts: Vec<_> =
        groups.into_iter().map(|group| without_empty_origins(&renderer.render(&[group]))).collect();
    texts.join("\n")
}

/// A window has no path, since its columns are not the file's, but it still gets a line for one.
fn without_empty_origins(text: &str) -> String {
    let is_empty_origin = |line: &str| {
        !line.contains('|') && line.split_once(":::").is_some_and(|(_, place)| !place.contains(':'))
    };
    text.lines().filter(|line| !is_empty_origin(line)).flat_map(|line| [line, "\n"]).collect()
}

fn group<'a>(error: &'a Diagnostic, sources: &Sources) -> Group<'a> {
    let mut group = Group::with_title(Level::ERROR.primary_title(&error.message));
    if let Some(excerpt) = shared_excerpt(&error.labels, sources) {
        group = group.element(excerpt);
    } else {
        for (index, label) in error.labels.iter().enumerate() {
            let origin =
                Origin::path(&label.file).line(label.line as usize).char_column(label.column as usize);
            group = group.element(origin).element(window(label, index, sources.file_of(label.span)));
        }
    }
    group.elements(error.help.iter().map(|help| Level::HELP.message(help)))
}

/// One excerpt for all labels, if they lie near each other on short lines of one file.
fn shared_excerpt<'a>(labels: &'a [Label], sources: &Sources) -> Option<Snippet<'a, Annotation<'a>>> {
    let first = labels.first()?;
    let file = sources.file_of(first.span);
    if labels.iter().any(|label| sources.index_of(label.span) != sources.index_of(first.span)) {
        return None;
    }
    let first_line = labels.iter().map(|label| label.line).min()?;
    let last_line = labels.iter().map(|label| label.line).max()?;
    let shown = file.line_range(first_line).start..file.line_range(last_line).end;
    let is_plain = |line| {
        let range = file.line_range(line);
        range.len() <= MAX_LINE_BYTES && file.bytes().get(range.end) != Some(&b'\r')
    };
    if shown.is_empty() || shown.len() > MAX_EXCERPT_BYTES || !(first_line..=last_line).all(is_plain) {
        return None;
    }
    let annotations =
        labels.iter().enumerate().map(|(index, label)| annotation(label, index, file, &shown, 0));
    let text = displayable(&file.bytes()[shown.clone()]);
    Some(Snippet::source(text).path(&first.file).line_start(first_line as usize).annotations(annotations))
}

fn window<'a>(label: &'a Label, index: usize, file: &SourceFile) -> Snippet<'a, Annotation<'a>> {
    let line = file.line_range(label.line);
    let mut shown = line.clone();
    if line.len() > MAX_LINE_BYTES {
        let at = file.range(label.span).start;
        let boundary = |offset| (offset..line.end).find(|&at| file.starts_character(at)).unwrap_or(line.end);
        shown = boundary(at.saturating_sub(WINDOW_BYTES).max(line.start))..boundary(at + WINDOW_BYTES);
    }
    let ellipsis = |is_cut| if is_cut { "..." } else { "" };
    let (before, after) = (ellipsis(shown.start > line.start), ellipsis(shown.end < line.end));
    let text = format!("{before}{}{after}", displayable(&file.bytes()[shown.clone()]));
    let annotation = annotation(label, index, file, &shown, before.len());
    Snippet::source(text).line_start(label.line as usize).annotation(annotation)
}

/// The label's place in the displayed form of `shown`, which follows `margin` bytes of other text.
fn annotation<'a>(
    label: &'a Label,
    index: usize,
    file: &SourceFile,
    shown: &Range<usize>,
    margin: usize,
) -> Annotation<'a> {
    let range = file.range(label.span);
    let last = file.line_range(label.line).end.min(shown.end);
    let displayed = |offset: usize| {
        let boundary = (offset..last).find(|&at| file.starts_character(at)).unwrap_or(last);
        margin + displayable(&file.bytes()[shown.start..boundary]).len()
    };
    let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
    let message = Some(label.message.as_str()).filter(|message| !message.is_empty());
    kind.span(displayed(range.start)..displayed(range.end)).label(message)
}
