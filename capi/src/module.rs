//! Settings, modules and functions.

use std::ffi::c_int;

use tierce_vm::ir::SourceFile;
use tierce_vm::{Config, Engine, Func, Module, Tier};

use crate::error::{Failure, Outcome, Status, catch_panic};
use crate::limits::time_limit;
use crate::{Name, Out, array, non_null, write_out};

/// The tiers, in the order of their codes in the header.
const TIERS: [Option<Tier>; 4] = [None, Some(Tier::Interpreter), Some(Tier::Baseline), Some(Tier::Optimised)];

fn tier_of(code: c_int) -> Outcome<Option<Tier>> {
    TIERS.get(code as usize).copied().ok_or_else(|| Failure::usage("there is no such tier"))
}

fn change(config: Option<&mut Config>, how: impl FnOnce(Config) -> Config) -> Outcome {
    non_null(config).map(|config| *config = how(std::mem::take(config)))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_new() -> Box<Config> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_tier(config: Option<&mut Config>, tier: c_int) -> Status {
    tier_of(tier).and_then(|tier| change(config, |config| config.tier(tier))).err()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_fuel(config: Option<&mut Config>, units: u64) -> Status {
    change(config, |config| config.fuel(units)).err()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_interruptible(config: Option<&mut Config>) -> Status {
    change(config, Config::interruptible).err()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_timeout(config: Option<&mut Config>, microseconds: u64) -> Status {
    change(config, |config| config.timeout(time_limit(microseconds))).err()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_max_heap(config: Option<&mut Config>, bytes: usize) -> Status {
    change(config, |config| config.max_heap(bytes)).err()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_guard_region(config: Option<&mut Config>) -> Status {
    change(config, |config| config.guard_region(true)).err()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_memory_cells(config: Option<&mut Config>, cells: u64) -> Status {
    change(config, |config| config.memory_cells(cells)).err()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_max_memory(config: Option<&mut Config>, bytes: usize) -> Status {
    change(config, |config| config.max_memory(bytes)).err()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_lazy(config: Option<&mut Config>) -> Status {
    change(config, |config| config.lazy(true)).err()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_config_allow_imports(config: Option<&mut Config>, folder: Name) -> Status {
    catch_panic(|| {
        let folder = (!folder.0.is_null()).then(|| folder.get()).transpose()?;
        change(config, |config| folder.into_iter().fold(config.allow_imports(), Config::import_path))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_config_supply_file(
    config: Option<&mut Config>,
    name: Name,
    source: *const u8,
    length: usize,
) -> Status {
    catch_panic(|| {
        // SAFETY: as the header demands.
        let (name, source) = (name.get()?, unsafe { array(source, length) }?);
        let file =
            SourceFile::decode(name, source).map_err(|errors| Failure::in_source(name, errors.into()))?;
        change(config, |config| config.supply_file(name, file.text))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_compile(
    config: Option<&Config>,
    name: Name,
    source: *const u8,
    length: usize,
    module: Out<'_, Box<Module>>,
) -> Status {
    catch_panic(|| {
        // SAFETY: as the header demands.
        let (name, source) = (name.get()?, unsafe { array(source, length) }?);
        let compiled = Engine::new(config.cloned().unwrap_or_default()).compile(name, source);
        write_out(module, compiled.map_err(|error| Failure::in_source(name, error))?.into())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_module_compile_ahead(module: Option<&Module>, tier: c_int) -> Status {
    catch_panic(|| {
        let tier = tier_of(tier)?.ok_or_else(|| Failure::usage("code is compiled for one tier"))?;
        Ok(non_null(module)?.compile_ahead(tier)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_module_func(module: Option<&Module>, name: Name, func: Out<'_, Box<Func>>) -> Status {
    catch_panic(|| write_out(func, non_null(module)?.func(name.get()?)?.into()))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_func_tier(func: Option<&Func>, code: Out<'_, c_int>) -> Status {
    catch_panic(|| {
        let tier = Some(non_null(func)?.tier());
        write_out(code, TIERS.iter().position(|&known| known == tier).unwrap_or_default() as c_int)
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_func_result_count(func: Option<&Func>, count: Out<'_, usize>) -> Status {
    catch_panic(|| write_out(count, non_null(func)?.result_count()))
}
