//! Runs commands as a reader would in a built checkout, but in a scratch folder that links to its contents.
//!
//! `tierce` is on the `PATH`, and `target/release` has the command and the C libraries as built for the tests.
//! `cargo run -- ARGS` runs that command. Any other `cargo` does nothing, and is left to [`commands`].

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use tempfile::TempDir;

use super::{Checked, commands, require};
use crate::process::command;

const PRELUDE: &str = r#"exec 2>&1; set -eo pipefail; PATH=$PWD/target/release:$PATH
cargo() { case "$*" in "run -- "* | "run --release -- "*) until [ "$1" = -- ]; do shift; done; tierce "${@:2}" ;; esac; }"#;

pub(super) struct Shell(TempDir);

impl Shell {
    pub(super) fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let built = folder.path().join("target/release");
        fs::create_dir_all(&built).unwrap();
        let link = |original: &Path, folder: &Path| {
            symlink(original, folder.join(original.file_name().unwrap())).unwrap()
        };
        link(env!("CARGO_BIN_EXE_tierce").as_ref(), &built);
        for library in ["libtierce.a", "libtierce.so"] {
            link(&std::env::current_exe().unwrap().with_file_name(library), &built);
        }
        // Files stay out, so that a command which writes one never replaces the checkout's.
        let entries = std::env::current_dir().unwrap().read_dir().unwrap().map(|entry| entry.unwrap().path());
        entries
            .filter(|path| path.is_dir() && !path.ends_with("target"))
            .for_each(|path| link(&path, folder.path()));
        Self(folder)
    }

    pub(super) fn save(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    /// What the script prints on both streams, if it ends with this status.
    fn run(&self, script: &str, status: i32) -> Result<String, String> {
        let ran = command("bash").arg("-c").arg(format!("{PRELUDE}\n{script}")).current_dir(&self.0).output();
        let ran = ran.unwrap();
        let printed = String::from_utf8_lossy(&ran.stdout).into_owned();
        require(ran.status.code() == Some(status), || {
            format!("`{script}` ended with {}:\n{printed}", ran.status)
        })?;
        Ok(printed)
    }

    pub(super) fn succeeds(&self, script: &str) -> Checked {
        self.run(script, 0).map(drop)
    }

    /// Holds each `$ command` of a transcript to the lines after it.
    pub(super) fn replay(&self, transcript: &str, last_status: i32) -> Checked {
        let steps = transcript.strip_prefix("$ ").ok_or("a transcript starts with `$ `")?;
        let mut steps = steps.split("\n$ ").peekable();
        while let Some(step) = steps.next() {
            let (script, shown) = step.split_once('\n').unwrap_or((step, ""));
            commands::check(script)?;
            let printed = self.run(script, if steps.peek().is_some() { 0 } else { last_status })?;
            require(fits(shown.trim_end(), printed.trim_end()), || {
                format!("`{script}` printed:\n{printed}")
            })?;
        }
        Ok(())
    }
}

/// Whether the text is the pattern, with anything in place of each `...`.
fn fits(pattern: &str, text: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once("...") else { return pattern == text };
    let (middle, end) = pattern.rsplit_once("...").unwrap_or(("", pattern));
    let between = text.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
    between
        .and_then(|text| middle.split("...").try_fold(text, |rest, part| Some(rest.split_once(part)?.1)))
        .is_some()
}
