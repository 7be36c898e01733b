//! Tables in and out through Arrow's C stream interface, which needs no Arrow package in Python.

mod cells;
mod read;
mod write;

pub use read::Stream;
pub use write::to_stream;

const CAPSULE: &std::ffi::CStr = c"arrow_array_stream";
