//! Random programs with threads whose output does not depend on the schedule.

use crate::Random;

const DECLARATIONS: &str = "struct Node { value: int, next: Node }
global sum = 0; global list: Node; global board: [int]; global rows: [[int]]; global turn = 0; global base = 0;
global hook: fn(int, [int], int, int, int, int, float, Node) = f0; lock a; lock b;
fn take() { acquire(a); }
fn give() { release(a); }
fn wait() { join; }
fn whose_turn() -> int { acquire(b); now = turn; release(b); return now; }
fn chain(n) -> Node { return n == 0 ? null : new Node { value: n, next: chain(n - 1) }; }
fn total(node: Node, s) -> int { if (node == null) return s; return total(node.next, s + node.value); }
global word: i32 = 1; global last: any; global packed = \"0123456789abcdef\";
fn split(x, y: f32) -> (i32, f32, Node, int, int, int) { return i32(x), y * 2.0, chain(x & 3), x >> 1, x & 5, 7; }
fn risky(x) -> int { if (x & 2) throw chain(x & 7); return x > 0 ? risky(x >> 2 & 63) + 1 : 0; }
fn digest(p: [int]) -> int { s = 0; for (i = 0; i < len(p); i++) s = s * 31 + p[i]; return s; }
";

/// What a thread does by itself, with `x` and its own block `p`. `#` stands for a small number.
#[rustfmt::skip]
const PRIVATE: &[&str] = &[
    "for (i = 0; i < 8; i++) p[i] += x ^ i;", "x += total(chain(# * 5), base);", "x = x * 7 + c + d - e + int(f) + node.value;",
    "for (i = 0; i < # * 9; i++) { q = new(i + 1); q[i] = x; x += digest(q) & 255; }", "fill(p, 0, #, x);",
    "copy(p, 1, p, 0, # + 2);", "q = new(3000); q[#] = x; x += q[1]; free(q);", "node = new Node { value: x, next: node };",
    "for (i = 0; i < 20; i++) x += base * i;", "x += total(node, 0);",
    "for (i = 0; i < 9; i++) try { x += risky(x + i & 63); } catch (caught) { q = new(40); x += total(caught as Node, len(q)); }",
    "w, y, other, c, d, e = split(x, f32(f)); x += int(w) + int(y) + total(other, c + d + e);",
    "for (i = 0; i < 12; i++) x += [3, 1, 4, 1][x & 3] + compare(\"ab\", \"abc\");", "q = [5, 6, 7]; q[1] += x; x += digest(resize(q, 9));",
    "thing: any = x & 1 ? node : p; x += thing is Node ? (thing as Node).value : len(thing as [int]);",
];
/// Updates that commute, for under the lock `a`.
#[rustfmt::skip]
const SHARED: &[&str] = &[
    "sum += x;", "M[#] ^= x;", "board[x & 7] += id;", "for (j = 0; j < 8; j++) board[j] += p[j];",
    "list = new Node { value: x, next: list };", "rows[#] = [rows[1 + 3][0], 0];", "rows[5] = [rows[5][0] + x];",
    "for (j = 0; j < 3; j++) sum += j + id;", "word *= i32(x) | 1;", "store_i32(packed, 12, load_i32(packed, 12) + i32(x));",
    "try { sum += risky(x & 63); } catch (caught) { last = caught; sum += total(last as Node, 1); }",
];
/// `%` stands for one of those.
#[rustfmt::skip]
const LOCKING: &[&str] = &[
    "acquire(a); % release(a);", "take(); % give();", "for (i = 0; i < # * 6; i++) { acquire(a); % release(a); x++; }",
    "for (i = 0; i < 9; i++) if (x + i & 1) { take(); % give(); }", "acquire(b); take(); % release(b); give();",
];
/// `@` stands for a procedure, and `~` for the arguments after its block.
#[rustfmt::skip]
const FORKS: &[&str] = &[
    "q = new(8); q[1] = x; fork @(#, q, ~); join; x += q[1] + q[0];",
    "for (k = 0; k < 2; k++) { x += p[0]; p[1] = k; fork @(k, p, ~); wait(); }",
    "for (k = 0; k < 3; k++) fork @(k, [k, 1, 2, 3, 4, 5, 6, x], ~);", "fork hook(id, new(8), ~);",
    "q, r = new(8), new(8); fork @(1, q, ~); fork @(2, r, ~); p[2]++; join; x += digest(q) - digest(r);", "@(#, p, ~);",
];

/// A program of this seed. `main` ends by printing all the shared state.
pub fn program(seed: u64) -> String {
    let mut random = Random::new(seed);
    let (procedures, mut text) = (1 + random.below(3), DECLARATIONS.to_owned());
    for procedure in 0..procedures {
        text += &format!("fn f{procedure}(id, p: [int], x, c, d, e, f: float, node: Node) {{\n");
        for _ in 0..2 + random.below(4) {
            let line = match random.below(6) {
                0 | 1 if procedure > 0 => random.pick(FORKS).to_owned(),
                0..4 => random.pick(LOCKING).replace('%', random.pick(SHARED)),
                _ => random.pick(PRIVATE).to_owned(),
            };
            for symbol in line.chars() {
                match symbol {
                    '#' => text += &random.below(4).to_string(),
                    '@' => text += &format!("f{}", random.below(procedure)),
                    '~' => text += "x, 1, id, 3, 4.5, chain(2)",
                    _ => text.push(symbol),
                }
            }
            text.push('\n');
        }
        text += "p[0] += x;\njoin;\n}\n";
    }
    let (threads, last) = (2 + random.below(2), procedures - 1);
    let wait = random.pick(&[
        "while (whose_turn() != id) {}",
        "do { acquire(b); t = turn; release(b); } while (t != id);",
    ]);
    text + &format!(
        "fn top(id) {{
p = new(8); f{last}(id, p, base, 1, 2, 3, 0.5, chain(3));
{wait}
print(id, digest(p));
acquire(b); turn++; release(b);
}}
fn main() {{
board, rows = new(8), [[0], [0], [0], [0], [7], [0]];
for (base = 1; base < 3; base++) {{
turn = 0;
for (id = 0; id < {threads}; id++) fork top(id);
join;
print(sum, total(list, 0), digest(board), M[0], M[1], M[2], M[3], rows[0][0], rows[2][0], rows[5][0], word, load_i64(packed, 8));
}}
}}
"
    )
}

/// The [ordinary program](crate::program) of this seed. Its entry `beside` runs `main` while another thread has
/// the heap collected again and again, if that is stressed.
pub fn beside_collections(seed: u64) -> String {
    crate::program(seed)
        + "global litter: [int]; global is_over = 0; lock over;
fn make_litter() { do { litter = new(2); acquire(over); done = is_over; release(over); } while (!done); }
fn out_of_reach_of_join() { fork make_litter(); }
fn beside() { fork out_of_reach_of_join(); print(main()); acquire(over); is_over = 1; release(over); }
"
}
