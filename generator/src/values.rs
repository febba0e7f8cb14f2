//! Templates for literals, `any`, exceptions and several results, each with its near misses.

/// As the [other helpers](crate::templates::HELPERS), which these may name.
#[rustfmt::skip]
pub(crate) const HELPERS: &[(&str, &str)] = &[
    ("guarded", "(a, b) -> int { try { return fail(a, b); } catch (e) { h++; if (b & 1) throw e; } return -1; }"),
    ("pass_on", "(a, b) -> int { g++; return fail(a + 1, b); }"),
    ("deep", "(n, a) -> int { if (n <= 0) return fail(a, 1); return deep(n - 1, a + n) + 1; }"),
    ("nested", "(n, a) -> int { try { if (n > 0) a += nested(n - 1, a); a += fail(a, n); } catch (e) { if (n & 1) throw e; a--; } return a; }"),
    ("two_or_fail", "(a) -> (int, float) { return fail(a, 2), float(a); }"),
    ("fail", "(a, b) -> int { if ((a & 3) == 1) throw new V { x: a, y: b }; if ((a & 7) == 2) throw shared; return a + b; }"),
    ("hurl", "(thing: any) { M[3]++; throw thing; }"),
    ("flip", "(a, b) -> (int, int) { return divide(b, a); }"),
    ("divide", "(a, b) -> (int, int) { return a / (b | 1), a % (b | 1); }"),
    ("rotate", "(n, a, b) -> (int, int) { if (n <= 0) return a, b; return rotate(n - 1, b, a + b); }"),
    ("pair_of", "(n) -> (int, int) { if (n < 2) return n, 1; a, b = pair_of(n - 1); return a + b, a; }"),
    ("many_more", "(a, x: float) -> (float, int, [int], i32, f32, int, float, V, int, int) { h++; return many(a + 1, - x); }"),
    ("many", "(a, x: float) -> (float, int, [int], i32, f32, int, float, V, int, int) { \
        return x, a, [a, 1], i32(a) * 65537, f32(x), g, x * 2.0, new V { x: a }, 7, - a; }"),
    ("kind", "(thing: any) -> int { if (thing is S) return (thing as S).v; if (thing is [int]) return raw_len(thing as [int]); return thing is V; }"),
    ("disguise", "(a, thing: any) -> any { if (a & 1) return thing; return new V { x: a }; }"),
    ("digit", "(i) -> int { return [3, 1, 4, 1, 5, 9, 2, 6][i & 7]; }"),
    ("fresh", "() -> [int] { return [2, 7, 1, 8]; }"),
];
#[rustfmt::skip]
pub(crate) const GLOBALS: &[(&str, &str)] = &[
    ("table", " = [5, -3, 0, 9, 2, 2, 8, 1];"), ("name", " = \"bob\";"), ("rows", " = [[1, 2], [3, 4, 5]];"), ("anything", ": any;"),
];

#[rustfmt::skip]
pub(crate) const LITERALS: &[&str] = &[
    "$v += [3, 1, 4, 1][$e & 3];", "$v += digit($e);", "$v += p[digit($i) + 30];", "$v += \"hello\"[$i & 3] + len(\"abc\");", "$v += [[1, 2], [3, 4, 5]][$i & 1][$e & 1];",
    "w = [9, 8, 7, 6]; $v += sum(w, 3);", "w = [9, 8, 7, 6]; $v += slow(w);", "w = [9, 8, 7, 6]; $v += w[1]; same_block(w)[1] += $v;",
    "w = $c ? [1, 2, 3, 4] : p; $v += w[$i & 3];", "w = $c ? [1, 2, 3, 4] : p; $v += w[1]; w[1] = $e;", "$v += fresh() == fresh();", "w = fresh(); $v += w[0]; w[0]++;",
    "old = w; w = [1, 2, 3, 4]; if (old == w) print(1);", "w = [1, 2, 3, 4]; $v += w[3]; if ($c) free(w); w = fresh();", "w = [4, 3, 2, 1]; $v += w[0]; keep(w); kept[0]++;",
    "grid = [[1, 2], [3, 4]]; $v += grid[1][0]; grid[$i & 1][0] += $v;", "copy($p, $i & 7, [1, 2, 3, 4], 0, 4);", "w = resize([1, 2, 3], 4 + ($e & 3)); w[3] += w[2];",
    "$v += table[$e & 7];", "table[$i & 7] += $v;", "$v += rows[$i & 1][1]; rows[1][1]++;", "$v += compare(name, \"bob\"); name[$i & 1] = 98;", "if ($c) table = resize(table, 9);",
    "$v += compare(u, resize(u, $e & 63));", "q = resize(q, 25 + ($e & 15)); $v += q[24];", "w = resize(p, $e & 3); $v += len(w); w = resize(w, 4); $v += w[2];",
];
pub(crate) const OBJECTS: &[&str] = &[
    "s",
    "t",
    "p",
    "u",
    "r",
    "v",
    "new V { x: $v }",
    "[$v, 1]",
    "\"text\"",
    "null",
    "anything",
    "disguise($e, s)",
];
#[rustfmt::skip]
pub(crate) const ANYS: &[&str] = &[
    "thing = $t;", "if ($c) thing = $t;", "anything = thing;", "thing = $t; $v += thing is $P;", "if ($c) thing = s; else thing = t; $v += thing is S;",
    "if ($c) thing = s; else thing = $t; if (thing is S) $v += (thing as S).v;", "if (thing is V) (thing as V).x += $e; else if (thing is $P) $v++;",
    "thing = new V { x: $e }; $v += (thing as V).x;", "thing = v; (thing as V).y++; $v += v.y;", "if (thing is [int]) (thing as [int])[1] = $e; $v += p[1];",
    "$v += kind($t);", "if (thing is $P) { if ($c) thing = $t; $v += thing is $P; }", "if (!(thing is S)) $v += thing is S; else $v += thing is V;",
    "if (thing is S || thing == null) $v += thing as S == null;", "if ($c && $c) $v += (thing as S) != s;", "anything = s; $r; $v += anything is S;",
    "things: [any] = [$t, $t]; $v += kind(things[$i & 1]);", "if (thing == anything) $v++;",
];
/// For the inside of a `try`.
#[rustfmt::skip]
pub(crate) const THROWS: &[&str] = &[
    "if ($c) throw $t;", "$v += fail($e, $e);", "$v = fail($i, $v);", "$v = pass_on($e, $i);", "$v += deep($e & 3, $i);", "$v += guarded($i, $e);",
    "$v = nested($e & 3, $i);", "callback = $c ? fail : pass_on; $v += callback($i, $e);", "$v = apply(fail, $e);", "if ($c) hurl($t);", "$v, x = two_or_fail($e);",
    "for (at = 0; at < n; at++) { $C += at; $v += fail(at * 4 + (at == 5), $v); }", "for (at = 0; at < 9; at++) { $C += p[at]; if (p[at] > $v) throw $t; }",
    "for (at = 0; at < n; at++) { g += at; if (at == 4) hurl(thing); }", "o = new V { x: $e }; if ($c) hurl(o); o.y = 1;",
];
#[rustfmt::skip]
pub(crate) const EXCEPTIONS: &[&str] = &[
    "try { $h } catch (thing) { $v += kind(thing); }", "try { c = $e; $h c = $e; $h } catch (thing) { print(c); }", "try { $C = $e; $h $C = $v; } catch (thing) {}",
    "try { $h } catch (thing) { if (thing is V) $v += (thing as V).x; }", "try { try { $h } catch (thing) { d++; $h } } catch (thing) { $v--; }",
    "try { if ($c) return pass_on($e, 1); } catch (thing) { anything = thing; }", "try { throw new V { y: $e }; } catch (thing) { $v += (thing as V).y; }",
    "try { $h } catch (thing) { if ($c && $c) throw thing; }", "$v += guarded($e, 2);", "try { $T $h } catch (thing) { print(0); }",
];
#[rustfmt::skip]
pub(crate) const RESULTS: &[&str] = &[
    "a, b = divide($e, $e);", "$v, $v = flip($v, $v);", "$l, $v = divide($e, $s);", "c, d = rotate($e & 7, c, d);", "$v, $v = pair_of($e & 7);", "divide($e, $e);",
    "splitter = $c ? divide : flip; $v, $v = splitter($e, $e);", "x, $v, w, aa, xx, $v, y, v, $v, $v = many($e, $f); print(aa, xx, w[0], v.x);",
    "y, a, w, aa, xx, b, x, o, c, d = many_more($i, y); $v += o.x;", "maker = $c ? many : many_more; x, a, w, aa, xx, a, y, v, a, $v = maker($e, x); print(aa, xx);",
];
