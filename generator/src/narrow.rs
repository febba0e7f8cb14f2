//! Templates on `i32`s, `f32`s and numbers in a `[byte]`, and their near misses: a counter that wraps, an index that is
//! extended in the wrong way, a sum that overflows only in 32 bits, accesses that overlap.

/// Each stands in the program only if something names it. They have 40 cells, as the other blocks do.
#[rustfmt::skip]
pub(crate) const GLOBALS: &[(&str, &str)] = &[
    ("words", ": [i32] = [3, -9, 2147483647, 40, -2147483648, 7, 0, 1073741824, -1, 12, 65536, 5, -70000, 2, 2147483600, 31, 8, -4, 99, 1, \
        0, 46341, -2, 33, 6, -2147483647, 17, 255, 4, -128, 9, 1000003, 0, 21, -1, 14, 256, 2, -33, 11];"),
    ("other_words", ": [i32] = [1, 2, -3, 2000000000, 5, 0, -7, 8, 32, -2000000000, 11, 0, 13, 4, -15, 16, 1, 18, 90, -1, 21, 2, 23, 65535, 25, \
        3, 7, -8, 9, 30, 0, 2, 4, 6, 8, 1, 3, 5, 7, 9];"),
    ("singles", ": [f32] = [0.1, -2.5, 3.0, 16777216.0, 1.0, -0.0, 0.0, 1e-45, 7.25, 3e38, -1.0, 0.5, 2.5, 1e10, -0.3, 4.0, 9.0, 1.5, -8.0, 0.7, \
        NAN, 6.0, -3e38, 0.25, 11.0, 1.0, 2.0, 3.5, -4.5, 5.0, 0.2, 0.4, 0.6, 0.8, 1e-20, -1.0, 2.0, -3.0, 4.0, INF];"),
    ("word", ": i32 = 2147483630;"),
];

pub(crate) const NUMBERS: &str =
    "0 1 -1 2 3 7 8 -8 10 31 32 255 65536 1000003 2147483647 -2147483648 0x8000_0001 4294967295";
#[rustfmt::skip]
pub(crate) const WORDS: &[&str] = &[
    "($a $o $a)", "($a $o $a)", "($a $o $K)", "(($a $o $K) $o $K)", "(aa + bb)", "(- $a)", "(~$a)", "abs($a)", "min($a, $a)", "max($a, $K)",
    "($a / ($K | 1))", "($a % 7)", "($a / 8)", "($a / ($a | 1))", "udiv($a, 10)", "urem($a, $a | 1)", "udiv($a, $K | 2)", "urem($a, 16)",
    "rotl($a, $a)", "rotr($a, $K)", "($b << 7 | $b >>> 25)", "clz($a)", "ctz($a)", "popcount($a)", "bswap($a)", "i32($e)", "i32($e)", "i32($y)",
    "i32(int($a) + $k)", "i32(unsigned($a) >> $s)", "($a ? $a : $K)", "($c ? $a : $a)", "load_i32(u, $B)", "word", "to_bits($y)",
];
#[rustfmt::skip]
pub(crate) const SINGLES: &[&str] = &[
    "($y + $y)", "($y - $y)", "($y * $y)", "($y / $y)", "(- $y)", "abs($y)", "sqrt($y)", "min($y, $y)", "max($y, $y)", "floor($y)", "ceil($y)",
    "trunc($y)", "round_even($y)", "f32($a)", "f32($e)", "f32($f)", "f32(float($y) * 0.1)", "($y * 2.0)", "($y / 3.0)", "($y $< $y ? $y : $y)",
    "sin($y)", "copysign($y, $y)", "load_f32(u, $B)",
];
#[rustfmt::skip]
pub(crate) const STATEMENTS: &[&str] = &[
    "$b = $a;", "$b = $a;", "$b += $a;", "$b $o= $K;", "aa, bb = bb, aa + $a;", "$v += int($a);", "$v += unsigned($a);", "pp[$x] = $a;",
    "pp[$x] += qq[$x];", "word += $a;", "xx = $y;", "yy += $y;", "rr[$x] = $y;", "y += float($y);", "print($a, $y);", "if ($a $< $a) $b = $a;",
    "if (ult($a, $K)) $v++;", "if ($b $< $K && $b + $K $< $K) print(1);", "if ($b + 1 > $b) $v++;", "if (int($b + $K) == int($b) + $K) $v++;",
    "if (ult(aa, 40)) $v += p[int(aa)];", "if (aa < 40 && aa + 3 >= 3) $v += p[unsigned(aa)];", "if (ule(bb - 5, 34)) pp[unsigned(bb)] = aa;",
    "$v += p[unsigned($a >>> 27)];", "$v += p[int(urem($a, 40))];", "$v += p[int(clz($a))];", "if (abs(aa) % 40 >= 0) $v += p[int(abs(aa) % 40)];",
    "switch ($a >> 30) { case -2: a++; case -1, 0: b++; default: c++; }", "print(yy + $z, yy - $z, yy * $z, yy / $z);",
    "store_i32(u, $B, $a); $v += load_u16(u, $B) + u[$B];", "store_i64(u, $B, $e); $b += load_i32(u, $B);", "u[$B] = $e; $v += load_i64(u, $B);",
    "d = load_i16(u, n); store_i16(u, n + $s - 2 & 31, $e); d += load_i16(u, n);", "store_f32(u, $B, $y); $b ^= load_i32(u, $B);",
    "store_f64(u, $B, $f); x = load_f64(u, $B);", "store_i16(u, n, $e); $v = load_i16(u, n) - load_u16(u, n);", "store_i32(u, n, load_i32(u, n) + $a); $v += u[n + $s];",
    "store_i32(u, 4, $a); store_i16(u, 2 + $s, $e); store_i32(u, 8, $K);", "if ($v >= 0 && $v + 3 < len(u)) $b += load_i32(u, $v);",
    "if (ult(unsigned($b & 63), 37)) $v += int(load_i32(u, unsigned(aa & 63) % 37));",
];
/// `@` is an `int` that follows the counter `@w`, as in the other loops.
#[rustfmt::skip]
pub(crate) const LOOPS: &[&str] = &[
    "for (@w = i32(0); @w < i32($n); @w++) { @ = int(@w);", "for (@w = i32(0); ult(@w, nn); @w += $s) { @ = unsigned(@w);",
    "for (@w = nn; @w > 0; @w -= $s) { @ = int(@w);", "for (@w = nn - 1; @w != -1; @w--) { @ = unsigned(@w);",
    "for (@w = nn - 1; ult(@w, 20); @w--) { @ = unsigned(@w);", "for (@w = i32(0); @w != nn * 4; @w += 4) { @ = unsigned(@w >>> 2);",
    "for (@w = 2147483647 - nn; @w < 2147483647; @w++) { @ = int(2147483647 - @w);",
    "for (@w = 2147483647 - nn; @w > 0; @w += $s) { @ = int(@w) - 2147483635;",
    "for (@w = i32(2147483643); ult(@w, 2147483643 + nn); @w++) { @ = unsigned(@w) - 2147483643;",
    "for (@w = i32(2147483643); @w != 2147483643 + nn; @w++) { @ = int(@w) & 15;", "for (@w = i32(-4); @w != nn; @w++) { @ = unsigned(@w + 4);",
    "for (@w = -2147483648 + nn; @w < 0; @w -= $s) { @ = int(@w & 15);", "for (@w = i32(1); @w; @w <<= 4) { @ = int(ctz(@w) >> 2);",
    "for (@w, @ = 2147483647 - nn, 0; @w <= 2147483647 - (bb & 1); @w += $s) { @++; if (@ > 14) break;",
    "for (@w, @ = $b, 0; ule(@w, $b); @w += $K) { @++; if (@ > 9) break;",
];

// What follows is for counted loops, like the tables of the same names in `counted`.
#[rustfmt::skip]
pub(crate) const ROWS: &[&str] = &[
    "for (@ = 0; @ < 6; @++) {", "for (@w = i32(0); @w < 6; @w++) { @ = int(@w);", "for (@w = i32(1); ult(@w, min(nn, 6)); @w++) { @ = unsigned(@w);",
    "for (@w = i32(5); @w >= 0; @w--) { @ = int(@w);",
];
#[rustfmt::skip]
pub(crate) const LINES: &[&str] = &[
    "for (@ = 2; @ < 22; @++) {", "for (@ = 2; @ < n + 10; @++) {", "for (@ = 2; ult(@, n + 10); @++) {", "for (@w = i32(2); @w < nn + 10; @w++) { @ = int(@w);",
    "for (@w = i32(2); ult(@w, nn + 10); @w++) { @ = unsigned(@w);", "for (@w = i32(2); @w != 22; @w++) { @ = unsigned(@w);",
    "for (@w = nn + 9; @w >= 2; @w--) { @ = int(@w);", "for (@w = i32(2); @w <= nn + 9; @w += $s) { @ = int(@w);",
    "for (@w = word; @w != word + nn + 8; @w++) { @ = int(@w - word) + 2;", "for (@w = i32(2147483640); @w != 2147483647 + nn; @w++) { @ = (int(@w) & 15) + 2;",
];
#[rustfmt::skip]
pub(crate) const VALUES: &[&str] = &[
    "$Y", "$Y + $Y", "$Y * $Y", "$Y $o $K", "$Y - $b", "max($Y, $b)", "min($Y, $Y)", "$Y * 4 + i32($I)", "i32($Y $< $Y)", "abs($Y)", "- $Y", "~$Y >>> 3",
    "$Y >> $b", "rotl($Y, 5)", "$Y $< $K ? $Y : $K", "ult($Y, $b) ? $b : $Y", "i32($I) * $b", "i32($W)", "i32(rr[$X])", "$Y / 3", "$b",
];
#[rustfmt::skip]
pub(crate) const WORK: &[&str] = &[
    "$Y = $Z;", "$Y = $Z;", "$Y = $Z;", "$Y += $Z;", "$Y ^= $Z;", "$b += $Z;", "$b += $Z;", "$b ^= $Z;", "$b = max($b, $Z);", "$b = min($b, $Y);", "$b = $b * 31 + $Y;",
    "$v += int($Y);", "$v += unsigned($Y);", "$v += int($Y) * int($Y);", "$W = int($Y);", "if ($Y $< $Y) $Y = $Z;", "if ($Y $< $K) $b++;", "if (ult($Y, $K)) $v++;",
    "if ($Y & 1) $b += $Z; else $Y = $Z;", "pp[$I] = qq[$I - $s + 2] + 1;", "pp[$I + $s] = pp[$I];", "word += $Z;", "pp[$I] = $K;", "zz[int(i32($I) * 2 + 1) & 31] = $b;",
    "pp[unsigned(i32($I) + nn)] += $b;",
];
#[rustfmt::skip]
pub(crate) const SINGLE_WORK: &[&str] = &[
    "rr[$X] = rr[$X] * 0.5 + xx;", "rr[$I] = rr[$I] * yy - rr[$X];", "rr[$I] = sqrt(abs(rr[$X])) / f32($I);", "yy += rr[$X] * rr[$X];", "yy = max(yy, rr[$I]);",
    "rr[$I] = rr[$I] $< xx ? -rr[$I] : 1.5;", "rr[$I] = min(rr[$I], rr[$X]);", "rr[$I] = f32($Y);", "rr[$I] = f32(float(rr[$I]) * 0.1);", "y += float(rr[$X]);",
    "if (rr[$I] $< yy) $Y = $Z;", "if (rr[$X] $< 1.0) $b++;", "rr[$I + $s] = rr[$I] + 1.0;", "rr[$I] = floor(rr[$I] * 1.5);", "rr[$I] = $Y > 0 ? xx : rr[$I];",
];
/// `u` has 40 cells, so some of these end at its last byte, and some a little after it.
#[rustfmt::skip]
pub(crate) const WIDE_WORK: &[&str] = &[
    "$b += load_i32(u, $X);", "$v += load_i64(u, $I + 11);", "$v ^= load_u16(u, $I * 2 - 4);", "$v += load_i16(u, $I + 16 + $s);", "store_i32(u, $X, $Z);",
    "store_i16(u, $I * 2 - 4, load_u16(u, $I * 2 - 4) + $v);", "store_i32(u, $I + $s, load_i32(u, $I) + 1);", "store_i32(u, $I * 4 & 31, $b); $v += u[$I];",
    "u[$I] = $v; $b += load_i32(u, 8);", "store_i32(u, 8, load_i32(u, 8) + $b); $v += u[$X];", "store_i64(u, n, load_i64(u, n + $s - 1) + $I);",
    "store_f32(u, $I, load_f32(u, $I + 4) * 2.0);", "u[$I] = load_u16(u, $X) >> 4;", "store_i32(u, ($I - 2 >> 1) * 4, $Y);", "u[3] += $v; store_i16(u, $I - 2, $I);",
];
#[rustfmt::skip]
pub(crate) const SUMS: &[[&str; 3]] = &[
    ["", "$Y = $Z;", ""], ["", "$Y += $Z;", ""], ["xx = 0.0;", "xx += rr[$X] * rr[$X];", "rr[$I + $s] = xx;"], ["aa = 0;", "aa += $Z;", "zz[$I] = aa;"],
    ["aa = pp[$I];", "$Y += aa;", ""], ["zz[$I] = 0;", "zz[$J] += $Z;", ""],
];
