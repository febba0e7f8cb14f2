//! The shared library that this code may be part of.

use std::ffi::c_void;

/// What the loader knows of the file that holds this address.
fn file_at(address: *const c_void) -> Option<libc::Dl_info> {
    let mut file = std::mem::MaybeUninit::uninit();
    // SAFETY: the call takes any address, and fills `file` if it succeeds.
    unsafe { (libc::dladdr(address, file.as_mut_ptr()) != 0).then(|| file.assume_init()) }
}

fn is_the_executable(_file: &libc::Dl_info) -> bool {
    cfg_select! {
        target_os = "linux" => {
            // SAFETY: it only reads what the process was started with.
            let headers = unsafe { libc::getauxval(libc::AT_PHDR) };
            file_at(headers as *const c_void).is_some_and(|main| main.dli_fbase == _file.dli_fbase)
        }
        _ => false,
    }
}

/// Has `dlclose` leave this code mapped.
pub(crate) fn prevent_unloading() {
    if let Some(file) = file_at(prevent_unloading as *const c_void).filter(|file| !is_the_executable(file)) {
        // SAFETY: the name is the loader's own, and with these flags it loads nothing and runs nothing.
        unsafe { libc::dlopen(file.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE) };
    }
}
