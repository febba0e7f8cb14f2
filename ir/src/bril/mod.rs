//! The Bril reader: [`text`] or [`json`] to [`syntax`], imports, then [`lower`] to the IR.

mod emit;
mod json;
mod load;
mod lower;
mod opcode;
mod support;
mod syntax;
mod text;

use std::collections::HashMap;

use crate::diagnostic::SHOWN;
use crate::{Diagnostic, Diagnostics, Program, ReadOptions, SourceFile};
use support::Linker;
use syntax::unknown;

/// Reads a program, and the files that it imports if the options allow.
pub(crate) fn read(file: SourceFile, options: &ReadOptions) -> Result<Program, Diagnostics> {
    let mut linker = Linker::new(Program::new(file), options.count_instructions);
    let errors = link(&mut linker, options).unwrap_or_else(|error| vec![error]);
    if errors.is_empty() {
        return Ok(linker.program);
    }
    Err(Diagnostics::of(&linker.program, errors))
}

/// Fails at the first error that later ones could follow from; otherwise gives all the errors.
fn link(linker: &mut Linker, options: &ReadOptions) -> syntax::Result<Vec<Diagnostic>> {
    let files = load::load(&mut linker.program.files, options.imports)?;
    let mut defined = vec![HashMap::new(); files.len()];
    let twice = |name: &syntax::Name| syntax::fail(name.loc, format!("`@{}` is defined twice", name.text));
    for (index, file) in files.iter().enumerate() {
        for func in &file.module.funcs {
            let id = linker.declare_source(func, index == 0 && func.name.text == "main");
            if defined[index].insert(func.name.text.as_str(), (id, func)).is_some() {
                return twice(&func.name);
            }
        }
    }
    let mut errors = Vec::new();
    for (file, own) in files.iter().zip(&defined) {
        let mut scope = own.clone();
        for (import, &from) in file.module.imports.iter().zip(&file.imported) {
            for (name, alias) in &import.names {
                let missing = || unknown("function", name, defined[from].keys().copied());
                let target = *defined[from].get(name.text.as_str()).ok_or_else(missing)?;
                if scope.insert(&alias.text, target).is_some() {
                    return twice(alias);
                }
            }
        }
        for func in &file.module.funcs {
            if errors.len() < SHOWN {
                errors.extend(lower::function(linker, &scope, func, options.statements));
            }
        }
    }
    Ok(errors)
}

#[cfg(test)]
mod tests {
    use crate::{Operand, ReadOptions, read, verify};

    #[test]
    fn json_is_found_by_content_and_keeps_all_bits() {
        let source = br#"{"functions":[{"name":"main","instrs":[
            {"op":"const","dest":"x","type":"int","value":9007199254740993}]}]}"#;
        let program = read("-", source, &ReadOptions::default()).unwrap();
        verify(&program).unwrap();
        let inst = program.functions.values().flat_map(|func| func.insts()).next().unwrap();
        assert_eq!(
            (inst.args[0], inst.pos.loc.line, inst.pos.loc.column),
            (Operand::Int((1 << 53) + 1), 2, 13)
        );
    }

    #[test]
    fn errors_name_the_place_and_the_cause() {
        for (source, expected) in [
            ("@main { speculate; }", "-:1:9: error: Bril's speculation"),
            ("@main(x: any) {}", "-:1:10: error: Bril's dynamic types"),
            ("@main(count: int) { jmp .a; print cuont; }", "did you mean `count`?"),
            ("@main(x: int) { y: bool = not x; }", "-:1:31: error: `x` has type int, but bool"),
            ("from \"a.bril\" import @f;", "imports are not allowed"),
            ("{\"functions\": [", "invalid JSON"),
        ] {
            let error = read("-", source.as_bytes(), &ReadOptions::default()).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
