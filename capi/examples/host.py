"""A Python host, through ctypes.

cargo build --release -p tierce-capi
python3 capi/examples/host.py target/release/libtierce.so
"""

import ctypes
import sys
from collections.abc import Callable
from ctypes import (
    POINTER,
    byref,
    c_char_p,
    c_double,
    c_int,
    c_int64,
    c_size_t,
    c_uint64,
    c_void_p,
)
from typing import Any

SOURCE = b"""
extern fn curve(x: float) -> float;
fn integrate(steps) -> float {
    sum = 0.0;
    for (i = 0; i < steps; i++) sum += curve((float(i) + 0.5) / float(steps));
    return sum / float(steps);
}
"""
INT, FLOAT = 1, 2


class Payload(ctypes.Union):
    _fields_ = (("i", c_int64), ("f", c_double), ("bytes", c_size_t * 2))


class Value(ctypes.Structure):
    _fields_ = (("kind", c_int), ("of", Payload))


class TierceError(Exception):
    pass


HostFunc = ctypes.CFUNCTYPE(
    c_void_p, c_void_p, c_void_p, POINTER(Value), c_size_t, POINTER(Value)
)
library = ctypes.CDLL(sys.argv[1])
library.tierce_error_message.restype = c_char_p
# What host functions have raised, on its way to whoever called the guest.
raised: list[BaseException] = []


def pointer(name: str, *args: object) -> c_void_p:
    """Calls a function of the library that returns a pointer."""
    function = getattr(library, f"tierce_{name}")
    function.restype = c_void_p
    return c_void_p(function(*args))


def check(name: str, *args: object) -> None:
    """Calls a function of the library that can fail."""
    if error := pointer(name, *args):
        message = library.tierce_error_message(error).decode()
        library.tierce_error_free(error)
        raise raised.pop() if raised else TierceError(message)


def host_func(function: Callable[..., None]) -> Any:
    """Makes a callback that ends the guest's call if `function` raises.

    No exception may leave a callback: ctypes would print it, and return garbage.
    """

    def guarded(*args: object) -> int | None:
        try:
            function(*args)
        except BaseException as exception:  # noqa: BLE001
            raised.append(exception)
            return pointer("error_new", c_int64(0), b"Python raised").value
        return None

    return HostFunc(guarded)


def curve(_env: int, _instance: int, args: Any, _count: int, result: Any) -> None:
    result[0] = Value(FLOAT, Payload(f=4 / (1 + args[0].of.f ** 2)))


def integrate(instance: c_void_p, steps: int) -> float:
    result = Value()
    check(
        "call",
        instance,
        b"integrate",
        byref(Value(INT, Payload(i=steps))),
        c_size_t(1),
        byref(result),
    )
    return float(result.of.f)


def main() -> None:
    config, linker = pointer("config_new"), pointer("linker_new")
    module, instance = c_void_p(), c_void_p()
    callback = host_func(curve)  # It must outlast the instance.
    check("config_fuel", config, c_uint64(10_000))
    check(
        "compile",
        config,
        b"integrate.tir",
        SOURCE,
        c_size_t(len(SOURCE)),
        byref(module),
    )
    check("linker_func", linker, b"curve", b"fn(float) -> float", callback, None)
    check("instantiate", linker, module, None, byref(instance))
    print(f"pi is about {integrate(instance, 1000):.6f}")
    try:
        integrate(instance, 10**12)
    except TierceError as error:
        print(str(error).splitlines()[0])
    for kind, handle in (
        ("instance", instance),
        ("module", module),
        ("linker", linker),
        ("config", config),
    ):
        getattr(library, f"tierce_{kind}_free")(handle)


if __name__ == "__main__":
    main()
