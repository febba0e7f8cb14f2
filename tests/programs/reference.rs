//! Holds the reference evaluator to a case's expectations, and the optimiser to the reference evaluator.

use libtest_mimic::Failed;
use tierce_ir::eval::{self, Stop};
use tierce_ir::{Program, Type};
use tierce_opt::{Optimizer, Options};

use crate::cases::Case;

/// The evaluator is slow, so the longer cases get this in place of their large argument.
const LARGEST_ARGUMENT: i64 = 3000;

pub(crate) fn test(case: &Case) -> Result<(), Failed> {
    let Ok(program) = tierce_ir::read("case.tir", case.text.as_bytes(), &Default::default()) else {
        return if case.header("exit") == Some("2") { Ok(()) } else { Err("the program is rejected".into()) };
    };
    let main = program.function_named("main").unwrap();
    let signature = program.types.signature(program.functions[main].sig);
    let words = case.header("args").unwrap_or_default().split_whitespace();
    let mut is_whole = signature.result.is_none();
    let args = words.zip(&signature.params).map(|(word, &ty)| match ty {
        Type::Int => {
            let value: i64 = word.parse().unwrap();
            let is_long = value > LARGEST_ARGUMENT && case.header("trap").is_none();
            is_whole &= !is_long;
            (if is_long { LARGEST_ARGUMENT } else { value }) as u64
        }
        Type::Float => word.parse::<f64>().unwrap().to_bits(),
        // The evaluator takes numbers only; a `null` must still behave alike in both forms.
        _ => {
            is_whole = false;
            0
        }
    });
    let args: Vec<_> = args.collect();
    let run = |program: &Program| eval::run(program, main, &args, &[]);
    let plain = run(&program);
    if is_whole {
        assert_eq!(plain.output, std::fs::read(case.path.with_extension("out")).unwrap_or_default());
        match (&plain.result, case.header("trap")) {
            (Ok(_), None) => {}
            (Err(Stop::Trap(kind)), Some(expected)) if expected.starts_with(&kind.to_string()) => {}
            (result, expected) => return Err(format!("{result:?}, expected {expected:?}").into()),
        }
    }
    // The pipeline runs a pass only where it pays, so a case may also name passes to run by themselves.
    let named = case.header("passes").map(|names| Options::default().only(&Vec::from_iter(names.split(','))));
    for options in [Options::default()].into_iter().chain(named.transpose()?) {
        let optimised = run(&Optimizer::new(program.clone().into(), options).optimize_program());
        assert_eq!((&optimised.output, &optimised.result), (&plain.output, &plain.result));
        assert!(optimised.stack == plain.stack || case.header("trap") == Some("stack overflow"));
    }
    Ok(())
}
