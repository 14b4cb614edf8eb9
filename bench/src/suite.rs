//! Finds the benchmark programs, and runs one against its expected output.
//!
//! A program is `NAME.tig` with `NAME.in` and `NAME.out`, and the same pair for a small input as
//! `NAME.small.in` and `NAME.small.out`. One with a `NAME.cpp` beside it races that instead of C.

use crate::measure::{self, Finished, Usage};
use anyhow::{Context, Result, bail, ensure};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use tigerc::{Compiler, Source};

const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/programs");

/// Which programs to run, and on what.
#[derive(clap::Args)]
pub(crate) struct Selection {
    /// The folder of programs; its subfolders are searched too
    #[arg(long, value_name = "DIR", default_value = PROGRAMS, hide_default_value = true)]
    programs: PathBuf,
    /// Run only these programs
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    only: Vec<String>,
    /// Use the small inputs: a check of the outputs, too short to time
    #[arg(long)]
    pub(crate) small: bool,
}

/// A benchmark program, with its input and expected output.
pub struct Program {
    pub(crate) name: String,
    pub(crate) source: PathBuf,
    pub(crate) cpp_peer: Option<PathBuf>,
    input: PathBuf,
    expected: PathBuf,
}

/// The project's own benchmark programs, with their full inputs or their small ones.
pub fn programs(small: bool) -> Result<Vec<Program>> {
    Selection { programs: PROGRAMS.into(), only: Vec::new(), small }.load()
}

impl Selection {
    /// The chosen programs, folder by folder and by name.
    pub(crate) fn load(&self) -> Result<Vec<Program>> {
        let mut programs = Vec::new();
        self.collect(&self.programs, &mut programs)?;
        if let Some(unknown) =
            self.only.iter().find(|&name| programs.iter().all(|program| program.name != *name))
        {
            let names: Vec<&str> = programs.iter().map(|program| &*program.name).collect();
            bail!("no program is named `{unknown}`; there are {}", names.join(", "));
        }
        programs.retain(|program| self.only.is_empty() || self.only.contains(&program.name));
        ensure!(!programs.is_empty(), "there is no .tig file in {}", self.programs.display());
        Ok(programs)
    }

    fn collect(&self, folder: &Path, programs: &mut Vec<Program>) -> Result<()> {
        let entries = fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
        let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        paths.sort_by_key(|path| (path.is_dir(), path.clone()));
        for path in paths {
            if path.is_dir() {
                self.collect(&path, programs)?;
            } else if path.extension().is_some_and(|extension| extension == "tig") {
                let size = if self.small { "small." } else { "" };
                programs.push(Program {
                    name: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
                    cpp_peer: Some(path.with_extension("cpp")).filter(|peer| peer.exists()),
                    input: path.with_extension(format!("{size}in")),
                    expected: path.with_extension(format!("{size}out")),
                    source: path,
                });
            }
        }
        Ok(())
    }
}

impl Program {
    /// Its file's name, without `.tig`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The set that it is averaged with.
    pub(crate) fn group(&self) -> &'static str {
        match self.source.parent().and_then(Path::file_name) {
            _ if self.cpp_peer.is_some() => "extensions",
            Some(folder) if folder == "applications" => "applications",
            _ => "kernels",
        }
    }

    /// Its Tiger file.
    pub fn source(&self) -> &Path {
        &self.source
    }

    /// Makes an executable with the library that this crate was built with.
    pub fn compile(&self, compiler: &Compiler, executable: &Path) -> Result<()> {
        fs::write(executable, compiler.load(&Source::read(&self.source)?)?.executable()?)?;
        Ok(fs::set_permissions(executable, Permissions::from_mode(0o755))?)
    }

    /// The user plus system time of one run. A wrong output is an error.
    pub fn time(&self, executable: &Path) -> Result<Duration> {
        Ok(Duration::from_secs_f64(self.run(executable, "tigerc")?.cpu_seconds))
    }

    /// Runs an executable that `builder` made of this program. A wrong output is an error.
    pub(crate) fn run(&self, executable: &Path, builder: &str) -> Result<Usage> {
        Ok(self.run_command(&mut Command::new(executable), builder)?.usage)
    }

    pub(crate) fn run_command(&self, command: &mut Command, builder: &str) -> Result<Finished> {
        let expected =
            fs::read(&self.expected).with_context(|| format!("cannot read {}", self.expected.display()))?;
        let finished = measure::run(command, Some(&self.input))
            .with_context(|| format!("{} from {builder}", self.name))?;
        ensure!(finished.output == expected, "{}: wrong output from {builder}", self.name);
        Ok(finished)
    }
}
