//! Finds the programs that the benchmarks drive: tigerc, the translator to C, and the peer compilers.

use crate::measure;
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Versions of a compiler to look for, as in `clang-19`, when the plain name is missing.
const VERSIONS: std::ops::RangeInclusive<u32> = 10..=40;
/// What C from the translator needs: Tiger's ints wrap.
pub(crate) const PEER_FLAGS: [&str; 2] = ["-w", "-fwrapv"];

#[derive(clap::Args)]
pub(crate) struct Tools {
    /// The compiler to measure [default: the tigerc beside this program]
    #[arg(long, value_name = "FILE")]
    tigerc: Option<PathBuf>,
    /// The translator from Tiger to C [default: reference/tiger2c.py]
    #[arg(long, value_name = "FILE", default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/reference/tiger2c.py"))]
    #[arg(hide_default_value = true)]
    translator: PathBuf,
}

impl Tools {
    pub(crate) fn tigerc(&self) -> Result<PathBuf> {
        if let Some(path) = &self.tigerc {
            return Ok(path.clone());
        }
        let sibling = env::current_exe()?.with_file_name("tigerc");
        ensure!(
            sibling.exists(),
            "there is no {}: run `cargo build --release`, or give --tigerc",
            sibling.display()
        );
        Ok(sibling)
    }

    pub(crate) fn translate(&self, source: &Path, c_file: &Path) -> Result<()> {
        let translation = measure::run(Command::new("python3").arg(&self.translator).arg(source), None)?;
        Ok(fs::write(c_file, translation.output)?)
    }
}

/// The compiler of this name on the `PATH`, or else its newest numbered version.
pub(crate) fn find_compiler(name: &str) -> Result<PathBuf> {
    let folders: Vec<PathBuf> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    let names =
        [name.to_owned()].into_iter().chain(VERSIONS.rev().map(|version| format!("{name}-{version}")));
    let mut candidates = names.flat_map(|name| folders.iter().map(move |folder| folder.join(&name)));
    candidates.find(|path| path.is_file()).with_context(|| format!("this benchmark needs {name} on the PATH"))
}

/// The first line of a compiler's `--version`.
pub(crate) fn version(compiler: &Path) -> Result<String> {
    let output = measure::run(Command::new(compiler).arg("--version"), None)?.output;
    Ok(String::from_utf8_lossy(&output).lines().next().unwrap_or_default().to_owned())
}
