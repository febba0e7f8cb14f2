//! Which registers are live at once, a colouring in which no two such share a colour, and register pressure.

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use tierce_ir::{BlockId, Cfg, Function, Operand, Reg};

use super::liveness::Liveness;

/// The interference graph. A copy does not make its two registers interfere.
pub struct Interference {
    /// Ascending.
    neighbours: SecondaryMap<Reg, Vec<Reg>>,
    /// The registers by their first definition, in an order where dominators come first.
    order: Vec<Reg>,
    pressure: usize,
}

/// A colour for each register. Parameters have the first ones, in their order.
pub struct Colouring {
    colours: SecondaryMap<Reg, Option<u32>>,
    count: usize,
}

impl Interference {
    /// The graph of the registers that `is_wanted` accepts, or `None` if that takes more than `budget` steps.
    pub fn new(
        func: &Function,
        cfg: &Cfg,
        liveness: &Liveness,
        is_wanted: impl Fn(Reg) -> bool,
        mut budget: usize,
    ) -> Option<Self> {
        if !liveness.is_exact() {
            return None;
        }
        let mut this = Self { neighbours: SecondaryMap::new(), order: Vec::new(), pressure: 0 };
        // `target` gets a value, perhaps that of `source`, while the registers in `live` are needed.
        let mut define = |target: Reg, source: Option<Reg>, live: &mut dyn Iterator<Item = Reg>| {
            let mut pressure = 1;
            for other in live.take(if is_wanted(target) { usize::MAX } else { 0 }) {
                budget = budget.checked_sub(1)?;
                if other != target && is_wanted(other) {
                    pressure += 1;
                    if Some(other) != source {
                        this.neighbours[target].push(other);
                        this.neighbours[other].push(target);
                    }
                }
            }
            this.pressure = this.pressure.max(if is_wanted(target) { pressure } else { 0 });
            Some(())
        };
        let mut order: Vec<_> = func.params.iter().copied().chain(liveness.live_in(BlockId::ENTRY)).collect();
        let mut at_entry = order.clone();
        at_entry.sort_unstable();
        at_entry.dedup();
        at_entry.iter().try_for_each(|&reg| define(reg, None, &mut at_entry.iter().copied()))?;
        for &block in cfg.order() {
            let (code, mut live) = (&func.blocks[block], liveness.before_end(func, block));
            for inst in code.insts.iter().rev() {
                let source = inst.copied().and_then(Operand::reg);
                inst.dst.map_or(Some(()), |dst| define(dst, source, &mut live.iter()))?;
                live.step_back(inst);
            }
            // What an edge moves is defined where the edge leads.
            let edges = cfg.preds(block).iter().take(1).flat_map(|&pred| &func.blocks[pred].end.edges);
            order.extend(
                edges.filter(|edge| edge.target == block).flat_map(|edge| &edge.moves).map(|&(dst, _)| dst),
            );
            order.extend(code.insts.iter().filter_map(|inst| inst.dst));
            for edge in &code.end.edges {
                for &(dst, value) in &edge.moves {
                    let kept =
                        value.reg().filter(|&source| edge.moves.iter().all(|&(other, _)| other != source));
                    define(dst, kept, &mut liveness.live_in(edge.target))?;
                }
            }
        }
        for neighbours in this.neighbours.values_mut() {
            neighbours.sort_unstable();
            neighbours.dedup();
        }
        let mut is_listed = SecondaryMap::<Reg, bool>::new();
        order.retain(|&reg| is_wanted(reg) && !std::mem::replace(&mut is_listed[reg], true));
        Some(Self { order, ..this })
    }

    /// The registers that interfere with this one, ascending.
    pub(crate) fn neighbours(&self, reg: Reg) -> &[Reg] {
        &self.neighbours[reg]
    }

    /// The most registers that hold a value at once.
    pub(crate) fn pressure(&self) -> usize {
        self.pressure
    }

    /// Colours greedily in dominance order. In SSA form that takes no more colours than the pressure.
    pub fn colour(&self) -> Colouring {
        let mut colouring = Colouring { colours: SecondaryMap::new(), count: 0 };
        for &reg in &self.order {
            let mut taken = FixedBitSet::with_capacity(self.neighbours[reg].len() + 1);
            let colours = self.neighbours[reg].iter().filter_map(|&other| colouring.of(other));
            taken.extend(colours.filter(|&colour| colour <= self.neighbours[reg].len()));
            let colour = taken.zeroes().next().expect("there are more colours than neighbours");
            (colouring.colours[reg], colouring.count) =
                (Some(colour as u32), colouring.count.max(colour + 1));
        }
        colouring
    }
}

impl Colouring {
    /// `None` for a register that was not wanted, or that reachable code never mentions.
    pub fn of(&self, reg: Reg) -> Option<usize> {
        self.colours[reg].map(|colour| colour as usize)
    }

    /// How many colours it uses.
    pub fn count(&self) -> usize {
        self.count
    }
}
