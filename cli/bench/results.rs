//! The results as a table, or as JSON.

use std::io::{Result, Write};

use serde_json::{Value, json};

use super::measure::{MODES, Timing};
use crate::Failure;
use crate::quantities::counted;
use crate::terminal::inert;

/// What came of one program.
pub(super) struct Outcome {
    pub(super) file: String,
    pub(super) args: Vec<String>,
    pub(super) timings: std::result::Result<[Timing; MODES.len()], Failure>,
}

pub(super) fn write_tiers(out: &mut impl Write, timings: &[Timing], runs: u16) -> Result<()> {
    writeln!(out, "tier       compile ms      run ms    total ms   spread  speed-up")?;
    for timing @ Timing { compile, run, total, speedup, .. } in timings {
        let (tier, spread) = (timing.mode.name(), timing.spread());
        writeln!(out, "{tier:9}{compile:12.2}{run:12.2}{total:12.2}{spread:8.1}%{speedup:9.2}x")?;
    }
    writeln!(out, "The outputs agree. Each row is the median of {}.", counted(runs.into(), "run"))
}

/// The table of several programs, whose names take `width` columns.
pub(super) struct Table {
    pub(super) width: usize,
}

impl Table {
    pub(super) fn write_head(&self, out: &mut impl Write) -> Result<()> {
        let tiers = MODES.map(|mode| format!("{:>13}", mode.name() + " ms")).concat();
        writeln!(out, "{:1$}{tiers}  speed-up", "program", self.width)
    }

    pub(super) fn write_row(&self, out: &mut impl Write, outcome: &Outcome) -> Result<()> {
        write!(out, "{:1$}", inert(&outcome.file), self.width)?;
        let Ok(timings @ [.., auto]) = &outcome.timings else { return writeln!(out, "{:>13}", "failed") };
        timings.iter().try_for_each(|timing| write!(out, "{:13.2}", timing.total))?;
        writeln!(out, "{:9.2}x", auto.speedup)
    }
}

fn failures(outcomes: &[Outcome]) -> usize {
    outcomes.iter().filter(|outcome| outcome.timings.is_err()).count()
}

/// The geometric mean of one tier's figure over the programs that ran, if any did.
fn mean(outcomes: &[Outcome], tier: usize, figure: impl Fn(&Timing) -> f64) -> Option<f64> {
    let logs: Vec<_> =
        outcomes.iter().flat_map(|outcome| &outcome.timings).map(|all| figure(&all[tier]).ln()).collect();
    (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
}

pub(super) fn summary(outcomes: &[Outcome]) -> String {
    let speedup = |tier: usize| {
        Some(format!("{} {:.2}x", MODES[tier].name(), mean(outcomes, tier, |timing| timing.speedup)?))
    };
    let speedups = (1..MODES.len()).map(speedup).collect::<Option<Vec<_>>>();
    let speedups = speedups.map(|all| format!("; geometric mean speed-up over interp: {}", all.join(", ")));
    format!(
        "{}, {} failed{}",
        counted(outcomes.len() as u64, "program"),
        failures(outcomes),
        speedups.unwrap_or_default()
    )
}

fn tiers_json(timings: &[Timing]) -> Value {
    let tier = |timing: &Timing| {
        json!({
            "tier": timing.mode.name(),
            "compile_ms": timing.compile,
            "run_ms": timing.run,
            "total_ms": timing.total,
            "samples_ms": timing.totals,
            "spread_percent": timing.spread(),
            "speedup": timing.speedup,
        })
    };
    timings.iter().map(tier).collect()
}

/// One file's result has its `tiers` at the top too.
pub(super) fn to_json(outcomes: &[Outcome], runs: u16) -> Value {
    let program = |Outcome { file, args, timings }: &Outcome| match timings {
        Ok(timings) => json!({"file": file, "args": args, "tiers": tiers_json(timings)}),
        Err(Failure(_, error)) => json!({"file": file, "args": args, "error": error}),
    };
    let means = |tier: usize| {
        json!({
            "tier": MODES[tier].name(),
            "total_ms": mean(outcomes, tier, |timing| timing.total),
            "speedup": mean(outcomes, tier, |timing| timing.speedup),
        })
    };
    let mut all = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "platform": format!("{}-{}", std::env::consts::ARCH, std::env::consts::OS),
        "runs": runs,
        "programs": Value::from_iter(outcomes.iter().map(program)),
        "summary": {
            "programs": outcomes.len(),
            "failed": failures(outcomes),
            "tiers": Value::from_iter((0..MODES.len()).map(means)),
        },
    });
    if let [Outcome { timings: Ok(timings), .. }] = outcomes {
        all["tiers"] = tiers_json(timings);
    }
    all
}
