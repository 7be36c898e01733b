//! Lists of words that stay in memory while a budget lasts, and then go to a temporary file.

use super::Rules;
use crate::Result;
use crate::runtime::Budget;
use crate::store::Disk;
use parking_lot::Mutex;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

pub(super) enum Spilled {
    Memory(Vec<u64>),
    Disk { start: u64, len: usize },
}

impl Spilled {
    pub fn len(&self) -> usize {
        match self {
            Self::Memory(words) => words.len(),
            Self::Disk { len, .. } => *len,
        }
    }
}

pub(super) struct Store {
    room: AtomicUsize,
    budget: Budget,
    /// The file, once there is one, and its length.
    file: Mutex<Option<Arc<Disk>>>,
    end: AtomicU64,
}

impl Store {
    pub fn new(bytes: usize, rules: &Rules) -> Self {
        Self {
            room: AtomicUsize::new(bytes),
            budget: rules.budget.clone(),
            file: Mutex::new(None),
            end: AtomicU64::new(0),
        }
    }

    fn file(&self) -> Result<Arc<Disk>> {
        match &mut *self.file.lock() {
            Some(file) => Ok(file.clone()),
            none => Ok(none.insert(Arc::new(Disk::temporary(&self.budget, &Arc::default())?)).clone()),
        }
    }

    pub fn put(&self, mut words: Vec<u64>) -> Result<Spilled> {
        if self.room.fetch_update(Relaxed, Relaxed, |room| room.checked_sub(words.len() * 8)).is_ok() {
            words.shrink_to_fit();
            return Ok(Spilled::Memory(words));
        }
        let start = self.end.fetch_add(8 * words.len() as u64, Relaxed);
        self.file()?.write(start, bytemuck::cast_slice(&words))?;
        Ok(Spilled::Disk { start, len: words.len() })
    }

    pub fn get<'a>(&self, spilled: &'a Spilled, range: Range<usize>) -> Result<Cow<'a, [u64]>> {
        match spilled {
            Spilled::Memory(words) => Ok(Cow::Borrowed(&words[range])),
            Spilled::Disk { start, .. } => {
                let mut words = vec![0; range.len()];
                self.file()?.read(start + 8 * range.start as u64, bytemuck::cast_slice_mut(&mut words))?;
                Ok(Cow::Owned(words))
            }
        }
    }
}
