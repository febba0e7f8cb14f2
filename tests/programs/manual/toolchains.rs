//! The compilers for WebAssembly that some of the manual's examples need.

use std::path::Path;

use libtest_mimic::Trial;

use crate::process::command;

/// Its name in a tag, and a test of whether it is here.
type Toolchain = (&'static str, fn() -> bool);

const TOOLCHAINS: [Toolchain; 2] = [
    ("c", || {
        let asks = ["-print-file-name=crt1-command.o", "-print-libgcc-file-name"];
        asks.iter().all(|ask| names_a_path("clang", &["--target=wasm32-wasi", ask]))
    }),
    ("rust", || names_a_path("rustc", &["--target=wasm32-wasip1", "--print=target-libdir"])),
];

/// Whether a program prints the path of something that exists.
fn names_a_path(program: &str, args: &[&str]) -> bool {
    let ran = command(program).args(args).output();
    ran.is_ok_and(|ran| Path::new(String::from_utf8_lossy(&ran.stdout).trim()).exists())
}

pub(super) fn is_installed(name: &str) -> Result<bool, String> {
    let found = TOOLCHAINS.iter().find(|(known, _)| *known == name);
    found.map(|(_, is_here)| is_here()).ok_or_else(|| format!("there is no toolchain `{name}`"))
}

/// An ignored test for each that is not installed.
pub(super) fn missing() -> impl Iterator<Item = Trial> {
    TOOLCHAINS.into_iter().filter(|(_, is_here)| !is_here()).map(|(name, _)| {
        let fail = move || Err(format!("no compiler from {name} to WASI is installed").into());
        Trial::test(format!("manual examples that need {name}"), fail).with_ignored_flag(true)
    })
}
