//! Reads the files that mutation starts from, and makes each a program that needs no input.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::{Checker, Language, Program, behaviour};

/// A program's input is scaled down until it takes no more steps than this.
const STEPS: u64 = 300_000;
const EPITA_ENDING: &str = ".epita.tig";

impl Program {
    /// The program in a file: IR if its name ends in `.tir`, and EPITA's dialect if in `.epita.tig`.
    pub fn read(path: &Path) -> io::Result<Self> {
        let language = match path.to_string_lossy() {
            name if name.ends_with(".tir") => Language::Ir,
            name if name.ends_with(EPITA_ENDING) => Language::Epita,
            _ => Language::Tiger,
        };
        Ok(Self::new(language, fs::read_to_string(path)?))
    }

    /// A name for its file, from which [`read`](Self::read) can tell its language.
    pub fn file_name(&self, stem: &str) -> String {
        match self.language {
            Language::Epita => format!("{stem}{EPITA_ENDING}"),
            _ => format!("{stem}.{}", self.extension()),
        }
    }
}

impl Checker {
    /// The `.tig` and `.tir` files at or below a path, for a [`Campaign`](crate::Campaign) to mutate.
    ///
    /// A `NAME.small.in` or `NAME.in` beside `NAME.tig` is built into it, with its numbers halved until the run is
    /// short. IR in a folder that is named after a pass is also tried under just that pass.
    pub fn starting_programs(&self, path: &Path) -> io::Result<Vec<Program>> {
        let mut files = Vec::new();
        find(path, &mut files)?;
        files.iter().map(|file| self.starting_program(file).map_err(|error| about(file, &error))).collect()
    }

    fn starting_program(&self, file: &Path) -> io::Result<Program> {
        let mut program = Program::read(file)?;
        if program.language == Language::Ir {
            let folder = file.parent().and_then(Path::file_name).unwrap_or_default();
            if self.compiler.stages().iter().any(|stage| folder == stage.name) {
                program.text += &format!("\n; pass: {}\n", folder.display());
            }
            return Ok(program);
        }
        // It may use the extensions, which the reference translator lacks.
        if program.language == Language::Tiger {
            program.language = Language::Extended;
        }
        let input =
            ["small.in", "in"].iter().find_map(|ending| fs::read_to_string(file.with_extension(ending)).ok());
        let Some(input) = input else { return Ok(program) };
        let is_short = |fed: &Program| {
            fed.load(&self.compiler).is_ok_and(|module| behaviour::interpreted(&module, STEPS).is_ok())
        };
        let inputs =
            std::iter::successors(Some(input), |input| Some(halved(input)).filter(|less| less != input));
        let fed = inputs.map(|input| with_input(&program, &input)).find(is_short);
        Ok(fed.unwrap_or(program))
    }
}

fn about(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot read {}: {error}", path.display()))
}

/// Links to folders are not followed below `path`, so no cycle is.
fn find(path: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if !fs::metadata(path).map_err(|error| about(path, &error))?.is_dir() {
        files.push(path.to_owned());
        return Ok(());
    }
    let entries = fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.map_err(|error| about(path, &error))?;
    entries.sort();
    let is_program =
        |entry: &Path| entry.extension().is_some_and(|ending| ending == "tig" || ending == "tir");
    entries.retain(|entry| if entry.is_dir() { !entry.is_symlink() } else { is_program(entry) });
    entries.iter().try_for_each(|entry| find(entry, files))
}

fn halved(input: &str) -> String {
    let halve = |piece: &str| match piece.trim_end().parse::<u64>() {
        Ok(number @ 2..) => format!("{}{}", number.div_ceil(2), &piece[piece.trim_end().len()..]),
        _ => piece.to_owned(),
    };
    input.split_inclusive(char::is_whitespace).map(halve).collect()
}

fn with_input(program: &Program, input: &str) -> Program {
    let escape = |byte: u8| match program.language {
        _ if byte.is_ascii_alphanumeric() || byte == b' ' => char::from(byte).to_string(),
        Language::Epita => format!("\\{byte:03o}"),
        _ => format!("\\{byte:03}"),
    };
    let escaped: String = input.bytes().map(escape).collect();
    let reader = format!(
        "let var input_text := \"{escaped}\" var input_read := 0
    function getchar(): string =
      if input_read = size(input_text) then \"\" else (input_read := input_read + 1; substring(input_text, input_read - 1, 1))"
    );
    Program::new(program.language, format!("{reader}\nin\n{}\nend\n", program.text))
}
