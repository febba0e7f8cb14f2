//! Variables, cells and fields.

use super::Writer;
use super::expressions::number;
use super::types::{FIELDS, LONG, Ty, converted};

/// Cells that move with the loops. Its accesses have the same strides, and neighbouring offsets.
#[derive(Clone)]
pub(super) struct Stream {
    block: String,
    cell: Ty,
    /// If its cells are numbers in a `[byte]`: whether they lie side by side, and do not overlap.
    is_scaled: Option<bool>,
    /// The type that the index is computed in, and what then makes an `int` of it.
    index: (Ty, &'static str),
    /// For each depth of loop, outermost first.
    strides: [String; 3],
    base: String,
}

impl Writer {
    pub(super) fn local(&mut self, ty: Ty) -> Option<String> {
        let own = self.scope.variables.iter().filter(|(_, other)| *other == ty).map(|(name, _)| name.clone());
        self.choose(&own.collect::<Vec<_>>())
    }

    /// A local or a global.
    pub(super) fn variable(&mut self, ty: Ty) -> String {
        self.local(ty).filter(|_| !self.one_in(8)).unwrap_or_else(|| self.random.pick(ty.globals().0).into())
    }

    /// An integer that seldom changes, and that the optimiser does not know.
    pub(super) fn size(&mut self, ty: Ty) -> String {
        match self.choose(&self.scope.sizes.clone()).filter(|_| !self.one_in(12)) {
            Some((name, own)) => converted(&name, own, ty),
            None => ty.globals().0[0].into(),
        }
    }

    /// How far an enclosing loop has come, mostly the innermost.
    pub(super) fn counter(&mut self, ty: Ty) -> String {
        let counters = self.scope.counters.clone();
        let counter = if self.one_in(2) { counters.last().cloned() } else { self.choose(&counters) };
        counter.map_or_else(|| self.size(ty), |counter| counter.distance(ty))
    }

    pub(super) fn stream(&mut self) -> Stream {
        let long =
            self.references.iter().filter_map(|&ty| Some((ty, ty.cells().filter(|it| it.1 == LONG)?.0)));
        let (long, wanted): (Vec<_>, _) = (long.collect(), self.number_type());
        // A block that suits the variables makes for loops without conversions.
        let suitable: Vec<_> = long.iter().copied().filter(|&(_, cell)| cell == wanted).collect();
        let (ty, cell) = self.choose(&suitable).filter(|_| self.one_in(2)).unwrap_or(self.random.pick(&long));
        let block = match self.random.below(10) {
            0 if ty == Ty::Ints => "M".into(),
            1 if ty == Ty::Ints && self.references.contains(&Ty::Rows) => "rows[@ & 3]".into(),
            _ => self.variable(ty),
        };
        let index = match self.integer_type() {
            Ty::I32 if self.one_in(2) => (Ty::I32, self.random.pick(&["int", "unsigned"])),
            _ => (Ty::Int, ""),
        };
        let strides = [(); 3].map(|()| match self.random.below(12) {
            0..3 => self.size(index.0),
            3 => format!("({} {})", self.size(index.0), self.random.pick(&["- 1", "+ 1", "& 3"])),
            _ => self.random.pick(&["1", "1", "1", "1", "1", "1", "0", "0", "-1", "2", "8"]).into(),
        });
        let mut base = number(index.0, if strides.contains(&"-1".into()) { 44 } else { 3 });
        if self.one_in(5) {
            base += &format!(" + {}", self.size(index.0));
        }
        let has_short_steps = strides.iter().all(|stride| stride == "0" || stride == "1");
        let is_scaled = (ty == Ty::Bytes && self.one_in(2)).then(|| has_short_steps && !self.one_in(4));
        Stream {
            block,
            cell: if is_scaled.is_some() { wanted } else { cell },
            is_scaled,
            index,
            strides,
            base,
        }
    }

    /// A cell of a stream, and its type. With `wanted`, of a stream of that type, if there is one.
    pub(super) fn stream_cell(&mut self, wanted: Option<Ty>) -> Option<(String, Ty)> {
        let streams = self.scope.streams.iter().filter(|stream| wanted.is_none_or(|ty| ty == stream.cell));
        let Stream { block, cell, is_scaled, index: (index_type, extension), strides, base } =
            self.choose(&streams.cloned().collect::<Vec<_>>())?;
        let mut terms = Vec::new();
        for (counter, stride) in self.scope.counters.clone().into_iter().zip(strides) {
            let counter = counter.distance(index_type);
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
        let block = block.replace('@', &self.counter(Ty::Int));
        let index = format!("{extension}({})", terms.join(" + "));
        let place = match is_scaled {
            Some(is_scaled) => self.wide_cell(cell, &block, &index, is_scaled),
            None => format!("{block}[{index}]"),
        };
        Some((place, cell))
    }

    /// Mostly inside a block of this length, which is a power of two.
    pub(super) fn index(&mut self, length: usize, depth: usize) -> String {
        if self.is_risky() {
            return self.value(Ty::Int, depth);
        }
        match self.random.below(8) {
            0 | 1 if length == LONG => self.counter(Ty::Int),
            2 if length == LONG => self.size(Ty::Int),
            3 => format!("{} & {}", self.value(Ty::Int, depth), length - 1),
            4 => format!("({} >>> 1) % {length}", self.value(Ty::Int, depth)),
            5 if self.features.narrowness > 0 => {
                let form = self.random.pick(&["int(# & @)", "unsigned(#) & @", "unsigned(urem(#, @))"]);
                form.replace('@', &(length - 1).to_string()).replace('#', &self.value(Ty::I32, depth))
            }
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
            _ if ty.is_number() && self.references.contains(&Ty::Bytes) && self.one_in(3) => {
                self.wide_place(ty, inner)
            }
            Some(_) if ty == Ty::Int && self.one_in(8) => format!("M[{}]", self.index(LONG, inner)),
            Some(_) if self.one_in(8) => self.random.pick(ty.globals().0).into(),
            Some((holder, Ok(length))) => {
                format!("{}[{}]", self.object(holder, inner), self.index(length, inner))
            }
            Some((holder, Err(field))) => format!("{}.{field}", self.object(holder, inner)),
            None => self.variable(ty),
        }
    }

    /// A reference that has this type wherever it stands, unlike `null`.
    pub(super) fn object(&mut self, ty: Ty, depth: usize) -> String {
        match self.random.below(10) {
            0 if ty.can_be_any() && self.references.contains(&Ty::Any) => self.cast(ty),
            1..6 if depth > 0 => self.place(ty, depth),
            _ => self.variable(ty),
        }
    }
}
