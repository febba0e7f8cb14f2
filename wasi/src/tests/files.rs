//! Files and descriptors inside a granted folder.

use std::fs;

use super::*;
use crate::layout::fdflags;

#[test]
fn a_grant_has_its_name() {
    let (mut guest, folder) = Guest::with_folder();
    guest.wasi.dir(&folder, "/data").unwrap();
    call!(guest, fd_prestat_get(4, RESULT)).unwrap();
    assert_eq!(guest.word(RESULT), 5 << 32);
    assert_eq!(call!(guest, fd_prestat_dir_name(4, 8, 4)), fails(Errno::Nametoolong));
    call!(guest, fd_prestat_dir_name(4, 8, 8)).unwrap();
    assert_eq!(&guest.memory[8..16], b"/data\0\0\0");
    let error = guest.wasi.dir(folder.path().join("missing"), "/").unwrap_err();
    assert!(error.to_string().contains("missing`: No such file"), "{error}");
}

#[test]
fn buffers_are_used_in_the_order_given() {
    let (mut guest, folder) = Guest::with_folder();
    let fd = guest.create("file");
    guest.memory[100..106].copy_from_slice(b"abcdef");
    call!(guest, fd_write(fd, [(103, 3), (u64::from(u32::MAX), 0), (100, 4)], RESULT)).unwrap();
    assert_eq!(fs::read(folder.path().join("file")).unwrap(), b"defabcd");
    call!(guest, fd_pread(fd, [(204, 2), (200, 4)], 1, RESULT)).unwrap();
    assert_eq!((guest.size(), &guest.memory[200..206]), (6, &b"abcdef"[..]));
    call!(guest, fd_pread(fd, [(302, 2), (300, 4)], 0, RESULT)).unwrap();
    assert_eq!((guest.size(), &guest.memory[300..304]), (2, &b"\0\0de"[..]));
}

#[test]
fn offsets_move_as_in_posix() {
    let (mut guest, _folder) = Guest::with_folder();
    let fd = guest.create("file");
    guest.write(fd, "abcdef").unwrap();
    guest.memory[100] = b'X';
    call!(guest, fd_pwrite(fd, [(100, 1)], 4, RESULT)).unwrap();
    call!(guest, fd_seek(fd, (-3_i64).cast_unsigned(), 1, RESULT)).unwrap();
    assert_eq!(guest.word(RESULT), 3);
    assert_eq!(guest.read(fd).as_deref(), Ok("dXf"));
    assert_eq!(call!(guest, fd_seek(fd, (-7_i64).cast_unsigned(), 2, RESULT)), fails(Errno::Inval));
    assert_eq!(call!(guest, fd_seek(fd, 0, 3, RESULT)), fails(Errno::Inval));
}

#[test]
fn appending_can_be_switched() {
    let (mut guest, folder) = Guest::with_folder();
    let fd = guest.create("file");
    for (flags, text) in [(0, "ab"), (fdflags::APPEND, "c"), (0, "d")] {
        call!(guest, fd_fdstat_set_flags(fd, u64::from(flags))).unwrap();
        call!(guest, fd_fdstat_get(fd, RESULT)).unwrap();
        assert_eq!(guest.word(RESULT), 4 | u64::from(flags) << 16);
        call!(guest, fd_seek(fd, 0, 0, RESULT)).unwrap();
        guest.write(fd, text).unwrap();
    }
    assert_eq!(fs::read(folder.path().join("file")).unwrap(), b"dbc");
    assert_eq!(call!(guest, fd_fdstat_set_flags(fd, u64::from(fdflags::SYNC))), fails(Errno::Inval));
}

#[test]
fn opening_heeds_its_flags() {
    let (mut guest, _folder) = Guest::with_folder();
    assert_eq!(guest.open(ROOT, "file", 0, READ), fails(Errno::Noent));
    let writer = guest.open(ROOT, "file", CREATE | EXCLUSIVE, WRITE).unwrap();
    guest.write(writer, "text").unwrap();
    assert_eq!(guest.read(writer), fails(Errno::Badf));
    assert_eq!(guest.open(ROOT, "file", CREATE | EXCLUSIVE, WRITE), fails(Errno::Exist));
    assert_eq!(guest.open(ROOT, "file", DIRECTORY, READ), fails(Errno::Notdir));
    assert_eq!(guest.open(ROOT, "new", DIRECTORY | CREATE, READ), fails(Errno::Inval));
    assert_eq!(guest.open(ROOT, "file", 16, READ), fails(Errno::Inval));
    assert_eq!(guest.open(ROOT, ".", 0, WRITE), fails(Errno::Isdir));
    assert_eq!(guest.open(writer, "file", 0, READ), fails(Errno::Notdir));
    let reader = guest.open(ROOT, "file", 0, READ).unwrap();
    assert_eq!(guest.write(reader, "x"), fails(Errno::Badf));
    guest.open(ROOT, "file", TRUNCATE, WRITE).unwrap();
    assert_eq!(guest.read(reader), Ok(String::new()));
}

#[test]
fn times_are_set_on_a_link_or_through_it() {
    let (mut guest, _folder) = Guest::with_folder();
    let fd = guest.create("file");
    call!(guest, path_symlink("file", ROOT, "link")).unwrap();
    call!(guest, fd_filestat_set_times(fd, 1_000_000_000, 0, 1)).unwrap();
    call!(guest, path_filestat_set_times(ROOT, FOLLOW, "link", 0, 2_000_000_000, 4)).unwrap();
    call!(guest, path_filestat_set_times(ROOT, 0, "link", 0, 3_000_000_000, 4)).unwrap();
    call!(guest, fd_filestat_get(fd, RESULT)).unwrap();
    assert_eq!([16, 40, 48].map(|at| guest.word(at)), [4, 1_000_000_000, 2_000_000_000]);
    call!(guest, path_filestat_get(ROOT, 0, "link", RESULT)).unwrap();
    assert_eq!([16, 48].map(|at| guest.word(at)), [7, 3_000_000_000]);
    assert_eq!(call!(guest, fd_filestat_set_times(fd, 0, 0, 3)), fails(Errno::Inval));
    call!(guest, path_readlink(ROOT, "link", BUFFER, 3, RESULT)).unwrap();
    assert_eq!(guest.received(), b"fil");
}

#[test]
fn the_lowest_free_number_is_used() {
    let (mut guest, _folder) = Guest::with_folder();
    assert_eq!(["a", "b", "c"].map(|name| guest.create(name)), [4, 5, 6]);
    call!(guest, fd_renumber(4, 6)).unwrap();
    call!(guest, fd_renumber(5, 5)).unwrap();
    assert_eq!(call!(guest, fd_renumber(5, 4)), fails(Errno::Badf));
    assert_eq!(["d", "e"].map(|name| guest.create(name)), [4, 7]);
}

#[test]
fn descriptors_are_limited_before_anything_is_made() {
    let (mut guest, folder) = Guest::with_folder();
    guest.wasi.max_descriptors(5);
    let fd = guest.create("a");
    assert_eq!(guest.open(ROOT, "b", CREATE, WRITE), fails(Errno::Mfile));
    assert!(!folder.path().join("b").exists());
    call!(guest, fd_close(fd)).unwrap();
    assert_eq!(guest.create("b"), fd);
}
