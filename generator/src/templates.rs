//! The pieces that programs are made of.

pub(crate) const DECLARATIONS: &str = "struct S { v: int, w: int, f: float, next: S, cells: [int] }
struct V { x: int, y: int }
global g = 3; global h = -7; global m = 6; global e = 0.5; global hook: fn(int, int) -> int = mix; lock l;
global shared: [int]; global kept: [int]; global root: S; global bytes_: [byte]; global reals: [float];
";

/// Each stands in the program only if something names it, and names only those after it, or `even`.
#[rustfmt::skip]
pub(crate) const HELPERS: &[(&str, &str)] = &[
    ("apply", "(f: fn(int, int) -> int, a) -> int { for (i = 0; i < 3; i++) a = f(a, i); return a; }"),
    ("bump", "(a, b) -> int { g += a; shared[b & 7] = a; M[b & 7]++; return g; }"),
    ("pass", "(p: [int], i) -> int { return get(p, i); }"),
    ("get", "(p: [int], i) -> int { return p[i]; }"),
    ("lazy", "(a, b) -> int { if (a & 1) c = b; c++; return c; }"),
    ("tree", "(n, a) -> int { if (n < 2) return a + n; return tree(n - 1, a) + tree(n - 2, a ^ g); }"),
    ("spin", "(n, a, b) -> int { c += a; if (n <= 0) return c - b; return spin(n - 1, b, a + n); }"),
    ("slow", "(p: [int]) -> int { p[1]++; return sum(p, 2); }"),
    ("sum", "(p: [int], n) -> int { if (n <= 0) return 0; return p[n - 1] + sum(p, n - 1); }"),
    ("even", "(n, a) -> int { return n <= 0 ? a : odd(n - 1, a + 1); }"),
    ("odd", "(n, a) -> int { return n <= 0 ? 99 / (a | 1) : even(n - 1, a * 3); }"),
    ("show_words", "(p: [i32]) { a: i32; for (i = 0; i < len(p); i++) a = a * 31 + p[i]; print(a); }"),
    ("show", "(p: [int]) { for (i = 0; i < len(p); i++) a = a * 31 + p[i] + M[i]; print(a, g, h); }"),
    ("scale", "(a, by) -> int { return a / by + a % m; }"),
    ("same", "(a) -> int { b = a; h++; return b; }"),
    ("seven", "(a) -> int { if (a > 0) return seven(a >> 16); return 7; }"),
    ("reset", "(a) -> int { old = h; if (a & 1) h = 5; else h = m; return old; }"),
    ("same_block", "(p: [int]) -> [int] { return p; }"),
    ("keep", "(p: [int]) { kept = p; }"),
    ("poke", "(s: S) -> int { s.v++; s.cells[1] = 4; if (g & 1) kept = s.cells; return s.w; }"),
    ("mix", "(a, b) -> int { return a * 31 + b; }"),
];

// In a template, `$` and a letter stand for a random expansion: see `Generator::symbol`.
pub(crate) const NUMBERS: &str =
    "0 1 -1 2 3 7 8 -8 10 63 64 255 1000003 2147483647 -2147483648 4294967296 INT_MAX INT_MIN";
pub(crate) const FLOATS: &str = "x y x y s.f r[$x] 0.0 -0.0 1.0 2.0 0.1 -3.0 1e308 5e-324 9.3e18 INF NAN";
pub(crate) const OPERATORS: &str = "+ + + - - * * & | ^ << >> >>>";
#[rustfmt::skip]
pub(crate) const INTS: &[&str] = &[
    "($e $o $e)", "($e $o $e)", "($v $o $k)", "(a + b)", "$l", "$l", "$l", "(- $e)", "(~$e)", "$c", "abs($e)",
    "min($e, $e)", "max($e, $e)", "($e / $d)", "($e % $d)", "($i % $d)", "($i / $d)", "($c ? $e : $e)", "int($f)",
    "to_bits($f)", "len($p)", "get($p, $x)", "pass($p, $x)", "lazy($e, $e)", "mix($e, $e)", "$r",
    "$E", "$E", "$E", "(($e $o $k) $o $k)", "($v - $v + $v)", "($e / m)", "($e % m)", "($i & $k)", "(($e & 1023) % $d)", "(u[$i & 7] / $d)", "same($e)", "seven($e)",
    "$U",
];
/// Operations without a sign, and on bits.
#[rustfmt::skip]
pub(crate) const BITS: &[&str] = &[
    "udiv($e, $d)", "urem($e, $d)", "rotl($e, $e)", "rotr($e, $k)", "clz($e)", "ctz($e)", "popcount($e)", "bswap($e)", "mulhi($e, $e)",
    "umulhi($e, $k)", "($v << 13 | $v >>> 51)", "p[popcount($e) >> 1]", "p[clz($e) - 24 & 63 >> $s]", "p[urem($e, 40)]", "p[umulhi($e, 40)]",
];
#[rustfmt::skip]
pub(crate) const CALLS: &[&str] = &[
    "bump($e, $e)", "hook($e, $e)", "tree($e & 3, $e)", "spin($e & 7, $e, $e)", "sum($p, $x)", "even($e & 7, $e)",
    "scale($e, 10)", "scale($e, $s)", "apply(mix, $e)", "read_byte()", "slow($p)", "slow(z)", "reset($e)",
];
#[rustfmt::skip]
pub(crate) const REALS: &[&str] = &[
    "($f + $f)", "($f - $f)", "($f * $f)", "($f / $f)", "(- $f)", "float($e)", "sqrt($f)", "abs($f)", "floor($f)",
    "min($f, $f)", "ceil($f)", "sin($f)", "cos($f)", "exp($f)", "log($f)", "pow($f, $f)", "($f * 2.0)", "(x + y)", "e",
    "max($f, $f)", "($c ? $f : $f)", "from_bits($e)", "trunc($f)", "round_even($f)", "copysign($f, $f)", "fmod($f, $f)",
];
#[rustfmt::skip]
pub(crate) const CONDITIONS: &[&str] = &[
    "($e $< $e)", "($i $< $n)", "($i $< $k)", "($v $< $v)", "($f $< $f)", "($e & 1)", "($c && $c)", "($c || $c)",
    "(!$c)", "(p == q)", "(s != t)", "($v == $s)", "($v % 4 == 0)", "($i < len($p))", "(a $< $k && a $< $k)", "(m > 2)", "($E $< $k)", "(t != null)",
    "ult($e, $e)", "ule($i - $s, $n)",
];
#[rustfmt::skip]
pub(crate) const STATEMENTS: &[&str] = &[
    "$v = $e;", "$v = $e;", "$v = $v;", "$v = $k;", "$v $o= $l;", "$v += $l;", "$l = $e;", "$l = $e;", "$l $o= $e;",
    "$p[$x] = $p[$x] + $v;", "$v, $v = $v, $e;", "x = $f;", "y += $f;", "r[$x] = $f;", "s.f = $f;", "print($e);",
    "print(a, b, c, d, $i, x, y);", "if ($c) $v = $e;", "if ($c) $l = $e;", "$R",
    "$R", "$O", "$O", "$v = $E;", "if ($c) $v = $E; $v += $E;", "c = $E; if ($c) c = $v; else print(c);", "$C += $e;",
    "if ($c) $C $o= $v;", "a, b = b, a;", "a, b, c = b, c, a + $i;", "if ($i >= 0 && $i < len(p)) p[$i] += $v;",
    "d = $C; $C = $e; g++; if ($c) d = $v; else print(d);", "print($f + $z, $f - $z, $f * $z, $f / $z);",
    "x = -0.0 * float(($v & 1) + 1); print(x + 0.0, x - 0.0, 0.0 - x);", "if ($c) $C = $v; else $C = $e;", "if ($v > p[n]) p[n] = $v;",
    "if ($c) { p[$i] = a; b++; } else { p[$i] = b; a++; }", "if ($v $< $k && $v $o $k $< $k) print(1);",
];
#[rustfmt::skip]
pub(crate) const RARE: &[&str] = &[
    "p, q = q, p;", "p = $p;", "q = new(24 + ($e & 7));", "shared = $p;", "s = s.next;", "t = s;", "t.cells = $p;",
    "t = new S { v: $e, next: s, cells: $p };", "hook = $c ? bump : lazy;", "fill($p, $i & 3, 4 + ($e & 7), $e);",
    "copy($p, $i & 7, $p, 1, 1 + ($e & 7));", "fill(u, 1, 9, $e);", "show($p);", "$r;", "if ($c && $c) return $e;",
    "q = new(24); free(q); q = p;", "acquire(l); g++; release(l);", "$T",
    "write(\"x\", $e, x, \"\\n\");", "text = $c ? \"ab\" : \"cde\"; text[1] = 65 + ($e & 7); print(text, len(text));", "e += $f;",
    "grid = [$p, $p]; grid[$e & 1][$x] = $e; q = grid[0];", "grid = new<[int]>(3); fill(grid, 0, 2, z); copy(grid, 1, grid, 0, 2); p = grid[2];",
    "$v = $p[$e & 7] + $p[($e >>> 1) % len(q)];", "m = $s;", "nop;", "join;", "k: int; k += $v; print(k);",
];
/// Objects that may or may not be able to leave the heap.
#[rustfmt::skip]
pub(crate) const OBJECTS: &[&str] = &[
    "v = new V { x: v.y, y: $e };", "$v += v.x;", "if ($c) v = new V { x: $e };", "o = new V { x: $v, y: $i }; o.x += $e; $v = o.x - o.y;",
    "w = [$e, $v, $i]; w[1] += w[2]; $v = w[0] ^ w[1];", "w = new(4); w[$e & 3] = $v; $v += w[$i & 3];", "w = [$v, 2, 3, 4]; $v = slow(w);",
    "old = w; w = new(4); w[0] = $e; $v += old[0]; old[1]++;", "$v += w[1];", "w[$e & 1] = $v;", "$v = $v + same_block(w)[0];", "keep(w);",
    "o = v; if ($c) o = new V { y: 1 }; o.y++; $v = v.y;", "bytes = new<byte>(3); bytes[1] = $e; $v = bytes[1] + bytes[$v & 1];",
    "node = new S { v: $e, next: new S { w: $v }, cells: [$i] }; $v = node.next.w + node.cells[0];", "if (v == o) $v++;",
    "d = w[0]; w = new(4); w[$i & 3] = $v; if ($c) print(d);", "z[$x] = $e; $v = $p[$x] + z[$x];", "w = new(4); w[$e & 3] = 9; free(w); w = [5, 6];",
    "node = new S { cells: new(2) }; $v = poke(node); $v += node.v + node.cells[1];",
];
#[rustfmt::skip]
pub(crate) const TRAPS: &[&str] = &[
    "if ($i == 5) free($p);", "if ($i == 6) q = null;", "if ($c) t = null;", "assert($i != 9);", "$v = $e / ($i - 7);",
    "$v = $p[$e];", "if ($i == 3) p = new($e & 7);", "$v = M[16777208 + $i];", "if ($c) hook = null;",
    "w = new(($i & 15) - 4);", "release(l);", "$v = w[$i];", "if ($i == 4) free(z);", "fill($p, $i, 30, 1);", "M[$i - 5 & -2] = 1;",
];
/// `@` is the counter.
#[rustfmt::skip]
pub(crate) const LOOPS: &[&str] = &[
    "for (@ = 0; @ < $n; @++) {", "for (@ = 0; @ < $n; @++) {", "for (@ = $i & 3; @ <= $n; @ += $s) {",
    "for (@ = $n; @ > 0; @ -= $s) {", "for (@ = $n - 1; @ >= 0; @--) {", "for (@ = 0; @ != n; @++) {",
    "for (@ = 1; $n > @; @ *= 2) {", "for (@ = 0; @ + 1 < $n; @ += $s) {", "@ = 0; while (@ < $n) { @ += $s;",
    "for (@ = 0, m@ = $n; @ < m@; @++, m@--) {", "for (@ = 0; @ < $n && $c; @++) {", "for (@ = 0; @ * @ < $n; @++) {",
    "for (@ = $i & 1; @ < $n; @ += (n & 3) + 1) {", "$L", "for (@ = 0; @ < len(z); @++) {", "for (@ = len($p) - 1; @ > 15; @--) {",
    "for (@ = 0; @ < 4; @++) {", "@ = 0; while (true) { @++; if (@ > $n) break;", "for (@ = 0; ult(@, $n); @++) {",
];
#[rustfmt::skip]
pub(crate) const EDGE_LOOPS: &[&str] = &[
    "for (@ = INT_MAX - n; @ < INT_MAX; @++) {", "for (@ = INT_MIN + n; @ > INT_MIN; @--) {",
    "for (@ = INT_MAX - n; @ > 0; @ += $s) {", "for (@ = -3; @ < $n; @++) {",
    "for (@ = INT_MAX - n, m@ = 0; @ <= INT_MAX - ($v & 1); @ += $s) { m@++; if (m@ > 20) break;",
    "for (@ = $v, m@ = 0; @ < $v; @ += $k) { m@++; if (m@ > 9) break;",
];
pub(crate) const INDICES: &[&str] = &[
    "$i",
    "$i",
    "$i + 1",
    "$i + $s",
    "n - $i + 12",
    "2 * $i",
    "$i + $i",
    "n",
    "$s",
    "$e & 15",
    "n + ($e & 7)",
];
pub(crate) const RISKY_INDICES: &[&str] =
    &["$i - 1", "$i * 4 + $i", "n - $i", "$i + 16", "$i + $v", "$i * $k", "$i % 5", "$e & 31", "$i >> 1"];
