//! Runs the examples of the manual and of `--help`. A code block's tag says how it is checked, and any other fails.
//!
//! | Tag | Check |
//! |---|---|
//! | `tir`, `tfn`, `bril` | `tierce run` succeeds on it, without arguments. |
//! | `LANGUAGE NAME.EXT` | It is saved under that name, and a later command on the page must use it. |
//! | `sh` | It runs and succeeds, as [`shell`] describes. |
//! | `sh slow` | It does not run, but what it names must exist. |
//! | `console` | Each `$ command` prints what follows it, where `...` stands for any text. |
//! | `console status:N` | Likewise, and the last command ends with that status. |
//! | `console needs:TOOL` | It runs only where one of the [`toolchains`] is installed, and an ignored test shows if that is not. |
//! | `rust` | It is a doctest, so `tests/doctests/lib.rs` must list its page. |
//! | `diagram` | It is a drawing, and must fit the page without scrolling. |
//! | `toml` | Each of our crates that it names is a package. |
//! | `LANGUAGE from:PATH` | Its lines are in that file, in order. With `rust ignore`, that is the only check. |
//!
//! Commands in running text must exist too, and so must the targets of links.

mod commands;
mod page;
mod shell;
mod toolchains;

use std::fs::read_to_string;
use std::path::Path;

use libtest_mimic::Trial;

use crate::folders;
use page::{Block, Page};
use shell::Shell;

type Checked = Result<(), String>;

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(complaint()) }
}

fn check_quotation(text: &str, path: &str) -> Checked {
    let source = read_to_string(path).map_err(|error| format!("{path}: {error}"))?;
    let mut rest = source.lines().map(str::trim);
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    lines.try_for_each(|line| {
        require(rest.any(|other| other.ends_with(line)), || format!("{path} lacks `{line}`"))
    })
}

fn check_doctest(page: &Path) -> Checked {
    let is_listed = include_str!("../../doctests/lib.rs").contains(&format!("/{}\"", page.display()));
    require(is_listed, || "tests/doctests/lib.rs does not list this page".into())
}

fn check_block(page: &Path, block: &Block, later: &[Block], shell: &Shell) -> Checked {
    let (text, tag) = (&block.text, Vec::from_iter(block.tag.split_whitespace()));
    let (quoted, tag): (Vec<_>, Vec<_>) = tag.into_iter().partition(|word| word.starts_with("from:"));
    quoted.iter().try_for_each(|word| check_quotation(text, &word["from:".len()..]))?;
    let (needs, tag): (Vec<_>, Vec<_>) = tag.into_iter().partition(|word| word.starts_with("needs:"));
    for word in needs {
        if !toolchains::is_installed(&word["needs:".len()..])? {
            return text.lines().filter_map(|line| line.strip_prefix("$ ")).try_for_each(commands::check);
        }
    }
    match tag[..] {
        ["rust"] => check_doctest(page),
        ["sh"] => commands::check(text).and_then(|()| shell.succeeds(text)),
        ["sh", "slow"] => commands::check(text).and_then(|()| commands::check_programs(text)),
        ["console"] => shell.replay(text, 0),
        ["console", status] if status.starts_with("status:") => {
            shell.replay(text, status["status:".len()..].parse().map_err(|_| "the status is no number")?)
        }
        [_, name] if name.contains('.') => {
            let runs = |block: &&Block| block.tag == "sh" || block.tag.starts_with("console");
            let is_used = later.iter().filter(runs).any(|block| block.text.contains(name));
            require(is_used, || format!("no later command uses {name}")).map(|()| shell.save(name, text))
        }
        [_] | ["rust", "ignore"] if !quoted.is_empty() => Ok(()),
        [language @ ("tir" | "tfn" | "bril")] => {
            shell.save(&format!("example.{language}"), text);
            shell.succeeds(&format!("tierce run example.{language}"))
        }
        ["diagram"] => require(text.lines().all(|line| line.len() <= 120), || "it is too wide".into()),
        ["toml"] => commands::check_dependencies(text),
        _ => Err(format!("nothing checks a block that is tagged `{}`; see {}", block.tag, file!())),
    }
}

/// Every fault of a page, each with its line.
fn faults(path: &Path, text: &str) -> Vec<String> {
    let (page, shell) = (Page::parse(text), Shell::new());
    let blocks = page.blocks.iter().enumerate();
    let blocks =
        blocks.map(|(at, block)| (block.line, check_block(path, block, &page.blocks[at + 1..], &shell)));
    let spans = page.spans.iter().map(|(line, span)| (*line, commands::check(span)));
    let links = page.links.iter().map(|(line, link)| (*line, page::check_link(path, link)));
    let all = blocks.chain(spans).chain(links);
    all.filter_map(|(line, checked)| Some(format!("{}:{line}: {}", path.display(), checked.err()?))).collect()
}

fn the_manual_cannot_be_wrong_unnoticed() {
    for (text, fault) in [
        ("```\nx\n```", "nothing checks"),
        ("    indented", "nothing checks"),
        ("```rust ignore\nx\n```", "nothing checks"),
        ("```rust\nx\n```", "does not list"),
        ("```c from:capi/examples/host.c\nreturn 0;\nint main(void) {\n```", "lacks `int main"),
        ("```tir\nfn main() { assert(0); }\n```", "assertion failed"),
        ("```tir a.tir\nfn main() {}\n```", "no later command"),
        ("```sh\ntierce check nope.tir | cat\ntrue\n```", "cannot read"),
        ("```sh slow\n.ci/nope\n```", "no program"),
        ("```console\n$ echo a b c\na ... d\n```", "printed"),
        ("```console\n$ echo a; echo b\na\n```", "printed"),
        ("```console status:1\n$ true\n```", "status"),
        ("```console needs:nope\n$ true\n```", "no toolchain"),
        ("```toml\ntierce-nope = \"1\"\n```", "no package"),
        ("`tierce run --nope`", "no option"),
        ("`tierce nope`", "no subcommand"),
        ("`cargo run -p tierce-vm --example nope`", "no example"),
        ("`cargo test -p tierce-opt no_such_Test`", "no test"),
        ("`TIERCE_NOPE=1 cargo test`", "nothing reads"),
        ("[a](docs/nope.md)", "no file"),
        ("[a](docs/bril.md#nope)", "no heading"),
    ] {
        let faults = faults(Path::new("page.md"), text);
        assert!(matches!(&faults[..], [only] if only.contains(fault)), "{text}: {faults:?}");
    }
}

fn every_example_in_the_help_runs() {
    for name in [""].into_iter().chain(commands::subcommands().map(|(name, _)| name)) {
        let (help, shell) = (commands::help(name), Shell::new());
        let examples = help.split_once("\nExamples:\n").unwrap_or_else(|| panic!("no examples in\n{help}")).1;
        assert!(examples.contains(&format!("tierce {name}")), "{help}");
        for example in examples.lines().filter(|line| line.starts_with("  ")) {
            shell.succeeds(example).unwrap_or_else(|fault| panic!("{fault}"));
        }
    }
}

fn the_manual_and_the_help_cover_every_subcommand() {
    let reference = read_to_string("docs/commands.md").unwrap();
    for (name, summary) in commands::subcommands() {
        let help = commands::help(name);
        assert!(help.starts_with(summary), "a struct's doc comment has replaced the summary of\n{help}");
        assert!(reference.contains(&format!("## `{name} ")), "docs/commands.md has no section on `{name}`");
        for option in commands::options(&help).filter(|option| option.starts_with("--")) {
            assert!(
                commands::options(&reference).any(|known| known == option),
                "docs/commands.md lacks {option}"
            );
        }
    }
}

pub(crate) fn trials() -> Vec<Trial> {
    let pages = folders::files(".", &["md"]).map(|path| {
        let path = path.strip_prefix(".").unwrap().to_owned();
        Trial::test(format!("manual page {}", path.display()), move || {
            let faults = faults(&path, &read_to_string(&path)?);
            Ok(require(faults.is_empty(), || faults.join("\n"))?)
        })
    });
    let mut trials = crate::trials![
        the_manual_cannot_be_wrong_unnoticed,
        every_example_in_the_help_runs,
        the_manual_and_the_help_cover_every_subcommand
    ];
    trials.extend(pages.chain(toolchains::missing()));
    trials
}
