//! Bril's JSON form, and `--profile`. The `.prof` files among the cases hold the count in every tier.

use libtest_mimic::Trial;
use tierce_ir::ReadOptions;
use tierce_vm::{Capture, Config, Engine, Instance, Tier, Value};

use crate::{call, tierce};

const EVERY_KIND: &str = "tests/cases/bril/every_kind";

fn json_does_what_its_text_does() {
    let ran = tierce().args(["run", "-p", &format!("{EVERY_KIND}.json"), "6"]).output().unwrap();
    let expected = ["out", "prof"].map(|kind| std::fs::read(format!("{EVERY_KIND}.{kind}")).unwrap());
    assert_eq!([ran.stdout, ran.stderr], expected);
}

fn no_pass_changes_the_profile() {
    let mut options = ReadOptions::default();
    options.count_instructions = true;
    let source = std::fs::read(format!("{EVERY_KIND}.bril")).unwrap();
    let program = tierce_ir::read("a.bril", &source, &options).unwrap();
    for (name, _) in tierce_opt::passes() {
        let all = tierce_opt::Options::default;
        for passes in [all().only(&[name]), all().without(&[name])] {
            let engine = Engine::new(Config::new().tier(Tier::Optimised).optimizer(passes.unwrap()));
            let mut instance = Instance::new(&engine.load(program.clone()).unwrap()).unwrap();
            instance.set_output(Capture::new(1000));
            instance.call("main", &[Value::Int(6)]).unwrap();
            assert_eq!(instance.global::<i64>(ReadOptions::COUNTER).unwrap(), 198, "{name}");
        }
    }
}

fn the_profile_is_of_a_whole_run_of_bril() {
    assert_eq!(call("run --profile -", "@main {}"), (0, String::new(), "total_dyn_inst: 0\n".into()));
    let trapping = "@bril_executed { z: int = const 0; z: int = div z z; } @main { call @bril_executed; }";
    assert_eq!(call("run --profile -", trapping), call("run -", trapping));
    for other in ["fn main() {}", "1 + 2"] {
        let (status, output, errors) = call("run --profile -", other);
        assert!(status == 2 && output.is_empty() && errors.contains("<stdin> is not Bril"), "{errors}");
    }
}

fn without_the_profile_nothing_is_counted() {
    assert!(!call("opt --passes none -", "@main { nop; }").1.contains("global"));
}

pub(crate) fn trials() -> Vec<Trial> {
    crate::trials![
        json_does_what_its_text_does,
        no_pass_changes_the_profile,
        the_profile_is_of_a_whole_run_of_bril,
        without_the_profile_nothing_is_counted
    ]
}
