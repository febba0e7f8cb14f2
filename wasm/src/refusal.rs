//! Why a binary module is refused, in words that name the place and the cause.

use tierce_ir::{Diagnostic, Loc};
use wasmparser::{Parser, Validator, WasmFeatures};

use crate::MAGIC;
use crate::decode::{FEATURES, MAX_MODULE_BYTES};

pub(crate) enum Refusal {
    TooLarge,
    Invalid(wasmparser::Error),
}

impl From<wasmparser::Error> for Refusal {
    fn from(error: wasmparser::Error) -> Self {
        Self::Invalid(error)
    }
}

/// The proposals that Tierce does not run. Each comes after those that it builds on.
const OTHER_PROPOSALS: &[(WasmFeatures, &str)] = &[
    (WasmFeatures::SIMD, "SIMD"),
    (WasmFeatures::RELAXED_SIMD, "relaxed SIMD"),
    (WasmFeatures::THREADS, "threads"),
    (WasmFeatures::MULTI_MEMORY, "multi-memory"),
    (WasmFeatures::MEMORY64, "memory64"),
    (WasmFeatures::LEGACY_EXCEPTIONS, "legacy exceptions"),
    (WasmFeatures::FUNCTION_REFERENCES, "function references"),
    (WasmFeatures::GC, "GC"),
    (WasmFeatures::WIDE_ARITHMETIC, "wide arithmetic"),
    (WasmFeatures::CUSTOM_PAGE_SIZES, "custom page sizes"),
    (WasmFeatures::COMPACT_IMPORTS, "compact imports"),
    (WasmFeatures::MEMORY_CONTROL, "memory control"),
    (WasmFeatures::STACK_SWITCHING, "stack switching"),
    (WasmFeatures::SHARED_EVERYTHING_THREADS, "shared-everything threads"),
    (WasmFeatures::CUSTOM_DESCRIPTORS, "custom descriptors"),
    (WasmFeatures::ACQUIRE_RELEASE_ATOMICS, "acquire-release atomics"),
    (WasmFeatures::MULTIBYTE_ARRAY_ACCESS, "multibyte array access"),
];

/// The byte that every SIMD instruction starts with.
const SIMD_PREFIX: u8 = 0xfd;

impl Refusal {
    /// The offset of the byte at fault, if there is one.
    pub(crate) fn offset(&self) -> Option<u64> {
        if let Self::Invalid(error) = self { Some(error.offset()) } else { None }
    }

    /// A place in the text that the bytes were assembled from is named in place of an offset.
    pub(crate) fn explain(&self, bytes: &[u8], in_text: Option<Loc>) -> Diagnostic {
        let refuse = |message: String| Diagnostic::new(in_text.unwrap_or(Loc::UNKNOWN), message);
        let Self::Invalid(error) = self else {
            return refuse(format!("the module has {} bytes: the limit is {MAX_MODULE_BYTES}", bytes.len()));
        };
        if !bytes.starts_with(MAGIC) {
            return refuse("it is not a WebAssembly module: it does not start with `\\0asm`".into());
        }
        if Parser::is_component(bytes) {
            return refuse("it is a WebAssembly component, and Tierce runs only core modules".into())
                .with_help("build it for `wasm32-wasip1`".to_owned());
        }
        let place =
            if in_text.is_some() { String::new() } else { format!("at byte {:#x}: ", error.offset()) };
        match missing_proposal(bytes, error) {
            Some(name) => {
                refuse(format!("{place}the module uses the {name} proposal, which Tierce does not run"))
                    .with_help(format!("build it without {name}"))
            }
            None => refuse(format!("{place}{}", error.message())),
        }
    }
}

/// The proposal without which the module has this error, if there is one.
fn missing_proposal(bytes: &[u8], error: &wasmparser::Error) -> Option<&'static str> {
    if bytes.get(error.offset() as usize) == Some(&SIMD_PREFIX) && error.message().contains("SIMD") {
        return Some("SIMD");
    }
    let hinted = error.missing_wasm_feature().unwrap_or(WasmFeatures::empty());
    if let Some((_, name)) = OTHER_PROPOSALS.iter().find(|(proposal, _)| hinted.contains(*proposal)) {
        return Some(name);
    }
    // Not every error comes with a hint. Then see with how many proposals the validator gets past it.
    let gets_past = |count: usize| {
        let features = OTHER_PROPOSALS[..count].iter().fold(FEATURES, |all, (proposal, _)| all | *proposal);
        let outcome = Validator::new_with_features(features).validate_all(bytes);
        outcome.err().is_none_or(|other| other.offset() > error.offset())
    };
    if !gets_past(OTHER_PROPOSALS.len()) {
        return None;
    }
    let counts: Vec<_> = (1..=OTHER_PROPOSALS.len()).collect();
    Some(OTHER_PROPOSALS.get(counts.partition_point(|&count| !gets_past(count)))?.1)
}
