//! The names in printed text.

use super::read;
use crate::{eval, print};

/// The text, which has been seen to print what the source does, and to draw no warning.
fn printed(source: &str) -> String {
    let program = read(source).unwrap();
    let text = print::program(&program);
    let again = read(&text).unwrap_or_else(|errors| panic!("{errors}\n{text}"));
    assert!(again.warnings.is_empty(), "{text}");
    let [before, after] =
        [program, again].map(|program| eval::run(&program, program.main().unwrap(), &[], &[]));
    assert_eq!((before.output, before.result), (after.output, after.result), "{text}");
    text
}

#[test]
fn the_users_names_stay() {
    let text = printed(
        "struct V { len: int } global total = 1; fn log(n) { print(n); } fn count() -> int { return 2; }
        fn main() {
            print(M[0] * 2 + M[1] * 3); t = 4; t_2 = 5; max = 6; été = 7; lock = 8; count = 9; total: int = 10;
            v = new V { len: 11 }; len = v.len; log(t + t_2 + max + été + lock + count + total + len);
        }",
    );
    for line in
        ["t = 4", "t_2 = 5", "max = 6", "été = 7", "lock = 8", "count = 9", "total = 10", "len = v.len"]
    {
        assert!(text.contains(&format!("    {line};")), "{line}: {text}");
    }
    assert!(text.contains("fn log(n: int)"), "{text}");
}

#[test]
fn a_name_gives_way_where_it_would_hide_what_the_text_needs() {
    let text = printed(
        "struct S {} global INF = 2.0;
        fn main() { NAN = 1.0; S = 0; top: S++; if (S < 2) goto top; print(NAN, 0.0 / 0.0, INF, 1.0 / 0.0, S); }",
    );
    assert!(["NAN_2 = 1.0", "global INF_2", "S_2 = 0"].iter().all(|part| text.contains(part)), "{text}");
}
