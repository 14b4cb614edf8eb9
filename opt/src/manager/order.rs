//! Turns the table, the settings and users' passes into the list of passes to run.
//!
//! An explicit order replaces the table's. If each of its names starts with `+`, the table's order stands
//! and those passes are switched on at their rows.

use tigerc_ir::pipeline::{InternalError, OptLevel, Settings, current_name};

use super::{Extension, Pass, Place};

/// A place in the order.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub(crate) pass: Pass,
    /// The lowest and the highest level that run it; `None` if it runs only on request.
    levels: Option<(OptLevel, OptLevel)>,
}

/// A row for `-O1` and up.
pub(crate) const fn o1(pass: Pass) -> Row {
    Row { pass, levels: Some((OptLevel::O1, OptLevel::O2)) }
}

/// A row for `-O2`.
pub(crate) const fn o2(pass: Pass) -> Row {
    Row { pass, levels: Some((OptLevel::O2, OptLevel::O2)) }
}

/// A row for `-O1` alone, whose work a stronger pass does at `-O2`.
pub(crate) const fn only_o1(pass: Pass) -> Row {
    Row { pass, levels: Some((OptLevel::O1, OptLevel::O1)) }
}

/// A row that runs only if its pass is named.
pub(crate) const fn on_request(pass: Pass) -> Row {
    Row { pass, levels: None }
}

impl Row {
    pub(crate) fn runs_at(&self, level: OptLevel) -> bool {
        self.levels.is_some_and(|(lowest, highest)| (lowest..=highest).contains(&level))
    }
}

pub(crate) struct Order {
    pub(super) passes: Vec<Pass>,
    /// The user spelt it out, so a repeated pass is meant to work on its own result.
    pub(super) is_explicit: bool,
}

impl Order {
    pub(crate) fn new(
        table: &[Row],
        settings: &Settings,
        extensions: &[Extension],
    ) -> Result<Self, InternalError> {
        let rows = extended_table(table, extensions)?;
        let find = |name: &str| {
            // An early row may do only a part of its pass's work.
            let row = rows.iter().rfind(|row| row.pass.name() == name.trim_start_matches('+'));
            row.map(|row| row.pass).ok_or_else(|| misuse(format!("there is no pass `{name}`")))
        };
        let names = settings.passes.as_deref().unwrap_or_default();
        let named: Vec<Pass> = names.iter().map(|name| find(name)).collect::<Result<_, _>>()?;
        let only_adds = !names.is_empty() && names.iter().all(|name| name.starts_with('+'));
        if settings.passes.is_some() && !only_adds {
            return Ok(Self { passes: named, is_explicit: true });
        }
        let is_on = |row: &&Row| {
            row.runs_at(settings.level) || named.iter().any(|pass| pass.name() == row.pass.name())
        };
        Ok(Self { passes: rows.iter().filter(is_on).map(|row| row.pass).collect(), is_explicit: false })
    }
}

fn misuse(message: String) -> InternalError {
    InternalError::new("optimize", "", message)
}

fn extended_table(table: &[Row], extensions: &[Extension]) -> Result<Vec<Row>, InternalError> {
    let mut rows = table.to_vec();
    for &Extension { pass, place } in extensions {
        let position = |name: &str| rows.iter().position(|row| row.pass.name() == current_name(name));
        if position(pass.name()).is_some() {
            return Err(misuse(format!("there is already a pass `{}`", pass.name())));
        }
        let anchor = |name: &str| {
            position(name)
                .ok_or_else(|| misuse(format!("there is no pass `{name}` to place `{}` by", pass.name())))
        };
        let index = match place {
            Place::Before(name) => anchor(name)?,
            Place::After(name) => anchor(name)? + 1,
            Place::End => rows.len(),
        };
        rows.insert(index, o1(Pass { is_extension: true, ..pass }));
    }
    Ok(rows)
}
