//! Variables, cells and fields.

use super::Writer;
use super::types::{FIELDS, LONG, Ty};

/// Cells that move with the loops. Its accesses have the same strides, and neighbouring offsets.
#[derive(Clone)]
pub(super) struct Stream {
    block: String,
    cell: Ty,
    /// For each depth of loop, outermost first.
    strides: [String; 3],
    base: String,
}

impl Writer {
    /// A variable or a global.
    pub(super) fn variable(&mut self, ty: Ty) -> String {
        let own = self.scope.variables.iter().filter(|(_, other)| *other == ty).map(|(name, _)| name.clone());
        match self.choose(&own.collect::<Vec<_>>()) {
            Some(name) if !self.one_in(8) => name,
            _ => self.random.pick(ty.globals().0).into(),
        }
    }

    /// An integer that seldom changes, and that the optimiser does not know.
    pub(super) fn size(&mut self) -> String {
        self.choose(&self.scope.sizes.clone()).filter(|_| !self.one_in(12)).unwrap_or_else(|| "g0".into())
    }

    /// The counter of an enclosing loop, mostly the innermost.
    pub(super) fn counter(&mut self) -> String {
        let counters = self.scope.counters.clone();
        let counter = if self.one_in(2) { counters.last().cloned() } else { self.choose(&counters) };
        counter.unwrap_or_else(|| self.size())
    }

    pub(super) fn stream(&mut self) -> Stream {
        let is_long = |ty: &Ty| ty.cells().is_some_and(|(_, length)| length == LONG);
        let long: Vec<_> = self.references.iter().copied().filter(is_long).collect();
        let ty = self.random.pick(&long);
        let block = match self.random.below(10) {
            0 if ty == Ty::Ints => "M".into(),
            1 if ty == Ty::Ints && self.references.contains(&Ty::Rows) => "rows[@ & 3]".into(),
            _ => self.variable(ty),
        };
        let strides = [(); 3].map(|()| match self.random.below(12) {
            0..3 => self.size(),
            3 => format!("({} {})", self.size(), self.random.pick(&["- 1", "+ 1", "& 3"])),
            _ => self.random.pick(&["1", "1", "1", "1", "1", "1", "0", "0", "-1", "2", "8"]).into(),
        });
        let mut stream = Stream {
            block,
            cell: if ty == Ty::Floats { Ty::Float } else { Ty::Int },
            base: if strides.contains(&"-1".into()) { "44".into() } else { "3".into() },
            strides,
        };
        if self.one_in(5) {
            stream.base += &format!(" + {}", self.size());
        }
        stream
    }

    /// A cell of a stream, and its type. With `wanted`, of a stream of that type, if there is one.
    pub(super) fn stream_cell(&mut self, wanted: Option<Ty>) -> Option<(String, Ty)> {
        let streams = self.scope.streams.iter().filter(|stream| wanted.is_none_or(|ty| ty == stream.cell));
        let Stream { block, cell, strides, base } = self.choose(&streams.cloned().collect::<Vec<_>>())?;
        let mut terms = Vec::new();
        for (counter, stride) in self.scope.counters.clone().into_iter().zip(strides) {
            let row = self.random.pick(&["", "", "", "", "", "", "", "", " + 1", " - 1"]);
            match &*stride {
                "0" => {}
                "1" => terms.push(counter),
                "2" if row.is_empty() => terms.push(format!("({counter} << 1)")),
                _ => terms.push(format!("({counter}{row}) * {stride}")),
            }
        }
        terms
            .push(base + self.random.pick(&["", "", "", "", " + 1", " - 1", " + 1", " - 1", " + 2", " - 3"]));
        let block = block.replace('@', &self.counter());
        Some((format!("{block}[{}]", terms.join(" + ")), cell))
    }

    /// Mostly inside a block of this length, which is a power of two.
    pub(super) fn index(&mut self, length: usize, depth: usize) -> String {
        if self.is_risky() {
            return self.value(Ty::Int, depth);
        }
        match self.random.below(8) {
            0 | 1 if length == LONG => self.counter(),
            2 if length == LONG => self.size(),
            3 => format!("{} & {}", self.value(Ty::Int, depth), length - 1),
            4 => format!("({} >>> 1) % {length}", self.value(Ty::Int, depth)),
            _ => self.random.below(length.min(6)).to_string(),
        }
    }

    /// A cell or a field of this type, or a variable if nothing holds one.
    pub(super) fn place(&mut self, ty: Ty, depth: usize) -> String {
        let mut holders = Vec::new();
        for &holder in &self.references {
            holders.extend(
                holder.cells().filter(|&(cell, _)| cell == ty).map(|(_, length)| (holder, Ok(length))),
            );
            let fields = FIELDS.iter().filter(|&&(of, _, field)| of == holder && field == ty);
            holders.extend(fields.map(|&(_, name, _)| (holder, Err(name))));
        }
        let inner = depth.saturating_sub(1);
        match self.choose(&holders) {
            Some(_) if ty == Ty::Int && self.one_in(8) => format!("M[{}]", self.index(LONG, inner)),
            Some(_) if self.one_in(8) => self.random.pick(ty.globals().0).into(),
            Some((holder, Ok(length))) => {
                format!("{}[{}]", self.object(holder, inner), self.index(length, inner))
            }
            Some((holder, Err(field))) => format!("{}.{field}", self.object(holder, inner)),
            None => self.variable(ty),
        }
    }

    /// A reference that can be indexed: not the literal `null`, which has no type.
    pub(super) fn object(&mut self, ty: Ty, depth: usize) -> String {
        if depth > 0 && self.one_in(2) { self.place(ty, depth) } else { self.variable(ty) }
    }
}
