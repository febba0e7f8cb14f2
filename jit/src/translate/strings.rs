//! `compare` of two `[byte]`s. Inline code compares their first bytes, a word at a time. The runtime has the rest: it
//! polls while it compares long strings, and traps on a block that is null or freed.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use tierce_abi::{Action, BLOCK_HEADER_BYTES, BlockHeader};
use tierce_ir::{Op, Operand};

use super::{FLAGS, Translator};

/// How many bytes are compared inline.
const INLINE_BYTES: i64 = 256;
const WORD_BYTES: i64 = 8;

impl Translator<'_, '_> {
    pub(super) fn compare_bytes(&mut self, a: Operand, b: Operand) -> Value {
        let [by_length, done] = [(); 2].map(|()| self.new_clif_block(self.cold));
        let [empty, slow] = [(); 2].map(|()| self.new_clif_block(true));
        let order = self.b.append_block_param(done, I64);
        let blocks = [a, b].map(|block| self.value(block));
        let lengths = blocks.map(|block| {
            self.leave_if_null(block, slow);
            self.b.ins().load(I64, FLAGS, block, offset_of!(BlockHeader, length) as i32)
        });
        let common = self.b.ins().umin(lengths[0], lengths[1]);
        let is_empty = self.b.ins().icmp_imm_s(IntCC::Equal, common, 0);
        self.leave_if(is_empty, empty);
        let words = self.first_difference(blocks, common, by_length, slow);
        // With the first byte on top, the words are ordered as the strings are.
        let words = words.map(|word| self.b.ins().bswap(word));
        self.give_order(words, done);

        // A freed block has no cells either.
        self.enter(empty);
        let freed =
            blocks.map(|block| self.b.ins().load(I32, FLAGS, block, offset_of!(BlockHeader, freed) as i32));
        let is_freed = self.b.ins().bor(freed[0], freed[1]);
        self.b.ins().brif(is_freed, slow, &[], by_length, &[]);

        self.enter(by_length);
        self.give_order(lengths, done);

        self.enter(slow);
        let result = self.runtime_call_preserving(Action::SlowOp(Op::CompareBytes), &[a, b]);
        self.b.ins().jump(done, &[result.into()]);
        self.enter(done);
        order
    }

    /// Gives the first words that differ within the `common` bytes, of which there is at least one. Branches to `same` if
    /// none do, and to `too_long` if it gives up. The room of every block is a whole number of words.
    fn first_difference(
        &mut self,
        blocks: [Value; 2],
        common: Value,
        same: Block,
        too_long: Block,
    ) -> [Value; 2] {
        let [next_word, differs] = [(); 2].map(|()| self.new_clif_block(self.cold));
        let (at, zero) = (self.b.append_block_param(next_word, I64), self.int(0));
        self.b.ins().jump(next_word, &[zero.into()]);
        self.b.switch_to_block(next_word);
        let words = blocks.map(|block| {
            let address = self.b.ins().iadd(block, at);
            self.b.ins().load(I64, FLAGS, address, BLOCK_HEADER_BYTES as i32)
        });
        let is_different = self.b.ins().icmp(IntCC::NotEqual, words[0], words[1]);
        self.leave_if(is_different, differs);
        let next = self.b.ins().iadd_imm_s(at, WORD_BYTES);
        let is_finished = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, next, common);
        self.leave_if(is_finished, same);
        let goes_on = self.b.ins().icmp_imm_s(IntCC::UnsignedLessThan, next, INLINE_BYTES);
        self.b.ins().brif(goes_on, next_word, &[next.into()], too_long, &[]);
        self.b.seal_block(next_word);

        self.enter(differs);
        let difference = self.b.ins().bxor(words[0], words[1]);
        let equal_bits = self.b.ins().ctz(difference);
        let equal_bytes = self.b.ins().ushr_imm_u(equal_bits, 3);
        let position = self.b.ins().iadd(at, equal_bytes);
        let is_past_the_end = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, position, common);
        self.leave_if(is_past_the_end, same);
        words
    }

    /// Jumps to `done` with -1, 0 or 1, as the numbers are ordered without a sign.
    fn give_order(&mut self, [a, b]: [Value; 2], done: Block) {
        let [above, below] = [IntCC::UnsignedGreaterThan, IntCC::UnsignedLessThan].map(|condition| {
            let holds = self.b.ins().icmp(condition, a, b);
            self.b.ins().uextend(I64, holds)
        });
        let order = self.b.ins().isub(above, below);
        self.b.ins().jump(done, &[order.into()]);
    }
}
