//! Fills in templates. In one, `$` and a letter stands for a random piece, which may be a template again:
//!
//! | Symbols | Stand for |
//! |---|---|
//! | `S`, `R`, `T`, `L`, `O` | a statement; a rare one, one that may trap, the head of a loop that nearly wraps, a use of an object |
//! | `e`, `f`, `c`, `r` | an integer expression, a float one, a condition, a call |
//! | `E`, `F` | one of the program's two recurring expressions, and what those are chosen from |
//! | `v`, `p`, `i` | an integer variable, a block, the counter of an enclosing loop |
//! | `k`, `s`, `z` | an integer constant, a small one, a float one |
//! | `n`, `d`, `x` | a loop's bound, a divisor, an index; now and then one that traps |
//! | `l`, `C` | a cell, and one whose address no loop changes |
//! | `o`, `<` | an operator, a comparison |
//! | `I`, `J`, `X`, `W`, `V`, `w` | in a [`counted`] loop: the inner counter, the outer, an index, a cell, a value, a statement |
//! | `U` | an operation on bits, or without a sign |
//! | `N`, `a`, `b`, `K`, `y` | on [`narrow`] numbers: a statement, an `i32`, a variable and a constant for one, an `f32` |
//! | `Y`, `Z`, `B` | in a counted loop, an `[i32]`'s cell and a value for it; an index for several bytes |
//! | `D`, `h`, `t`, `P` | for [`values`]: a statement, one that may throw, an object for an `any`, a type to test for |

use crate::templates::*;
use crate::{Generator, counted, narrow, values};

impl Generator {
    pub(crate) fn line(&mut self, template: &str) {
        let line = self.expand(template, 3);
        self.text.push_str(&line);
        self.text.push('\n');
    }

    pub(crate) fn expand(&mut self, template: &str, depth: usize) -> String {
        let mut parts = template.split('$');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            text += &self.symbol(part.as_bytes()[0], depth);
            text += &part[1..];
        }
        text
    }

    pub(crate) fn word(&mut self, words: &'static str) -> &'static str {
        self.random.pick(&words.split_whitespace().collect::<Vec<_>>())
    }

    fn symbol(&mut self, symbol: u8, depth: usize) -> String {
        let is_leaf = depth == 0 || self.random.below(3) == 0;
        let is_risky = self.random.below(self.caution) == 0;
        let template = match symbol {
            b'i' if !self.counters.is_empty() => {
                let outward = self.random.below(self.counters.len()) * self.random.below(2);
                return self.counters[self.counters.len() - 1 - outward].clone();
            }
            b'i' => "n",
            b'I' => return self.nest[self.nest.len() - 1].clone(),
            b'J' if self.nest.len() > 1 => return self.nest[0].clone(),
            b'J' => "1",
            b'X' if self.nest.len() > 1 => self.word(counted::NEST_INDICES),
            b'X' => self.word(counted::LINE_INDICES),
            b'W' => self.word(counted::CELLS),
            b'V' => self.random.pick(counted::VALUES),
            b'w' => self.random.pick(counted::WORK),
            b'E' => return self.favourites[self.random.below(2)].clone(),
            b'F' => {
                self.word("($v*$v) ($v+$v) (a*b+n) ($v/(n+1)) p[n] s.v M[n] (g*n) ($v/$v) t.cells[1] (a^$k)")
            }
            b'C' => self.word("g g h s.v t.v p[n] q[2] z[n] M[3] M[n] u[n] M[n+16777204]"),
            b'z' => self.word("0.0 -0.0 1.0 -1.0 2.0 0.5 3.0"),
            b'O' => self.random.pick(OBJECTS),
            b'v' => self.word("a b c d"),
            b'k' => self.word(NUMBERS),
            b's' => self.word("1 1 2 3 4"),
            b'o' => self.word(OPERATORS),
            b'<' => self.word("< <= > >= == !="),
            b'p' => self.word("p p p q q shared z"),
            b'n' if is_risky => self.word("len($p) len($p)-1 25 26"),
            b'n' => self.word("n n n n 4 9 ($i&7)"),
            b'l' => self.word("$p[$x] $p[$x] $p[$x] M[$x] M[$x] u[$x] s.v t.v t.w s.next.v t.cells[$x] g h"),
            b'd' if is_risky => "$e",
            b'd' => self.word("1 -1 2 3 7 8 -4 1000003 INT_MIN ($v|1) (n+1)"),
            b'x' if depth == 0 => "$i",
            b'x' => self.random.pick(if is_risky { RISKY_INDICES } else { INDICES }),
            b'e' if is_leaf => self.word("$v $v $v $i $i $k $s n g"),
            b'e' => self.random.pick(INTS),
            b'f' if is_leaf => self.word(FLOATS),
            b'f' => self.random.pick(REALS),
            b'c' if depth == 0 => "($v $< $i)",
            b'c' => self.random.pick(CONDITIONS),
            b'r' => self.random.pick(CALLS),
            b'U' => self.random.pick(BITS),
            b'N' => self.random.pick(narrow::STATEMENTS),
            b'a' if is_leaf => self.word("$b $b $b i32($i) i32($i) nn i32($K) pp[$x]"),
            b'a' => self.random.pick(narrow::WORDS),
            b'b' => self.word("aa bb"),
            b'K' => self.word(narrow::NUMBERS),
            b'y' if is_leaf => self.word("xx yy xx yy rr[$x] f32($z) f32(NAN)"),
            b'y' => self.random.pick(narrow::SINGLES),
            b'Y' => self.word("pp[$X] pp[$X] pp[$I] qq[$X] zz[$X] zz[$I]"),
            b'Z' => self.random.pick(narrow::VALUES),
            b'B' if is_risky => self.word("33 37 39 $i*4 $i-1 len(u)-3 $e INT_MAX-$s"),
            b'B' => self.word("$i $i $i+1 $i+3 n n+2 n+4 0 32 len(u)-8 ($e&31)"),
            b'D' => {
                let tables = [values::LITERALS, values::ANYS, values::EXCEPTIONS, values::RESULTS];
                let table = self.random.pick(&tables);
                self.random.pick(table)
            }
            b'h' => self.random.pick(values::THROWS),
            b't' => self.random.pick(values::OBJECTS),
            b'P' => self.word("S S V V [int] [int] [byte] [float]"),
            b'S' if self.random.below(6) < self.narrowness => "$N",
            b'S' if self.has_values && self.random.below(2) == 0 => "$D",
            b'S' => self.random.pick(STATEMENTS),
            b'R' => self.random.pick(if is_risky { TRAPS } else { RARE }),
            b'T' => self.random.pick(TRAPS),
            b'L' => self.random.pick(EDGE_LOOPS),
            _ => unreachable!("no template has the symbol {}", symbol as char),
        };
        self.expand(template, depth - usize::from(depth > 0 && b"efcay".contains(&symbol)))
    }
}
