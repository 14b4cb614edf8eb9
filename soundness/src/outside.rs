//! A `tigerc` executable under test, such as a fork or an old release. Only its command line is used.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::{fs, io};

use serde_json::Value;

use crate::Program;
use crate::behaviour::{self, Behaviour};
use crate::failure::{Kind, Problem};
use crate::record::Record;
use crate::trial::Menu;

/// A compilation that takes this much processor time has hung.
const CPU_SECONDS: u64 = 20;
const INTERNAL_ERROR: i32 = 70;

#[derive(Debug)]
pub(crate) struct OutsideBuild {
    path: PathBuf,
    pub menu: Menu,
}

/// The names of another build's stages and counts are few, so they are kept for good, as this build's are.
fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    names.get(name).copied().unwrap_or_else(|| {
        let kept = String::leak(name.to_owned());
        names.insert(kept);
        kept
    })
}

fn items<'a>(document: &'a Value, list: &str) -> impl Iterator<Item = &'a Value> {
    document[list].as_array().into_iter().flatten()
}

fn text<'a>(item: &'a Value, member: &str) -> &'a str {
    item[member].as_str().unwrap_or_default()
}

fn number(item: &Value, member: &str) -> u32 {
    item[member].as_u64().and_then(|number| number.try_into().ok()).unwrap_or(0)
}

impl OutsideBuild {
    /// Asks it for its passes and thresholds.
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let path = path.canonicalize()?;
        let list = |flag: &str| {
            let listed =
                behaviour::observe(Command::new(&path).args([flag, "--format=json"]), b"", CPU_SECONDS)?;
            serde_json::from_slice::<Value>(&listed.output).map_err(|_| {
                io::Error::other(format!("it does not answer `{flag} --format=json` as tigerc does"))
            })
        };
        let (passes, params) = (list("--list-passes")?, list("--list-params")?);
        let names = |wanted: &dyn Fn(&Value) -> bool| {
            items(&passes, "passes")
                .filter(|pass| wanted(pass))
                .map(|pass| intern(text(pass, "name")))
                .collect()
        };
        let menu = Menu {
            passes: names(&|pass| pass["back_end"] == false),
            optional: names(&|pass| pass["optional"] == true),
            unusual: names(&|pass| pass["default"] == false),
            params: items(&params, "params")
                .map(|param| (intern(text(param, "name")), number(param, "default")))
                .collect(),
        };
        Ok(Self { path, menu })
    }

    /// Runs it on the program, in a new folder that it then returns.
    fn run(
        &self,
        program: &Program,
        words: &[String],
        profile: Option<&[u8]>,
    ) -> io::Result<(Behaviour, tempfile::TempDir)> {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join(program.name()), &program.text)?;
        profile.map_or(Ok(()), |bytes| fs::write(folder.path().join(crate::trial::PROFILE), bytes))?;
        let mut command = Command::new(&self.path);
        command.args(words).arg("-j1").arg(program.name()).current_dir(&folder);
        // The user's settings for their own programs would change what the interpreter does.
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"TIGER"))
        {
            command.env_remove(name);
        }
        Ok((behaviour::observe(&mut command, b"", CPU_SECONDS)?, folder))
    }

    /// The executable, or `None` if this build does not accept the program or the flags.
    pub(crate) fn compile(
        &self,
        program: &Program,
        mut flags: Vec<String>,
        profile: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<Option<Vec<u8>>, Problem> {
        flags.extend(["--format=json", "--stats", "--remarks", "-o", "test"].map(String::from));
        let (compiled, folder) = self.run(program, &flags, profile)?;
        let report: Value = serde_json::from_slice(&compiled.errors).unwrap_or_default();
        for count in items(&report, "statistics") {
            record.count(intern(text(count, "pass")), intern(text(count, "name")));
        }
        for remark in items(&report, "remarks") {
            let (pass, place) =
                (intern(text(remark, "pass")), (number(remark, "line"), number(remark, "column")));
            record.remark(pass, remark["outcome"] == "done", place, text(remark, "message"));
        }
        let last_step = items(&report, "steps").filter(|step| step["ran"] == true).last();
        record.last_step = last_step.map(|step| intern(text(step, "pass")));
        match compiled.status {
            0 => Ok(Some(fs::read(folder.path().join("test"))?)),
            1..=5 | 64 => Ok(None),
            INTERNAL_ERROR => {
                let message = items(&report, "diagnostics")
                    .map(|each| text(each, "message"))
                    .last()
                    .unwrap_or_default();
                Err(Problem::new(
                    Kind::Internal(intern(message.split('`').nth(1).unwrap_or("driver"))),
                    message.into(),
                ))
            }
            _ => Err(Problem::new(
                Kind::Internal("driver"),
                format!("the compiler ended with {}", compiled.ending()),
            )),
        }
    }

    /// What its interpreter makes of the optimized IR, where an access that runs too early cannot go unseen.
    pub(crate) fn interpret(&self, program: &Program, flags: Vec<String>) -> io::Result<Behaviour> {
        let words: Vec<_> = ["run".into(), "--interpret".into()].into_iter().chain(flags).collect();
        let mut seen = self.run(program, &words, None)?.0;
        seen.errors =
            seen.errors.split_inclusive(|&byte| byte == b'\n').flat_map(without_step).copied().collect();
        Ok(seen)
    }
}

/// A bisection limit makes the compiler list its steps, on the stream that the interpreted program writes to.
fn without_step(line: &[u8]) -> &[u8] {
    let starts_step = |&at: &usize| {
        let Some(rest) = line[at..].strip_prefix(b"step ") else { return false };
        let rest = &rest[rest.iter().take_while(|byte| byte.is_ascii_digit()).count()..];
        rest.starts_with(b": ran ") || rest.starts_with(b": skipped ")
    };
    &line[..(0..line.len()).find(starts_step).unwrap_or(line.len())]
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_list_of_steps_is_no_output_of_the_program() {
        assert_eq!(super::without_step(b"oopsstep 12: ran gvn on main\n"), b"oops");
        assert_eq!(super::without_step(b"step 1: mix\n"), b"step 1: mix\n");
    }
}
