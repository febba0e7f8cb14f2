//! Calls that the host makes, with arguments that the optimiser cannot see.
//!
//! A program lists them in comments such as `// call: f 3 -0.5 null shared`, so that a shrunk program says how to
//! run it. Such a call need not end: a test leaves out those that take the reference evaluator too long.

use crate::Random;

const PREFIX: &str = "// call: ";

/// A call of a procedure by the host.
#[derive(Clone, Debug)]
pub struct Call {
    /// The procedure's name.
    pub procedure: String,
    /// What it is given.
    pub args: Vec<Argument>,
}

/// An argument of a [`Call`].
#[derive(Clone, Debug)]
pub enum Argument {
    /// An integer of the parameter's width.
    Int(i64),
    /// A float, to be rounded to the parameter's width.
    Float(f64),
    /// No object or procedure.
    Null,
    /// What the global of this name holds at the time of the call.
    Global(String),
}

/// The calls that a program's comments list, in order.
pub fn calls(text: &str) -> Vec<Call> {
    let argument = |word: &str| match (word.parse(), word.parse()) {
        (Ok(int), _) => Argument::Int(int),
        (_, Ok(float)) => Argument::Float(float),
        _ if word == "null" => Argument::Null,
        _ => Argument::Global(word.into()),
    };
    let call = |line: &str| {
        let mut words = line.strip_prefix(PREFIX)?.split(' ');
        Some(Call { procedure: words.next()?.into(), args: words.map(argument).collect() })
    };
    text.lines().filter_map(call).collect()
}

/// What a parameter can be given.
#[derive(Clone, Copy)]
pub(crate) enum Parameter {
    Int,
    I32,
    Float,
    /// The globals that hold its usual values, and those that hold awkward ones, such as a freed block.
    Reference(&'static [&'static str], &'static [&'static str]),
}

/// An integer at which arithmetic, a range or an encoding changes its behaviour.
pub(crate) fn extreme(random: &mut Random) -> i64 {
    let power = match random.below(3) {
        0 => random.below(64),
        _ => random.pick(&[7, 8, 24, 31, 31, 32, 61, 62, 63, 63, 63]),
    };
    let near = (1i64 << power).wrapping_add(random.pick(&[-9, -2, -1, -1, 0, 0, 0, 1, 5]));
    if random.below(3) == 0 { near.wrapping_neg() } else { near }
}

/// The same for 32 bits.
pub(crate) fn extreme_i32(random: &mut Random) -> i32 {
    let power =
        if random.below(3) == 0 { random.below(32) } else { random.pick(&[8, 15, 16, 30, 31, 31, 31]) };
    let near = (1i32 << power).wrapping_add(random.pick(&[-9, -2, -1, -1, 0, 0, 0, 1, 5]));
    if random.below(3) == 0 { near.wrapping_neg() } else { near }
}

pub(crate) const FLOATS: &[f64] = &[0.0, 1.0, -1.0, 2.0, 0.5, 0.1, -3.0, 7.25];
#[rustfmt::skip]
pub(crate) const EXTREME_FLOATS: &[f64] = &[
    -0.0, 1e308, -1e308, 5e-324, 9.3e18, -9.3e18, 1.9e19, 2147483647.5, -2147483649.0, 4294967295.5, 16777217.0, -2.5,
    f64::INFINITY, f64::NEG_INFINITY, f64::NAN, f64::NAN,
];
#[rustfmt::skip]
pub(crate) const EXTREME_SINGLES: &[f32] = &[
    -0.0, f32::MAX, f32::MIN, 1e-45, 16777216.0, 2147483648.0, -2147483904.0, 4294967296.0, 9.3e18, 8388607.5, -2.5,
    f32::INFINITY, f32::NEG_INFINITY, f32::NAN,
];

/// Comments that call a procedure: first with ordinary arguments, which make its profile, and then with awkward ones.
pub(crate) fn list(random: &mut Random, name: &str, params: &[Parameter], count: usize) -> String {
    let mut text = String::new();
    for number in 0..count {
        text += &format!("{PREFIX}{name}");
        for &param in params {
            // A few awkward arguments at a time, so that the first does not hide what the others would do.
            let is_awkward = number >= count / 4 && random.below(params.len() + 1) < 2;
            text += &format!(" {}", argument(random, param, is_awkward));
        }
        text.push('\n');
    }
    text
}

fn argument(random: &mut Random, param: Parameter, is_awkward: bool) -> String {
    match param {
        Parameter::Int | Parameter::I32 if !is_awkward => {
            random.pick(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 21]).to_string()
        }
        Parameter::Int if random.below(3) == 0 => extreme(random).to_string(),
        Parameter::I32 if random.below(3) == 0 => extreme_i32(random).to_string(),
        Parameter::Int | Parameter::I32 => random.pick(&[0, 0, 0, 0, -1, -1, -2, -7, 40, 127]).to_string(),
        Parameter::Float => format!("{:?}", random.pick(if is_awkward { EXTREME_FLOATS } else { FLOATS })),
        Parameter::Reference(usual, _) if !is_awkward || random.below(2) == 0 => random.pick(usual).into(),
        Parameter::Reference(_, awkward) => {
            (*awkward.get(random.below(awkward.len() + 1)).unwrap_or(&"null")).into()
        }
    }
}
