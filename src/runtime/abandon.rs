//! Failures that no kernel can return: memory that runs out, or a row that cannot be read.

use crate::{Error, Result};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Unwinds to the nearest [`recover`], through any workers. It is no panic, and prints nothing.
pub(crate) fn abandon(error: Error) -> ! {
    resume_unwind(Box::new(error))
}

/// Runs `work`, and returns the error with which it was [abandoned](abandon), if it was.
pub(crate) fn recover<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| match payload.downcast::<Error>() {
        Ok(error) => Err(*error),
        Err(panic) => resume_unwind(panic),
    })
}
