//! Colour, on a real terminal; and names and strings that a terminal, Graphviz or JSON could take for more than text.

use std::ffi::CStr;
use std::fs::File;
use std::io::Read;
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::process::{Command, Stdio};
use std::sync::Mutex;

use libtest_mimic::Trial;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::process::{command, is_installed, piped};
use crate::tierce;

/// The two ends of a new pseudo-terminal: the user's, and the program's.
fn pseudo_terminal() -> (File, File) {
    static NAMING: Mutex<()> = Mutex::new(());
    let open = |path| File::options().read(true).write(true).custom_flags(libc::O_NOCTTY).open(path).unwrap();
    let (user, _alone) = (open("/dev/ptmx"), NAMING.lock().unwrap());
    // SAFETY: the descriptor is open, and the lock guards the buffer that `ptsname` gives.
    let name = unsafe {
        assert_eq!((libc::grantpt(user.as_raw_fd()), libc::unlockpt(user.as_raw_fd())), (0, 0));
        CStr::from_ptr(libc::ptsname(user.as_raw_fd()))
    };
    (user, open(name.to_str().unwrap()))
}

#[derive(Clone, Copy, PartialEq)]
enum Stream {
    Output,
    Errors,
}

/// What a terminal is sent that has this stream, and what a pipe gets of the other.
fn on_a_terminal(mut command: Command, stream: Stream) -> (String, String) {
    let (mut user, terminal) = pseudo_terminal();
    match stream {
        Stream::Output => command.stdout(terminal).stderr(Stdio::piped()),
        Stream::Errors => command.stderr(terminal).stdout(Stdio::piped()),
    };
    let child = command.spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // Linux reports the program's end as an error.
    let _ = user.read_to_end(&mut shown);
    let ran = child.wait_with_output().unwrap();
    let other = String::from_utf8([ran.stdout, ran.stderr].concat()).unwrap();
    (String::from_utf8(shown).unwrap().replace("\r\n", "\n"), other)
}

fn without_colour(text: &str) -> String {
    let mut parts = text.split("\x1b[");
    let first = parts.next().unwrap().to_owned();
    let rest = |part| str::trim_start_matches(part, |c: char| c.is_ascii_digit()).strip_prefix('m');
    parts.fold(first, |plain, part| plain + rest(part).unwrap_or_else(|| panic!("no colour: {part:?}")))
}

/// Files that commands are run beside.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        Self(folder)
    }

    /// `@` among the words stands for `file`.
    fn tierce(&self, words: &str, file: &str) -> Command {
        let mut command = tierce();
        command.args(words.split(' ').map(|word| word.replace('@', file)));
        command.current_dir(&self.0).env("TERM", "xterm");
        command
    }
}

const RACY: &str = "global g = 0; fn w() { g = 1; } fn main() { fork w(); print(g); }";

fn colour_is_only_for_a_terminal_that_wants_it() {
    let folder = Folder::with(&[
        ("wrong.tir", "fn main() { count = 1; print(cuont); }"),
        ("trap.tir", "fn main() { print(1 / M[0]); }"),
        ("idle.tir", "fn main() { return; print(1); }"),
        ("racy.tir", RACY),
    ]);
    for (words, stream, marked) in [
        ("check wrong.tir", Stream::Errors, "\x1b[31merror:"),
        ("check wrong.tir", Stream::Errors, "\x1b[36mhelp:"),
        ("check idle.tir", Stream::Errors, "\x1b[33mwarning:"),
        ("check idle.tir", Stream::Errors, "\x1b[33m                    ^"),
        ("run trap.tir", Stream::Errors, "\x1b[31mtrap:"),
        ("run --nope", Stream::Errors, "\x1b[31merror:"),
        ("races racy.tir", Stream::Output, "\x1b[31mpossible race"),
        ("run --help", Stream::Output, "\x1b[4mExamples:"),
    ] {
        let with = |variables: &[(&str, &str)]| {
            let mut command = folder.tierce(words, "");
            command.envs(variables.iter().copied());
            command
        };
        let through_pipes = |variables| {
            let ran = with(variables).output().unwrap();
            String::from_utf8([ran.stdout, ran.stderr].concat()).unwrap()
        };
        let (plain, coloured) = (through_pipes(&[]), on_a_terminal(with(&[]), stream).0);
        assert!(coloured.contains(marked), "{coloured:?}");
        assert_eq!(without_colour(&coloured), plain);
        for refusal in [("NO_COLOR", "1"), ("CLICOLOR", "0"), ("TERM", "dumb")] {
            assert_eq!(on_a_terminal(with(&[refusal]), stream).0, plain, "{refusal:?}");
        }
        assert_eq!(on_a_terminal(with(&[("NO_COLOR", "")]), stream).0, coloured);
        assert_eq!(through_pipes(&[("CLICOLOR_FORCE", "1")]), coloured);
        assert_eq!(through_pipes(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]), plain);
        let other = if stream == Stream::Output { Stream::Errors } else { Stream::Output };
        assert_eq!(on_a_terminal(with(&[]), other), (String::new(), plain));
    }
}

fn a_programs_output_is_left_alone() {
    let folder = Folder::with(&[("a.tir", r#"fn main() { print("error: \x1b[7m\x07"); }"#)]);
    let output = "error: \x1b[7m\x07\n";
    assert_eq!(on_a_terminal(folder.tierce("run a.tir", ""), Stream::Output).0, output);
    for variable in ["NO_COLOR", "CLICOLOR_FORCE"] {
        assert_eq!(
            folder.tierce("run a.tir", "").env(variable, "1").output().unwrap().stdout,
            output.as_bytes()
        );
    }
}

const HOSTILE: &str = "a\x1b]0;title\x07\u{9b}2J\u{202e}\x7f\"];x->y{<b>&lt;\\N\\";

/// Programs with [`HOSTILE`] wherever each language can have it, and their names.
fn hostile_programs() -> (Folder, [String; 3]) {
    let names = ["tir", "json", "wrong.tir"].map(|extension| format!("{HOSTILE}\r\n.{extension}"));
    let (text, long) = (HOSTILE.replace('\\', r"\\").replace('"', r#"\""#), "é".repeat(20_000));
    let tir = format!(
        "global g = 0; fn w() {{ g = len(\"{text}\"); }} fn unused() {{ return; print(\"{text}\"); }}
        fn main() {{ fork w(); for (i = 0; i < 9; i++) M[g + i] = len(\"{text}\"); join; assert(0, \"{text}\"); }}
        fn long() {{ print(\"{long}\"); }}"
    );
    let name = format!("{HOSTILE}\r\n");
    let bril = json!({"functions": [
        {"name": name, "args": [{"name": name, "type": "int"}], "instrs": [
            {"label": name}, {"op": "div", "dest": name, "type": "int", "args": [name, name]},
            {"op": "jmp", "labels": [name]}]},
        {"name": "main", "instrs": [
            {"op": "const", "dest": name, "type": "int", "value": 0}, {"op": "call", "funcs": [name], "args": [name]}]}]});
    let wrong = format!("fn main() {{ print(1 \"{text}\"); }}");
    (Folder::with(&[(&names[0], &tir), (&names[1], &bril.to_string()), (&names[2], &wrong)]), names)
}

fn hostile_text_never_reaches_the_terminal() {
    let (folder, names) = hostile_programs();
    for words in [
        "run --tier baseline --stats --trace-tiers @",
        "run @ extra",
        "check @",
        "check @ @",
        "check missing@",
        "opt --remarks @",
        "opt --emit dot @",
        "opt --emit clif @",
        "opt --emit asm @",
        "opt -o missing/@ @",
        "races @",
        "bench --runs 1 @ @",
        "bench --runs 1 --format json @ @",
        "report -o @.html @",
        "report -o page.html --fn nope @",
        "races --format json @",
        "analyze --analysis live @",
        "analyze --analysis live --fn nope @",
        "analyze --analysis call-graph @",
        "analyze --analysis live --format json @",
        "analyze --analysis live --format dot @",
    ] {
        for name in &names {
            let ran = folder.tierce(words, name).env("CLICOLOR_FORCE", "1").output().unwrap();
            let shown = without_colour(&String::from_utf8([ran.stdout, ran.stderr].concat()).unwrap());
            let active = shown.find(|c: char| (c.is_control() && c != '\n') || c == '\u{202e}');
            assert!(active.is_none() && matches!(ran.status.code(), Some(0..=2)), "{words}: {shown:.2000?}");
        }
    }
}

fn hostile_names_come_back_from_json() {
    let (folder, [tir, bril, _]) = hostile_programs();
    let parse = |words, file| -> Value {
        serde_json::from_slice(&folder.tierce(words, file).output().unwrap().stdout).unwrap()
    };
    let (function, name) =
        (&parse("analyze --analysis live --format json @", &bril)["functions"][0], format!("{HOSTILE}\r\n"));
    assert_eq!(
        [&function["name"], &function["points"][0]["before"][0], &function["file"]],
        [&name, &name, &bril]
    );
    assert_eq!(parse("races --format json @", &tir)["races"][0]["fork"]["file"], tir);
}

fn graphviz_shows_hostile_names_as_text() {
    let (folder, [tir, bril, _]) = hostile_programs();
    for (words, file) in [
        ("opt --passes none --emit dot @", &tir),
        ("analyze --analysis live --format dot @", &tir),
        ("analyze --analysis live --format dot @", &bril),
        ("analyze --analysis call-graph --format dot @", &bril),
        ("analyze --analysis interference --format dot @", &bril),
    ] {
        let drawn = piped(command("dot").arg("-Tsvg"), &folder.tierce(words, file).output().unwrap().stdout);
        assert_eq!(String::from_utf8_lossy(&drawn.stderr), "", "{words}");
        let picture = String::from_utf8(drawn.stdout).unwrap();
        assert!(
            picture.contains(r"{&lt;b&gt;&amp;lt;\") && !picture.contains("<title>x"),
            "{words}: {picture:.3000}"
        );
    }
}

pub(crate) fn trials() -> Vec<Trial> {
    let mut trials = crate::trials![
        colour_is_only_for_a_terminal_that_wants_it,
        a_programs_output_is_left_alone,
        hostile_text_never_reaches_the_terminal,
        hostile_names_come_back_from_json
    ];
    let drawn = crate::trials![graphviz_shows_hostile_names_as_text];
    trials.extend(drawn.into_iter().map(|trial| trial.with_ignored_flag(!is_installed("dot"))));
    trials
}
