//! Mutations of source text. Most keep to its words and lines, so that many mutants get past the parser.

use tierce_generator::Random;

const NUMBERS: &str = "0 1 2 -1 7 63 64 255 256 65536 16777216 2147483648 4294967296 1152921504606846976 \
    9223372036854775807 -9223372036854775808 9223372036854775808 0x7f 0.0 -0.0 1e308 1e-320 1e999 3,5 \
    31 32 2147483647 -2147483648 -2147483649 4294967295 0xffff_ffff 3.5e38 1e-46";
const OPERATORS: &str = "+ - * / % & | ^ << >> >>> < <= > >= == != && || = #";
const ODDITIES: &str =
    "\u{feff} \u{a0} “ ” é 😀 \r \0 \\ \" ' /* */ // ( ) [ ] { } , ; : . @ null ptr< fn \\u0000 \\ud800";
/// Words that have a meaning, but are not reserved.
const NAMES: &str = "try catch throw is as import any i32 f32 int float byte unsigned resize compare udiv ult rotl clz mulhi \
    load_i32 load_f32 store_i64 store_f32 copysign line";
#[rustfmt::skip]
const DIRECTIVES: &[&str] = &[
    "#line 12 \"game.lox\"", "#line 1 \"part.tir\"", "#line 4294967295 \"a\"", "#line 4294967296 \"a\"", "#line 0 \"a\"", "#line 7", "#line \"a\"",
    "#line 3 \"\"", "#line 9 \"\\xff\\n\" x", "import \"part.tir\";", "import \"./part.tir\";", "import \"mutant.tir\";", "import \"missing.tir\";",
    "import \"\";", "import \"structs.tir\";", "import part;", "try {", "} catch (e) {", "throw null;",
];

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Name,
    Number,
    Operator,
    Other,
}

fn class(word: &str) -> Class {
    match word.chars().next().unwrap_or(' ') {
        '0'..='9' => Class::Number,
        first if first.is_alphabetic() || first == '_' => Class::Name,
        first if OPERATORS.contains(first) && first != ' ' => Class::Operator,
        _ => Class::Other,
    }
}

/// Runs of letters and digits, runs of operator signs, and the other characters one by one.
fn words(text: &str) -> Vec<&str> {
    let (mut words, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let length = match class(rest) {
            Class::Other => Some(first.len_utf8()),
            Class::Operator => rest.find(|c| c == ' ' || !OPERATORS.contains(c)),
            _ => rest.find(|c: char| !c.is_alphanumeric() && c != '_'),
        };
        let (word, after) = rest.split_at(length.unwrap_or(rest.len()));
        words.push(word);
        rest = after;
    }
    words
}

fn one_of<'a>(choices: &'a str, random: &mut Random) -> &'a str {
    random.pick(&choices.split(' ').collect::<Vec<_>>())
}

fn change_a_word(text: &str, other: &str, random: &mut Random) -> String {
    let mut words = words(text);
    let wanted = random.pick(&[Class::Name, Class::Name, Class::Number, Class::Number, Class::Operator]);
    let places: Vec<_> = (0..words.len()).filter(|&at| class(words[at]) == wanted).collect();
    if places.is_empty() {
        return other.into();
    }
    let index = random.below(places.len());
    // A name from nearby is likely to be in scope.
    let near = places[(index + random.below(30)).saturating_sub(15).min(places.len() - 1)];
    let strangers: Vec<_> = self::words(other).into_iter().filter(|word| class(word) == wanted).collect();
    words[places[index]] = match wanted {
        Class::Number => one_of(NUMBERS, random),
        Class::Operator => one_of(OPERATORS, random),
        _ if random.below(8) == 0 => one_of(NAMES, random),
        _ if random.below(6) == 0 && !strangers.is_empty() => random.pick(&strangers),
        _ => words[near],
    };
    words.concat()
}

/// Drops, repeats, moves or brings in a few of the pieces.
fn rearrange<'a>(mut pieces: Vec<&'a str>, others: &[&'a str], random: &mut Random) -> String {
    let (at, to) = (random.below(pieces.len() + 1), random.below(pieces.len() + 1));
    let span = at..(at + random.pick(&[1, 1, 1, 2, 5])).min(pieces.len());
    let (to, brought) = match random.below(6) {
        0 | 1 => (to, pieces.drain(span).take(0).collect()),
        2 => (at, pieces[span].repeat(random.pick(&[1, 2, 40, 300]))),
        3 => (to, pieces[span].to_vec()),
        4 => ((at + random.below(8)).saturating_sub(4), pieces.drain(span).collect()),
        _ => (to, vec![random.pick(others)]),
    };
    let to = to.min(pieces.len());
    pieces.splice(to..to, brought);
    pieces.concat()
}

/// Moves the later declarations to `part.tir`, which may import the first file in turn. Gives that file's text.
pub(super) fn split(bytes: &mut Vec<u8>, random: &mut Random) -> String {
    let starts: Vec<_> =
        (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"\nfn ")).chain([bytes.len()]).collect();
    let part = bytes.split_off(random.pick(&starts));
    bytes.extend(b"\nimport \"part.tir\";\n");
    random.pick(&["", "import \"mutant.tir\";", "import \"part.tir\";"]).to_owned()
        + &String::from_utf8_lossy(&part)
}

pub(super) fn mutant(corpus: &[String], random: &mut Random) -> Vec<u8> {
    let [mut text, other] = [(); 2].map(|()| corpus[random.below(corpus.len())].clone());
    // A change in a comment would test nothing.
    text = text
        .split_inclusive('\n')
        .filter(|line| line.starts_with("#line") || !line.starts_with(['#', '/']))
        .collect();
    let other_lines: Vec<_> = other.split_inclusive('\n').collect();
    for _ in 0..random.pick(&[1, 1, 1, 2, 2, 3, 8]) {
        text = match random.below(11) {
            10 => {
                let mut lines: Vec<_> = text.split_inclusive('\n').collect();
                let directive = format!("{}\n", random.pick(DIRECTIVES));
                lines.insert(random.below(lines.len() + 1) * random.below(2), &directive);
                lines.concat()
            }
            0..5 => change_a_word(&text, &other, random),
            5..8 => rearrange(text.split_inclusive('\n').collect(), &other_lines, random),
            8 => rearrange(words(&text), &words(&other), random),
            _ => rearrange(words(&text), &[one_of(ODDITIES, random)], random),
        };
    }
    let mut bytes = match random.below(30) {
        0 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.into_bytes(),
    };
    let at = random.below(bytes.len() + 1);
    match random.below(20) {
        0 => bytes.truncate(at),
        1 => bytes.insert(at, random.below(256) as u8),
        2 => _ = bytes.splice(at..at, one_of(ODDITIES, random).bytes()),
        _ => {}
    }
    bytes
}
