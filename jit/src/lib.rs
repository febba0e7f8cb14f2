//! Tierce's native code generator, on Cranelift.
