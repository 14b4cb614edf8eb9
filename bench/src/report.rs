//! What every command's results have in common: a Markdown table, versioned JSON, and progress lines.

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::json;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::{fmt, fs, io, thread};

/// Goes up when a field of any JSON result changes its meaning or goes away.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// Where results go.
#[derive(clap::Args)]
pub(crate) struct Destination {
    /// Write the results into this folder
    #[arg(long, value_name = "DIR", default_value = "target/bench")]
    out: PathBuf,
}

impl Destination {
    /// Fails before a long run, rather than after it.
    pub(crate) fn prepare(&self) -> Result<()> {
        fs::create_dir_all(&self.out).with_context(|| format!("cannot create {}", self.out.display()))
    }

    pub(crate) fn write(&self, name: &str, contents: &str) -> Result<()> {
        let path = self.out.join(name);
        replace_file(&path, contents)?;
        eprintln!("wrote {}", path.display());
        Ok(())
    }

    /// Saves the text as `NAME.md` and the data as `NAME.json`, and prints the text.
    pub(crate) fn publish(&self, name: &str, text: &str, data: &impl Serialize) -> Result<()> {
        let document = json!({ "format_version": FORMAT_VERSION, "machine": machine(), "results": data });
        self.write(&format!("{name}.md"), text)?;
        self.write(&format!("{name}.json"), &format!("{document:#}\n"))?;
        print(text)
    }
}

/// A reader that has seen enough, as `head` may, is no error.
pub(crate) fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error).context("cannot write the output"),
        _ => Ok(()),
    }
}

/// Leaves the old file or the whole new one.
pub(crate) fn replace_file(path: &Path, contents: &str) -> Result<()> {
    let temporary = path.with_added_extension(format!("{}.tmp", std::process::id()));
    let replaced = fs::write(&temporary, contents).and_then(|()| fs::rename(&temporary, path));
    replaced
        .inspect_err(|_| _ = fs::remove_file(&temporary))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// The processor's name and the cores that we may use.
pub(crate) fn machine() -> String {
    let information = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = information.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    let cores = thread::available_parallelism().map_or(1, usize::from);
    format!("{}, {cores} cores", name.map_or("unknown processor", |(_, name)| name.trim()))
}

/// Says that step `index`, counted from 0, is starting.
pub(crate) fn progress(index: usize, total: usize, what: &str) {
    eprintln!("[{}/{total}] {what}", index + 1);
}

/// A Markdown table that also reads well as text: a column of names, then columns of figures.
pub(crate) struct Table {
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(headings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { rows: vec![headings.into_iter().map(Into::into).collect()] }
    }

    pub(crate) fn add(&mut self, name: &str, figures: impl IntoIterator<Item = String>) {
        self.rows.push([name.to_owned()].into_iter().chain(figures).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| self.rows.iter().filter_map(|row| row.get(column)).map(String::len).max();
        let widths: Vec<usize> = (0..self.rows[0].len()).filter_map(width).collect();
        for (index, row) in self.rows.iter().enumerate() {
            write!(out, "| {:1$} |", row[0], widths[0])?;
            for (column, width) in widths.iter().enumerate().skip(1) {
                write!(out, " {:>width$} |", row.get(column).map_or("", |cell| cell))?;
            }
            if index == 0 {
                write!(out, "\n|{}|", "-".repeat(widths[0] + 2))?;
                widths[1..].iter().try_for_each(|width| write!(out, "{}:|", "-".repeat(width + 1)))?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::Table;

    #[test]
    fn columns_line_up_and_short_rows_are_padded() {
        let mut table = Table::new(["name", "s", "MB"]);
        table.add("queens", ["0.25".into(), "3".into()]);
        table.add("mean", ["1".into()]);
        let expected = "| name   |    s | MB |\n|--------|-----:|---:|\n| queens | 0.25 |  3 |\n| mean   |    1 |    |\n";
        assert_eq!(table.to_string(), expected);
    }
}
