//! The declarations that every program starts with, and `setup`.
//!
//! Every tier and pass works on `setup`, so it has no loop: the long blocks get their cells from literals.

use super::types::{LONG, SHORT, STRUCTS, Ty};
use super::{HOSTS, Writer};

/// The cells of a long block: small numbers, and some that overflow 32 bits when they are added.
fn long_literal(ty: Ty, step: i64) -> String {
    let cell = |index: i64| match ty {
        Ty::Bytes => ((index * step) & 255).to_string(),
        Ty::Words if index % 5 == 4 => ((index * step * 0x0761_c886) as i32).to_string(),
        Ty::Ints | Ty::Words => (((index * step) & 63) - 9).to_string(),
        _ => format!("{:?}", ((index * step) & 15) as f64 - 2.5),
    };
    format!("[{}]", (0..LONG as i64).map(cell).collect::<Vec<_>>().join(", "))
}

impl Writer {
    pub(super) fn declarations(&mut self) {
        // To name a file twice changes nothing.
        let imports = self.random.pick(&[0, 0, 0, 0, 0, 0, 1, 2]);
        self.text += &if imports == 0 { STRUCTS.into() } else { "import \"structs.tir\";\n".repeat(imports) };
        self.line("lock mutex; global short: [int]; global freed: [int];");
        let mut setup = format!("short = new(9); freed = new({LONG}); free(freed);\n");
        let mut types = vec![Ty::Int, Ty::Float, Ty::I32, Ty::F32];
        if self.features.builder {
            self.line("import \"builder.tir\";");
            types.extend([Ty::RawFloat, Ty::RawF32].iter().filter(|_| self.features.raw));
        }
        if self.features.host {
            HOSTS.iter().for_each(|host| self.line(&host.definition()));
            // A host sees `M` only in a program that uses it.
            setup += "M[7] = 1;\n";
        }
        for ty in types.into_iter().chain(self.references.clone()) {
            for number in 0..ty.globals().0.len() {
                setup += &self.global(ty, number);
            }
        }
        self.line(&format!("fn setup() {{\n{setup}}}"));
    }

    /// Declares a global, and gives the lines that `setup` needs for it.
    fn global(&mut self, ty: Ty, number: usize) -> String {
        let (name, type_name) = (ty.globals().0[number], ty.name());
        let first =
            ty.globals().1.get(number).map_or_else(|| long_literal(ty, [37, -11][number]), |&it| it.into());
        let is_constant = ty.cells().is_some_and(|(cell, _)| cell.is_number());
        if ty.is_number() || is_constant && self.one_in(2) {
            self.line(&format!("global {name}: {type_name} = {first};"));
            return String::new();
        }
        self.line(&format!("global {name}: {type_name};"));
        if ty.cells().is_none_or(|(_, length)| length == SHORT) {
            return format!("{name} = {first};\n");
        }
        self.line(&format!("global first_{name}: {type_name} = {first};"));
        let cell = &type_name[1..type_name.len() - 1];
        format!(
            "{name} = new<{cell}>({LONG}); copy({name}, 0, first_{name}, 0, {LONG}); first_{name} = null;\n"
        )
    }
}
