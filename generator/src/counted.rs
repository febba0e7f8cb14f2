//! The loops that the passes on counted loops take, and near misses: an access one iteration off, one block
//! under two names, an index that leaves its block, a float that is summed.
//!
//! Here `$I` is the innermost counter and `$J` the one around it; a lone loop has a constant for `$J`.

/// `@` is the counter. A loop of a nest stays below 6, so that two counters index one of the blocks.
#[rustfmt::skip]
pub(crate) const ROWS: &[&str] = &[
    "for (@ = 0; @ < 6; @++) {", "for (@ = 1; @ < 6; @++) {", "for (@ = 0; @ < min(n, 6); @++) {", "for (@ = 5; @ >= 0; @--) {",
    "for (@ = 1; @ <= (n & 3) + 2; @++) {", "for (@ = 0; @ < 6; @ += 2) {", "for (@ = $i & 1; @ != 6; @++) {",
];
#[rustfmt::skip]
pub(crate) const LINES: &[&str] = &[
    "for (@ = 2; @ < 22; @++) {", "for (@ = 2; @ < n + 10; @++) {", "for (@ = 2; @ < n + 10; @++) {", "for (@ = n + 9; @ >= 2; @--) {",
    "for (@ = 2; @ <= n + 9; @++) {", "for (@ = 3; @ < 2 * n; @++) {", "for (@ = 21; @ > n; @--) {", "for (@ = 2; @ < 22; @ += $s) {",
];
pub(crate) const LINE_INDICES: &str = "$I $I $I $I $I $I $I+1 $I-1 $I+2 $I-2 $I+n 23-$I n $I+(n&1) $I+16";
pub(crate) const NEST_INDICES: &str = "$J*6+$I $J*6+$I $I*6+$J $I*6+$J $I*6+$J $I*m+$J $J*m+$I $I $J $I+$J \
    $I*6+$J+1 $I*6+$J+6 $I*6+$J+5 $I*(n&7)+$J $I*5+$J";
pub(crate) const CELLS: &str = "p[$X] p[$X] z[$X] z[$X] M[$X] shared[$X] q[$X] u[$X]";
#[rustfmt::skip]
pub(crate) const VALUES: &[&str] = &[
    "$W", "$W", "$W + $W", "$W $o $k", "$W - $v", "max($W, $v)", "min($W, $W)", "$W * 4 + $I", "$W $< $W", "abs($W) ^ $J", "$I * $v + n",
    "$W / m", "~$W >>> 3", "$W $< $k ? $W : $k", "$k",
];
#[rustfmt::skip]
pub(crate) const WORK: &[&str] = &[
    "$W = $V;", "$W = $V;", "$W = $V;", "$W += $V;", "$W += $V;", "$v += $V;", "$v ^= $V;", "$v = max($v, $V);", "$v -= $V;", "$v = $V;", "$v = $v * 3 + $V;",
    "r[$X] = r[$X] * 0.5 + x;", "r[$X] = sqrt(abs(r[$X])) / float($I);", "y += r[$X] * r[$X];", "r[$X] = r[$X] $< x ? -r[$X] : 1.5;",
    "if ($W $< $W) $W = $V;", "if ($W $< $k) $v++;", "if ($W & 1) $v += $V; else $W = $V;", "if ($I $< n) $W = $V;",
    "if ($W > 3) z[$I] = $V; else z[$I] = $V;", "if ($W > 0 && $W < 90) $v += $V;", "z[d & 7] += $V;", "M[$I * 3 + n] = $v;",
    "$v, $v = $v, $V;", "z[c & 31] = $V; c++;", "g += $V;", "s.v = $V;",
];
/// Loops of these alone take byte lanes.
#[rustfmt::skip]
pub(crate) const BYTE_WORK: &[&str] = &[
    "u[$X] = u[$X] $o $s;", "u[$I] = u[$I] + $v;", "u[$I] = $I;", "if (u[$I] $< $k) u[$I] = u[$X] - 32;", "$v += u[$X];", "if (u[$X] $< $v) $v++;",
    "if (u[$I] >= 97 && u[$I] <= $k) u[$I] ^= 32;", "u[$I] = min(u[$I], u[$I + 1]) >> 1;", "u[$I] = u[$I] + 200 $< u[$I + 1];", "u[$I] = u[$I] & 1 ? ~u[$I] : $k;",
    "u[$I] = $k; u[$I + 1] = $k;", "u[$I] = a; u[$I + 1] = a >> 8; u[$I + 2] = a >> 16 & 255; u[$I + $s + 1] = a >>> 24;",
];
/// The parts of a nest's outer loop: before the inner loop, in it, and after it.
#[rustfmt::skip]
pub(crate) const SUMS: &[[&str; 3]] = &[
    ["", "$w", ""], ["", "$w", ""], ["", "$w\n$w", ""], ["x = 0.0;", "x += r[$X] * r[$X];", "r[$I + $s] = x;"], ["x = 0.0;", "x += r[$X];", "y += x;"],
    ["d = 0;", "d += $V;", "z[$I] = d;"], ["d = p[$I];", "$W += d;", ""], ["d = $k;", "d = d * 5 + $W;", "$v ^= d; M[$I + 50] = d;"],
    ["z[$I] = 0;", "z[$J] += $V;", ""],
];
