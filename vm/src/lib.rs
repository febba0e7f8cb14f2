//! An embeddable, sandboxed, tiered JIT virtual machine.
