//! Machine code as text.

pub(super) struct Instruction {
    pub(super) offset: usize,
    pub(super) text: String,
    /// Whether it jumps to the address in a register.
    pub(super) jumps_indirectly: bool,
}

cfg_select! {
    target_arch = "x86_64" => { pub(super) use x86_64 as native; }
    _ => { pub(super) use aarch64 as native; }
}

/// The instructions in `bytes`, which start at `offset` in their code.
#[cfg(target_arch = "x86_64")]
pub(super) fn x86_64(bytes: &[u8], offset: usize) -> Vec<Instruction> {
    use iced_x86::{Decoder, DecoderOptions, FastFormatter};

    let mut formatter = FastFormatter::new();
    let options = formatter.options_mut();
    options.set_space_after_operand_separator(true);
    options.set_use_hex_prefix(true);
    options.set_uppercase_hex(false);
    let instruction = |decoded: iced_x86::Instruction| {
        let mut text = String::new();
        formatter.format(&decoded, &mut text);
        Instruction {
            offset: decoded.ip() as usize,
            text,
            jumps_indirectly: decoded.code() == iced_x86::Code::Jmp_rm64,
        }
    };
    Decoder::with_ip(64, bytes, offset as u64, DecoderOptions::NONE).into_iter().map(instruction).collect()
}

#[cfg(any(test, target_arch = "aarch64"))]
pub(super) fn aarch64(bytes: &[u8], offset: usize) -> Vec<Instruction> {
    use yaxpeax_arch::{Decoder, U8Reader};
    use yaxpeax_arm::armv8::a64::{InstDecoder, Opcode};

    let instruction = |(index, word): (usize, &[u8])| {
        let decoded = InstDecoder::default().decode(&mut U8Reader::new(word)).ok();
        Instruction {
            offset: offset + 4 * index,
            text: decoded.map_or("(data)".into(), |decoded| decoded.to_string()),
            jumps_indirectly: decoded.is_some_and(|decoded| decoded.opcode == Opcode::BR),
        }
    };
    bytes.chunks(4).enumerate().map(instruction).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(instructions: &[Instruction]) -> Vec<(usize, &str, bool)> {
        instructions.iter().map(|one| (one.offset, one.text.as_str(), one.jumps_indirectly)).collect()
    }

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn x86_64_has_offsets_and_targets() {
        let code = x86_64(&[0x48, 0x01, 0xf7, 0xeb, 0xfb, 0xff, 0xe0], 16);
        assert_eq!(
            shown(&code),
            [(16, "add rdi, rsi", false), (19, "jmp 0x10", false), (21, "jmp rax", true)]
        );
    }

    #[test]
    fn aarch64_is_read_on_any_host() {
        let code = aarch64(&[0x00, 0x00, 0x01, 0x8b, 0x00, 0x02, 0x1f, 0xd6], 8);
        assert_eq!(shown(&code), [(8, "add x0, x0, x1", false), (12, "br x16", true)]);
    }
}
