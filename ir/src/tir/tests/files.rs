//! `#line`, and imports of files that the host supplies.

use super::read;
use crate::{Diagnostics, Program, ReadOptions, SourceFile, eval};

fn read_with(source: &str, files: &[(&str, &str)]) -> Result<Program, Diagnostics> {
    let files = files.iter().map(|&(name, text)| SourceFile::new(name, text)).collect();
    crate::read("app/main.tir", source.as_bytes(), &ReadOptions { files, ..Default::default() })
}

#[test]
fn a_supplied_file_is_read_once_however_it_is_spelled() {
    let files = [
        ("host.tir", "import \"lib/a.tir\"; struct S { n: int } const K = L + 1;"),
        ("lib/a.tir", "import\n\"./b.tir\"; import \"../host.tir\"; import \"../app/main.tir\";"),
        (
            "lib/b.tir",
            "\u{feff}import /* a cycle */ \"a.tir\";\r\nfn get(s: S) -> i32 { t: S = s; return i32(t.n); }",
        ),
        ("b.tir", "not this one"),
    ];
    let main = "import \"host.tir\"; import \"../lib/x/../b.tir\"; const L = 1;
        fn main() { s: S = new S { n: K }; print(0xffffffff + get(s)); }";
    let program = read_with(main, &files).unwrap();
    assert_eq!(eval::run(&program, program.main().unwrap(), &[], &[]).output, b"1\n");
    assert_eq!(program.files.len(), 4);
}

#[test]
fn an_error_is_shown_in_its_own_file() {
    for (library, expected) in [
        ("\nfn f() { x = y; }", "lib.tir:2:14: error: unknown name `y`\n 2 | fn f() { x = y; }"),
        ("fn f() {", "lib.tir:1:8: error: unclosed `{`"),
        ("fn f() { @ }", "lib.tir:1:10: error: unexpected character"),
        ("fn main() {}", "help: the other is at app/main.tir:2"),
        ("import \"x.tir\";", "lib.tir:1:8: error: cannot import `x.tir`: the host does not allow it"),
        ("import \"x.tir\";", "help: the host supplies `lib.tir`"),
        ("import \"x.bril\";", "another language"),
        ("import \"\";", "a file's name must have"),
        ("import \"lib.tir\" fn f() {}", "lib.tir:1:18: error: expected `;`"),
        ("#line 9 \"l.lox\"\nimport \"x.tir\";", "l.lox:9:8: error: cannot import"),
    ] {
        let error = read_with("import \"lib.tir\";\nfn main() {}", &[("lib.tir", library)]).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn the_file_system_is_closed_by_default() {
    let error =
        read(&format!("import {:?};", concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"))).unwrap_err();
    assert_eq!(error.errors()[0].message, "imports are not allowed here");
}

#[test]
fn a_directive_moves_the_lines_after_it() {
    for (before, expected) in [
        ("#line 12 \"game.lox\"", "game.lox:12:1: error: unknown name `y`"),
        (" \t#line 12 \"game.lox\" // why\n\n/*\n*/", "game.lox:15:1: error: unknown name `y`"),
        ("#line 12 \"game.lox\"\n#line 2147483647", "game.lox:2147483647:1: error: unknown name `y`"),
        // Line 1 of the text is not the line that is meant.
        ("#line 1", "a.tir:1:1: error: unknown name `y`"),
        (
            "#line 7 \"game.lox\"\n#line 4 \"a.tir\"",
            "a.tir:4:1: error: unknown name `y`\n 4 | y(); }\n   | ^",
        ),
        ("/*\n#line 12\n*/", "a.tir:5:1: error: unknown name `y`\n 5 | y(); }\n   | ^"),
    ] {
        assert_eq!(read(&format!("fn f() {{\n{before}\ny(); }}")).unwrap_err().to_string(), expected);
    }
}

#[test]
fn a_directive_shows_only_the_text_that_the_host_supplies() {
    let source = "#line 2 \"game.lox\"\nfn f() { y(); }";
    let error = read_with(source, &[("game.lox", "one\ntwo")]).unwrap_err().to_string();
    assert!(error.contains(" 2 | two"), "{error}");
    let source = format!("#line 1 {:?}\nfn f() {{}}", concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"));
    let program =
        crate::read("a.tir", source.as_bytes(), &ReadOptions { imports: true, ..Default::default() });
    assert_eq!(program.unwrap().files.last().unwrap().1.text, "");
}

#[test]
fn a_malformed_directive_is_rejected() {
    for (line, column, cause) in [
        ("#line", 1, "needs a number from 1 to 2147483647"),
        ("#line 0", 7, "needs a number"),
        ("#line -1", 7, "needs a number"),
        ("#line 2147483648", 7, "needs a number"),
        ("#line \"a\"", 7, "needs a number"),
        ("#line 1 a.lox", 9, "in double quotes"),
        ("#line 1 \"a", 9, "in double quotes"),
        ("#line 1 \"a\" 2", 13, "nothing after"),
        ("#line 1 \"\\x1b[2J\"", 9, "without control characters"),
        ("lock l; #line 1", 9, "a line of its own"),
        ("#lines 1", 1, "unexpected character '#'"),
    ] {
        let errors = read(&format!("{line}\nfn f() {{}}")).unwrap_err();
        let error = &errors.errors()[0];
        assert!(
            error.message.contains(cause) && (error.loc.line, error.loc.column) == (1, column),
            "{errors}"
        );
    }
}

#[test]
fn text_without_an_extension_may_start_with_either() {
    for start in ["import \"lib.tir\";", "#line 3 \"a.lox\"\nconst K = 1;"] {
        assert_eq!(SourceFile::new("-", start).language(), crate::Language::Tir);
    }
    assert_eq!(SourceFile::new("-", "#line up\n@main {}").language(), crate::Language::Bril);
}
