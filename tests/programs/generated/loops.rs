//! Runs seeded random loops, with bounds and strides at the edges of the integers, in every tier.

use std::fmt::Write;

use libtest_mimic::Failed;
use tierce_generator::Random;
use tierce_vm::{Config, Engine, Instance, Tier, Value};

const STATEMENTS: &[&str] = &[
    "s += a[i - lo];",
    "a[(i - lo) * d + 1] = s + i;",
    "s += a[30 - i] * a[d];",
    "M[i + d] = s + 1;",
    "s += M[d] + M[i << 1];",
    "if (i & 1) s += a[i - 1];",
    "if (s & 1) x = d * 3;",
    "s += x; x = i;",
    "s += a[x]; x += 2;",
    "s += 100 / d;",
    "if (i == 7) free(a);",
    "if (i == 5) a = null;",
    "if (s > 300) break;",
    "if (i == 3) continue;",
    "s += len(a);",
    "hi--;",
    "M[3] += s;",
    "for (j = 0; j < 9; j++) s += a[j + x] + i * d;",
];
const STEPS: &[(&str, &str)] =
    &[("<", "1"), ("<=", "1"), ("<", "3"), ("<=", "d"), (">", "-1"), (">=", "-2"), ("!=", "1"), ("!=", "-1")];

const STARTS: &[i64] = &[0, 0, 0, 1, 20, -1, i64::MAX - 30, i64::MIN + 30, i64::MIN];
const FACTORS: &[i64] = &[0, 1, 1, 2, -1, 1 << 62, i64::MIN];

/// Whether the loop's own test ends it soon.
fn ends(cmp: &str, mut i: i64, hi: i64, by: i64) -> bool {
    (0..99).any(|_| {
        let goes_on = match cmp {
            "<" => i < hi,
            "<=" => i <= hi,
            ">" => i > hi,
            ">=" => i >= hi,
            _ => i != hi,
        };
        i = i.wrapping_add(by);
        !goes_on
    })
}

/// Each call's result or trap.
fn outcomes(source: &str, config: Config, calls: &[[i64; 3]]) -> Result<Vec<String>, Failed> {
    let module = Engine::new(config).compile("loop.tir", source)?;
    let call = |args: &[i64; 3]| {
        let mut instance = Instance::new(&module)?;
        Ok(format!("{args:?}: {:?}", instance.call("f", &args.map(Value::Int))))
    };
    calls.iter().map(call).collect()
}

pub(super) fn agree_in_every_tier() -> Result<(), Failed> {
    let mut random = Random::new(42);
    for _ in 0..400 {
        let body: Vec<_> = (0..=random.below(3)).map(|_| random.pick(STATEMENTS)).collect();
        let (cmp, step) = random.pick(STEPS);
        // A loop that might go on for ever gets a fuse: an index that grows until it traps.
        let fused = body.contains(&"hi--;") || random.below(4) == 0;
        let calls: Vec<_> = (0..30)
            .filter_map(|_| {
                let (lo, d) = (random.pick(STARTS), random.pick(FACTORS));
                let hi = lo.wrapping_add(random.below(73) as i64 - 31);
                (fused || ends(cmp, lo, hi, step.parse().unwrap_or(d))).then_some([lo, hi, d])
            })
            .collect();
        let mut source = "fn f(lo, hi, d) -> int { a = new(40); s = 0; x = 0; n = 0;\n".to_owned();
        source += "for (k = 0; k < 40; k++) a[k] = k;\n";
        let fuse = if fused { "s += a[n]; n++;" } else { "" };
        writeln!(source, "for (i = lo; i {cmp} hi; i += {step}) {{ {fuse}\n{} }}", body.join("\n"))?;
        source += "return s + 31 * i + 961 * x + M[3] + a[3]; }";

        let run = |tier: Option<Tier>, hot: Option<u32>| {
            outcomes(&source, Config::new().tier(tier).hot(hot), &calls)
        };
        let expected = run(Some(Tier::Interpreter), None)?;
        for (tier, hot) in [(Some(Tier::Optimised), None), (None, Some(45))] {
            for (expected, got) in expected.iter().zip(run(tier, hot)?) {
                assert_eq!(*expected, got, "{tier:?}\n{source}");
            }
        }
    }
    Ok(())
}
