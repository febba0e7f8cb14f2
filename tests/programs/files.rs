//! Files as people save them, from a path, from standard input and through the API; and files that are written.

use std::path::Path;
use std::process::Command;

use libtest_mimic::Trial;
use tierce_vm::{Capture, Engine, Instance};

use crate::process::{assert_says, piped};
use crate::{call, tierce};

/// For each language: a program that prints and then divides by zero, its output, and the place of the trap.
const SAMPLES: [(&str, &str, &str, &str); 4] = [
    (
        "tir",
        "\n// “café”\nfn main() {\n print(\"é€\");\n /* ü */ print(1 / M[0]);\n}\n",
        "é€\n",
        ":5:18: trap",
    ),
    (
        "bril",
        "\n# “café”\n@main {\n c: char = const 'é'; z: int = const 0;\n print c; z: int = div z z;\n}\n",
        "é\n",
        ":5:11: trap",
    ),
    (
        "json",
        r#"
{"functions": [{"name": "main", "instrs": [
 {"op": "const", "dest": "c", "type": "char", "value": "é"}, {"op": "print", "args": ["c"]},
 {"op": "const", "dest": "z", "type": "int", "value": 0},
 {"op": "div", "dest": "z", "type": "int", "args": ["z", "z"]}]}]}
"#,
        "é\n",
        ":5:2: trap",
    ),
    ("tfn", "\n// “café”\nlet é = '€' in\n é\n / (é - 8364)\n", "", ":5:2: trap"),
];

fn variants(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let windows = text.replace('\n', "\r\n");
    let windows_1252 = |c| match c {
        '€' => 0x80,
        '“' => 0x93,
        '”' => 0x94,
        _ => c as u8,
    };
    vec![
        ("clean", text.into()),
        ("a byte order mark", marked.clone().into()),
        ("UTF-16", format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16, big end first", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-16 without a mark", text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-32", marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()),
        ("Windows-1252", windows.chars().map(windows_1252).collect()),
        ("CR", text.replace('\n', "\r").into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("no final newline", text.trim_end().into()),
        ("Ctrl-Z", format!("{windows}\x1a").into()),
        ("#!", format!("#!/usr/bin/env -S tierce run{text}").into()),
    ]
}

fn every_way_of_saving_gives_the_same_run() {
    let folder = tempfile::tempdir().unwrap();
    for (extension, text, output, place) in SAMPLES {
        let names =
            [format!("a.{extension}"), format!("mon été.{}", extension.to_uppercase()), "plain".into()];
        for ((variant, bytes), name) in variants(text).into_iter().zip(names.iter().cycle()) {
            std::fs::write(folder.path().join(name), &bytes).unwrap();
            let from_file = tierce().current_dir(&folder).args(["run", name]).output().unwrap();
            for (ran, name) in [(from_file, &**name), (piped(tierce().args(["run", "-"]), &bytes), "<stdin>")]
            {
                assert_says(&ran, 1, &format!("{name}{place}"));
                assert_eq!(ran.stdout, output.as_bytes(), "{variant}");
            }
            let mut instance = Instance::new(&Engine::default().compile(name, &bytes).unwrap()).unwrap();
            let captured = Capture::new(100);
            instance.set_output(captured.clone());
            let trap = instance.call("main", &[]).unwrap_err().to_string();
            assert!(trap.starts_with(&format!("{name}{place}")), "{variant}: {trap}");
            assert_eq!(captured.take(), output.as_bytes());
        }
    }
}

fn an_import_is_decoded_like_any_file() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.bril"), "from \"B.JSON\" import @main as @f; @main { call @f; }")
        .unwrap();
    for (_, bytes) in variants(SAMPLES[2].1) {
        std::fs::write(folder.path().join("B.JSON"), bytes).unwrap();
        let ran = tierce().current_dir(&folder).args(["run", "a.bril"]).output().unwrap();
        assert_says(&ran, 1, "B.JSON:5:2: trap");
    }
}

fn what_was_pasted_is_named() {
    for (source, place, cause) in [
        ("fn main() { print(“a”); }", "1:19", "U+201C is a curly quote"),
        ("fn main() { print(\"a”); }", "1:19", "U+201D is a curly quote"),
        ("fn main() { x =\u{a0}1; }", "1:16", "no-break space"),
        ("fn main() { x = 2 − 1; }", "1:19", "typographic dash"),
        ("fn main() { x = 3,14; }", "1:15", "decimal comma, write `3.14`"),
        ("fn main() { print(sqrt(2,5)); }", "1:19", "decimal comma, write `2.5`"),
        ("const X = 0,5;", "1:12", "decimal comma, write `0.5`"),
        ("@main { c: char = const ‘a’; }", "1:25", "curly quote"),
        ("@main {\u{a0}nop; }", "1:8", "no-break space"),
        ("@main { x: float = const 3,14; }", "1:27", "decimal comma"),
        ("{“functions”: []}", "1:2", "curly quote"),
        ("{\"functions\":\u{a0}[]}", "1:14", "no-break space"),
        ("{\"functions\": [{\"value\": 3,14}]}", "1:28", "decimal comma"),
        ("let c = ‘a’ in c", "1:9", "curly quote"),
        ("1 +\u{a0}2", "1:4", "no-break space"),
        ("2 * 3,14", "1:6", "decimal comma, but all numbers here are integers"),
    ] {
        let (status, _, errors) = call("check -", source);
        assert!(
            status == 2 && errors.contains(&format!("<stdin>:{place}: ")) && errors.contains(cause),
            "{errors}"
        );
    }
    assert!(!call("check -", "fn main() { g(1,2); }").2.contains("comma"));
}

fn what_is_no_program_is_named() {
    for (bytes, cause) in [
        (&b""[..], "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        (b"\x7fELF\x02\x01\x01\0\0", "binary file"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary file"),
        (b"\xff\xfef\0n", "broken UTF-16"),
        (b"// \xc3\xa9\n// \xe9\nfn main() {}", "2:4: error: this byte is not valid UTF-8"),
        (b"// \x81\nfn main() {}", "1:4: error: this byte is neither"),
        (b"fn Main() {}", "no procedure `main`\n help: did you mean `Main`?"),
        (b"@f {}", "no procedure `main`"),
        (b"func main() {}", "expected a declaration"),
    ] {
        assert_says(&piped(tierce().args(["run", "-"]), bytes), 2, cause);
    }
    for (path, cause) in
        [("tests", "tests is a folder"), ("/dev/zero", "the limit is 67108864"), ("nope", "cannot read nope")]
    {
        assert_says(&tierce().args(["run", path]).output().unwrap(), 2, cause);
    }
}

fn wrong_arguments_show_the_signature() {
    let program = "fn main(count, rate: float) { print(count, rate); }";
    for (words, cause) in
        [("run - 1", "wanted: 2, given: 1"), ("run - x 1", "no `int`"), ("run - 1 2,5", "decimal comma")]
    {
        let (status, _, errors) = call(words, program);
        assert!(
            status == 2 && errors.contains(cause) && errors.contains("main(count: int, rate: float)"),
            "{errors}"
        );
    }
    assert_eq!(call("run --fuel 1_000 --max-heap 1GiB - 1_000 2.5\r", program).1, "1000 2.5\n");
}

fn an_option_after_the_file_is_named() {
    for (words, program, option) in [
        ("run - --stats", "fn main() {}", "--stats"),
        ("run - 1 --tier opt", "fn main(n) {}", "--tier"),
        ("run - -p", "@main(n: int) {}", "-p"),
        ("run - --lazy", "let rec ones = 1 # ones in 1", "--lazy"),
        ("bench - --runs 1", "fn main() {}", "--runs"),
    ] {
        let (status, _, errors) = call(words, program);
        assert!(status == 2 && errors.contains(&format!("`{option}` must come before FILE")), "{errors}");
    }
    assert_eq!(
        call("run - --stats -inf", "fn main(s: [byte], x: float) { print(s, x); }").1,
        "--stats -inf\n"
    );
    assert!(!call("run - -inf -1", "fn main() {}").2.contains("option"));
}

fn a_full_disk_is_an_error() {
    // Only Linux has the device.
    let Ok(full) = std::fs::File::options().write(true).open("/dev/full") else { return };
    for words in [
        "run @ 5",
        "opt @",
        "opt -o /dev/full @",
        "analyze --analysis live @",
        "races @",
        "bench @ 5",
        "completions zsh",
        "--help",
    ] {
        let words = words.replace('@', "programs/collatz.tir");
        let ran = tierce().args(words.split(' ')).stdout(full.try_clone().unwrap()).output().unwrap();
        assert_says(&ran, 1, "No space left");
        assert_says(
            &ran,
            1,
            if words.contains("-o") { "write /dev/full" } else { "write to standard output" },
        );
    }
    let ran = tierce().args(["run", "programs/pi.tir", "5"]).stdout(full).output().unwrap();
    assert_says(&ran, 1, "cannot write to standard output: No space left");
}

fn a_failed_read_names_its_stream() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("echo.tir");
    std::fs::write(&path, "fn main() { print(read_byte()); }").unwrap();
    for options in [&[][..], &["--timeout", "100s"]] {
        let input = std::fs::File::open(&folder).unwrap();
        let ran = tierce().arg("run").args(options).arg(&path).stdin(input).output().unwrap();
        assert_says(&ran, 1, "cannot read standard input: ");
    }
}

fn an_output_file_is_whole_or_untouched() {
    let folder = tempfile::tempdir().unwrap();
    let (path, link) = (folder.path().join("out.tir"), folder.path().join("link.tir"));
    std::fs::write(&path, "good").unwrap();
    std::os::unix::fs::symlink(&path, &link).unwrap();
    let optimise = |limit: &str, source: &str, to: &Path| {
        let script = format!("trap '' XFSZ; ulimit -f {limit}; exec \"$0\" opt {source} -o \"$1\"");
        Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_tierce")]).arg(to).output().unwrap()
    };
    assert_says(&optimise("0", "programs/pi.tir", &path), 1, "cannot write");
    assert_says(&optimise("unlimited", "tests/cases/reject_unknown_name.tir", &path), 2, "unknown name");
    assert_says(&optimise("unlimited", "programs/pi.tir", &folder.path().join("no/out")), 1, "cannot write");
    assert_eq!(std::fs::read(&path).unwrap(), b"good");
    assert_says(&optimise("unlimited", "programs/pi.tir", &link), 0, "");
    assert_eq!(
        std::fs::read(&path).unwrap(),
        tierce().args(["opt", "programs/pi.tir"]).output().unwrap().stdout
    );
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 2);
}

pub(crate) fn trials() -> Vec<Trial> {
    crate::trials![
        every_way_of_saving_gives_the_same_run,
        an_import_is_decoded_like_any_file,
        what_was_pasted_is_named,
        what_is_no_program_is_named,
        wrong_arguments_show_the_signature,
        an_option_after_the_file_is_named,
        a_full_disk_is_an_error,
        a_failed_read_names_its_stream,
        an_output_file_is_whole_or_untouched
    ]
}
