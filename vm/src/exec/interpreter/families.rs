//! The dispatch loop's arms for the families of instructions.

/// A `match` on an instruction: an arm for each member of each family, and then the given arms.
///
/// Each operator gets a function of its own, which optimises to a machine instruction or two and is then inlined. So
/// even without optimisation the loop has a small frame.
macro_rules! match_instruction {
    (
        binary: [$($binary:ident $binary_k:ident),*] reversed: [$($reversed:ident $k_reversed:ident),*]
        unary: [$($unary:ident),*] product: [$($inner:ident $outer:ident $product:ident),*]
        branch: [$($cmp:ident $sense:literal $branch:ident $branch_k:ident),*]
        integer: [$(
            $_order:ident $test:ident $_test_k:ident: $set:ident $set_k:ident, $step:ident $step_k:ident,
            $step32:ident $step32_k:ident;
        )*]
        load: [$($loaded:ident: $load:ident $load_sum:ident $load_at:ident $load_u:ident $load_usum:ident;)*]
        store: [$(
            $stored:ident: $store:ident $store_sum:ident $store_at:ident $store_u:ident $store_usum:ident,
            $store_k:ident $store_uk:ident;
        )*]
        $vm:ident, $instr:ident, { $($arms:tt)* }
    ) => {{
        #[expect(non_snake_case, reason = "each is named after its instruction")]
        mod compute {
            use tierce_ir::{BinOp, Cmp, UnOp, meaning};
            $(#[inline] pub(super) fn $binary(a: u64, b: u64) -> Option<u64> { meaning::binary(BinOp::$binary, a, b) })*
            $(#[inline] pub(super) fn $unary(a: u64) -> u64 { meaning::unary(UnOp::$unary, a) })*
            $(#[inline] pub(super) fn $branch(a: u64, b: u64) -> bool { meaning::compare(Cmp::$cmp, a, b) == $sense })*
        }
        match *$instr {
            $($binary { d, a, b } => $vm.assign(d, compute::$binary($vm.get(a), $vm.get(b)))?,
            $binary_k { d, a, k } => $vm.assign(d, compute::$binary($vm.get(a), k))?,)*
            $($k_reversed { d, a, k } => $vm.assign(d, compute::$reversed(k, $vm.get(a)))?,)*
            $($unary { d, a } => $vm.set(d, compute::$unary($vm.get(a))),)*
            $($product { d, a, b, c } => {
                let (c, inner) = ($vm.get(c), compute::$inner($vm.get(a), $vm.get(b)));
                $vm.assign(d, inner.and_then(|inner| compute::$outer(c, inner)))?
            })*
            $($branch { a, to, b } => $vm.branch(compute::$branch($vm.get(a), $vm.get(b)), to),
            $branch_k { a, to, k } => $vm.branch(compute::$branch($vm.get(a), k), to),)*
            $(
                $set { d, a, b } => $vm.set(d, compute::$test($vm.get(a), $vm.get(b)).into()),
                $set_k { d, a, k } => $vm.set(d, compute::$test($vm.get(a), k).into()),
                $step { a, to, by, b } => $vm.branch(compute::$test($vm.step(a, by), $vm.get(b)), to),
                $step_k { a, to, by, k } => $vm.branch(compute::$test($vm.step(a, by), k as u64), to),
                $step32 { a, to, by, b } => $vm.branch(compute::$test($vm.step32(a, by), $vm.get(b)), to),
                $step32_k { a, to, by, k } => $vm.branch(compute::$test($vm.step32(a, by), k as u64), to),
            )*
            $(
                $load { d, a, b, k } => $vm.load_cell::<formats::$loaded>(d, a, $vm.sum(b, k))?,
                $load_sum { d, a, b, c } => $vm.load_cell::<formats::$loaded>(d, a, $vm.sum(b, $vm.get(c)))?,
                $load_at { d, a, k } => $vm.load_cell::<formats::$loaded>(d, a, k)?,
                $load_u { d, a, b, bias, k } => {
                    $vm.load_cell::<formats::$loaded>(d, a, $vm.unsigned(b, bias as u64, k))?
                }
                $load_usum { d, a, b, c, k } => {
                    $vm.load_cell::<formats::$loaded>(d, a, $vm.unsigned(b, $vm.get(c), k))?
                }
            )*
            $(
                $store { v, a, b, k } => $vm.store_cell::<formats::$stored>(a, $vm.sum(b, k), $vm.get(v))?,
                $store_sum { v, a, b, c } => $vm.store_cell::<formats::$stored>(a, $vm.sum(b, $vm.get(c)), $vm.get(v))?,
                $store_at { v, a, k } => $vm.store_cell::<formats::$stored>(a, k, $vm.get(v))?,
                $store_u { v, a, b, bias, k } => {
                    $vm.store_cell::<formats::$stored>(a, $vm.unsigned(b, bias as u64, k), $vm.get(v))?
                }
                $store_usum { v, a, b, c, k } => {
                    $vm.store_cell::<formats::$stored>(a, $vm.unsigned(b, $vm.get(c), k), $vm.get(v))?
                }
                $store_k { a, b, value } => $vm.store_cell::<formats::$stored>(a, $vm.get(b), value)?,
                $store_uk { a, b, k, value } => {
                    $vm.store_cell::<formats::$stored>(a, $vm.unsigned(b, 0, k), value as u64)?
                }
            )*
            $($arms)*
        }
    }};
}
pub(super) use match_instruction;
