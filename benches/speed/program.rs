//! Programs with one size argument, and how long whole processes take on them.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

pub(crate) struct Program {
    path: PathBuf,
    pub(crate) name: String,
    pub(crate) full: u64,
    pub(crate) small: u64,
}

impl Program {
    pub(crate) fn all_in(folder: &str) -> Vec<Self> {
        let mut paths: Vec<_> =
            std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "tir"));
        paths.sort();
        paths.iter().map(|path| Self::read(path)).collect()
    }

    pub(crate) fn kernels() -> Vec<Self> {
        Self::all_in("programs/kernels")
    }

    fn read(path: &Path) -> Self {
        let text = std::fs::read_to_string(path).unwrap();
        let header =
            |key| text.lines().find_map(|line| line.strip_prefix(key)).unwrap().trim().parse().unwrap();
        let name = path.file_stem().unwrap().to_string_lossy().into();
        Self { path: path.into(), name, full: header("// args:"), small: header("// small:") }
    }

    pub(crate) fn sibling(&self, extension: &str) -> String {
        self.path.with_extension(extension).display().to_string()
    }

    pub(crate) fn command(&self, flags: &[&str], size: u64) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tierce"));
        command.arg("run").args(flags).arg(&self.path).arg(size.to_string());
        command
    }

    /// The least size from `from` on that takes this many seconds or more, or the full size.
    pub(crate) fn size_taking(&self, seconds: f64, from: u64) -> u64 {
        let time =
            |size| race(&mut [self.command(&[], size)], if seconds < 0.01 { 2 } else { 1 }).unwrap().0[0];
        let (mut size, mut stride, mut before) = (from.min(self.full), 1, 0.0);
        loop {
            let now = time(size);
            if now >= seconds || size == self.full {
                return size;
            }
            // The time may grow with the size in any way, so the stride follows what it does.
            stride = if now > 1.6 * before && before > 0.0 {
                stride
            } else {
                (2 * stride).min(size.div_ceil(3).max(1))
            };
            (size, before) = ((size + stride).min(self.full), now);
        }
    }
}

/// Runs the commands in turn. Gives each one's median time in seconds, and the output that all must agree on;
/// `None` if one is not installed.
pub(crate) fn race(commands: &mut [Command], rounds: usize) -> Option<(Vec<f64>, Vec<u8>)> {
    let (mut times, mut output) = (vec![Vec::new(); commands.len()], None);
    for _ in 0..rounds {
        for (command, times) in commands.iter_mut().zip(&mut times) {
            let start = Instant::now();
            let ran = command.output().ok()?;
            times.push(start.elapsed().as_secs_f64());
            assert!(
                ran.status.success() && *output.get_or_insert_with(|| ran.stdout.clone()) == ran.stdout,
                "wrong result from {command:?}"
            );
        }
    }
    times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    Some((times.iter().map(|times| times[(rounds - 1) / 2]).collect(), output?))
}

pub(crate) fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}
