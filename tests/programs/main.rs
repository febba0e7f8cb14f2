//! The tests that need the command, or all the crates at once. They are one binary, as each takes long to link.

mod bench;
mod bril;
mod cases;
mod command;
mod completions;
mod files;
mod folders;
mod fuzz;
mod generated;
mod grammars;
mod imports;
mod inspection;
mod layers;
mod limits;
mod manual;
mod modules;
mod operators;
mod process;
mod reference;
mod report;
mod scripts;
mod sizes;
mod terminal;

use libtest_mimic::Arguments;

use process::{call, tierce};

/// A trial for each of these functions, which fail by a panic.
macro_rules! trials {
    ($($test:ident),*) => { vec![$(Trial::test(stringify!($test), || { $test(); Ok(()) })),*] };
}
pub(crate) use trials;

fn main() {
    let mut trials = command::trials();
    trials.extend(limits::trials());
    trials.extend(bench::trials());
    trials.extend(report::trials());
    trials.extend(inspection::trials());
    trials.extend(files::trials());
    trials.extend(imports::trials());
    trials.extend(bril::trials());
    trials.extend(modules::trials());
    trials.extend(terminal::trials());
    trials.extend(completions::trials());
    trials.extend(grammars::trials());
    trials.extend(layers::trials());
    trials.extend(manual::trials());
    trials.extend(sizes::trials());
    trials.extend(fuzz::trials());
    trials.extend(generated::trials());
    trials.extend(cases::trials());
    trials.extend(scripts::trials());
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
