//! Advice on what to write for the names, types and operations of other languages. Only diagnostics use it.

use super::lower::builtins::builtin;
use crate::{BinOp, Cmp, Type};

/// Each row has words separated by spaces, and the advice for any of them.
pub(super) type Table = [(&'static str, &'static str)];

pub(super) const FORMATTING: &str =
    "there are no format strings: give the parts in order, as in `write(\"x = \", x, \"\\n\")`";
const FIXED_LENGTH: &str =
    "a block has a fixed length: `resize(p, n)` makes a longer one with the same first cells";
const BOXING: &str =
    "an `any` holds only structs and blocks: put the value in a struct, as in `new Box { value: x }`";

/// Each row has other languages' types separated by spaces, the equivalent here, and the advice.
const TYPES: &[(&str, &str, &str)] = &[
    (
        "i8 i16 i64 i128 isize long short signed ssize_t integer Integer Int Long int8 int16 int64 int64_t bigint",
        "int",
        "the integer type is `int`, of 64 bits, or `i32`",
    ),
    (
        "u16 u64 u128 usize unsigned size_t uint uint16 uint64 uint64_t",
        "int",
        "the integer type is `int`, and `udiv`, `urem`, `ult`, `ule` and `>>>` take it to have no sign",
    ),
    ("int32 int32_t Int32", "i32", "the integer type of 32 bits is `i32`"),
    (
        "u32 uint32 uint32_t",
        "i32",
        "the integer type of 32 bits is `i32`, and `udiv`, `urem`, `ult`, `ule` and `>>>` take it to have no sign",
    ),
    (
        "f64 double Double Float real float64",
        "float",
        "the floating-point type is `float`, of 64 bits, or `f32`",
    ),
    ("float32 Float32 single", "f32", "the floating-point type of 32 bits is `f32`"),
    ("number Number", "int", "a number is an `int` or a `float`"),
    ("bool boolean Bool Boolean", "int", "a truth value is an `int`: `true` is 1, and `false` is 0"),
    ("string String str bytes", "[byte]", "a string is a `[byte]`"),
    (
        "char rune u8 uint8 uint8_t",
        "int",
        "a character or a byte is an `int`, and a string of them is a `[byte]`",
    ),
    ("void unit Unit None", "T", "a procedure without a result leaves out the `->` and the type"),
    (
        "Vec Array array list List vector slice ArrayList",
        "[T]",
        "an array of `T` is a block, `[T]`; `new<T>(n)` makes one",
    ),
    ("object Object Any dynamic", "any", "a reference to any struct or block is an `any`"),
    ("auto var", "T", "name the type, or leave it out: the first assignment gives a local its type"),
];

const NAMES: &Table = &[
    (
        "printf println puts console fmt System cout std echo Println Printf",
        "`print(a, b)` writes its values and ends the line; `write(a, b)` adds nothing",
    ),
    ("putchar", "write a character with `write_char(c)`"),
    (
        "input scanf getchar readline gets cin prompt",
        "input comes from `read_byte()`, or as the parameters of `main`",
    ),
    ("argv argc args sys os process", "the command line's arguments are the parameters of `main`"),
    ("Math math", "call `sqrt`, `pow`, `abs`, `min`, `max` and the others by their bare names"),
    ("fabs fmin fmax", "`abs`, `min` and `max` take `float`s too"),
    ("round rint roundeven nearbyint", "round with `round_even(x)`, or with `floor(x + 0.5)`"),
    ("atan", "write `atan2(x, 1.0)`"),
    ("rol ror rotate_left rotate_right", "rotate with `rotl(a, n)` or `rotr(a, n)`"),
    (
        "popcnt count_ones __builtin_popcount __builtin_clz __builtin_ctz",
        "count bits with `popcount`, `clz` and `ctz`",
    ),
    ("load_u8 load_i8 store_i8 store_u8", "one byte is the cell `p[at]`"),
    ("load_u32", "write `unsigned(load_i32(p, at))`"),
    ("load_u64 store_u16 store_u32 store_u64", "the sign makes no difference here: write `i` for the `u`"),
    ("any", "a struct or a block becomes an `any` by itself, wherever one is wanted"),
    ("typeof instanceof isinstance", "test an `any` with `x is S`"),
    ("catch", "a `catch` comes directly after the `}` of a `try`"),
    ("PI M_PI", "declare it: `const PI = 3.141592653589793;`"),
    ("strlen sizeof length", "`len(p)` is the number of cells in a block or a string"),
    (
        "malloc calloc make vec Array Vec",
        "`new(n)` or `new<T>(n)` makes a block, and `new S { .. }` a struct",
    ),
    ("realloc append push", FIXED_LENGTH),
    ("memcpy memmove strcpy", "`copy(dst, at, src, from, to)` copies cells"),
    ("memset", "`fill(p, from, to, v)` sets cells"),
    ("strcmp memcmp strncmp", "`compare(p, q)` orders two strings, and gives 0 if they are equal"),
    ("NULL nullptr nil None undefined", "write `null`"),
    ("True TRUE", "write `true`"),
    ("False FALSE", "write `false`"),
    ("Infinity inf INFINITY", "write `INF`"),
    ("double f64 float64", "convert an `int` with `float(i)`"),
    ("i64 int64 long", "convert a `float` with `int(x)`"),
    ("u32 uint32 int32", "`i32(x)` converts to 32 bits, and `unsigned(x)` back without a sign"),
    ("str String itoa toString", "`print` and `write` take numbers as they are, as in `print(\"n =\", n)`"),
    ("range", "count with `for (i = 0; i < n; i++)`"),
    ("exit abort panic", "`return` from `main` ends a run, and `assert(0, \"why\")` stops it with a trap"),
    ("this self", "there are no methods: pass the struct as a parameter"),
];

pub(super) fn look_up(table: &Table, word: &str) -> Option<&'static str> {
    table.iter().find(|(words, _)| words.split_whitespace().any(|known| known == word)).map(|row| row.1)
}

/// What stands for another language's type here, and the advice on it.
pub(super) fn foreign_type(name: &str) -> Option<(&'static str, &'static str)> {
    let row = TYPES.iter().find(|row| row.0.split_whitespace().any(|known| known == name));
    row.map(|&(_, ours, advice)| (ours, advice))
}

/// Advice for a name that is no type here.
pub(super) fn type_name(name: &str) -> Option<String> {
    match name {
        "i32" | "f32" | "any" => Some(format!("a variable called `{name}` hides the type of that name")),
        _ => foreign_type(name).map(|(_, advice)| advice.into()),
    }
}

/// Advice for a name that stands for nothing here.
pub(super) fn name(name: &str) -> Option<String> {
    look_up(NAMES, name).map(String::from)
}

/// Advice for `owner.member`, where the owner is no struct.
pub(super) fn member(owner: Option<&str>, ty: Type, member: &str) -> Option<String> {
    match (ty, member) {
        (Type::Block(_), "length" | "len" | "size" | "count" | "Length") => {
            Some(format!("the length of a block is `len({})`", owner.unwrap_or("p")))
        }
        (Type::Block(_), "charAt" | "charCodeAt" | "at" | "get") => {
            Some(format!("a cell is `{}[i]`", owner.unwrap_or("p")))
        }
        (Type::Block(_), "push" | "append" | "add" | "push_back" | "pop" | "insert") => {
            Some(FIXED_LENGTH.into())
        }
        (Type::Any, _) => {
            Some(format!("say which struct the `any` holds: `({} as S).{member}`", owner.unwrap_or("x")))
        }
        _ => builtin(member)
            .map(|_| format!("there are no methods: write `{member}({})`", owner.unwrap_or("x"))),
    }
}

/// Advice for a value of another type than its place.
pub(super) fn conversion(wanted: Type, found: Type) -> Option<String> {
    let advice = match (wanted, found) {
        (Type::Float, Type::Int) => {
            "nothing converts by itself: write a number as `2.0`, or convert with `float(i)`"
        }
        (Type::Int, Type::Float) => {
            "convert with `int(x)`; a variable that holds a `float` starts as `0.0` or is declared `x: float`"
        }
        (Type::F32, Type::Int | Type::I32) => {
            "nothing converts by itself: write a number as `2.0`, or convert with `f32(i)`"
        }
        (Type::Float, Type::I32 | Type::F32) => {
            "convert with `float(x)`; a variable that holds a narrow number is declared, as in `x: f32 = 0.0;`"
        }
        (Type::Int, Type::I32) => {
            "convert with `int(i)`, or `unsigned(i)`; a variable that holds an `i32` is declared, as in `i: i32 = 0;`"
        }
        (Type::Int, Type::F32) => {
            "convert with `int(x)`; a variable that holds an `f32` is declared `x: f32`"
        }
        (Type::I32, Type::Int | Type::Float | Type::F32) => "nothing converts by itself: write `i32(x)`",
        (Type::F32, Type::Float) => "nothing converts by itself: write `f32(x)`",
        (Type::Any, _) if !found.is_object() => BOXING,
        (Type::Struct(_) | Type::Block(_), Type::Any) => "say which type the `any` holds, with `x as T`",
        (Type::Float | Type::I32 | Type::F32, Type::Any) => {
            "an `any` is no number: read a field, as in `(x as Box).value`"
        }
        (Type::Int, Type::Any) => {
            "an `any` is no number and no condition: test `x != null`, or read a field, as in `(x as Box).value`"
        }
        (Type::Int | Type::Float, Type::BYTES) => {
            "a string is no number, though each of its cells is; a parameter that takes one is `s: [byte]`"
        }
        _ if wanted.is_object() && found.is_object() => {
            "a variable or a block that holds several kinds of reference is declared `any` or `[any]`"
        }
        (Type::Int, _) if found.is_nullable() => {
            "a parameter without a type is an `int`, as is a condition: declare `p: T`, or test `p != null`"
        }
        _ => return None,
    };
    Some(advice.into())
}

/// Advice for an operator that does not apply to these types.
pub(super) fn operands(op: BinOp, a: Type, b: Type) -> Option<String> {
    let advice = match (op, a, b) {
        (_, Type::Int, Type::Float) | (_, Type::Float, Type::Int) => "convert with `float(i)` or `int(f)`",
        (_, Type::Int, Type::I32) | (_, Type::I32, Type::Int) => {
            "both operands need one type: convert with `int(i)`, `unsigned(i)` or `i32(n)`, or declare `n: i32`"
        }
        (_, Type::Float, Type::F32) | (_, Type::F32, Type::Float) => {
            "both operands need one type: convert with `float(x)` or `f32(x)`, or declare `x: f32`"
        }
        (_, Type::Int | Type::I32, Type::F32) | (_, Type::F32, Type::Int | Type::I32) => {
            "write a number as `2.0`, or convert with `f32(i)`"
        }
        (_, Type::I32, Type::Float) | (_, Type::Float, Type::I32) => "convert with `float(i)` or `i32(f)`",
        (BinOp::Rem, _, _) if a.is_float() && a == b => "a float's remainder is `fmod(x, y)`",
        (BinOp::Xor, _, _) if a.is_float() && a == b => "a power is `pow(x, y)`",
        (BinOp::Add, Type::BYTES, _) | (BinOp::Add, _, Type::BYTES) => {
            "`+` does not join strings: give `print` or `write` several arguments, or `copy` into a new block"
        }
        (BinOp::Cmp(Cmp::Eq | Cmp::Ne), Type::Int, Type::BYTES) => {
            "a character has single quotes, as in `'a'`"
        }
        (BinOp::Cmp(Cmp::Eq | Cmp::Ne), _, Type::Int) => "a reference that points nowhere is `null`",
        (BinOp::Cmp(_), Type::BYTES, Type::BYTES) => {
            "`compare(p, q)` orders two strings, and gives -1, 0 or 1"
        }
        (BinOp::Add | BinOp::Sub, Type::Block(_), Type::Int) => {
            "there is no pointer arithmetic: index with `p[i]`"
        }
        (BinOp::Mul, Type::Block(_), Type::Int) => "`new(n)` makes a block of `n` zeros",
        (_, Type::Any, _) | (_, _, Type::Any) => {
            "an `any` has only `==` and `!=`, with structs and blocks; `x as S` gives what it holds"
        }
        _ => return None,
    };
    Some(advice.into())
}

/// Advice for a value that cannot be printed.
pub(super) fn printing(ty: Type) -> Option<String> {
    match ty {
        Type::Block(_) => Some("print a block's cells in a loop".into()),
        Type::Struct(_) => Some("print a struct's fields one by one".into()),
        Type::Any => Some("say which type the `any` holds, as in `print(x as [byte])`".into()),
        _ => None,
    }
}

/// Advice for `is` or `as` with a type that no `any` holds.
pub(super) fn type_test(word: &str, ty: Type) -> Option<String> {
    let advice = match ty {
        Type::Any => "`x != null` tests whether an `any` holds something",
        _ if word == "as" && !ty.is_nullable() => {
            "convert a number with `float(i)`, `int(x)`, `i32(x)` or `f32(x)`"
        }
        _ => BOXING,
    };
    Some(advice.into())
}

/// Advice for a character that starts no token.
pub(super) fn character(character: char) -> Option<String> {
    let advice = match character {
        '#' => {
            "a comment starts with `//`; `import \"lib.tir\";` does the work of `#include`, and `const N = 1;` that of `#define`"
        }
        '`' => "a string has double quotes, and `print` takes several values",
        _ => return None,
    };
    Some(advice.into())
}

/// Advice for a malformed number.
pub(super) fn number(text: &str) -> Option<String> {
    let suffixes = [
        "f", "F", "d", "l", "L", "ll", "LL", "u", "U", "UL", "ULL", "n", "i32", "i64", "u32", "u64", "usize",
        "f32", "f64",
    ];
    let mut bare = suffixes.iter().filter_map(|suffix| text.strip_suffix(suffix));
    bare.find(|bare| bare.parse::<f64>().is_ok())
        .map(|bare| format!("a number has no suffix: write `{bare}`"))
}
