//! The socket calls. Preview 1 cannot make a socket and the host grants none, so no descriptor is one.

use super::Call;
use crate::errno::Errno;
use crate::halt::Result;

impl Call<'_> {
    fn no_socket(&self, fd: u32) -> Result {
        self.wasi.descriptors.get(fd).and(Err(Errno::Notsock.into()))
    }

    pub(super) fn sock_accept(&mut self, fd: u32, _: u32, _: u32) -> Result {
        self.no_socket(fd)
    }

    pub(super) fn sock_recv(&mut self, fd: u32, _: u32, _: u32, _: u32, _: u32, _: u32) -> Result {
        self.no_socket(fd)
    }

    pub(super) fn sock_send(&mut self, fd: u32, _: u32, _: u32, _: u32, _: u32) -> Result {
        self.no_socket(fd)
    }

    pub(super) fn sock_shutdown(&mut self, fd: u32, _: u32) -> Result {
        self.no_socket(fd)
    }
}
