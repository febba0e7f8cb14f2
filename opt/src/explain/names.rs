//! Spells operands and instructions with the user's names. A temporary is spelt as the expression that it stands for.

use std::borrow::Cow;
use std::hash::BuildHasher;

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::{Address, CallTarget, Literal, OpView, VectorView, shortened};

use tierce_ir::{Function, Inst, Op, Operand, Program, Reg, Type};

/// A temporary that would take more characters than this to spell out is shown as [`SOMETHING`].
const MAX_SPELLING: usize = 60;
/// A name or a string is cut after this many bytes, as it is repeated at each of its uses.
const MAX_NAME: usize = 200;
const SOMETHING: &str = "...";

/// The names of one function's registers, as it was when they were taken.
pub(crate) struct Names<'a> {
    pub(crate) program: &'a Program,
    pub(crate) regs: Spellings,
}

#[derive(Default)]
pub(crate) struct Spellings {
    texts: SecondaryMap<Reg, Option<Spelling>>,
    /// The `f32` registers. A constant that goes into one has other bits than a `float`.
    is_single: SecondaryMap<Reg, bool>,
}

/// A variable's name, or the expression that a temporary stands for.
#[derive(Clone)]
pub(crate) struct Spelling {
    text: String,
    is_name: bool,
    needs_brackets: bool,
}

impl<'a> Names<'a> {
    pub(crate) fn new(program: &'a Program, func: &Function) -> Self {
        let name = |name: &str| Spelling { text: brief(name), is_name: true, needs_brackets: false };
        let mut names = Self {
            program,
            regs: Spellings {
                texts: func.regs.iter().map(|(reg, info)| (reg, info.name.as_deref().map(name))).collect(),
                is_single: func.regs.iter().map(|(reg, info)| (reg, info.ty == Type::F32)).collect(),
            },
        };
        for (inst, dst) in func
            .insts()
            .filter_map(|inst| Some((inst, inst.dst.filter(|&dst| func.regs[dst].name.is_none())?)))
        {
            let text = names.expression(inst);
            let is_clear = text.len() <= MAX_SPELLING
                && names.regs.texts[dst].as_ref().is_none_or(|other| other.text == text);
            let needs_brackets = is_clear
                && matches!(inst.op, Op::Binary(_) | Op::Select | Op::Copy | Op::Is(_) | Op::As(_))
                && text.contains(' ')
                && !is_call(inst.op);
            names.regs.texts[dst] = Some(Spelling {
                text: if is_clear { text } else { SOMETHING.into() },
                is_name: false,
                needs_brackets,
            });
        }
        names
    }

    fn spelling(&self, operand: Operand) -> Option<&Spelling> {
        self.regs.texts[operand.reg()?].as_ref()
    }

    /// Whether it is a constant or one of the user's variables.
    pub(crate) fn is_visible(&self, operand: Operand) -> bool {
        operand.reg().is_none() || self.spelling(operand).is_some_and(|spelling| spelling.is_name)
    }

    pub(crate) fn operand(&self, operand: impl Into<Operand>) -> String {
        match operand.into() {
            Operand::Reg(reg) => {
                self.regs.texts[reg].as_ref().map_or(SOMETHING, |spelling| &spelling.text).into()
            }
            Operand::Int(value) => value.to_string(),
            Operand::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            Operand::Null(_) => "null".into(),
            Operand::Func(id) => brief(&self.program.functions[id].name),
            Operand::Text(text) => {
                let bytes = &self.program.texts[text];
                let rest = if bytes.len() > MAX_NAME { SOMETHING } else { "" };
                format!("\"{}{rest}\"", bytes[..bytes.len().min(MAX_NAME)].escape_ascii())
            }
        }
    }

    /// An operand where a value of this type is wanted.
    pub(crate) fn typed(&self, operand: Operand, ty: Type) -> String {
        match (operand, ty) {
            (Operand::Float(bits), Type::F32) => format!("{:?}", f32::from_bits(bits as u32)),
            _ => self.operand(operand),
        }
    }

    /// An operand that an instruction gives as its result.
    pub(crate) fn result(&self, inst: &Inst, operand: Operand) -> String {
        let is_single = inst.dst.is_some_and(|dst| self.regs.is_single[dst]);
        if is_single { self.typed(operand, Type::F32) } else { self.operand(operand) }
    }

    fn term(&self, operand: Operand) -> String {
        match self.spelling(operand) {
            Some(Spelling { text, needs_brackets: true, .. }) => format!("({text})"),
            _ => self.operand(operand),
        }
    }

    /// The cell at an address.
    pub(crate) fn place(&self, address: Address) -> String {
        match address {
            Address::Global(global) => brief(&self.program.globals[global].name),
            Address::Memory { index } => format!("M[{}]", self.operand(index)),
            Address::Cell { block, index, .. } => format!("{}[{}]", self.term(block), self.operand(index)),
            Address::Field { ty, object, field } => {
                format!("{}.{}", self.term(object), brief(self.field(ty, field)))
            }
            Address::Length { block, .. } => format!("len({})", self.operand(block)),
        }
    }

    pub(crate) fn field(&self, id: tierce_ir::StructId, field: u32) -> &str {
        &self.program.types.structs[id].fields[field as usize].name
    }

    /// What an instruction computes.
    pub(crate) fn expression(&self, inst: &Inst) -> String {
        let (term, types) = (|operand| self.term(operand), &self.program.types);
        let input = |operand: Operand, ty| {
            if operand.reg().is_some() { term(operand) } else { self.typed(operand, ty) }
        };
        let arm = |operand: Operand| {
            if operand.reg().is_some() { term(operand) } else { self.result(inst, operand) }
        };
        match inst.view() {
            OpView::Copy(value) | OpView::ToAny(value) | OpView::NewString { text: value } => {
                self.result(inst, value)
            }
            OpView::Unary(op, a) => op.spell(&input(a, op.types().0)),
            OpView::Binary(op, a, b) => op.spell(&input(a, op.types().0), &input(b, op.types().0)),
            OpView::Is(ty, value) => format!("{} is {}", term(value), types.brief_name(ty)),
            OpView::As(ty, value) => format!("{} as {}", term(value), types.brief_name(ty)),
            OpView::CompareBytes(a, b) => format!("compare({}, {})", self.operand(a), self.operand(b)),
            OpView::Resize { block, length, .. } => {
                format!("resize({}, {})", self.operand(block), self.operand(length))
            }
            OpView::LoadBytes { format, address: Address::Cell { block, index, .. } } => {
                let name = format!("load_{format:?}").to_lowercase();
                format!("{name}({}, {})", self.operand(block), self.operand(index))
            }
            OpView::LoadLinear { access, memory, address } => {
                let name = format!("load_{:?}", access.format).to_lowercase();
                format!("{name}({}, {} + {})", self.operand(memory), self.operand(address), access.offset)
            }
            OpView::AsProcedure(_, value) => self.operand(value),
            OpView::SharedLiteral(id) => match self.program.literals[id] {
                Literal::String(text) => self.operand(Operand::Text(text)),
                Literal::Block(..) => format!("[{SOMETHING}]"),
            },
            OpView::Select { condition, if_true, if_false } => {
                format!("{} ? {} : {}", term(condition), arm(if_true), arm(if_false))
            }
            OpView::Load(address) | OpView::Vector(_, VectorView::Load(address)) => self.place(address),
            OpView::NewBlock { ty, length } | OpView::FrameBlock { ty, length } => match types.cell(ty) {
                Type::Int => format!("new({})", self.operand(length)),
                cell => format!("new<{}>({})", types.brief_name(cell), self.operand(length)),
            },
            OpView::NewStruct { ty, .. } | OpView::FrameStruct { ty, .. } => {
                format!("new {}", brief(&types.structs[ty].name))
            }
            OpView::Call(call) => match call.target {
                CallTarget::Direct(id) => format!("{}({SOMETHING})", brief(&self.program.functions[id].name)),
                CallTarget::Indirect(_, value) => format!("{}({SOMETHING})", term(value)),
            },
            OpView::ReadByte => "read_byte()".into(),
            _ => SOMETHING.into(),
        }
    }

    /// An instruction with its destination, if that is one of the user's variables.
    pub(crate) fn assignment(&self, inst: &Inst) -> String {
        match inst.dst.filter(|&dst| self.is_visible(dst.into())) {
            Some(dst) => format!("{} = {}", self.operand(dst), self.expression(inst)),
            None => self.expression(inst),
        }
    }
}

/// A long name's start, and a hash that tells it from others with that start.
pub(crate) fn brief(name: &str) -> String {
    if name.len() <= MAX_NAME {
        return name.into();
    }
    format!("{}{:08x}", shortened(name, MAX_NAME / 2), rustc_hash::FxBuildHasher.hash_one(name) as u32)
}

/// The program with [`brief`] names, for a report that may repeat each at every statement.
pub(crate) fn abridged(program: &Program) -> Cow<'_, Program> {
    let structs = program.types.structs.values();
    let types = structs.flat_map(|made| made.fields.iter().map(|field| &field.name).chain([&made.name]));
    let globals = program.globals.values().map(|global| &global.name).chain(program.locks.values());
    let code = program
        .functions
        .values()
        .flat_map(|func| func.regs.values().filter_map(|reg| reg.name.as_deref()).chain([&*func.name]));
    if types.chain(globals).map(String::as_str).chain(code).all(|name| name.len() <= MAX_NAME) {
        return Cow::Borrowed(program);
    }
    let (mut program, cut) = (program.clone(), |name: &mut String| *name = brief(name));
    for made in program.types.structs.values_mut() {
        made.fields.iter_mut().map(|field| &mut field.name).chain([&mut made.name]).for_each(cut);
    }
    program
        .globals
        .values_mut()
        .map(|global| &mut global.name)
        .chain(program.locks.values_mut())
        .for_each(cut);
    for func in program.functions.values_mut() {
        cut(&mut func.name);
        func.regs
            .values_mut()
            .filter_map(|reg| reg.name.as_mut())
            .for_each(|name| *name = brief(name).into());
    }
    Cow::Owned(program)
}

fn is_call(op: Op) -> bool {
    matches!(op, Op::Binary(op) if !op.spell("a", "b").starts_with("a "))
}
