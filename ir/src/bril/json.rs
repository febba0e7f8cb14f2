//! Parses Bril's JSON form. Values stay raw until they are needed, which keeps their places and all
//! their digits.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::syntax::{
    Func, Import, Instr, Item, Literal, Locator, MAX_POINTER_DEPTH, Module, Name, Result, Ty, fail,
    nested_too_deeply,
};
use crate::{Diagnostic, FileId, Loc};

pub(super) fn parse(text: &str, file: FileId) -> Result<Module> {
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
    Ok(Module { imports: root.list("imports", import)?, funcs: root.list("functions", function)? })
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

    fn ty(self) -> Result<Ty> {
        let (mut inner, mut depth) = (self, 0);
        while inner.raw.get().starts_with('{') {
            (inner, depth) = (inner.object()?.need("ptr")?, depth + 1);
            // Each level is scanned anew, so this cannot wait.
            if depth > MAX_POINTER_DEPTH {
                return nested_too_deeply(self.loc());
            }
        }
        (0..depth).try_fold(Ty::named(&inner.name()?)?, |ty, _| ty.pointer(self.loc()))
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

    fn optional<T>(&self, key: &str, read: impl Fn(Value<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// A list that is left out is empty.
    fn list<T>(&self, key: &str, read: impl Fn(Value<'a>) -> Result<T>) -> Result<Vec<T>> {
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

fn function(value: Value<'_>) -> Result<Func> {
    let object = value.object()?;
    let params = object.list("args", |param| {
        let param = param.object()?;
        Ok((param.need("name")?.name()?, param.need("type")?.ty()?))
    })?;
    let (name, result) = (object.need("name")?.name()?, object.optional("type", Value::ty)?);
    Ok(Func { name, params, result, items: object.list("instrs", item)? })
}

fn item(value: Value<'_>) -> Result<Item> {
    let object = value.object()?;
    if let Some(label) = object.get("label") {
        return label.name().map(Item::Label);
    }
    Ok(Item::Instr(Box::new(Instr {
        loc: value.loc(),
        op: object.need("op")?.name()?,
        dest: object.optional("dest", Value::name)?,
        ty: object.optional("type", Value::ty)?,
        args: object.list("args", Value::name)?,
        funcs: object.list("funcs", Value::name)?,
        labels: object.list("labels", Value::name)?,
        value: object.optional("value", Value::literal)?,
    })))
}
