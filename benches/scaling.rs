//! How the time and memory of each stage grow with a program: whole processes with 2 GB of address space, at one
//! size and at ten times that. `TIERCE` names another build of the command to measure.

use std::path::Path;
use std::process::{Command, Stdio};

const SIZES: [usize; 2] = [1500, 15_000];
const STAGES: [&str; 5] = ["check", "run --tier interp", "run --tier baseline", "opt", "run --tier opt"];

/// A kind of large program. What stands between `«` and `»` is repeated, with a number for each `#` and the
/// next one for each `$`.
const SHAPES: &[(&str, &str)] = &[
    ("branches", "fn main(n) { «if (n == #) s += #; else s ^= n;» print(s); }"),
    ("`else if` arms", "fn main(n) { «if (n == #) s = n * #; else» nop; print(s); }"),
    ("terms of a sum", "fn main(n) { print(«n * # +» 0); }"),
    ("locals", "fn main(n) { «x# = n * # + M[#];» «s += x#;» print(s); }"),
    ("branches and locals", "fn main(n) { «if (n > #) x# = n + #;» «s += x#;» print(s); }"),
    ("loops", "fn main(n) { «for (i = 0; i < n; i++) s += M[i] + #;» print(s); }"),
    ("allocations", "fn main(n) { «p# = [n, #]; s += p#[n & 1];» print(s); }"),
    ("callees", "«fn f#(a) -> int { return a * # + 1; }» fn main(n) { «s += f#(n);» print(s); }"),
    ("globals", "«global g# = 0; fn f$() { g#++; f#(); g#++; }» fn f0() {} fn main(n) { f1000(); }"),
    (
        "Bril blocks",
        "@main(n: int) { «v#: int = const #; c#: bool = eq n v#; br c# .a# .b#; .a#: print v#; .b#:» }",
    ),
    (
        "Bril JSON",
        r#"{"functions": [{"name": "main", "args": [{"name": "v0", "type": "int"}], "instrs": [
            «{"op": "add", "dest": "v$", "type": "int", "args": ["v#", "v0"]},» {"op": "print", "args": ["v0"]}]}]}"#,
    ),
    ("`.tfn` bindings", "fn x0. «let x$ = x# * x# + x0 in» [«x$,»]"),
    ("`.tfn` arms", "fn n. «if n == # then # else» 0"),
];

fn expand(shape: &str, size: usize) -> String {
    let repeat = |part: &str| {
        let line =
            |number: usize| part.replace('#', &number.to_string()).replace('$', &(number + 1).to_string());
        (0..size).map(|number| line(number) + "\n").collect()
    };
    let parts = shape.split(['«', '»']).enumerate();
    parts.map(|(index, part)| if index % 2 == 1 { repeat(part) } else { part.to_owned() }).collect()
}

/// Processor milliseconds and peak megabytes.
fn measure(stage: &str, file: &Path) -> (f64, i64) {
    let tierce = std::env::var("TIERCE").unwrap_or_else(|_| env!("CARGO_BIN_EXE_tierce").into());
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -v 2097152; exec \"$@\"", "sh", &tierce]).args(stage.split(' ')).arg(file);
    let child =
        command.args(stage.starts_with("run").then_some("0")).stdout(Stdio::null()).stderr(Stdio::null());
    let (id, mut status) = (child.spawn().unwrap().id() as i32, 0);
    // SAFETY: zeroes are a valid `rusage`, and the call writes only it and the status.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        assert_eq!(libc::wait4(id, &mut status, 0, &mut usage), id);
        usage
    };
    assert_eq!(status, 0, "`tierce {stage}` failed");
    let time =
        [usage.ru_utime, usage.ru_stime].map(|time| time.tv_sec as f64 * 1e3 + time.tv_usec as f64 / 1e3);
    (time[0] + time[1], usage.ru_maxrss >> if cfg!(target_os = "macos") { 20 } else { 10 })
}

fn main() -> std::io::Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    println!("| Shape | `{}` | Peak MB |\n|---|{}---|", STAGES.join("` | `"), "---|".repeat(STAGES.len()));
    for (name, shape) in SHAPES {
        let mut figures = Vec::new();
        for size in SIZES {
            std::fs::write(&file, expand(shape, size))?;
            figures.push(STAGES.map(|stage| measure(stage, file.path())));
        }
        let times = figures[0]
            .iter()
            .zip(&figures[1])
            .map(|(small, large)| format!("{:.0}, {:.0}", small.0, large.0));
        let [small, large] =
            [0, 1].map(|size| figures[size].iter().map(|figure| figure.1).max().unwrap_or(0));
        println!("| {name} | {} | {small}, {large} |", times.collect::<Vec<_>>().join(" | "));
    }
    Ok(())
}
