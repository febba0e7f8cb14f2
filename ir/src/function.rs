//! Functions: registers, basic blocks and the edges between them.

use cranelift_entity::PrimaryMap;
use smallvec::{SmallVec, smallvec};

use crate::{
    Callee, Cmp, FuncId, InlineSite, InlinedFrame, Inst, Loc, Operand, Operands, Pos, Reg, SigId, Statement,
    Type, entity,
};

entity!(
    /// A basic block of a function.
    BlockId, "b"
);

impl BlockId {
    /// Where every function starts. No edge leads to it.
    pub const ENTRY: Self = Self(0);
}

/// A procedure.
#[derive(Clone, Debug)]
pub struct Function {
    /// The procedure that it stands for in call stacks: the optimiser makes versions of one.
    #[doc(hidden)]
    pub origin: FuncId,
    /// Its name in the source.
    pub name: String,
    /// Its type.
    // A specialised or loop-entry version keeps the type of `origin`, though it has other `params`.
    pub sig: SigId,
    /// Where it is declared.
    pub loc: Loc,
    /// The registers that receive the arguments, all different.
    pub params: Vec<Reg>,
    /// Every register.
    pub regs: PrimaryMap<Reg, RegInfo>,
    /// Every basic block, unreachable ones too. An `extern` has none.
    pub blocks: PrimaryMap<BlockId, BasicBlock>,
    /// Whether this is only its declaration, and [`Program::body`](crate::Program::body) has its registers and blocks.
    #[doc(hidden)]
    pub is_deferred: bool,
    /// Whether its linear memory is followed by a guard region, so that native code need not check each access.
    #[doc(hidden)]
    pub has_guard_region: bool,
    /// The calls that were inlined into it.
    #[doc(hidden)]
    pub inlined: PrimaryMap<InlineSite, InlinedFrame>,
    /// The source's statements, if [`ReadOptions::statements`](crate::ReadOptions::statements) asked for
    /// them. They describe source form only.
    #[doc(hidden)]
    pub statements: Vec<Statement>,
}

/// What is known of a register.
#[derive(Clone, Debug)]
pub struct RegInfo {
    /// Its type; never `Byte`.
    pub ty: Type,
    /// The user's name for it, or `None` for a temporary. Names may repeat.
    pub name: Option<std::sync::Arc<str>>,
    /// Whether native code keeps it in the frame. Such a register is assigned before it is read.
    #[doc(hidden)]
    pub is_spilled: bool,
}

/// Instructions that run in order, and what follows them.
#[derive(Clone, Debug, PartialEq)]
pub struct BasicBlock {
    /// The instructions.
    pub insts: Vec<Inst>,
    /// The way out.
    pub end: Terminator,
    /// Whether it is expected to run rarely, and so belongs out of line.
    #[doc(hidden)]
    pub cold: bool,
}

/// The end of a basic block.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Terminator {
    /// What kind it is.
    pub flow: Flow,
    /// What it reads.
    pub args: Operands,
    /// Where it may go.
    pub edges: SmallVec<[Edge; 2]>,
    /// Where it came from.
    pub pos: Pos,
}

/// A kind of terminator. Each one's comment lists its operands, then its edges.
#[derive(Clone, Debug, PartialEq)]
pub enum Flow {
    /// `[]`, `[target]`.
    Jump,
    /// `[a, b]`, `[if_true, if_false]`.
    Branch(Cmp),
    /// `[value]`, an edge for each of these strictly ascending cases and then the default.
    Switch(Vec<i64>),
    /// `[a value for each of the function's results]`; no edges.
    Return,
    /// Operands as for a call, always checked for null; no edges. The callee takes over the frame. It has
    /// this function's results, or any if this function has none.
    TailCall(Callee),
    /// `[]`, no edges. Control never gets here: what comes before is sure to trap or throw.
    Unreachable,
}

/// A way from one block to another.
#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    /// Where it leads.
    pub target: BlockId,
    /// Assignments made simultaneously on the way, to different registers. They exist only while the optimiser has the
    /// function in SSA form.
    #[doc(hidden)]
    pub moves: Vec<(Reg, Operand)>,
    /// How often it is taken, relative to its siblings. All zero means that nothing is known.
    #[doc(hidden)]
    pub weight: u32,
}

impl From<BlockId> for Edge {
    fn from(target: BlockId) -> Self {
        Self { target, moves: Vec::new(), weight: 0 }
    }
}

impl Terminator {
    /// Goes to `target`.
    #[doc(hidden)]
    pub fn jump(target: impl Into<Edge>, pos: Pos) -> Self {
        Self { flow: Flow::Jump, args: Operands::new(), edges: smallvec![target.into()], pos }
    }

    /// Goes to `yes` if the comparison of `args` holds, else to `no`.
    #[doc(hidden)]
    pub fn branch(cmp: Cmp, args: [Operand; 2], yes: impl Into<Edge>, no: impl Into<Edge>, pos: Pos) -> Self {
        let edges = smallvec![yes.into(), no.into()];
        Self { flow: Flow::Branch(cmp), args: Operands::from_slice(&args), edges, pos }
    }

    /// A terminator without edges: a return, a tail call or `Unreachable`.
    #[doc(hidden)]
    pub fn exit(flow: Flow, args: &[Operand], pos: Pos) -> Self {
        Self { flow, args: Operands::from_slice(args), edges: SmallVec::new(), pos }
    }

    /// The blocks that it may go to, with repeats.
    pub fn targets(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        self.edges.iter().map(|edge| edge.target)
    }

    /// The registers that it reads to choose an edge or to leave.
    // The edges' moves read others.
    pub fn uses(&self) -> impl Iterator<Item = Reg> {
        self.args.iter().filter_map(|arg| arg.reg())
    }
}

impl BasicBlock {
    /// Every operand in the block: of its instructions, its terminator and its edges' moves.
    #[doc(hidden)]
    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let moved = self.end.edges.iter_mut().flat_map(|edge| &mut edge.moves).map(|(_, value)| value);
        self.insts.iter_mut().flat_map(|inst| &mut inst.args).chain(&mut self.end.args).chain(moved)
    }
}

impl Function {
    /// A function with no registers and no blocks yet.
    pub(crate) fn new(origin: FuncId, name: String, sig: SigId, loc: Loc) -> Self {
        Self {
            origin,
            name,
            sig,
            loc,
            params: Vec::new(),
            regs: Default::default(),
            blocks: Default::default(),
            is_deferred: false,
            has_guard_region: false,
            inlined: Default::default(),
            statements: Default::default(),
        }
    }

    /// Whether the host supplies it.
    pub fn is_extern(&self) -> bool {
        self.blocks.is_empty() && !self.is_deferred
    }

    /// Adds a temporary register.
    #[doc(hidden)]
    pub fn temporary(&mut self, ty: Type) -> Reg {
        self.regs.push(RegInfo { ty, name: None, is_spilled: false })
    }

    /// Adds a basic block.
    #[doc(hidden)]
    pub fn add_block(&mut self, insts: Vec<Inst>, end: Terminator) -> BlockId {
        self.blocks.push(BasicBlock { insts, end, cold: false })
    }

    /// Every instruction, terminators aside.
    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    /// The number of instructions and terminators.
    pub fn size(&self) -> usize {
        self.blocks.values().map(|block| block.insts.len() + 1).sum()
    }

    /// The source-level frames that `pos` stands for, innermost first.
    #[doc(hidden)]
    pub fn frames(&self, pos: Pos) -> impl Iterator<Item = (FuncId, Loc)> {
        std::iter::successors(Some(pos), |pos| self.inlined[pos.site?].caller)
            .map(|pos| (pos.site.map_or(self.origin, |site| self.inlined[site].func), pos.loc))
    }
}
