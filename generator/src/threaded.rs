//! Random programs with threads. Many have races, and many follow the usual safe patterns. Each line has one
//! access at most.

use crate::Random;

const DECLARATIONS: &str = "struct S { v: int, cells: [int] }
global g = 0; global h = 0; global shared: [int]; global hook: fn(int, [int], S) = f0; lock a; lock b;
fn take() { acquire(a); }
fn give() { release(a); }
fn make() -> [int] { return new(8); }
fn wait() { join; }
global bytes = \"0123456789ab\"; global thing: any;
fn fail(id) { if (id & 1) throw null; }
fn take_or_fail(id) { fail(id); acquire(a); }
fn both(p: [int]) -> ([int], [int]) { return make(), p; }
fn hurl(p: [int]) { throw p; }
";

/// Lines are separated by `|`; `#` stands for a small number.
#[rustfmt::skip]
const ACCESSES: &[&str] = &[
    "x = g;", "g = x;", "x = h;", "x = M[#];", "M[#] = 1;", "M[id] = 1;", "x = p[id];", "p[id] = 1;", "p[#] = x;", "x = s.v;",
    "s.v = 1;", "own = make();|own[id] = 1;", "for (i = 0; i < 2; i++)|p[id + i] = 1;", "q = s.cells;|x = q[#];", "x = len(p);",
    "fill(p, #, 4, 0);", "x = p[#];", "x = M[4 + id];", "text = bytes;|store_i16(text, id + #, 1);", "text = bytes;|x = load_i64(text, #);",
];
#[rustfmt::skip]
const RARE: &[&str] = &[
    "shared = p;", "q = shared;|if (q != null) q[#] = 1;", "s.cells = make();", "own = make();|own[1] = 1;|s.cells = own;",
    "own = make();|copy(own, 0, p, #, 4);", "if (id == 3) free(p);", "id = (id + 1) & 3;", "p = make();",
    "own = resize(p, 8);", "text = bytes;|x = compare(text, \"0123456789ab\");", "text = bytes;|text[# * 3] = 1;", "own, q = both(p);|q[#] = 1;",
    "boxed = p;|q = boxed as [int];|q[#] = 1;", "own = make();|thing = own;|own[1] = 1;", "boxed = thing;|q = boxed as [int];|if (q != null) q[1] = 2;",
    "try { hurl(p); } catch (boxed) { q = boxed as [int]; }|q[#] = 1;",
];
/// `@` stands for a procedure.
#[rustfmt::skip]
const CONTROL: &[&str] = &[
    "fork @(#, p, s);", "fork @(#, p, s);|fork @(#, p, s);|join;", "join;", "wait();", "@(#, p, s);", "if (x == 0) join;",
    "for (k = 0; k < 3; k++) fork @(k, p, s);", "for (k = 0; k < 3; k++) fork @(k, p, s);|join;", "fork hook(id, p, s);",
    "for (k = 0; k < 2; k++) {|fresh = new(8);|fresh[#] = 1;|fork @(#, fresh, s);|}", "fork @(id, make(), new S { cells: p });",
    "for (j = 0; j < 2; j++) for (k = 0; k < 2; k++) fork @(k, p, s);", "try { fork @(#, p, s); fail(id); join; } catch (boxed) {}",
];

/// The program of a seed, as text.
pub fn program(seed: u64) -> String {
    let mut random = Random::new(seed);
    let procedures = 2 + random.below(3);
    let usual = random.pick(&["%", "acquire(a);|%|release(a);", "take();|%|give();"]);
    let mut text = DECLARATIONS.to_owned();
    for procedure in 0..=procedures {
        text += &match procedure == procedures {
            true => "fn main() {\nid = 0; p = make(); s = new S { cells: make() };\n".into(),
            false => format!("fn f{procedure}(id, p: [int], s: S) {{\n"),
        };
        text += "x = 0; boxed: any;\n";
        for _ in 0..2 + random.below(3) + 2 * usize::from(procedure == procedures) {
            let access = if random.below(8) == 0 { random.pick(RARE) } else { random.pick(ACCESSES) };
            let lines = match random.below(12) {
                0..5 if procedure > 0 => random.pick(CONTROL).to_owned(),
                5 => random
                    .pick(&[
                        "%",
                        "acquire(b);|%|release(b);",
                        "if (id & 1) take();|%|if (id & 1) give();",
                        "try { take_or_fail(id); } catch (boxed) {}|%|if (!(id & 1)) give();",
                    ])
                    .replace('%', access),
                _ => usual.replace('%', access),
            };
            for symbol in lines.chars().chain(['|']) {
                match symbol {
                    '|' => text.push('\n'),
                    '#' => text += &random.below(4).to_string(),
                    '@' => text += &format!("f{}", random.below(procedure)),
                    _ => text.push(symbol),
                }
            }
        }
        text += "}\n";
    }
    text
}
