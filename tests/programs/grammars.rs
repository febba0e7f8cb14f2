//! Keeps the editors' grammars in step with the readers, whose tables of words it takes from their source.

use std::collections::BTreeSet;

use libtest_mimic::Trial;
use serde_json::Value;

type Words = BTreeSet<String>;

fn is_word(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn read_json(path: &str) -> Value {
    serde_json::from_slice(&std::fs::read(format!("editors/{path}")).unwrap()).unwrap()
}

/// The words of each group such as `(if|else)`, in the grammar that the extension gives this language.
fn coloured(language: &str) -> Words {
    let manifest = read_json("package.json");
    let mut grammars = manifest["contributes"]["grammars"].as_array().unwrap().iter();
    let entry = grammars.find(|entry| entry["language"] == language).unwrap();
    let grammar = read_json(entry["path"].as_str().unwrap());
    assert_eq!(grammar["scopeName"], entry["scopeName"]);
    let patterns = grammar["patterns"].as_array().unwrap().iter().filter_map(|rule| rule["match"].as_str());
    let groups = patterns.flat_map(|pattern| pattern.split('(')).filter_map(|rest| rest.split_once(')'));
    let lists = groups.map(|(group, _)| group.split('|')).filter(|list| list.clone().all(is_word));
    lists.flatten().map(String::from).collect()
}

/// The words in quotes in a source file, from `start` up to `end`, at each place where `start` is.
fn quoted(tables: &[(&str, &str, &str)]) -> Words {
    let mut words = Words::new();
    for (path, start, end) in tables {
        let source = std::fs::read_to_string(path).unwrap();
        let parts = source.split(start).skip(1).map(|rest| rest.split_once(end).unwrap().0);
        let found: Vec<_> = parts.flat_map(|part| part.split('"').skip(1).step_by(2)).collect();
        assert!(!found.is_empty(), "{path} has no words after `{start}`");
        words.extend(found.into_iter().filter(|text| is_word(text)).map(String::from));
    }
    words
}

fn the_grammar_of_tir_has_the_readers_words() {
    let known = quoted(&[
        ("ir/src/tir/lexer.rs", "const KEYWORDS", "];"),
        ("ir/src/tir/parser/mod.rs", "const ITEM_WORDS", "];"),
        ("ir/src/tir/parser/mod.rs", "Kind::Text => word ==", ","),
        ("ir/src/tir/parser/names.rs", "matches!(name,", ")"),
        ("ir/src/tir/parser/expr.rs", "while matches!(self.peek(0).text,", "{"),
        ("ir/src/tir/parser/stmt.rs", "self.is(", ")"),
        ("ir/src/tir/parser/stmt.rs", "self.expect(", ")"),
        ("ir/src/tir/lexer.rs", "rest.strip_prefix(", ")"),
        ("ir/src/tir/parser/stmt.rs", "self.eat(", ")"),
        ("ir/src/tir/lower/builtins.rs", "const BUILTINS", "];"),
        ("ir/src/tir/lower/places.rs", "self.free_name(base) == Some(", ")"),
        ("ir/src/tir/scope.rs", "match name {", "}"),
    ]);
    assert_eq!(coloured("tir"), known);
}

fn the_grammar_of_tfn_has_the_readers_words() {
    let known = quoted(&[
        ("fun/src/syntax/lexer.rs", "const KEYWORDS", "];"),
        ("fun/src/syntax/mod.rs", "fn name(self)", "}"),
        ("fun/src/syntax/scope.rs", "ListOp::name)).chain(", ")"),
    ]);
    assert_eq!(coloured("tfn"), known);
}

pub(crate) fn trials() -> Vec<Trial> {
    crate::trials![the_grammar_of_tir_has_the_readers_words, the_grammar_of_tfn_has_the_readers_words]
}
