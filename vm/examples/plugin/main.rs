//! Hosts a WebAssembly plug-in that filters lines of text, with limits on its memory and its work.

use tierce_vm::{Config, Engine, I32, Linker, Result, Store};

/// A `.wasm` file from any compiler would do as well.
const PLUGIN: &str = include_str!("shout.wat");

pub(crate) fn main() -> Result<()> {
    let engine = Engine::new(Config::new().max_heap(16 << 20).fuel(0));
    let module = engine.compile("shout.wat", PLUGIN)?;
    for import in module.imports() {
        println!("needs {}.{}: {}", import.module, import.name, import.ty);
    }
    for export in module.exports() {
        println!("offers {}: {}", export.name, export.ty);
    }
    let reserve = module.typed_func::<I32, I32>("reserve")?;
    let filter = module.typed_func::<(I32, I32), I32>("filter")?;

    let mut linker = Linker::new();
    linker.wasm_func(
        "host",
        "note",
        |store: &mut Store<Vec<String>>, address: I32, length: I32| -> Result<()> {
            let note = String::from_utf8_lossy(store.linear_slice(address, length)?).into_owned();
            store.data_mut().push(note);
            Ok(())
        },
    );
    let mut plugin = linker.instantiate(&module, Vec::new())?;

    let mut run = |line: &str| -> Result<String> {
        plugin.set_fuel(10_000)?;
        let length = I32(line.len() as i32);
        let address = reserve.call(&mut plugin, length)?;
        plugin.linear_slice_mut(address, length)?.copy_from_slice(line.as_bytes());
        let length = filter.call(&mut plugin, (address, length))?;
        Ok(String::from_utf8_lossy(plugin.linear_slice(address, length)?).into_owned())
    };
    for line in ["hello, plug-in", "NO CHANGE", &"TOO LONG".repeat(20_000)] {
        match run(line) {
            Ok(filtered) => println!("{filtered}"),
            Err(error) => println!("stopped: {}", error.trap_kind().ok_or(error)?),
        }
    }
    println!("{} letters changed, notes: {:?}", plugin.global::<I32>("changed")?.0, plugin.data());
    Ok(())
}
