//! Mutates our own programs into each reader, and their IR into the builder and the verifier. Nothing may panic or
//! hang, a rejection must be short, and whatever is accepted must behave alike in all tiers.

mod ir;
mod module;
mod replay;
mod text;
mod tiers;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use libtest_mimic::Trial;
use tierce_fun::Order;
use tierce_generator::{Random, free, library};
use tierce_ir::{Diagnostics, Program, ReadOptions, SourceFile};

use crate::folders;

/// How many cases each target gets, unless `TIERCE_FUZZ_SECONDS` gives it a time.
const CASES: u64 = 400;
/// A case takes milliseconds, so one that takes this long hangs.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Clone, Copy)]
enum Target {
    /// With its files' extension.
    Reader(&'static str),
    /// WebAssembly's binary format.
    Binary,
    Builder,
    Verifier,
}

fn corpus(extension: &str) -> Vec<String> {
    let extensions = [extension];
    let paths =
        ["tests/cases", "programs"].into_iter().flat_map(|folder| folders::files(folder, &extensions));
    let mut texts: Vec<_> = paths.map(|path| std::fs::read_to_string(path).unwrap()).collect();
    // A seed must not depend on the order of a folder.
    texts.sort();
    if extension == "tir" {
        texts.extend((0..20).map(tierce_generator::program));
        texts.extend((0..).map(free::program).filter(|text| text.contains("fn main(")).take(20));
    }
    texts.extend(module::TEXTS.into_iter().filter(|_| extension == "wat").map(String::from));
    texts
}

fn read(name: &str, bytes: &[u8], order: Order, options: &ReadOptions) -> Result<Program, Diagnostics> {
    match tierce_fun::detect(name, bytes) {
        true => tierce_fun::Program::read(name, bytes, &tierce_fun::Options::new(order))?.to_ir(Some(1)),
        false => tierce_ir::read(name, bytes, options),
    }
}

/// Says whether the text was accepted.
fn read_and_run(name: &str, bytes: &[u8], part: String, random: &mut Random) -> Result<bool, String> {
    let mut options = ReadOptions::default();
    options.files = library::files();
    options.files.push(SourceFile::new("part.tir", part));
    match read(name, bytes, random.pick(&[Order::Eager, Order::Lazy]), &options) {
        Ok(program) => {
            tierce_ir::verify(&program).map_err(|error| format!("the reader made an {error}"))?;
            options.statements = true;
            // As `tierce check` does.
            if let Ok(marked) = tierce_ir::read(name, bytes, &options) {
                tierce_opt::warnings(&marked);
            }
            tiers::agree(&program, random).map(|()| true)
        }
        Err(errors) => {
            let report = errors.to_string();
            let is_placed = errors.errors().iter().all(|error| error.loc.line > 0);
            let is_short = report.lines().all(|line| line.chars().count() < 1000);
            if is_placed && is_short { Ok(false) } else { Err(format!("a poor rejection: {report}")) }
        }
    }
}

struct Fuzzer {
    target: Target,
    texts: Vec<String>,
    programs: Vec<Program>,
    /// Holds the case that is running, so that even a crash leaves it behind.
    path: String,
}

impl Fuzzer {
    fn new(name: &str, target: Target) -> Self {
        let (mut texts, mut programs) = (Vec::new(), Vec::new());
        match target {
            Target::Reader(extension) => texts = corpus(extension),
            Target::Binary => texts = corpus("wat"),
            _ => {
                for extension in ["tir", "bril", "tfn"] {
                    let read = |text: String| match extension {
                        "tir" => library::read(&text).ok(),
                        _ => {
                            read(&format!("a.{extension}"), text.as_bytes(), Order::Lazy, &Default::default())
                                .ok()
                        }
                    };
                    programs.extend(corpus(extension).into_iter().filter_map(read));
                }
            }
        }
        Self { target, texts, programs, path: format!("{}/fuzz-{name}", env!("CARGO_TARGET_TMPDIR")) }
    }

    /// Says whether the case was accepted.
    fn case(&self, seed: u64) -> Result<bool, String> {
        let random = &mut Random::new(seed);
        if let Target::Binary | Target::Reader("wat") = self.target {
            let (name, bytes) = match self.target {
                Target::Binary => ("mutant.wasm", module::mutant(&self.texts, random)),
                _ => ("mutant.wat", text::mutant(&self.texts, random)),
            };
            std::fs::write(&self.path, &bytes).unwrap();
            return module::read_and_run(name, bytes, seed);
        }
        let Target::Reader(extension) = self.target else {
            let mut program = self.programs[random.below(self.programs.len())].clone();
            let changes: Vec<_> = (0..=random.below(3)).map(|_| ir::mutate(&mut program, random)).collect();
            std::fs::write(&self.path, format!("seed {seed}\n{}\n", changes.join("\n"))).unwrap();
            let accepted = match self.target {
                Target::Builder => replay::through_builder(&program).map_err(|errors| errors.to_string()),
                _ => tierce_ir::verify(&program).map(|()| program).map_err(|error| error.to_string()),
            };
            let Ok(program) = accepted else { return Ok(false) };
            tierce_ir::print::program(&program);
            return tiers::agree(&program, random).map(|()| true);
        };
        let mut bytes = text::mutant(&self.texts, random);
        let is_split = extension == "tir" && random.below(5) == 0;
        let part = if is_split { text::split(&mut bytes, random) } else { String::new() };
        let shown = if is_split { format!("// Here starts part.tir.\n{part}") } else { String::new() };
        std::fs::write(&self.path, [&bytes, shown.as_bytes()].concat()).unwrap();
        let name = if random.below(8) == 0 { "mutant".into() } else { format!("mutant.{extension}") };
        read_and_run(&name, &bytes, part, random)
    }
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} is a number")))
}

fn fuzz(name: &str, target: Target) -> Result<(), String> {
    let (fuzzer, (sender, verdicts)) = (Fuzzer::new(name, target), channel());
    let (first, time) = (setting("TIERCE_FUZZ_FROM").unwrap_or(0), setting("TIERCE_FUZZ_SECONDS"));
    let (path, start) = (fuzzer.path.clone(), Instant::now());
    let goes_on =
        move |&seed: &u64| time.map_or(seed < first + CASES, |time| start.elapsed().as_secs() < time);
    // The cases have a thread of their own, so that a hang is reported.
    std::thread::spawn(move || {
        for seed in (first..).take_while(goes_on) {
            let verdict = catch_unwind(AssertUnwindSafe(|| fuzzer.case(seed)));
            let verdict = verdict.unwrap_or_else(|_| Err("a panic".into())).map_err(|fault| {
                let kept = format!("{}-{seed}", fuzzer.path);
                std::fs::copy(&fuzzer.path, &kept).unwrap();
                format!("seed {seed}, kept as {kept}: {fault}")
            });
            if sender.send(verdict).is_err() {
                break;
            }
        }
    });
    let (mut cases, mut accepted, mut faults) = (0, 0, Vec::new());
    while faults.len() < 10 {
        match verdicts.recv_timeout(PATIENCE) {
            Ok(Ok(is_accepted)) => accepted += u64::from(is_accepted),
            Ok(Err(fault)) => faults.push(fault),
            Err(RecvTimeoutError::Timeout) => {
                return Err(format!("seed {} hangs: see {path}", first + cases));
            }
            Err(RecvTimeoutError::Disconnected) => break,
        }
        cases += 1;
    }
    if time.is_some() {
        println!("{name}: {cases} cases, of which {accepted} were accepted and run");
    }
    if accepted * 20 < cases || accepted == cases {
        faults.push(format!("{accepted} of {cases} cases were accepted, which tests too little"));
    }
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n")) }
}

pub(crate) fn trials() -> impl Iterator<Item = Trial> {
    let readers =
        ["tir", "bril", "json", "tfn", "wat"].map(|extension| (extension, Target::Reader(extension)));
    let targets = readers.into_iter().chain([
        ("wasm", Target::Binary),
        ("builder", Target::Builder),
        ("verifier", Target::Verifier),
    ]);
    targets.map(|(name, target)| Trial::test(format!("fuzz {name}"), move || Ok(fuzz(name, target)?)))
}
