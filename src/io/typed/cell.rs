//! One value of a typed table.

use std::borrow::Cow;

/// A value that can be an id, a weight or a layer.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    /// A whole number from 0 to 2^64 − 1.
    Natural(u64),
    /// Any other whole number.
    Integer(i128),
    /// With the binary digits of its type.
    Real(f64, u32),
    /// In any encoding.
    Text(&'a [u8]),
    /// Its 16 bytes.
    Uuid(&'a [u8]),
}

impl<'a> Cell<'a> {
    /// Any whole number.
    #[inline]
    pub fn integer(value: i128) -> Self {
        u64::try_from(value).map_or(Self::Integer(value), Self::Natural)
    }

    /// The number with these `digits`, of which so many `places` follow the point.
    #[inline]
    pub fn decimal(digits: i128, places: i32) -> Self {
        if places == 0 {
            return Self::integer(digits);
        }
        match u32::try_from(places).ok().and_then(|places| 10i128.checked_pow(places)) {
            Some(unit) if digits % unit == 0 => Self::integer(digits / unit),
            _ => Self::Real(digits as f64 / libm::pow(10.0, places.into()), f64::MANTISSA_DIGITS),
        }
    }

    pub(in crate::io) fn text(self) -> Cow<'a, [u8]> {
        let spelled = match self {
            Self::Text(text) => return text.into(),
            Self::Natural(value) => value.to_string(),
            Self::Integer(value) => value.to_string(),
            Self::Real(value, _) => value.to_string(),
            Self::Uuid(bytes) => {
                let dash = |at: usize| if [4, 6, 8, 10].contains(&at) { "-" } else { "" };
                bytes.iter().enumerate().map(|(at, byte)| format!("{}{byte:02x}", dash(at))).collect()
            }
        };
        spelled.into_bytes().into()
    }
}
