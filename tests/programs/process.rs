//! Starts the command.

use std::io::Write;
use std::process::{Command, Output, Stdio};

/// A program with no input, and none of the tester's wishes about colour.
pub(crate) fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    for variable in ["NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE", "CI"] {
        command.env_remove(variable);
    }
    command.stdin(Stdio::null());
    command
}

pub(crate) fn tierce() -> Command {
    command(env!("CARGO_BIN_EXE_tierce"))
}

pub(crate) fn piped(command: &mut Command, input: &[u8]) -> Output {
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // A refused command line leaves the input unread.
    let _ = child.stdin.take().unwrap().write_all(input);
    child.wait_with_output().unwrap()
}

/// Gives the status, the output and the diagnostics for a program on standard input.
pub(crate) fn call(words: &str, program: &str) -> (i32, String, String) {
    let ran = piped(tierce().args(words.split(' ')), program.as_bytes());
    let [output, errors] = [ran.stdout, ran.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (ran.status.code().unwrap(), output, errors)
}

#[track_caller]
pub(crate) fn assert_says(ran: &Output, status: i32, words: &str) {
    let errors = String::from_utf8_lossy(&ran.stderr);
    assert!(ran.status.code() == Some(status) && errors.contains(words), "{}: {errors}", ran.status);
}

/// Whether a program that a test would like to use is here. Such a test shows as ignored without it.
pub(crate) fn is_installed(program: &str) -> bool {
    std::env::split_paths(&std::env::var_os("PATH").unwrap()).any(|folder| folder.join(program).is_file())
}
