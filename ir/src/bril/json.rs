//! Parses Bril's JSON form. Values stay raw until they are needed, which keeps their places and all
//! their digits.

use std::collections::{BTreeMap, HashMap};

use cranelift_entity::EntityRef;
use serde_json::value::RawValue;

use super::literal::Literal;
use super::syntax::{
    Annotation, Func, Import, Instr, Item, Locator, MAX_POINTER_DEPTH, Module, Name, Result, Ty, fail,
    nested_too_deeply, required,
};
use crate::{Diagnostic, FileId, Loc, SourceFile};

/// Every frame of a trap repeats its file's name, so a longer `src` is ignored.
const LONGEST_SRC: usize = 512;

/// Also gives the files that `pos` fields point into. They are to be numbered from `first_origin`.
pub(super) fn parse(
    source: &SourceFile,
    file: FileId,
    first_origin: FileId,
) -> Result<(Module, Vec<SourceFile>)> {
    let text = source.text.as_str();
    let raw = serde_json::from_str(text).map_err(|error| {
        let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let column = line.char_indices().take_while(|&(at, _)| at < error.column()).count().max(1) as u32;
        let cause = error.to_string();
        let cause = cause.split(" at line ").next().unwrap_or_default();
        Diagnostic::new(Loc { file, line: error.line() as u32, column }, format!("invalid JSON: {cause}"))
    })?;
    let locator = &Locator::new(text, file);
    let root = Value { raw, text, locator }.object()?;
    root.need("functions")?;
    let mut origins = Origins { first: first_origin, files: Vec::new(), ids: HashMap::new() };
    let src = root.src();
    let src = src.as_deref().unwrap_or(&source.name);
    let imports = root.list("imports", import)?;
    let funcs = root.list("functions", |value| function(value, src, &mut origins))?;
    Ok((Module { imports, funcs }, origins.files))
}

/// The files that the JSON was made from. They have no text, because a program must not be able to make us read a
/// file just by naming it.
struct Origins {
    first: FileId,
    files: Vec<SourceFile>,
    ids: HashMap<String, FileId>,
}

impl Origins {
    /// An object's `pos`, in its own `src` or else the inherited one. Bril sets no rules for these fields, so one
    /// that makes no sense is ignored.
    fn place(&mut self, object: &Object<'_>, inherited: &str) -> Option<Loc> {
        let pos = object.get("pos")?.object().ok()?;
        let number = |key| pos.get(key)?.raw.get().parse::<u32>().ok();
        let (line, column) = (number("row").filter(|&row| row > 0)?, number("col").unwrap_or(1).max(1));
        let name = object.src().unwrap_or_else(|| inherited.into());
        let file = *self.ids.entry(name).or_insert_with_key(|name| {
            self.files.push(SourceFile::new(name, ""));
            FileId::new(self.first.index() + self.files.len() - 1)
        });
        Some(Loc { file, line, column })
    }
}

#[derive(Clone, Copy)]
struct Value<'a> {
    raw: &'a RawValue,
    text: &'a str,
    locator: &'a Locator<'a>,
}

struct Object<'a> {
    whole: Value<'a>,
    fields: BTreeMap<String, &'a RawValue>,
}

impl<'a> Value<'a> {
    fn loc(self) -> Loc {
        self.locator.at(self.raw.get().as_ptr().addr() - self.text.as_ptr().addr())
    }

    fn expect<T>(self, what: &str, parse: impl Fn(&'a str) -> serde_json::Result<T>) -> Result<T> {
        parse(self.raw.get()).or_else(|_| fail(self.loc(), format!("expected {what}")))
    }

    fn object(self) -> Result<Object<'a>> {
        Ok(Object { whole: self, fields: self.expect("an object", serde_json::from_str)? })
    }

    fn name(self) -> Result<Name> {
        Ok(Name { text: self.expect("a string", serde_json::from_str)?, loc: self.loc() })
    }

    fn ty(self) -> Result<Annotation> {
        let (mut inner, mut depth) = (self, 0);
        while inner.raw.get().starts_with('{') {
            let object = inner.object()?;
            if let (None, Some(key)) = (object.get("ptr"), object.fields.keys().next()) {
                return Ok(Err(Box::new(Name { text: format!("{key}<..>"), loc: inner.loc() })));
            }
            (inner, depth) = (object.need("ptr")?, depth + 1);
            // Each level parses the rest again, so the depth is checked as we go.
            if depth > MAX_POINTER_DEPTH {
                return nested_too_deeply(self.loc());
            }
        }
        Ok(Ty::written(inner.name()?, depth))
    }

    fn literal(self) -> Result<Literal> {
        if self.raw.get().starts_with('"') {
            return self.expect("one character", serde_json::from_str).map(Literal::Char);
        }
        Ok(Literal::Word(self.raw.get().into()))
    }
}

impl<'a> Object<'a> {
    fn get(&self, key: &str) -> Option<Value<'a>> {
        self.fields.get(key).filter(|raw| raw.get() != "null").map(|&raw| Value { raw, ..self.whole })
    }

    fn need(&self, key: &str) -> Result<Value<'a>> {
        self.get(key).ok_or_else(|| Diagnostic::new(self.whole.loc(), format!("this object needs `{key}`")))
    }

    fn src(&self) -> Option<String> {
        let name: String = serde_json::from_str(self.get("src")?.raw.get()).ok()?;
        ((1..=LONGEST_SRC).contains(&name.len()) && !name.contains(char::is_control)).then_some(name)
    }

    fn optional<T>(&self, key: &str, read: impl Fn(Value<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// A list that is left out is empty.
    fn list<T>(&self, key: &str, mut read: impl FnMut(Value<'a>) -> Result<T>) -> Result<Vec<T>> {
        let raws: Option<Vec<_>> = self.optional(key, |list| list.expect("a list", serde_json::from_str))?;
        raws.into_iter().flatten().map(|raw| read(Value { raw, ..self.whole })).collect()
    }
}

fn import(value: Value<'_>) -> Result<Import> {
    let object = value.object()?;
    let names = object.list("functions", |entry| {
        let entry = entry.object()?;
        let name = entry.need("name")?;
        Ok((name.name()?, entry.get("alias").unwrap_or(name).name()?))
    })?;
    Ok(Import { path: object.need("path")?.name()?, names })
}

fn function(value: Value<'_>, src: &str, origins: &mut Origins) -> Result<Func> {
    let object = value.object()?;
    let params = object.list("args", |param| {
        let param = param.object()?;
        Ok((param.need("name")?.name()?, required(param.need("type")?.ty()?)?))
    })?;
    let (name, result) = (object.need("name")?.name()?, object.optional("type", |ty| required(ty.ty()?))?);
    let own = object.src();
    let src = own.as_deref().unwrap_or(src);
    let loc = origins.place(&object, src).unwrap_or(name.loc);
    Ok(Func { loc, name, params, result, items: object.list("instrs", |value| item(value, src, origins))? })
}

fn item(value: Value<'_>, src: &str, origins: &mut Origins) -> Result<Item> {
    let object = value.object()?;
    if let Some(label) = object.get("label") {
        return label.name().map(Item::Label);
    }
    Ok(Item::Instr(Box::new(Instr {
        loc: origins.place(&object, src).unwrap_or_else(|| value.loc()),
        op: object.need("op")?.name()?,
        dest: object.optional("dest", Value::name)?,
        ty: object.optional("type", Value::ty)?,
        args: object.list("args", Value::name)?,
        funcs: object.list("funcs", Value::name)?,
        labels: object.list("labels", Value::name)?,
        value: object.optional("value", Value::literal)?,
    })))
}
