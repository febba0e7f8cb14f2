//! The Bril reader: [`text`] or [`json`] to [`syntax`], imports, then each function through [`body`] and
//! [`infer`] to [`lower`].

mod body;
mod dynamic;
mod emit;
mod infer;
mod json;
mod literal;
mod load;
mod lower;
mod opcode;
mod support;
mod syntax;
mod text;
mod webs;
mod writers;

use std::collections::HashMap;

use crate::diagnostic::SHOWN;
use crate::{Diagnostic, Diagnostics, Program, ReadOptions, SourceFile};
use load::Loaded;
use support::Linker;
use syntax::{Instr, Pointers, Ty, unknown};

/// Reads a program, and the files that it imports if the options allow.
pub(crate) fn read(file: SourceFile, options: &ReadOptions) -> Result<Program, Diagnostics> {
    let mut program = Program::new(file);
    let files =
        load::load(&mut program.files, options).map_err(|error| Diagnostics::of(&program, vec![error]))?;
    let attempt = |program, pointers| {
        let mut linker = Linker::new(program, options.count_instructions, pointers);
        let errors = link(&mut linker, &files, options).unwrap_or_else(|error| vec![error]);
        (linker, errors)
    };
    let (mut linker, mut errors) = attempt(program, Pointers::Typed);
    if linker.needs_dynamic_pointers {
        let mut program = Program::new(SourceFile::new("", ""));
        program.files = linker.program.files;
        (linker, errors) = attempt(program, Pointers::Dynamic);
    }
    if errors.is_empty() {
        return Ok(linker.program);
    }
    Err(Diagnostics::of(&linker.program, errors))
}

fn instrs(files: &[Loaded]) -> impl Iterator<Item = &Instr> {
    files.iter().flat_map(|file| &file.module.funcs).flat_map(syntax::Func::instrs)
}

/// Whether any file calls or imports a function of this name.
fn is_mentioned(files: &[Loaded], name: &str) -> bool {
    let imported = files.iter().flat_map(|file| &file.module.imports).flat_map(|import| &import.names);
    let called = instrs(files).flat_map(|instr| &instr.funcs);
    called.chain(imported.map(|(name, _)| name)).any(|other| other.text == name)
}

/// Fails at the first error that later ones could follow from; otherwise gives all the errors.
fn link(linker: &mut Linker, files: &[Loaded], options: &ReadOptions) -> syntax::Result<Vec<Diagnostic>> {
    linker.has_null =
        instrs(files).any(|instr| instr.value.is_some() && instr.declared().is_some_and(Ty::is_pointer));
    let mut defined = vec![HashMap::new(); files.len()];
    let twice = |name: &syntax::Name| syntax::fail(name.loc, format!("`@{}` is defined twice", name.text));
    for (index, file) in files.iter().enumerate() {
        for func in &file.module.funcs {
            let is_entry = index == 0 && func.name.text == "main";
            if let Some((name, _)) = func.params.iter().find(|param| is_entry && param.1 == Ty::Any) {
                return syntax::fail(
                    name.loc,
                    "`@main` cannot take `any`: the type says how to read an argument",
                );
            }
            let id = linker.declare_source(func, is_entry);
            if defined[index].insert(func.name.text.as_str(), (id, func)).is_some() {
                return twice(&func.name);
            }
        }
    }
    let uncalled_main = defined[0].get("main").map(|main| main.0).filter(|_| !is_mentioned(files, "main"));
    let settings = lower::Settings { keeps_statements: options.statements, uncalled_main };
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
                errors.extend(lower::function(linker, &scope, func, settings));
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
            ("@main(x: any) {}", "-:1:7: error: `@main` cannot take `any`"),
            ("@main { x: flaot = const 1; }", "-:1:12: error: unknown type `flaot`"),
            ("@f(p: prt<int>) {}", "-:1:7: error: unknown type `prt<..>`"),
            ("@main { x: int = const 1e30; }", "-:1:18: error: this is no constant of type int"),
            ("@main { .a: x = phi x x .a; }", "`phi` takes 2 label(s), not 1"),
            ("@main { v = const 1; v = eq v v; v = add v v; }", "-:1:42: error: `v` has type bool, but int"),
            ("@main { n = const 1; p: int = alloc n; }", "`p` has type int, but a pointer is needed"),
            ("@f: int {} @main { x: bool = call @f; }", "`x` has type bool, but `@f` returns int"),
            ("@main { b = const true; guard b .out; }", "-:1:33: error: unknown label `out`"),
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
