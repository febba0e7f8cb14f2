//! What each pass is worth: the time under `--disable-pass` over the time with every pass.

use crate::program::{Program, geometric_mean, race};

/// Long enough for the code to matter more than its compilation.
const SECONDS: f64 = 0.06;
/// A ratio closer to 1 than this is noise.
const NOISE: f64 = 0.03;

fn worth(program: &Program, pass: &str, size: u64, rounds: usize) -> f64 {
    let (times, _) =
        race(&mut [program.command(&[], size), program.command(&["--disable-pass", pass], size)], rounds)
            .unwrap();
    times[1] / times[0]
}

fn verdict(ratio: f64) -> String {
    format!("{ratio:.2}{}", if ratio < 1.0 + NOISE { ", no gain" } else { "" })
}

/// Each program in `programs/passes/` is named after the pass that it shows.
pub(crate) fn print_showcases() {
    println!("| Pass | on its own program |\n|---|---|");
    for program in Program::all_in("programs/passes") {
        println!("| `{}` | {} |", program.name, verdict(worth(&program, &program.name, program.full, 5)));
    }
}

pub(crate) fn print() {
    let kernels = Program::kernels();
    let sizes: Vec<_> = kernels.iter().map(|kernel| kernel.size_taking(SECONDS, kernel.small)).collect();
    println!("| Pass | over the kernels | most |\n|---|---|---|");
    for (pass, _) in tierce_opt::passes() {
        let ratios: Vec<_> =
            kernels.iter().zip(&sizes).map(|(kernel, &size)| worth(kernel, pass, size, 2)).collect();
        // The greatest of many noisy ratios is too great, so that one is measured again.
        let best = (0..ratios.len()).max_by(|&a, &b| ratios[a].total_cmp(&ratios[b])).unwrap();
        let most = worth(&kernels[best], pass, sizes[best], 5);
        println!("| `{pass}` | {:.2} | {}: {} |", geometric_mean(&ratios), kernels[best].name, verdict(most));
    }
}
