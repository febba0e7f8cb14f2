//! Programs of several `.tir` files, and the places that the command gives for them.

use std::fs;

use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::tierce;

fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

/// The status, and all that the command writes.
fn run(folder: &TempDir, words: &str) -> (i32, String) {
    let ran = tierce().current_dir(folder).args(words.split(' ')).output().unwrap();
    (ran.status.code().unwrap(), String::from_utf8([ran.stdout, ran.stderr].concat()).unwrap())
}

fn a_file_is_imported_once_by_any_path() {
    let folder = folder_with(&[
        (
            "app/main.tir",
            r#"import "../lib/a.tir"; import "link.tir"; import "far.tir"; fn main() { print(a() + FAR); }"#,
        ),
        ("lib/a.tir", r#"import "b.tir"; import "./a.tir"; fn a() -> int { return b[1]; }"#),
        ("lib/b.tir", r#"import "../app/main.tir"; import "../lib/a.tir"; global b = [1, 2];"#),
        ("path/far.tir", "const FAR = 40;"),
    ]);
    std::os::unix::fs::symlink("../lib/b.tir", folder.path().join("app/link.tir")).unwrap();
    assert_eq!(run(&folder, "run -I path app/main.tir"), (0, "42\n".into()));
    let (status, errors) = run(&folder, "run app/main.tir");
    assert!(
        status == 2 && errors.starts_with("app/main.tir:1:50: error: cannot import `app/far.tir`"),
        "{errors}"
    );
}

fn what_cannot_be_imported_is_named() {
    let folder = folder_with(&[("folder.tir/a", ""), ("binary.tir", "\x01\0\0\x02\0")]);
    for (name, cause) in [("folder.tir", "not a regular file"), ("binary.tir", "binary file")] {
        fs::write(folder.path().join("main.tir"), format!("import \"{name}\";")).unwrap();
        let (status, errors) = run(&folder, "check main.tir");
        assert!(status == 2 && errors.starts_with("main.tir:1:8: ") && errors.contains(cause), "{errors}");
    }
}

fn traps_and_warnings_name_the_file_of_their_line() {
    let folder = folder_with(&[
        (
            "main.tir",
            "import \"lib.tir\";\nfn main() {\n#line 12 \"game.lox\"\nif (M[0]);\nprint(half(0)); }",
        ),
        ("lib.tir", "\nfn half(n) -> int { return 2 / n; }"),
        ("game.lox", &"private\n".repeat(20)),
    ]);
    for command in ["run --tier interp", "run --tier opt", "report -o page.html"] {
        let (status, errors) = run(&folder, &format!("{command} main.tir"));
        let places = ["game.lox:12:10: warning", "lib.tir:2:30", "game.lox:13:7"];
        assert!(status == 1 && places.iter().all(|place| errors.contains(place)), "{errors}");
        assert!(!errors.contains("private"), "{errors}");
    }
    let page = fs::read_to_string(folder.path().join("page.html")).unwrap();
    // Only the page quotes the file, which lies in the program's folder.
    assert!(page.contains("<h3>lib.tir</h3>") && page.contains("private"));
    for command in ["check", "opt --remarks", "races", "analyze --analysis live"] {
        let (status, text) = run(&folder, &format!("{command} main.tir"));
        assert!(status == 0 && !text.contains("private"), "{command}: {text}");
    }
}

pub(crate) fn trials() -> Vec<Trial> {
    crate::trials![
        a_file_is_imported_once_by_any_path,
        what_cannot_be_imported_is_named,
        traps_and_warnings_name_the_file_of_their_line
    ]
}
