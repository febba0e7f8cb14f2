//! Checks that what a `tierce` or a `cargo` command names exists, without running it.

use std::path::Path;
use std::sync::LazyLock;

use serde_json::Value;

use super::{Checked, require};
use crate::process::{command, is_installed};
use crate::{folders, tierce};

static OVERVIEW: LazyLock<String> = LazyLock::new(|| help(""));

/// All the project's Rust and Python, but for this folder, which has wrong names on purpose.
static SOURCES: LazyLock<String> = LazyLock::new(|| {
    let paths =
        folders::files(".", &["rs", "py"]).filter(|path| !path.starts_with("./tests/programs/manual"));
    paths.map(|path| std::fs::read_to_string(path).unwrap()).collect()
});

/// The help of a subcommand, or with an empty name that of the command.
pub(super) fn help(name: &str) -> String {
    String::from_utf8(tierce().args(name.split_whitespace()).arg("--help").output().unwrap().stdout).unwrap()
}

/// Each subcommand's name and summary.
pub(super) fn subcommands() -> impl Iterator<Item = (&'static str, &'static str)> {
    let rows =
        OVERVIEW.split_once("Commands:\n").unwrap().1.lines().map_while(|row| row.trim().split_once(' '));
    rows.map(|(name, summary)| (name, summary.trim())).filter(|&(name, _)| name != "help")
}

/// The words of a text that look like options.
pub(super) fn options(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    words
        .filter(|word| word.starts_with('-') && word.trim_start_matches('-').starts_with(char::is_alphabetic))
}

/// A simple command: its `NAME=value`s, and its words.
type Simple<'a> = (Vec<&'a str>, Vec<&'a str>);

/// Quotes get no care: what is within them only makes commands that nobody knows.
fn split(script: &str) -> impl Iterator<Item = Simple<'_>> {
    let lines = script.lines().map(|line| line.split_once('#').map_or(line, |(code, _)| code));
    lines.flat_map(|line| line.split(" | ")).flat_map(|part| part.split(" && ")).map(|simple| {
        let mut words: Vec<_> = simple.split_whitespace().take_while(|word| !word.starts_with('>')).collect();
        let rest = words.split_off(words.iter().take_while(|word| word.contains('=')).count());
        (words, rest)
    })
}

pub(super) fn check(script: &str) -> Checked {
    for (variables, words) in split(script) {
        for name in variables.iter().filter_map(|setting| setting.split('=').next()) {
            let is_read = !name.starts_with("TIERCE_") || SOURCES.contains(&format!("\"{name}\""));
            require(is_read, || format!("nothing reads {name}"))?;
        }
        match words[..] {
            ["tierce" | "target/release/tierce", ref rest @ ..] => check_tierce(rest)?,
            ["cargo", action, ref rest @ ..] => check_cargo(action, rest)?,
            _ => {}
        }
    }
    Ok(())
}

/// For a script that does not run: its programs exist, and so do the checkout's files that it names.
pub(super) fn check_programs(script: &str) -> Checked {
    for (_, words) in split(script) {
        let Some((&program, args)) = words.split_first() else { continue };
        let is_known = ["tierce", "target/release/tierce", "cd"].contains(&program);
        require(is_known || is_installed(program) || Path::new(program).is_file(), || {
            format!("there is no program {program}")
        })?;
        let is_ours = |arg: &str| {
            arg.split_once('/').is_some_and(|(top, _)| top != "target" && Path::new(top).is_dir())
        };
        for path in args.iter().filter(|arg| is_ours(arg) && !arg.contains('*')) {
            require(Path::new(path).exists(), || format!("there is no file {path}"))?;
        }
    }
    Ok(())
}

fn check_tierce(words: &[&str]) -> Checked {
    let name = words.first().filter(|word| word.starts_with(char::is_lowercase)).map_or("", |word| word);
    let is_known = ["", "help"].contains(&name) || subcommands().any(|(known, _)| known == name);
    require(is_known, || format!("`tierce` has no subcommand `{name}`"))?;
    let help = help(name);
    options(&words.join(" ")).try_for_each(|option| {
        require(options(&help).any(|known| known == option), || {
            format!("`tierce {name}` has no option {option}")
        })
    })
}

fn packages(manifest: &str) -> Result<Vec<Value>, String> {
    let mut cargo = command(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1", "--manifest-path", manifest]);
    let mut metadata: Value = serde_json::from_slice(&cargo.output().unwrap().stdout)
        .map_err(|_| format!("there is no manifest {manifest}"))?;
    Ok(serde_json::from_value(metadata["packages"].take()).unwrap())
}

fn package(packages: &[Value], name: &str) -> Result<Value, String> {
    let found = packages.iter().find(|package| package["name"] == name);
    found.cloned().ok_or_else(|| format!("there is no package {name}"))
}

pub(super) fn check_dependencies(snippet: &str) -> Checked {
    let (packages, keys) = (packages("Cargo.toml")?, snippet.lines().filter_map(|line| line.split_once('=')));
    let ours: Vec<_> = keys.map(|(key, _)| key.trim()).filter(|key| key.starts_with("tierce")).collect();
    require(!ours.is_empty(), || "it names none of our packages".into())?;
    ours.into_iter().try_for_each(|name| package(&packages, name).map(drop))
}

fn check_cargo(action: &str, words: &[&str]) -> Checked {
    let dashes = words.iter().position(|&word| word == "--");
    let (own, passed) = dashes.map_or((words, &[][..]), |at| (&words[..at], &words[at + 1..]));
    let value = |option: &str| own.windows(2).find(|pair| pair[0] == option).map(|pair| pair[1]);
    let mut packages = packages(value("--manifest-path").unwrap_or("Cargo.toml"))?;
    if let Some(name) = value("-p") {
        packages = vec![package(&packages, name)?];
    }
    let mut words = own.iter().copied();
    while let Some(word) = words.next() {
        match word {
            "--example" | "--bench" | "--test" | "--bin" => {
                let (kind, name) = (&word[2..], words.next().unwrap_or_default());
                let mut targets = packages.iter().flat_map(|package| package["targets"].as_array().unwrap());
                let exists = targets.any(|target| target["kind"][0] == kind && target["name"] == name);
                require(exists, || format!("there is no {kind} {name}"))?;
            }
            "--features" => {
                let name = words.next().unwrap_or_default();
                let exists = packages.iter().any(|package| package["features"][name].is_array());
                require(exists, || format!("there is no feature {name}"))?;
            }
            "--path" => {
                let folder = words.next().unwrap_or_default();
                require(Path::new(folder).join("Cargo.toml").exists(), || {
                    format!("{folder} has no manifest")
                })?;
            }
            "-p" | "--manifest-path" | "--git" | "--target" => drop(words.next()),
            // Another option, or a placeholder such as `NAME`.
            _ if !word.starts_with(char::is_lowercase) => {}
            _ if action == "test" => require(SOURCES.contains(word), || format!("there is no test {word}"))?,
            _ if matches!(action, "install" | "add") => drop(package(&packages, word)?),
            _ => {}
        }
    }
    let runs_tierce = action == "run" && own.iter().all(|&word| word == "--release");
    if runs_tierce { check_tierce(passed) } else { Ok(()) }
}
