//! Every tier computes each operator as `meaning` defines it, also those that only the builder has.

use tierce_vm::ir::{BinOp, Body, Builder, ByteFormat, Cmp, Op, Operand, Program, Reg, Type, UnOp, meaning};

use super::*;

const INTEGERS: [i64; 16] = [
    0,
    1,
    -1,
    2,
    7,
    -14,
    33,
    1000,
    0x7fff_ffff,
    -0x8000_0000,
    0xffff_fff1,
    1 << 32,
    0x1234_5678_9abc,
    -15,
    i64::MAX,
    i64::MIN,
];
const FLOATS: [f64; 14] =
    [0.0, -0.0, 0.1, -0.5, 2.5, -3.5, 3e9, -3e9, 5e9, 1e19, 2e19, f64::INFINITY, f64::NAN, -f64::NAN];

/// Values of a type, as the 64 bits that hold them.
fn samples(ty: Type) -> Vec<u64> {
    match ty {
        Type::Int => INTEGERS.map(|value| value as u64).into(),
        Type::I32 => INTEGERS.map(|value| value as i32 as u64).into(),
        Type::F32 => FLOATS.map(|value| (value as f32).to_bits().into()).into(),
        _ => FLOATS.map(f64::to_bits).into(),
    }
}

/// The builder takes an `f32` constant as a `float`.
fn constant(ty: Type, bits: u64) -> Operand {
    match ty {
        Type::F32 => Operand::float(f32::from_bits(bits as u32).into()),
        Type::Float => Operand::Float(bits),
        _ => Operand::Int(bits as i64),
    }
}

/// The operators that turn an `int` into a value with the same bits, and those that turn it back.
fn conversions(ty: Type) -> (&'static [UnOp], &'static [UnOp]) {
    match ty {
        Type::Int => (&[], &[]),
        Type::I32 => (&[UnOp::Wrap], &[UnOp::SignExtend]),
        Type::F32 => (&[UnOp::Wrap, UnOp::FromBits32], &[UnOp::RawBits32, UnOp::ZeroExtend]),
        _ => (&[UnOp::FromBits], &[UnOp::RawBits]),
    }
}

fn emit(body: &mut Body<'_>, op: Op, ty: Type, args: &[Operand]) -> Operand {
    let result = body.temporary(ty);
    body.inst(op, Some(result), args);
    result.into()
}

fn apply(body: &mut Body<'_>, ops: &[UnOp], value: Operand) -> Operand {
    ops.iter().fold(value, |value, &op| emit(body, Op::Unary(op), op.types().1, &[value]))
}

/// Adds a procedure of two `int`s that gives one.
fn define(builder: &mut Builder, name: &str, code: impl FnOnce(&mut Body<'_>, [Reg; 2]) -> Operand) {
    let func = builder.declare(name, &[("a", Type::Int), ("b", Type::Int)], Some(Type::Int));
    let mut body = builder.define(func);
    let params = [0, 1].map(|index| body.param(index));
    let result = code(&mut body, params);
    body.ret(result);
}

/// Runs `test` on the program in each tier, and fails if a compilation does.
fn in_each_tier(program: &Program, test: impl Fn(&mut dyn FnMut(&str, u64, u64) -> u64)) {
    for tier in [Tier::Interpreter, Tier::Baseline, Tier::Optimised] {
        let config = Config::new().tier(tier).checked(true);
        let module = Engine::new(config).load(program.clone()).unwrap();
        let mut instance = Instance::new(&module).unwrap();
        test(&mut |name, a, b| {
            let func = module.typed_func::<(i64, i64), i64>(name).unwrap();
            func.call(&mut instance, (a as i64, b as i64)).unwrap() as u64
        });
        assert!(module.compilations().iter().all(|compilation| compilation.code.is_ok()));
    }
}

/// Which NaN arithmetic gives is not defined.
fn is_same(ty: Type, a: u64, b: u64) -> bool {
    let is_nan = |bits: u64| match ty {
        Type::Float => f64::from_bits(bits).is_nan(),
        Type::F32 => u32::try_from(bits).is_ok_and(|bits| f32::from_bits(bits).is_nan()),
        _ => false,
    };
    a == b || (is_nan(a) && is_nan(b))
}

#[test]
fn unary_operators_keep_their_meaning() {
    use UnOp::*;
    #[rustfmt::skip]
    let ops = [
        Clz, Ctz, Popcount, Bswap, Trunc, RoundEven, Tan, Neg32, Not32, Abs32, Clz32, Ctz32, Popcount32, Bswap32, FNeg32,
        FAbs32, Sqrt32, Floor32, Ceil32, Trunc32, RoundEven32, ToBits32, FromBits32, Wrap, SignExtend, ZeroExtend, ToI32,
        ToF32, Demote, Promote, Decimal, ToUnsigned, ToUnsigned32, UnsignedToFloat, UnsignedToF32, RawBits, RawBits32,
    ];
    let mut builder = Builder::new("unary", "");
    for op in ops {
        let (takes, gives) = op.types();
        define(&mut builder, &format!("{op:?}"), |body, [a, _]| {
            apply(body, &[conversions(takes).0, &[op], conversions(gives).1].concat(), a.into())
        });
    }
    in_each_tier(&builder.finish().unwrap(), |call| {
        for op in ops {
            for a in samples(op.types().0) {
                let found = call(&format!("{op:?}"), a, 0);
                assert!(is_same(op.types().1, found, meaning::unary(op, a)), "{op:?} {a:#x} gave {found:#x}");
            }
        }
    });
}

#[test]
fn binary_operators_keep_their_meaning_on_registers_and_constants() {
    use BinOp::*;
    #[rustfmt::skip]
    let ops = [
        UDiv, URem, Rotl, Rotr, MulHi, UMulHi, CopySign, Atan2, FMod, Add32, Sub32, Mul32, Div32, Rem32, UDiv32, URem32,
        And32, Or32, Xor32, Shl32, Shr32, UShr32, Rotl32, Rotr32, Min32, Max32, FAdd32, FSub32, FMul32, FDiv32, FMin32,
        FMax32,
    ];
    let of_i32s = [self::Cmp::Eq, self::Cmp::Lt, self::Cmp::ULe].map(|cmp| (Cmp(cmp), Type::I32));
    let of_f32s = [self::Cmp::FNe32, self::Cmp::FLt32, self::Cmp::FGe32].map(|cmp| (Cmp(cmp), Type::F32));
    let ops: Vec<_> = ops.into_iter().map(|op| (op, op.types().0)).chain(of_i32s).chain(of_f32s).collect();
    let mut builder = Builder::new("binary", "");
    // The second parameter is the second operand, or else the position of that among the samples.
    for &(op, takes) in &ops {
        let compute = |body: &mut Body<'_>, a: Reg, b: Operand| {
            let a = apply(body, conversions(takes).0, a.into());
            let result = emit(body, Op::Binary(op), op.types().1, &[a, b]);
            apply(body, conversions(op.types().1).1, result)
        };
        define(&mut builder, &format!("{op:?}"), |body, [a, b]| {
            let b = apply(body, conversions(takes).0, b.into());
            compute(body, a, b)
        });
        define(&mut builder, &format!("{op:?} by constant"), |body, [a, position]| {
            for (index, bits) in (0..).zip(samples(takes)) {
                let (this, next) = (body.label(), body.label());
                body.branch(self::Cmp::Eq, position, Operand::Int(index), this, next);
                body.place(this);
                let result = compute(body, a, constant(takes, bits));
                body.ret(result);
                body.place(next);
            }
            Operand::Int(0)
        });
    }
    in_each_tier(&builder.finish().unwrap(), |call| {
        for &(op, takes) in &ops {
            let names = [format!("{op:?}"), format!("{op:?} by constant")];
            for a in samples(takes) {
                for (position, b) in (0..).zip(samples(takes)) {
                    let Some(expected) = meaning::binary(op, a, b) else { continue };
                    for (name, second) in names.iter().zip([b, position]) {
                        let found = call(name, a, second);
                        assert!(
                            is_same(op.types().1, found, expected),
                            "{name}: {a:#x}, {b:#x} gave {found:#x}"
                        );
                    }
                }
            }
        }
    });
}

#[test]
fn wide_accesses_keep_their_bits_and_touch_no_others() {
    use ByteFormat::*;
    let formats = [I8, I16, U16, I32, U32, I64, F32, F64];
    let mut builder = Builder::new("formats", "");
    for format in formats {
        let ty = format.value_type();
        // Stores `a` over the word `b`, and reads back the value or the whole word.
        for (name, read) in [("value", format), ("word", I64)] {
            define(&mut builder, &format!("{format:?} {name}"), |body, [a, b]| {
                let (block, at) = (body.new_block(Type::Byte, 11), Operand::Int(3));
                let value = apply(body, conversions(ty).0, a.into());
                body.inst(Op::StoreBytes(I64), None, &[block, at, b.into()]);
                body.inst(Op::StoreBytes(format), None, &[block, at, value]);
                let loaded = emit(body, Op::LoadBytes(read), read.value_type(), &[block, at]);
                apply(body, conversions(read.value_type()).1, loaded)
            });
        }
    }
    in_each_tier(&builder.finish().unwrap(), |call| {
        let (word, signalling_nans) = (0x5555_5555_5555_5555, 0x7ff0_0000_7f80_0001);
        for format in formats {
            let written = u64::MAX >> (64 - 8 * format.bytes());
            for bits in [0x8182_8384_8586_8788, 0x0102_0304_0506_0708, signalling_nans] {
                assert_eq!(call(&format!("{format:?} value"), bits, word), format.extend(bits), "{format:?}");
                assert_eq!(call(&format!("{format:?} word"), bits, word), bits & written | word & !written);
            }
        }
    });
}
