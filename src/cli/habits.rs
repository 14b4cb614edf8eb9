//! Rewrites gcc's habits into the grammar of `args`, so that a makefile's `CFLAGS` mostly just work.
//!
//! A flag is dropped only where tigerc already behaves as it asks, or where it cannot change the meaning of
//! a program. Any other flag is left for the parser to refuse.

use std::ffi::OsString;

use clap::Command;

/// Flags that ask for what is always so, or for nothing that tigerc has.
const HARMLESS: &[&str] = &[
    "-pipe",
    "-m64",
    "-pedantic",
    "-fwrapv",
    "-fPIC",
    "-fpic",
    "-fPIE",
    "-fpie",
    "-fomit-frame-pointer",
    "-fasynchronous-unwind-tables",
    "-masm=intel",
];

/// Flags with another name here. One that ends in `=` keeps its value.
const RENAMED: &[(&str, &str)] = &[
    ("-march=", "--march="),
    ("-std=", "--std="),
    ("-fprofile-generate", "--profile-generate"),
    ("-fprofile-generate=", "--profile-generate="),
    ("-fprofile-use=", "--profile-use="),
    ("-fdiagnostics-color", "--color=always"),
    ("-fdiagnostics-color=", "--color="),
    ("-fno-diagnostics-color", "--color=never"),
    ("-fdiagnostics-format=", "--format="),
    ("-ftime-report", "--time-passes"),
    ("-fopt-info", "--remarks"),
    ("-Werror", "--fatal-warnings"),
    ("-Xlinker", "--link-arg=-Xlinker --link-arg"),
    ("-help", "--help"),
    ("-version", "--version"),
    ("-O", "-O1"),
];

/// Flags that are cc's business.
const FOR_THE_LINKER: &[&str] = &["-static", "-pie", "-no-pie", "-pthread", "-rdynamic", "-s"];

/// The arguments, the program's name first, as `command` can parse them.
pub(super) fn normalize(command: &Command, arguments: Vec<OsString>) -> Vec<OsString> {
    let mut arguments = arguments.into_iter();
    let mut normal: Vec<OsString> = arguments.next().into_iter().collect();
    let mut seen_operand = false;
    while let Some(argument) = arguments.next() {
        let text = argument.to_str().unwrap_or_default();
        if text == "--" {
            normal.push(argument);
            normal.extend(arguments.by_ref());
        } else if !seen_operand && let Some(subcommand) = command.find_subcommand(text) {
            // Flags may come before the subcommand too.
            normal.insert(1, argument);
            seen_operand = true;
            if !subcommand.get_arguments().any(|known| known.get_id() == "level") {
                normal.extend(arguments.by_ref());
            }
        } else if text == "-fsyntax-only" {
            normal.insert(1, "check".into());
        } else if text == "-v" && normal.len() == 1 && arguments.len() == 0 {
            normal.push("--version".into());
        } else if text == "-g0" {
            normal.retain(|earlier| earlier != "-g");
        } else if text.starts_with('-') && text != "-" {
            normal.extend(rewrite(text));
            if normal.last().and_then(|flag| flag.to_str()).is_some_and(|flag| awaits_value(command, flag)) {
                normal.extend(arguments.next());
            }
        } else {
            seen_operand = true;
            normal.push(argument);
        }
    }
    normal
}

fn rewrite(flag: &str) -> Vec<OsString> {
    for (habit, ours) in RENAMED {
        match flag.strip_prefix(habit) {
            Some("") => return ours.split(' ').map(OsString::from).collect(),
            Some(value) if habit.ends_with('=') => return vec![format!("{ours}{value}").into()],
            _ => {}
        }
    }
    if flag.starts_with("-Wl,") || FOR_THE_LINKER.contains(&flag) {
        vec![format!("--link-arg={flag}").into()]
    } else if flag.starts_with("-W") || flag.starts_with("-mtune=") || HARMLESS.contains(&flag) {
        Vec::new()
    } else if matches!(flag, "-g1" | "-g2" | "-g3")
        || flag.starts_with("-ggdb")
        || flag.starts_with("-gdwarf")
    {
        vec!["-g".into()]
    } else {
        vec![flag.into()]
    }
}

/// Whether the argument after `flag` is its value.
fn awaits_value(command: &Command, flag: &str) -> bool {
    let mut known = command.get_subcommands().chain([command]).flat_map(Command::get_arguments);
    known.any(|argument| {
        let is_named = match flag.strip_prefix("--") {
            Some(long) => argument.get_long() == Some(long),
            None => flag.len() == 2 && argument.get_short().is_some_and(|short| flag.ends_with(short)),
        };
        is_named && argument.get_action().takes_values() && !argument.is_require_equals_set()
    })
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::super::args::CommandLine;
    use super::*;

    fn normal(line: &str) -> String {
        let arguments = normalize(&CommandLine::command(), line.split(' ').map(OsString::from).collect());
        arguments.join(" ".as_ref()).into_string().unwrap()
    }

    #[test]
    fn rewrites_the_spellings_of_gcc() {
        assert_eq!(normal("t -O -Wall -ggdb3 -march=native p.tig"), "t -O1 -g --march=native p.tig");
        assert_eq!(normal("t -g -g0 -Wl,-z,now"), "t --link-arg=-Wl,-z,now");
        assert_eq!(normal("t -Xlinker -O"), "t --link-arg=-Xlinker --link-arg -O");
    }

    #[test]
    fn moves_the_subcommand_first() {
        assert_eq!(normal("t -O0 -j 2 run p.tig"), "t run -O0 -j 2 p.tig");
        assert_eq!(normal("t p.tig -fsyntax-only"), "t check p.tig");
    }

    #[test]
    fn leaves_values_and_operands_alone() {
        for line in ["t -o run p.tig", "t p.tig run", "t -- -Wall", "t -o -Wall p.tig"] {
            assert_eq!(normal(line), line);
        }
    }
}
