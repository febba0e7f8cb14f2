//! The top-level modules of a crate import one another in one direction only.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use libtest_mimic::Trial;

use crate::folders;

type Imports = BTreeMap<String, BTreeSet<String>>;

/// A file's words and punctuation, without its comments and the tests at its end.
fn tokens(source: &str) -> Vec<&str> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    for mut rest in code.lines().filter_map(|line| line.split("//").next()) {
        while let Some(first) = rest.chars().next() {
            let length = if is_word(first) {
                rest.find(|c| !is_word(c)).unwrap_or(rest.len())
            } else {
                first.len_utf8()
            };
            tokens.extend(Some(&rest[..length]).filter(|token| *token != ":" && !token.trim().is_empty()));
            rest = &rest[length..];
        }
    }
    tokens
}

/// The first name of each path in the tree that starts here: `a::b` has one, and `{a::b, c}` has two.
fn first_names<'t>(tree: &[&'t str]) -> Vec<&'t str> {
    let (mut names, mut depth) = (Vec::new(), 0);
    for pair in tree.windows(2) {
        depth += i32::from(pair[0] == "{") - i32::from(pair[0] == "}");
        if depth == 0 {
            break;
        }
        names.extend((depth == 1 && ["{", ","].contains(&pair[0])).then_some(pair[1]));
    }
    if names.is_empty() { tree[..1].to_vec() } else { names }
}

/// Which top-level modules each one names. A name that `lib.rs` imports stands for the module that it comes from.
fn imports(folder: &Path) -> Imports {
    let top = |file: &Path| file.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs").to_owned();
    let files = folders::files(folder, &["rs"]).map(|path| path.strip_prefix(folder).unwrap().to_owned());
    let is_code = |file: &Path| !file.to_str().unwrap().contains("tests") && top(file) != "lib";
    let files: Vec<_> = files.filter(|file| is_code(file)).collect();
    let mut imports: Imports = files.iter().map(|file| (top(file), BTreeSet::new())).collect();

    let root = std::fs::read_to_string(folder.join("lib.rs")).unwrap();
    let mut homes: BTreeMap<_, _> = imports.keys().map(|module| (module.clone(), module.clone())).collect();
    for item in tokens(&root).split(|&token| token == ";") {
        let mut path =
            item.iter().skip_while(|&&token| token != "use").skip(1).skip_while(|&&token| token == "crate");
        if let Some(&module) = path.next().filter(|&&module| imports.contains_key(module)) {
            let names = path.filter(|name| name.starts_with(char::is_alphabetic));
            names.for_each(|&name| _ = homes.entry(name.into()).or_insert_with(|| module.into()));
        }
    }
    for file in &files {
        let source = std::fs::read_to_string(folder.join(file)).unwrap();
        let (tokens, depth) = (tokens(&source), file.iter().count() - usize::from(file.ends_with("mod.rs")));
        let up_to_the_root = vec!["super"; depth];
        for at in 1..tokens.len() {
            if tokens[at - 1] == "crate" || tokens[..at].ends_with(&up_to_the_root) {
                let named =
                    first_names(&tokens[at..]).into_iter().filter_map(|name| homes.get(name).cloned());
                imports.entry(top(file)).or_default().extend(named.filter(|module| *module != top(file)));
            }
        }
    }
    imports
}

/// The modules that are in a circle or above one, with what they import of each other.
fn tangle(mut imports: Imports) -> Imports {
    while let Some(lowest) = imports.iter().find_map(|(module, used)| used.is_empty().then(|| module.clone()))
    {
        imports.remove(&lowest);
        imports.values_mut().for_each(|used| _ = used.remove(&lowest));
    }
    imports
}

fn no_crate_has_a_circle_of_imports() {
    for folder in ["vm/src", "opt/src", "jit/src"] {
        let imports = imports(Path::new(folder));
        assert!(imports.values().filter(|used| !used.is_empty()).count() > 2, "{folder}: {imports:#?}");
        let tangle = tangle(imports);
        assert!(tangle.is_empty(), "{folder} has a circle among {tangle:#?}");
    }
}

fn a_circle_of_imports_is_found_however_it_is_spelt() {
    for (back, is_circle) in [
        ("use crate::upper::Thing;", true),
        ("use crate::{other::{x, y}, Thing};", true),
        ("fn f() { super::upper::g() }", true),
        ("/// See [`crate::Thing`].\nuse crate::other::upper;", false),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let files = [
            ("lib", "pub use upper::Thing;"),
            ("upper", "use crate::lower;"),
            ("lower", back),
            ("other", ""),
        ];
        for (name, text) in files {
            std::fs::write(folder.path().join(name).with_extension("rs"), text).unwrap();
        }
        assert_eq!(!tangle(imports(folder.path())).is_empty(), is_circle, "{back}");
    }
}

pub(crate) fn trials() -> Vec<Trial> {
    crate::trials![no_crate_has_a_circle_of_imports, a_circle_of_imports_is_found_however_it_is_spelt]
}
