//! Counts and weights in text.

use super::quoted;

/// What a file's sample says about the decimal mark.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::io) enum Decimals {
    #[default]
    Point,
    Comma,
}

/// Whether `text` could be an integer with one group of thousands after `mark`, such as `1,234`.
fn may_be_grouped(text: &[u8], mark: u8) -> bool {
    matches!(text, [first, .., at, a, b, c] if *at == mark && *first != b'0' && text.len() <= 7 && [a, b, c].iter().all(|digit| digit.is_ascii_digit()))
}

fn with_comma(text: &[u8]) -> Option<f64> {
    if !text.contains(&b',') {
        return fast_float2::parse(text).ok();
    }
    let pointed: Vec<u8> = text.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect();
    fast_float2::parse(pointed).ok()
}

impl Decimals {
    /// Commas, if some value can mean nothing else, or if `likely` and no value has a point.
    pub fn of<'a>(values: impl Iterator<Item = &'a [u8]> + Clone, likely: bool) -> Self {
        let mut with_commas = values.clone().filter(|value| value.contains(&b',') && with_comma(value).is_some());
        let no_points = || values.clone().all(|value| !value.contains(&b'.'));
        if with_commas.any(|value| !may_be_grouped(value, b',') || (likely && no_points())) {
            Self::Comma
        } else {
            Self::Point
        }
    }
}

/// A number with either decimal mark. The words `nan` and `inf` are none.
pub(in crate::io) fn parse_number(text: &[u8]) -> Option<f64> {
    with_comma(text).filter(|_| text.iter().any(u8::is_ascii_digit))
}

pub(in crate::io) fn is_number(text: &[u8]) -> bool {
    parse_number(text).is_some()
}

/// A whole number, with any leading zeros.
#[inline]
pub(in crate::io) fn parse_count(text: &[u8]) -> Option<u64> {
    let digit = |value: u64, byte: &u8| value.checked_mul(10)?.checked_add(char::from(*byte).to_digit(10)?.into());
    text.iter().try_fold(0, digit).filter(|_| !text.is_empty())
}

#[inline]
pub(in crate::io) fn parse_weight(text: &[u8], decimals: Decimals, is_signed: bool) -> Result<f64, String> {
    match fast_float2::parse::<f64, _>(text) {
        Ok(weight) if weight > 0.0 && weight.is_finite() && decimals == Decimals::Point => Ok(weight),
        parsed => unusual_weight(text, parsed.ok(), decimals, is_signed),
    }
}

/// Why a number cannot be a weight, and the remedy.
pub(in crate::io) fn weight_problem(weight: f64, is_signed: bool) -> Option<&'static str> {
    if weight < 0.0 && !is_signed {
        Some(
            "is negative; pass --signed if such an edge keeps its ends apart, or --unweighted, which makes each an edge like any other",
        )
    } else if !weight.is_finite() {
        Some("is not a finite number; pass --unweighted to ignore the weights")
    } else {
        None
    }
}

fn unusual_weight(text: &[u8], parsed: Option<f64>, decimals: Decimals, is_signed: bool) -> Result<f64, String> {
    let other_mark = if decimals == Decimals::Comma { b'.' } else { b',' };
    let mantissa = || text.iter().take_while(|byte| !b"eE".contains(byte));
    let problem = match parsed.or_else(|| with_comma(text)) {
        None => "is not a number",
        Some(_) if may_be_grouped(text.strip_prefix(b"-").filter(|_| is_signed).unwrap_or(text), other_mark) => {
            return Err(format!(
                "weight {} may have a decimal mark or a thousands separator; write weights with decimal points and no grouping",
                quoted(text)
            ));
        }
        Some(weight) if let Some(problem) = weight_problem(weight, is_signed) => {
            return Err(format!("weight {} {problem}", quoted(text)));
        }
        Some(0.0) if mantissa().any(|byte| (b'1'..=b'9').contains(byte)) => "is too small for a 64-bit number",
        Some(weight) => return Ok(weight),
    };
    Err(format!("weight {} {problem}; pass --unweighted to ignore the weights", quoted(text)))
}
