//! A new analysis on the framework: which signs each integer variable may have.
//!
//! `cargo run -p tierce-opt --example signs`

use tierce_ir::{BinOp, Cfg, Function, Inst, Op, Operand, Point, ReadOptions};
use tierce_opt::dataflow::{Analysis, At, Direction, Lattice, Solver};

const NEGATIVE: u8 = 1;
const ZERO: u8 = 2;
const POSITIVE: u8 = 4;
const ANY: u8 = NEGATIVE | ZERO | POSITIVE;

/// A set of signs for each register.
#[derive(Clone, PartialEq)]
struct Signs(Vec<u8>);

impl Signs {
    fn of(&self, operand: Operand) -> u8 {
        match operand {
            Operand::Reg(reg) => self.0[reg.as_u32() as usize],
            Operand::Int(value) => 1 << (value.signum() + 1),
            _ => ANY,
        }
    }
}

impl Lattice for Signs {
    fn join(&mut self, other: &Self) -> bool {
        let before = self.clone();
        self.0.iter_mut().zip(&other.0).for_each(|(ours, theirs)| *ours |= theirs);
        *self != before
    }
}

struct SignAnalysis<'a>(&'a Function);

impl Analysis for SignAnalysis<'_> {
    type Fact = Signs;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Signs {
        Signs(self.0.regs.keys().map(|reg| if self.0.params.contains(&reg) { ANY } else { ZERO }).collect())
    }

    fn instruction(&self, _: At, inst: &Inst, signs: &mut Signs) {
        let Some(dst) = inst.dst else { return };
        let never_negative = |&arg: &Operand| signs.of(arg) & NEGATIVE == 0;
        // Integers wrap, so a sum or a product of positive numbers may have any sign.
        signs.0[dst.as_u32() as usize] = match inst.op {
            Op::Copy => signs.of(inst.args[0]),
            Op::Binary(BinOp::And | BinOp::Max) if inst.args.iter().any(never_negative) => ZERO | POSITIVE,
            Op::Binary(BinOp::Rem | BinOp::Shr) if never_negative(&inst.args[0]) => ZERO | POSITIVE,
            _ => ANY,
        };
    }
}

fn describe(source: &str) -> Result<Vec<String>, tierce_ir::Diagnostics> {
    let program = tierce_ir::read("signs.tir", source.as_bytes(), &ReadOptions::default())?;
    let mut lines = Vec::new();
    for func in program.functions.values() {
        let (analysis, cfg) = (SignAnalysis(func), Cfg::new(func));
        let solution = Solver::Worklist.solve(&analysis, func, &cfg);
        for &block in cfg.order() {
            solution.replay(&analysis, func, block, |point, signs| {
                for (reg, info) in func.regs.iter().filter(|_| matches!(point, Point::Exit(_))) {
                    let possible =
                        "-0+".chars().zip(0..).filter(|(_, bit)| signs.of(reg.into()) >> bit & 1 == 1);
                    let possible: String = possible.map(|(sign, _)| sign).collect();
                    lines.extend(info.name.as_ref().map(|name| format!("{name}: {possible}")));
                }
            });
        }
    }
    Ok(lines)
}

const PROGRAM: &str = "fn main(n) { low = -1; x = 5; while (n > 0) { x = n & 255; low = x % 7; n--; } }";

fn main() -> Result<(), tierce_ir::Diagnostics> {
    println!("When `{PROGRAM}` returns:\n{}", describe(PROGRAM)?.join("\n"));
    Ok(())
}

#[test]
fn finds_the_signs() {
    assert_eq!(describe(PROGRAM).unwrap(), ["n: -0+", "low: -0+", "x: 0+"]);
}
