//! Throwing an exception, and reading one that nothing caught.

use tierce_vm::{Error, Value};

use crate::error::{Failure, Status, catch_panic};
use crate::value::{CValue, write_value};
use crate::{Out, non_null};

#[unsafe(no_mangle)]
extern "C" fn tierce_throw(value: Option<&CValue>) -> Box<Failure> {
    non_null(value)
        .and_then(CValue::require)
        .map_or_else(|refusal| refusal, |value| Error::throw(value).into())
}

#[unsafe(no_mangle)]
extern "C" fn tierce_error_thrown(error: Option<&Failure>, value: Out<'_, CValue>) -> Status {
    catch_panic(|| match non_null(error)?.error().and_then(Error::thrown) {
        Some(Value::Bytes(_)) => Err(Failure::usage("the bytes have not been thrown yet")),
        Some(thrown) => write_value(value, thrown),
        None => Err(Failure::usage("the error is no exception")),
    })
}
