//! The table of the instructions that differ only in an operator, a comparison or the format of a cell.
//!
//! `instr` declares them from it, `choose` picks among them, and the interpreter's loop gets an arm for each. So one more
//! entry here is all that a hot operator needs.

/// Calls a macro on the table, followed by any further tokens.
macro_rules! with_families {
    ($consumer:ident $($rest:tt)*) => { $consumer! {
        // An operator's instruction with both operands in slots, and the one whose second operand is a constant.
        binary: [
            Add AddK, Sub SubK, Mul MulK, Div DivK, Rem RemK, UDiv UDivK, URem URemK, MulHi MulHiK, UMulHi UMulHiK,
            And AndK, Or OrK, Xor XorK, Shl ShlK, Shr ShrK, UShr UShrK, Rotl RotlK, Rotr RotrK, Min MinK, Max MaxK,
            Add32 Add32K, Sub32 Sub32K, Mul32 Mul32K, Div32 Div32K, Rem32 Rem32K, UDiv32 UDiv32K, URem32 URem32K,
            Shl32 Shl32K, Shr32 Shr32K, UShr32 UShr32K, Rotl32 Rotl32K, Rotr32 Rotr32K,
            FAdd FAddK, FSub FSubK, FMul FMulK, FDiv FDivK, FMin FMinK, FMax FMaxK, Pow PowK,
            FAdd32 FAdd32K, FSub32 FSub32K, FMul32 FMul32K, FDiv32 FDiv32K
        ]
        // Operators that also have an instruction whose first operand is a constant.
        reversed: [Sub KSub, Sub32 KSub32, Shl32 KShl32, FSub KFSub, FDiv KFDiv, FSub32 KFSub32, FDiv32 KFDiv32]
        unary: [
            Neg, Not, Abs, Clz, Ctz, Popcount, Bswap, Neg32, Abs32, Clz32, Ctz32, Popcount32, Bswap32,
            FNeg, FAbs, Sqrt, Floor, Ceil, Trunc, Sin, Cos, Exp, Log, FNeg32, FAbs32, Sqrt32,
            Wrap, ZeroExtend, ToInt, ToI32, ToFloat, ToF32, Demote, Promote, ToBits, ToBits32
        ]
        // `d = c outer (a inner b)`: the inner operator, the outer one, and the fused instruction. Floats are rounded
        // twice.
        product: [
            Mul Add MulAdd, Add Add AddAdd, FMul FAdd FMulAdd, FMul FSub FMulSub,
            Mul32 Add32 MulAdd32, Add32 Add32 AddAdd32, FMul32 FAdd32 FMulAdd32, FMul32 FSub32 FMulSub32
        ]
        // A comparison, the outcome that jumps, and its two instructions as above.
        branch: [
            Eq true IfEq IfEqK, Ne true IfNe IfNeK,
            Lt true IfLt IfLtK, Le true IfLe IfLeK, Gt true IfGt IfGtK, Ge true IfGe IfGeK,
            ULt true IfULt IfULtK, ULe true IfULe IfULeK, UGt true IfUGt IfUGtK, UGe true IfUGe IfUGeK,
            FEq true IfFEq IfFEqK, FNe true IfFNe IfFNeK,
            FLt true IfFLt IfFLtK, FLt false UnlessFLt UnlessFLtK,
            FLe true IfFLe IfFLeK, FLe false UnlessFLe UnlessFLeK,
            FGt true IfFGt IfFGtK, FGt false UnlessFGt UnlessFGtK,
            FGe true IfFGe IfFGeK, FGe false UnlessFGe UnlessFGeK,
            FEq32 true IfFEq32 IfFEq32K, FNe32 true IfFNe32 IfFNe32K,
            FLt32 true IfFLt32 IfFLt32K, FLt32 false UnlessFLt32 UnlessFLt32K,
            FLe32 true IfFLe32 IfFLe32K, FLe32 false UnlessFLe32 UnlessFLe32K,
            FGt32 true IfFGt32 IfFGt32K, FGt32 false UnlessFGt32 UnlessFGt32K,
            FGe32 true IfFGe32 IfFGe32K, FGe32 false UnlessFGe32 UnlessFGe32K
        ]
        // A comparison of integers and its branches. Then the pairs that give it as a value, that step an `int` before
        // they branch on it, and that do so for an `i32`.
        integer: [
            Eq  IfEq  IfEqK:  SetEq  SetEqK,  StepEq  StepEqK,  Step32Eq  Step32EqK;
            Ne  IfNe  IfNeK:  SetNe  SetNeK,  StepNe  StepNeK,  Step32Ne  Step32NeK;
            Lt  IfLt  IfLtK:  SetLt  SetLtK,  StepLt  StepLtK,  Step32Lt  Step32LtK;
            Le  IfLe  IfLeK:  SetLe  SetLeK,  StepLe  StepLeK,  Step32Le  Step32LeK;
            Gt  IfGt  IfGtK:  SetGt  SetGtK,  StepGt  StepGtK,  Step32Gt  Step32GtK;
            Ge  IfGe  IfGeK:  SetGe  SetGeK,  StepGe  StepGeK,  Step32Ge  Step32GeK;
            ULt IfULt IfULtK: SetULt SetULtK, StepULt StepULtK, Step32ULt Step32ULtK;
            ULe IfULe IfULeK: SetULe SetULeK, StepULe StepULeK, Step32ULe Step32ULeK;
            UGt IfUGt IfUGtK: SetUGt SetUGtK, StepUGt StepUGtK, Step32UGt Step32UGtK;
            UGe IfUGe IfUGeK: SetUGe SetUGeK, StepUGe StepUGeK, Step32UGe Step32UGeK;
        ]
        // A `Format`, and its load for each kind of `Index`: an offset, a sum, a constant, and the first two without a
        // sign.
        load: [
            Cell64:    Load     LoadSum     LoadAt     LoadU     LoadUSum;
            CellI32:   LoadI32  LoadI32Sum  LoadI32At  LoadI32U  LoadI32USum;
            CellU32:   LoadU32  LoadU32Sum  LoadU32At  LoadU32U  LoadU32USum;
            Cell8:     LoadByte LoadByteSum LoadByteAt LoadByteU LoadByteUSum;
            I8:        ReadI8   ReadI8Sum   ReadI8At   ReadI8U   ReadI8USum;
            I16:       ReadI16  ReadI16Sum  ReadI16At  ReadI16U  ReadI16USum;
            U16:       ReadU16  ReadU16Sum  ReadU16At  ReadU16U  ReadU16USum;
            I32:       ReadI32  ReadI32Sum  ReadI32At  ReadI32U  ReadI32USum;
            U32:       ReadU32  ReadU32Sum  ReadU32At  ReadU32U  ReadU32USum;
            U64:       Read64   Read64Sum   Read64At   Read64U   Read64USum;
        ]
        // The same for stores, with two more that store a constant. References have a row of their own, so that only
        // those instructions could need a write barrier.
        store: [
            Cell64:    Store     StoreSum     StoreAt     StoreU     StoreUSum,     StoreK     StoreUK;
            Reference: StoreRef  StoreRefSum  StoreRefAt  StoreRefU  StoreRefUSum,  StoreRefK  StoreRefUK;
            CellU32:   Store32   Store32Sum   Store32At   Store32U   Store32USum,   Store32K   Store32UK;
            Cell8:     StoreByte StoreByteSum StoreByteAt StoreByteU StoreByteUSum, StoreByteK StoreByteUK;
            U16:       Write16   Write16Sum   Write16At   Write16U   Write16USum,   Write16K   Write16UK;
            U32:       Write32   Write32Sum   Write32At   Write32U   Write32USum,   Write32K   Write32UK;
            U64:       Write64   Write64Sum   Write64At   Write64U   Write64USum,   Write64K   Write64UK;
        ]
        $($rest)*
    }};
}
pub(crate) use with_families;
