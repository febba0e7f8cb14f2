//! The pages that have Rust examples. A published crate cannot include them, as they are outside its package.

#[cfg(doctest)]
mod pages {
    #[doc = include_str!("../../README.md")]
    mod readme {}
    #[doc = include_str!("../../docs/embedding.md")]
    mod embedding {}
    #[doc = include_str!("../../docs/embedding-wasm.md")]
    mod embedding_wasm {}
    #[doc = include_str!("../../docs/front-ends.md")]
    mod front_ends {}
    #[doc = include_str!("../../docs/functional.md")]
    mod functional {}
    #[doc = include_str!("../../docs/threads.md")]
    mod threads {}
    #[doc = include_str!("../../docs/wasi.md")]
    mod wasi {}
}
