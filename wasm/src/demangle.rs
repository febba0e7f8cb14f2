//! The names that compilers of Rust and C++ have mangled, as their authors wrote them.

use std::borrow::Cow;
use std::fmt::{self, Write};

use cpp_demangle::{DemangleOptions, ParseOptions, Symbol};

/// A name that is longer than this, before or after, stays as it is. A few back references can stand for gigabytes.
const LONGEST_NAME: usize = 4096;
/// The parser of C++ names backtracks, so its depth bounds its time.
const DEEPEST_NESTING: u32 = 64;

/// A function's name as it is shown. One that is not mangled, or is malformed, stays as it is.
pub fn demangle(name: &str) -> Cow<'_, str> {
    let demangled = if name.len() > LONGEST_NAME {
        None
    } else if name.starts_with("_Z") || name.starts_with("_R") {
        rust(name).or_else(|| cpp(name))
    } else {
        remangle(name).and_then(|name| rust(&name))
    };
    demangled.map_or(name.into(), Cow::Owned)
}

/// Leaves out the hash.
fn rust(name: &str) -> Option<String> {
    let (symbol, mut text) = (rustc_demangle::try_demangle(name).ok()?, Bounded::default());
    write!(text, "{symbol:#}").ok().map(|()| text.0)
}

fn cpp(name: &str) -> Option<String> {
    let options = ParseOptions::default().recursion_limit(DEEPEST_NESTING);
    let (symbol, mut text) = (Symbol::new_with_options(name, &options).ok()?, Bounded::default());
    symbol.structured_demangle(&mut text, &DemangleOptions::new()).ok().map(|()| text.0)
}

/// The linker takes a Rust name for C++, and leaves its escapes and its hash: `_$LT$T$GT$::f::h0123456789abcdef`.
fn remangle(name: &str) -> Option<String> {
    let (_, hash) = name.rsplit_once("::h")?;
    let is_hash = hash.len() == 16 && hash.bytes().all(|digit| digit.is_ascii_hexdigit());
    let parts = name.split("::").map(|part| format!("{}{part}", part.len()));
    is_hash.then(|| format!("_ZN{}E", String::from_iter(parts)))
}

/// Text that refuses to grow past [`LONGEST_NAME`].
#[derive(Default)]
struct Bounded(String);

impl Write for Bounded {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if self.0.len() + text.len() > LONGEST_NAME { Err(fmt::Error) } else { self.0.write_str(text) }
    }
}

#[cfg(test)]
mod tests {
    use super::demangle;

    #[test]
    fn each_scheme_is_undone() {
        for (name, shown) in [
            ("_ZN4core3fmt5write17h0123456789abcdefE", "core::fmt::write"),
            ("_RNvCs1234_5shape4area", "shape::area"),
            ("_$LT$T$u20$as$u20$a..B$GT$::f::h0123456789abcdef", "<T as a::B>::f"),
            ("_ZN5Shape4areaEid", "Shape::area(int, double)"),
            ("main", "main"),
            ("Shape::hide", "Shape::hide"),
            ("_Z", "_Z"),
            ("_ZN99é", "_ZN99é"),
        ] {
            assert_eq!(demangle(name), shown);
        }
    }

    #[test]
    fn a_name_that_would_be_huge_stays_mangled() {
        let doublings = ('0'..='9').chain('A'..='Z').map(|last| format!("S_IS{last}_S{last}_E"));
        let name = format!("_Z1f1AIiiE{}", String::from_iter(doublings));
        assert_eq!(demangle(&name), name);
        assert_eq!(demangle("_Z1f1AIiiES_IS0_S0_E"), "f(A<int, int>, A<A<int, int>, A<int, int> >)");
    }
}
