//! Reads a grammar in either notation, and checks what is common to both.

mod textbook;
mod words;
mod yacc;
mod yacc_tokens;

use rustc_hash::FxHashSet;
pub(crate) use words::{textbook_terminal, unquoted};

use super::draft::{Draft, Mention};
use crate::error::{Error, Result};
use crate::output::join;
use crate::source::Source;

/// `start` overrides the start symbol that the file gives.
pub(crate) fn read(source: &Source, start: Option<&str>) -> Result<Draft> {
    let (mut draft, declared_start) =
        if is_yacc(&source.text) { yacc::read(source) } else { textbook::read(source) }?;
    if draft.productions.is_empty() {
        return Err(source.error(0, "there are no rules; write one a line, as `E -> E + T | T`"));
    }
    check(source, &draft, declared_start.as_ref())?;
    if let Some(name) = start.filter(|name| !draft.heads().contains(name)) {
        return Err(Error::usage(format!("--start names `{name}`, which has no rule in {}", source.name)));
    }
    if let Some(name) = start.map(str::to_owned).or(declared_start.map(|(name, _)| name)) {
        draft.start = name;
    }
    Ok(draft)
}

/// A yacc file has a `%%` line, or at least rules that have a colon and end in a semicolon.
fn is_yacc(text: &str) -> bool {
    let lines = || text.lines().map(str::trim);
    lines().any(|line| line.starts_with("%%"))
        || (!lines().any(words::starts_rule_with_arrow)
            && text.contains(':')
            && lines().any(|line| line.ends_with(';')))
}

fn check(source: &Source, draft: &Draft, start: Option<&Mention>) -> Result<()> {
    let heads = draft.heads();
    if let Some((name, offset)) = start.filter(|(name, _)| !heads.contains(name.as_str())) {
        return Err(source.error(*offset, format!("the start symbol `{name}` has no rule")));
    }
    let mut ranked = FxHashSet::default();
    for (name, offset) in draft.levels.iter().flat_map(|(_, mentions)| mentions) {
        if heads.contains(name.as_str()) {
            return Err(source.error(*offset, format!("`{name}` has rules, so it cannot have a precedence")));
        }
        if !ranked.insert(name) {
            return Err(source.error(*offset, format!("`{name}` has a precedence already")));
        }
    }
    Ok(())
}

/// Adds a note that lists `names`, each once, unless there are none.
pub(crate) fn note_names<'a>(notes: &mut Vec<String>, text: &str, names: impl Iterator<Item = &'a str>) {
    const MOST_LISTED: usize = 20;
    let mut seen = FxHashSet::default();
    let mut names = names.filter(|&name| seen.insert(name));
    let listed = join(names.by_ref().take(MOST_LISTED), " ");
    if !listed.is_empty() {
        notes.push(format!("{text}: {listed}{}", names.next().map_or("", |_| " …")));
    }
}
