//! The completion scripts, in their own shells.

use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use libtest_mimic::{Failed, Trial};

use crate::call;
use crate::process::{command, is_installed};

/// For each shell, a script that loads the file in `SCRIPT` and lists the completions of `LINE`.
const DRIVERS: [(&str, &str); 3] = [
    (
        "bash",
        r#"source "$SCRIPT"; COMP_WORDS=($LINE); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); last=${COMP_WORDS[COMP_CWORD]}
        _tierce tierce "$last" "${COMP_WORDS[COMP_CWORD - 1]}"
        [[ -z $COMPREPLY && $(complete -p tierce) == *"-o default"* ]] && COMPREPLY=($(compgen -f "$last"))
        echo "${COMPREPLY[@]}""#,
    ),
    ("fish", "source $SCRIPT; complete --do-complete $LINE"),
    // Only the line editor completes, so another zsh runs on a terminal. Keys that are typed ahead there can get
    // lost, so it fills in its own first line.
    (
        "zsh",
        r#"print -r 'fpath+=$SCRIPT:h; autoload compinit; compinit -u -D; zle -N zle-line-init
        zle-line-init() { LBUFFER=$LINE; zle complete-word; print -r $BUFFER >~/line; BUFFER=exit; zle accept-line }
        ' >~/.zshrc
        zmodload zsh/zpty; zpty user zsh -di; zpty -r user >&2; cat ~/line"#,
    ),
];

/// Ends a shell that has asked a question, and would wait for ever.
fn patiently(shell: &mut Command) -> std::io::Result<Output> {
    let (mut child, start) = (shell.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?, Instant::now());
    while child.try_wait()?.is_none() && start.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(10));
    }
    child.kill()?;
    child.wait_with_output()
}

fn completes(shell: &str, driver: &str) -> Result<(), Failed> {
    let folder = tempfile::tempdir()?;
    let script = folder.path().join("_tierce");
    std::fs::write(&script, call(&format!("completions {shell}"), "").1)?;
    for (line, expected) in [
        ("ana", "analyze"),
        ("run --trace", "--trace-tiers"),
        ("run --tier b", "baseline"),
        ("run --disable-pass defor", "deforest"),
        ("opt --passes vec", "vectorize"),
        ("analyze --analysis very", "very-busy"),
        ("run --stats programs/queens.t", "programs/queens.tir"),
        ("run --expl", "--explicit-checks"),
        ("run --explicit-checks programs/primes.w", "programs/primes.wat"),
        ("check programs/pi.t", "programs/pi.tir"),
    ] {
        let mut shell = command(shell);
        shell.args(["-c", driver]).env("SCRIPT", &script).env("LINE", format!("tierce {line}"));
        shell.env("HOME", folder.path()).env("TERM", "xterm").env("ZDOTDIR", folder.path());
        let ran = patiently(&mut shell)?;
        let [offered, errors] = [&ran.stdout, &ran.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert!(offered.split_whitespace().any(|word| word == expected), "{line}: {offered:?} {errors}");
    }
    Ok(())
}

pub(crate) fn trials() -> impl Iterator<Item = Trial> {
    DRIVERS.into_iter().map(|(shell, driver)| {
        Trial::test(format!("completions in {shell}"), move || completes(shell, driver))
            .with_ignored_flag(!is_installed(shell))
    })
}
