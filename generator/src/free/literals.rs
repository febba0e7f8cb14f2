//! Blocks of constants: those that are only read, so that all evaluations can share one, and those that just fail to be.
//!
//! In a form, `#` stands for the block, `@` for an index, `V` for a variable of its cells' type, `C` for a condition
//! and `~` for the number that makes its names unique.

use super::Writer;
use super::expressions::bare;
use super::types::{SHORT, Ty};

#[rustfmt::skip]
const READS: &[&str] = &[
    "V += #[@];", "g1 += len(#);", "V += peek~(#, @);", "alias~ = #; V += alias~[@];", "alias~ = C ? # : kept~; V += alias~[@];",
    "copy(kept~, 1, #, 0, 3);", "kept~ = resize(#, 6);", "if (# != null) V += same~(#)[@];", "V += make~()[@];",
    "for (at~ = 0; at~ < len(#); at~++) V += #[at~];", "g1, alias~ = second~(#); V += alias~[@];",
];
#[rustfmt::skip]
const MISSES: &[&str] = &[
    "#[@] += V;", "if (C) #[@] = V;", "alias~ = #; alias~[@] += V;", "alias~ = C ? # : kept~; alias~[@] += V;", "poke~(#);",
    "same~(#)[@] += V;", "hook~(#);", "g1, alias~ = second~(#); alias~[@] += V;", "alias~ = make~(); V += alias~[1]; alias~[1] += V;",
    "if (# == old~) g1++; old~ = #;", "g1 += make~() == make~();", "g1 += # == kept~; kept~ = #;", "free(#);", "kept~[0] += V; kept~ = #;",
    "holder~ = [#]; holder~[0][@] += V;", "fill(#, 1, 3, V);", "copy(#, 0, kept~, 1, 3);", "thing~: any = #; g1 += thing~ is T;",
    "try { if (C) throw #; } catch (thing~) { (thing~ as T)[@] += V; }",
];
const BYTE_USES: &[&str] =
    &["print(#);", "g1 += compare(#, kept~);", "g1 += load_u16(#, 2);", "store_i16(#, 1, V);"];
/// Each is declared if the form names it. `T` stands for the block's type, `U` for a cell's, and `L` for the literal.
const DECLARATIONS: &[(&str, &str)] = &[
    ("kept~", "global kept~: T = L;"),
    ("hook~", "global hook~: fn(T) = poke~;"),
    ("poke~", "fn poke~(t: T) { t[1] += t[2]; }"),
    ("peek~", "fn peek~(t: T, i) -> U { return t[i]; }"),
    ("same~", "fn same~(t: T) -> T { return t; }"),
    ("second~", "fn second~(t: T) -> (int, T) { return g1 + 1, t; }"),
    ("make~", "fn make~() -> T { return L; }"),
];

impl Writer {
    /// The cells of a literal whose type is known.
    fn constants(&mut self, cell: Ty, is_bytes: bool) -> String {
        match is_bytes {
            true => self.random.pick(&["\"abcd\"", "\"text\"", "\"\\xff\\0 z\"", "[1, 2, 255, 128]"]).into(),
            false => format!("[{}]", [(); SHORT].map(|()| bare(self.constant(cell))).join(", ")),
        }
    }

    /// A cell of a literal: of one that stands right here, or of one that the procedure made at its start.
    pub(super) fn literal_cell(&mut self, ty: Ty, depth: usize) -> String {
        let named = self.scope.literals.iter().filter(|(_, cell)| *cell == ty).map(|(name, _)| name.clone());
        let block = match self.choose(&named.collect::<Vec<_>>()) {
            Some(name) if !self.one_in(3) => name,
            _ if ty == Ty::Int && self.one_in(3) => "\"w\\xffyz\"".into(),
            _ => format!("[{}]", [(); SHORT].map(|()| self.constant(ty)).join(", ")),
        };
        format!("{block}[{}]", self.index(SHORT, depth))
    }

    /// Makes a literal, reads it, and uses it in one more way. The next evaluation shows whether that changed it.
    pub(super) fn literal(&mut self) {
        self.literals += 1;
        let cell = if self.one_in(4) { self.float_type() } else { self.integer_type() };
        let is_bytes = cell == Ty::Int && self.one_in(3);
        let ty = format!("[{}]", if is_bytes { "byte" } else { cell.name() });
        let (name, row) = (format!("t{}", self.literals), self.constants(cell, is_bytes));
        let (definition, block) = match self.random.below(4) {
            0 => {
                let rows = format!("[{row}, {}]", self.constants(cell, is_bytes));
                (format!("{name}: [{ty}] = {rows};"), format!("{name}[p0 & 1]"))
            }
            _ => (format!("{name}: {ty} = {row};"), name),
        };
        let forms = match self.random.below(9) {
            0..3 if is_bytes => BYTE_USES,
            0 if ty == "[int]" && self.features.host => &["host(V, 1.0, #);"],
            1 if self.features.threads => &["fork poke~(#); join;", "fork peek~(#, 1); join;"],
            0..5 => MISSES,
            _ => READS,
        };
        let form = self.random.pick(forms);
        match self.random.below(6) {
            0 | 1 if !form.starts_with("free") => {
                self.scope.prologue += &format!("{definition}\n");
                self.scope.literals.push((block.clone(), cell));
            }
            2 if !form.starts_with("free") => self.appendix += &format!("global {definition}\n"),
            _ => self.line(&definition),
        }
        let start = if form.contains("old~") { "old~: T;\n" } else { "" };
        let declarations =
            DECLARATIONS.iter().filter(|(name, _)| form.replace("hook~", "hook~ poke~").contains(name));
        let declarations: String = declarations.map(|(_, text)| format!("{text}\n")).collect();
        let [start, declarations, lines] =
            [start, &declarations, &format!("V += #[@];\n{form}")].map(|form| {
                let symbol = |symbol| match symbol {
                    '#' => block.clone(),
                    '@' => self.index(SHORT, 0),
                    '~' => self.literals.to_string(),
                    'V' => self.variable(cell),
                    'C' => self.condition(0),
                    'T' => ty.clone(),
                    'U' => cell.name().into(),
                    'L' => row.clone(),
                    _ => symbol.into(),
                };
                form.chars().map(symbol).collect::<String>()
            });
        self.scope.prologue += &start;
        self.appendix += &declarations;
        self.line(&lines);
    }
}
