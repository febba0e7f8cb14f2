//! What a WebAssembly module gets of the system, through WASI.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use tierce_vm::{Error, Instance, Linker, Module, Wasi};

use crate::Failure;
use crate::streams::Streams;

/// An instance's data. A program that is no module has no use for it.
pub(crate) type Host = Wasi;

#[derive(clap::Args)]
pub(crate) struct Grants {
    /// Let a module read and write a folder, which it knows as GUEST; repeatable
    #[arg(long, value_name = "HOST[::GUEST]")]
    dir: Vec<OsString>,
    /// Let a module only read a folder; repeatable
    #[arg(long, value_name = "HOST[::GUEST]")]
    read_only_dir: Vec<OsString>,
    /// Give a module an environment variable, with our value if none is given; repeatable
    #[arg(long, value_name = "NAME[=VALUE]")]
    env: Vec<OsString>,
}

/// What each run of a module is given, besides its streams.
pub(crate) struct Guest {
    args: Vec<OsString>,
    variables: Vec<(OsString, OsString)>,
    folders: Vec<Folder>,
}

struct Folder {
    host: PathBuf,
    guest: String,
    is_read_only: bool,
}

impl Grants {
    /// As in Wasmtime, the guest's first argument is its file's name, without the folders.
    pub(crate) fn guest(&self, file: &str, words: &[OsString]) -> Result<Guest, Failure> {
        let name = Path::new(file).file_name().unwrap_or_default().to_owned();
        let mut variables: Vec<(OsString, OsString)> = Vec::new();
        for setting in &self.env {
            let (name, value) = split(setting, "=");
            if name.is_empty() {
                return Err(Failure::usage(format!("`--env {}` names no variable", setting.display())));
            }
            let Some(value) = value.map(OsString::from).or_else(|| std::env::var_os(name)) else { continue };
            // A guest would find the first of two values, and a later option should override an earlier one.
            variables.retain(|(earlier, _)| earlier != name);
            variables.push((name.into(), value));
        }
        let writable = self.dir.iter().map(|grant| Folder::parse(grant, false));
        let folders = writable.chain(self.read_only_dir.iter().map(|grant| Folder::parse(grant, true)));
        let args = [name].into_iter().chain(words.iter().cloned()).collect();
        Ok(Guest { args, variables, folders: folders.collect::<Result<_, _>>()? })
    }

    /// Fails if anything is granted, as this program is no module.
    pub(crate) fn refuse_for(&self, file: &str) -> Result<(), Failure> {
        let options = [("--dir", &self.dir), ("--read-only-dir", &self.read_only_dir), ("--env", &self.env)];
        match options.iter().find(|(_, values)| !values.is_empty()) {
            Some((option, _)) => {
                Err(Failure::usage(format!("`{option}` is for WebAssembly, and {file} is not a module")))
            }
            None => Ok(()),
        }
    }
}

impl Folder {
    fn parse(grant: &OsStr, is_read_only: bool) -> Result<Self, Failure> {
        let (host, guest) = split(grant, "::");
        let guest = guest.unwrap_or(host).to_str().ok_or_else(|| {
            let help = "help: give it another, as in `HOST::GUEST`";
            Failure::usage(format!("WASI needs a name in UTF-8 for the folder {}\n {help}", host.display()))
        })?;
        Ok(Self { host: host.into(), guest: guest.into(), is_read_only })
    }
}

/// What is before the first separator, and what is after it if there is one.
fn split<'a>(word: &'a OsStr, separator: &str) -> (&'a OsStr, Option<&'a OsStr>) {
    let bytes = word.as_bytes();
    match bytes.windows(separator.len()).position(|window| window == separator.as_bytes()) {
        Some(at) => {
            (OsStr::from_bytes(&bytes[..at]), Some(OsStr::from_bytes(&bytes[at + separator.len()..])))
        }
        None => (word, None),
    }
}

impl Guest {
    pub(crate) fn instantiate(&self, module: &Module, streams: Streams) -> Result<Instance<Host>, Failure> {
        let mut wasi = Wasi::new();
        wasi.args(&self.args);
        for (name, value) in &self.variables {
            wasi.env(name, value);
        }
        for Folder { host, guest, is_read_only } in &self.folders {
            let granted = if *is_read_only { wasi.read_only_dir(host, guest) } else { wasi.dir(host, guest) };
            granted.map_err(Failure::usage)?;
        }
        match streams {
            Streams::Inherited(_) => wasi.inherit_stdio(),
            Streams::Given { input, output, errors, .. } => wasi.stdin(input).stdout(output).stderr(errors),
        };
        Ok(Linker::new().wasi(|wasi| wasi).instantiate(module, wasi)?)
    }
}

/// Our status, if the error is a module's exit. The system keeps only 8 bits, and a failure must not become a success.
pub(crate) fn exit_status(error: &Error) -> Option<u8> {
    error.exit_status().map(|status| (status as u8).max((status != 0).into()))
}
