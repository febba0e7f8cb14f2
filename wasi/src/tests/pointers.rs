//! Bad pointers, lengths and flags.

use super::*;

#[test]
fn a_bad_pointer_traps() {
    let mut guest = Guest::new();
    let end = guest.memory.len() as u64;
    let outside =
        |address: u64, length| Err(Failed::Halt(Halt::OutOfBounds { address: address as u32, length }));
    assert_eq!(call!(guest, random_get(end - 1, 1)), Ok(()));
    assert_eq!(call!(guest, random_get(end - 1, 2)), outside(end - 1, 2));
    assert_eq!(call!(guest, fd_write(1, 8, 1 << 29, RESULT)), outside(8, 1 << 32));
    assert_eq!(call!(guest, fd_write(1, [(0xffff_ffff, 2)], RESULT)), outside(0xffff_ffff, 2));
    let misaligned = Halt::Misaligned { address: 4, alignment: 8 };
    assert_eq!(call!(guest, clock_time_get(0, 0, 4)), Err(Failed::Halt(misaligned)));
}

#[test]
fn a_bad_path_is_an_error_number() {
    let (mut guest, _folder) = Guest::with_folder();
    assert_eq!(guest.open(ROOT, &"./".repeat(2048), 0, READ), fails(Errno::Nametoolong));
    assert_eq!(guest.open(ROOT, "a\0b", CREATE, WRITE), fails(Errno::Inval));
    assert_eq!(guest.open(ROOT, "", 0, READ), fails(Errno::Noent));
    guest.memory[100] = 0xff;
    assert_eq!(call!(guest, path_create_directory(ROOT, 100, 1)), fails(Errno::Ilseq));
}

#[test]
fn no_arguments_make_a_function_panic() {
    let mut seed = 0x9e37_79b9_7f4a_7c15_u64;
    let mut random = || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 33) as usize
    };
    let values =
        [0, 0, 1, 1, 2, 3, 3, 3, 4, 4, 5, 8, 16, 48, 255, 256, 1 << 31, (1 << 32) - 8, 1 << 63, u64::MAX];
    let mut successes = 0;
    for function in FUNCTIONS {
        let (mut guest, _folder) = Guest::with_folder();
        guest.wasi.args(["one", "two"]).env("A", "B").max_descriptors(16);
        guest.create("a");
        guest.patience = Some(1);
        for _ in 0..300 {
            let words = [0, 0, 1, 8, 200, u32::from_le_bytes(*b"a/.."), u32::MAX];
            guest.memory = (0..64).flat_map(|_| words[random() % words.len()].to_le_bytes()).collect();
            let args: Vec<_> =
                (0..parameters(function.signature)).map(|_| values[random() % values.len()]).collect();
            successes += usize::from(guest.call(function.name, &args).is_ok());
        }
    }
    assert!(successes > 500, "only {successes} calls got through their checks");
}
