//! What embedding Tierce costs. `cargo run --release [-- SECTION...]` prints each section's table.

mod calls;
mod engines;
mod limits;
mod memory;

use std::time::Instant;

const SECTIONS: [(&str, fn()); 8] = [
    ("calls", calls::crossings),
    ("start", calls::first_result),
    ("instances", memory::instances),
    ("garbage", memory::garbage),
    ("modules", memory::modules),
    ("overhead", limits::overhead),
    ("latency", limits::latency),
    ("slices", limits::slices),
];

/// Each contestant's time in each round, in seconds. They take turns, so that noise hits all alike.
fn race(rounds: usize, contestants: &mut [impl FnMut()]) -> Vec<Vec<f64>> {
    let mut times = vec![Vec::new(); contestants.len()];
    for _ in 0..rounds {
        for (run, times) in contestants.iter_mut().zip(&mut times) {
            let start = Instant::now();
            run();
            times.push(start.elapsed().as_secs_f64());
        }
    }
    times
}

fn median(samples: &[f64]) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

fn main() {
    let names: Vec<_> = std::env::args().skip(1).collect();
    if let [name] = &names[..] {
        let Some((_, section)) = SECTIONS.iter().find(|(known, _)| known == name) else {
            eprintln!("the sections are: {}", SECTIONS.map(|(name, _)| name).join(", "));
            std::process::exit(2);
        };
        println!("\n## {name}");
        return section();
    }
    // Each gets a process of its own, so that it sees only its own memory.
    let all = SECTIONS.map(|(name, _)| name.to_owned());
    for name in if names.is_empty() { &all[..] } else { &names } {
        assert!(
            std::process::Command::new(std::env::current_exe().unwrap())
                .arg(name)
                .status()
                .unwrap()
                .success()
        );
    }
}
