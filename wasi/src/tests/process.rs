//! What a guest has without a folder.

use std::io::{self, Read};

use super::*;

#[test]
fn a_new_guest_has_nothing() {
    let mut guest = Guest::new();
    for name in ["args_sizes_get", "environ_sizes_get"] {
        guest.memory.fill(1);
        guest.call(name, &[0, 4]).unwrap();
        assert_eq!(guest.word(0), 0, "{name}");
    }
    assert_eq!(guest.read(0), Ok(String::new()));
    assert_eq!(guest.write(1, "dropped"), Ok(7));
    assert_eq!(call!(guest, fd_prestat_get(3, RESULT)), fails(Errno::Badf));
    assert_eq!(guest.open(0, "Cargo.toml", 0, READ), fails(Errno::Badf));
}

#[test]
fn strings_arrive_with_their_pointers() {
    let mut guest = Guest::new();
    guest.wasi.args(["é", ""]).env("A", "b=c");
    call!(guest, args_sizes_get(0, 4)).unwrap();
    assert_eq!(guest.word(0), 2 | 4 << 32);
    call!(guest, args_get(0, 101)).unwrap();
    assert_eq!((guest.word(0), &guest.memory[101..105]), (101 | 104 << 32, "é\0\0".as_bytes()));
    call!(guest, environ_get(0, 200)).unwrap();
    assert_eq!((guest.size(), &guest.memory[200..206]), (200, &b"A=b=c\0"[..]));
}

#[test]
fn clocks_tell_the_time() {
    let mut guest = Guest::new();
    let before = std::time::UNIX_EPOCH.elapsed().unwrap().as_nanos() as u64;
    call!(guest, clock_time_get(0, 0, RESULT)).unwrap();
    assert!(guest.word(RESULT).abs_diff(before) < 600_000_000_000);
    call!(guest, clock_res_get(1, RESULT)).unwrap();
    assert!((1..=10_000_000).contains(&guest.word(RESULT)));
    assert_eq!(call!(guest, clock_time_get(2, 0, RESULT)), fails(Errno::Badf));
    assert_eq!(call!(guest, clock_res_get(4, RESULT)), fails(Errno::Inval));
}

#[test]
fn random_bytes_fill_exactly_their_buffer() {
    let mut guest = Guest::new();
    call!(guest, random_get(8, 16)).unwrap();
    assert_eq!([0, 8, 16, 24].map(|address| guest.word(address) != 0), [false, true, true, false]);
}

#[test]
fn exit_carries_its_status() {
    let mut guest = Guest::new();
    assert_eq!(call!(guest, proc_exit(u64::MAX)), Err(Failed::Halt(Halt::Exit(-1))));
    assert_eq!(call!(guest, proc_raise(9)), fails(Errno::Notsup));
}

#[test]
fn nothing_is_a_socket() {
    let mut guest = Guest::new();
    for function in FUNCTIONS.iter().filter(|function| function.name.starts_with("sock_")) {
        let count = parameters(function.signature);
        assert_eq!(guest.call(function.name, &vec![1; count]), fails(Errno::Notsock));
        assert_eq!(guest.call(function.name, &vec![3; count]), fails(Errno::Badf));
    }
}

#[test]
fn a_stream_goes_one_way_and_has_no_offset() {
    let mut guest = Guest::new();
    guest.wasi.stdin(&b"input"[..]);
    assert_eq!(guest.read(0).as_deref(), Ok("input"));
    assert_eq!(guest.read(1), fails(Errno::Badf));
    assert_eq!(guest.write(0, "x"), fails(Errno::Badf));
    assert_eq!(call!(guest, fd_tell(0, RESULT)), fails(Errno::Spipe));
}

#[test]
fn a_buffered_writer_is_flushed() {
    let (mut guest, (mut reader, writer)) = (Guest::new(), io::pipe().unwrap());
    rustix::io::ioctl_fionbio(&reader, true).unwrap();
    guest.wasi.stderr(io::BufWriter::new(writer));
    guest.write(2, "out").unwrap();
    assert_eq!(reader.read(&mut [0; 8]).unwrap(), 3);
}

#[test]
fn a_full_writer_gives_a_short_count_and_then_an_error() {
    let mut guest = Guest::new();
    guest.wasi.stdout(io::Cursor::new([0; 4]));
    assert_eq!(guest.write(1, "too long"), Ok(4));
    assert_eq!(guest.write(1, "more"), fails(Errno::Nospc));
}
