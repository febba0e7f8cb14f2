//! `tierce report`, by the text of its page. `tests/browser` looks at it in a browser.

use std::process::{Command, Stdio};

use libtest_mimic::Trial;

use crate::command::NEST;
use crate::process::assert_says;
use crate::{call, tierce};

/// Line 4 takes nearly all the time.
const DIVIDER: &str = "fn mix(n) -> int {
    x = 1;
    for (i = 0; i < n; i++) {
        x = (x + 987654321987) / (i + 3) % (i + 5) * 77777 / (i + 7) % (i + 9) / (i + 1) % (i + 2) / (i + 4) % (i + 6);
    }
    return x;
}
fn main(n) {
    for (round = 0; round < 100; round++) last = mix(n + round);
    print(last >= 0);
}";

fn page(words: &str, program: &str) -> String {
    let (status, page, errors) = call(&format!("report -o - {words}"), program);
    assert_eq!(status, 0, "{errors}");
    page
}

/// What lies between the first `start` and the next `end`.
fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let rest = text.split_once(start).unwrap_or_else(|| panic!("there is no {start:?} in {text}")).1;
    rest.split_once(end).unwrap().0
}

/// The line that leads the table of the hottest.
fn hottest(page: &str) -> &str {
    between(between(page, "class=\"hottest\"", "</tr>"), ">line ", "<")
}

fn the_samples_find_the_hot_line_in_every_tier() {
    for (tier, ink) in [("interp", "interpreter"), ("baseline", "baseline code"), ("opt", "optimised code")] {
        let page = page(&format!("--tier {tier} - 100000"), DIVIDER);
        assert_eq!(hottest(&page), "4", "{tier}");
        assert!(
            between(&page, "class=\"procedures\"", "</table>").contains(&format!("title=\"{ink}: ")),
            "{tier}"
        );
    }
}

fn the_samples_follow_forked_threads() {
    let program = DIVIDER.replace(
        "for (round = 0; round < 100; round++) last = mix(n + round);",
        "fork mix(n); fork mix(n); join; last = 0;",
    );
    assert_eq!(hottest(&page("- 5000000", &program)), "4");
}

fn a_collection_counts_for_its_allocation() {
    let program = "struct Node { next: Node }\nglobal list: Node;\nfn main(n) { for (i = 0; i < n; i++)\nlist = new Node { next: list };\n}";
    for tier in ["interp", "opt"] {
        let page = page(&format!("--gc-stress --tier {tier} - 6000"), program);
        assert!(page.contains(">6,000 collections<"), "{tier}");
        assert!(between(&page, "class=\"procedures\"", "</table>").contains("title=\"collector: "), "{tier}");
        assert_eq!(hottest(&page), "4", "{tier}");
    }
}

fn waiting_for_input_is_not_sampled() {
    let file = tempfile::Builder::new().suffix(".tir").tempfile().unwrap();
    std::fs::write(&file, "fn main() { print(read_byte()); }").unwrap();
    let mut sleeper = Command::new("sleep").arg("0.5").stdout(Stdio::piped()).spawn().unwrap();
    let ran = tierce()
        .args(["report", "-o", "-"])
        .arg(file.path())
        .stdin(sleeper.stdout.take().unwrap())
        .output()
        .unwrap();
    sleeper.wait().unwrap();
    assert!(String::from_utf8_lossy(&ran.stdout).contains("too short for its samples"));
}

fn a_line_has_its_count() {
    let page = page("- 3", DIVIDER.replace("round < 100", "round < 2").as_str());
    assert!(between(&page, "id=\"line-0-4\"", "</div>").contains("<span>7</span>"));
    assert!(page.contains("No code was compiled for it alone."));
}

fn a_line_directive_moves_the_counts_and_the_trap() {
    for (directive, name) in [("#line 700 \"game.lox\"", "game.lox"), ("#line 700", "&lt;stdin&gt;")] {
        let program =
            format!("fn main() {{\n{directive}\nfor (i = 0; i < 7; i++)\nM[0] += i;\nM[0] /= M[1]; }}");
        let (status, page, _) = call("report -o - -", &program);
        let listing = page.rsplit_once(&format!("<h3>{name}</h3>")).unwrap().1;
        assert!(status == 1 && listing.contains("<span>7</span><span>701</span>"), "{listing}");
        assert!(between(listing, "<span>702</span>", "</p>").contains("division by zero"), "{listing}");
    }
}

fn the_page_tells_of_each_step_of_a_compilation() {
    let page = page("--hot 3 - 20", NEST);
    assert!(page.contains("main: on-stack replacement at line 1 moves 1 running frame from interp to opt"));
    let version = between(&page, "<details class=\"version\" open>", "</section>");
    assert!(
        version.contains("optimised code for the loop at line 1 (OSR)")
            && version.contains("class=\"graph\"")
    );
    let diff = between(version, "<code>loop-invert</code>", "</details>");
    assert!(diff.contains("<ins>+ ") && diff.contains("<del>- "), "{diff}");
    assert!(version.contains(if cfg!(target_arch = "x86_64") {
        "<code>push rbp<"
    } else {
        "<code>stp x29, x30"
    }));
    assert!(between(&page, "class=\"listing source\"", "</section>").contains("loop-invert</b>"));
}

fn recording_changes_no_code() {
    let (page, (_, _, stats)) = (page("--hot 3 - 20", DIVIDER), call("run --stats --hot 3 - 20", DIVIDER));
    let sizes = |text: &str| -> Vec<u32> {
        let parts: Vec<_> = text.split(" bytes").collect();
        parts[..parts.len() - 1]
            .iter()
            .map(|part| part.rsplit(' ').next().unwrap().replace(',', "").parse().unwrap())
            .collect()
    };
    assert!(sizes(&stats).len() > 2, "{stats}");
    assert_eq!(sizes(between(&page, "id=\"events\"", "</details>")), sizes(&stats));
}

fn a_limit_leaves_a_page() {
    let (status, page, errors) =
        call("report -o - --bench --fuel 1000 -", "fn main() {\nprint(7);\nwhile (1) {} }");
    assert!(status == 1 && errors.contains("out of fuel"), "{errors}");
    assert!(between(&page, "id=\"failure\"", "</div>").contains("href=\"#line-0-3\""));
    assert!(page.contains("The tiers were not compared.") && page.contains(">\n7\n</pre>"));
}

fn a_long_output_keeps_its_ends() {
    let page = page("-", "fn main() { for (i = 0; i < 100000; i++) print(i); }");
    assert!(page.contains("\n0\n1\n") && page.contains("\n99999\n") && !page.contains("\n50000\n"));
    assert!(page.contains("556,122 bytes are left out"));
}

fn bench_gives_each_tier_the_input() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("reads.tir");
    std::fs::write(&program, "fn main() { assert(read_byte() == 'x'); }").unwrap();
    let page = page(&format!("--bench --runs 1 {}", program.display()), "x");
    let table = between(between(&page, "id=\"tiers\"", "</section>"), "<table>", "</table>");
    assert_eq!(table.matches("×</td>").count(), 4);
}

fn a_cold_procedure_is_shown_on_request() {
    let program = "fn idle() { print(123456); }\nfn main() {}";
    assert!(
        !page("-", program).contains(">print(123456);</text>")
            && page("--fn idle -", program).contains(">print(123456);</text>")
    );
    let (status, _, errors) = call("report -o - --fn idel -", program);
    assert!(status == 2 && errors.contains("`idle`"), "{errors}");
}

fn a_page_with_no_place_is_refused_before_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let program = "fn main() { print(1); }";
    std::fs::write(folder.path().join("a.tir"), program).unwrap();
    for (page, cause) in
        [("./a.tir", "would replace the program"), ("none/a.html", "no folder none"), (".", "is a folder")]
    {
        let ran = tierce().current_dir(&folder).args(["report", "-o", page, "a.tir"]).output().unwrap();
        assert!(
            !ran.status.success()
                && ran.stdout.is_empty()
                && String::from_utf8_lossy(&ran.stderr).contains(cause),
            "{ran:?}"
        );
    }
    assert_eq!(std::fs::read_to_string(folder.path().join("a.tir")).unwrap(), program);
}

fn code_is_shown_where_a_line_directive_puts_it() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    std::fs::create_dir(folder.path().join("game")).unwrap();
    write("outside.lox", "private words");
    write("game/.hidden", "private words");
    write("game/game.lox", "// a game\nrepeat 7 times\n");
    write("game/lib.tir", "fn ratio(n) -> int {\n#line 4000000 \"game.lox\"\nreturn 1 / n; }");
    write(
        "game/main.tir",
        "import \"lib.tir\";\nfn main() {\n#line 2 \"game.lox\"\nfor (i = 0; i < 7; i++) s += i;
#line 1 \"../outside.lox\"\nprint(s);\n#line 1 \".hidden\"\nprint(ratio(0)); }",
    );
    let report =
        |page| tierce().current_dir(&folder).args(["report", "-o", page, "game/main.tir"]).output().unwrap();
    let ran = report("-");
    assert_says(&ran, 1, "game.lox:4000000:10: trap: division by zero");
    let page = String::from_utf8(ran.stdout).unwrap();
    assert!(
        between(&page, "class=\"hottest\"", "</tr>")
            .contains(">game.lox:2</a></td><td><code>repeat 7 times<")
    );
    let anchor = between(between(&page, "id=\"failure\"", "</div>"), "href=\"#", "\"");
    assert!(between(&page, &format!("id=\"{anchor}\""), "</p>").contains("division by zero"), "{anchor}");
    assert!(page.contains("<span>4000000</span>") && !page.contains("private words"));
    assert_says(&report("game/game.lox"), 2, "would replace");
}

fn the_page_copes_with_narrow_numbers_results_and_exceptions() {
    let program = r#"
        struct Oops { code: i32 }
        global table: [f32] = [0.5, 1.5];
        fn split(n: i32) -> (i32, f32) { if (n % 7 == 6) throw new Oops { code: n }; return rotl(n, 3), table[int(n) & 1]; }
        fn main(n: i32) -> (int, f32) {
            bytes = new<byte>(8);
            for (i: i32 = 0; i < n; i++) {
                try { a, x = split(i); store_i32(bytes, 1, a); total = x; } catch (e) { caught += e is Oops; }
            }
            return caught + [1, 2][load_u16(bytes, 6)], total;
        }"#;
    for tier in ["--hot 5", "--tier interp", "--tier baseline", "--tier opt"] {
        let page = page(&format!("{tier} --fn split --fn main - 100"), program);
        assert!(between(&page, "<pre class=\"output", "</pre>").ends_with("15 1.5\n"), "{tier}");
        assert!(between(&page, "id=\"code\"", "id=\"output\"").contains("throw "), "{tier}");
    }
    let (status, page, _) = call("report -o - -", r#"fn main() { throw "<b>"; }"#);
    assert!(status == 1 && page.contains("The run ended in a trap: uncaught exception (&lt;b&gt;)"));
}

pub(crate) fn trials() -> Vec<Trial> {
    crate::trials![
        the_samples_find_the_hot_line_in_every_tier,
        the_samples_follow_forked_threads,
        a_collection_counts_for_its_allocation,
        waiting_for_input_is_not_sampled,
        a_line_has_its_count,
        a_line_directive_moves_the_counts_and_the_trap,
        the_page_tells_of_each_step_of_a_compilation,
        recording_changes_no_code,
        a_limit_leaves_a_page,
        code_is_shown_where_a_line_directive_puts_it,
        the_page_copes_with_narrow_numbers_results_and_exceptions,
        a_long_output_keeps_its_ends,
        bench_gives_each_tier_the_input,
        a_cold_procedure_is_shown_on_request,
        a_page_with_no_place_is_refused_before_the_run
    ]
}
