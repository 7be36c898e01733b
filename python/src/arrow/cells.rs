//! Arrow's arrays as the library's cells.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, RecordBatch, downcast_dictionary_array};
use arrow_schema::DataType;
use gigaleiden::io::arrays::{Cell, Rows};
use std::ops::Range;

const HALF_DIGITS: u32 = 11;

pub struct Batch(pub RecordBatch);

impl Rows for Batch {
    fn count(&self) -> usize {
        self.0.num_rows()
    }

    fn cells<'a>(&'a self, column: usize, rows: Range<usize>, list: &mut Vec<Option<Cell<'a>>>) -> Result<(), String> {
        let field = self.0.schema_ref().field(column);
        let is_uuid = field.extension_type_name() == Some("arrow.uuid");
        let (array, mut places) = (self.0.column(column).as_ref(), Vec::new());
        let added = downcast_dictionary_array! {
            array => {
                let keys = array.keys();
                places.extend(rows.map(|row| keys.is_valid(row).then(|| keys.value(row) as usize)));
                add(array.values(), is_uuid, places.into_iter(), list)
            }
            _ => add(array, is_uuid, rows.map(Some), list)
        };
        added.ok_or_else(|| match field.data_type() {
            kind if kind.is_nested() => {
                format!("has the type {kind}; make it one row for each edge, with plain values")
            }
            kind => format!("has the type {kind}; cast it to text or a number"),
        })
    }
}

/// Adds the cells at these `places`, unless the array's type has none.
fn add<'a>(
    array: &'a dyn Array,
    is_uuid: bool,
    places: impl Iterator<Item = Option<usize>>,
    list: &mut Vec<Option<Cell<'a>>>,
) -> Option<()> {
    macro_rules! each {
        ($typed:expr, |$value:ident| $cell:expr) => {{
            let (typed, nulls) = ($typed, array.nulls());
            let is_valid = |&at: &usize| nulls.is_none_or(|nulls| nulls.is_valid(at));
            list.extend(places.map(|at| at.filter(is_valid).map(|at| typed.value(at)).map(|$value| $cell)))
        }};
    }
    macro_rules! number {
        ($kind:ty) => {
            number!($kind, 0)
        };
        ($kind:ty, $places:expr) => {
            each!(array.as_primitive::<$kind>(), |digits| Cell::decimal(digits.into(), $places.into()))
        };
    }
    match *array.data_type() {
        DataType::Null => list.extend(places.map(|_| None)),
        DataType::Boolean => each!(array.as_boolean(), |value| Cell::Natural(value.into())),
        DataType::Int8 => number!(Int8Type),
        DataType::Int16 => number!(Int16Type),
        DataType::Int32 => number!(Int32Type),
        DataType::Int64 => number!(Int64Type),
        DataType::UInt8 => number!(UInt8Type),
        DataType::UInt16 => number!(UInt16Type),
        DataType::UInt32 => number!(UInt32Type),
        DataType::UInt64 => number!(UInt64Type),
        DataType::Decimal32(_, scale) => number!(Decimal32Type, scale),
        DataType::Decimal64(_, scale) => number!(Decimal64Type, scale),
        DataType::Decimal128(_, scale) => number!(Decimal128Type, scale),
        // The number of days, as in a Parquet file.
        DataType::Date32 => number!(Date32Type),
        DataType::Float16 => each!(array.as_primitive::<Float16Type>(), |real| Cell::Real(real.into(), HALF_DIGITS)),
        DataType::Float32 => {
            each!(array.as_primitive::<Float32Type>(), |real| Cell::Real(real.into(), f32::MANTISSA_DIGITS))
        }
        DataType::Float64 => each!(array.as_primitive::<Float64Type>(), |real| Cell::Real(real, f64::MANTISSA_DIGITS)),
        DataType::Utf8 => each!(array.as_string::<i32>(), |text| Cell::Text(text.as_bytes())),
        DataType::LargeUtf8 => each!(array.as_string::<i64>(), |text| Cell::Text(text.as_bytes())),
        DataType::Utf8View => each!(array.as_string_view(), |text| Cell::Text(text.as_bytes())),
        DataType::Binary => each!(array.as_binary::<i32>(), |text| Cell::Text(text)),
        DataType::LargeBinary => each!(array.as_binary::<i64>(), |text| Cell::Text(text)),
        DataType::BinaryView => each!(array.as_binary_view(), |text| Cell::Text(text)),
        DataType::FixedSizeBinary(16) if is_uuid => each!(array.as_fixed_size_binary(), |bytes| Cell::Uuid(bytes)),
        _ => return None,
    }
    Some(())
}
