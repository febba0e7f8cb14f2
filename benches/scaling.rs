//! How compile time and memory grow with a procedure: whole processes, at one size and at ten times that.

use std::path::Path;
use std::process::{Command, Stdio};

const SIZES: [usize; 2] = [1500, 15_000];

/// A kind of large program: for each number, a declaration, a statement, and a statement for after them all.
/// `#` stands for the number.
const SHAPES: &[(&str, [&str; 3])] = &[
    ("branches", ["", "if (n == #) s += #; else s ^= n;", ""]),
    ("else-if arms", ["", "if (n == #) s = n * #; else", ""]),
    ("locals", ["", "x# = n * # + M[#];", "s += x#;"]),
    ("branches and locals", ["", "if (n > #) x# = n + #;", "s += x#;"]),
    ("callees", ["fn f#(a) -> int { return a * # + 1; }", "s += f#(n);", ""]),
    ("loops", ["", "for (i = 0; i < n; i++) s += M[i] + #;", ""]),
    ("allocations", ["", "p# = [n, #]; s += p#[n & 1];", ""]),
];

/// Processor seconds and peak megabytes, by GNU time.
fn measure(words: &[&str], file: &Path) -> [f64; 2] {
    let mut command = Command::new("/usr/bin/time");
    command.args(["-f", "%U %S %M", env!("CARGO_BIN_EXE_tierce")]).args(words).arg(file);
    let ran = command
        .args((words[0] == "run").then_some("0"))
        .stdout(Stdio::null())
        .output()
        .expect("GNU time is installed");
    let report = String::from_utf8_lossy(&ran.stderr);
    assert!(ran.status.success(), "{report}");
    let figures: Vec<f64> = report.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
    [figures[0] + figures[1], figures[2] / 1024.0]
}

fn main() -> std::io::Result<()> {
    let file = tempfile::Builder::new().suffix(".tir").tempfile()?;
    println!(
        "| Shape | Command | {} | {} | Growth | Peak memory |\n|---|---|---|---|---|---|",
        SIZES[0], SIZES[1]
    );
    for (name, parts) in SHAPES {
        for words in [&["opt"][..], &["run", "--tier", "opt"]] {
            let mut figures = Vec::new();
            for size in SIZES {
                let [before, first, last] = parts.map(|part| {
                    (0..size).map(|number| part.replace('#', &number.to_string()) + "\n").collect::<String>()
                });
                std::fs::write(
                    &file,
                    format!("{before}fn main(n) {{ s = 0;\n{first} nop;\n{last} print(s); }}"),
                )?;
                figures.push(measure(words, file.path()));
            }
            let (small, [large, memory]) = (figures[0][0], figures[1]);
            println!(
                "| {name} | `{}` | {small:.2} s | {large:.2} s | {:.1} | {memory:.0} MB |",
                words.join(" "),
                large / small
            );
        }
    }
    Ok(())
}
