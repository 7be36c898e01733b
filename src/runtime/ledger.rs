//! Memory under a bound that may bite. Each lease has pages of its own, so that the count of them is all that is
//! resident, and one that would pass the bound is refused.

use super::pages::Pages;
use super::{Room, abandon};
use parking_lot::Mutex;

pub(super) struct Ledger {
    room: Room,
    /// What a run that does not fit is advised to make room for.
    ample: usize,
    elsewhere: usize,
    state: Mutex<State>,
}

struct State {
    /// The bytes of all leases, and those that the run needs elsewhere.
    leased: usize,
    /// The pages of leases that have ended, oldest first. They are kept only while there is ample room.
    idle: Vec<Pages>,
    is_closed: bool,
}

impl Ledger {
    pub fn new(room: Room, elsewhere: usize, ample: usize) -> Self {
        Self {
            room,
            ample,
            elsewhere,
            state: Mutex::new(State { leased: elsewhere, idle: Vec::new(), is_closed: false }),
        }
    }

    /// What is left of the planned room.
    pub fn left(&self) -> usize {
        self.room.planned.saturating_sub(self.state.lock().leased)
    }

    pub fn can_take(&self, len: usize) -> bool {
        self.state.lock().leased + len <= self.room.most
    }

    pub fn take(&self, len: usize) -> Pages {
        let mut state = self.state.lock();
        if state.leased + len > self.room.most {
            // The levels above may need more still.
            let advice = self.ample.max((state.leased + len) / 2 * 3);
            abandon(self.room.refusal("with so many communities, this run", advice));
        }
        let found = state.idle.iter().rposition(|pages| (len..=2 * len).contains(&pages.len()));
        let found = found.map(|at| state.idle.remove(at));
        let found = found.map(|mut pages| {
            pages.truncate(len);
            pages
        });
        state.leased += len;
        self.trim(&mut state);
        found.unwrap_or_else(|| Pages::new(len))
    }

    /// Keeps the first `len` bytes of some `pages`.
    pub fn truncate(&self, pages: &mut Pages, len: usize) {
        self.state.lock().leased -= pages.len() - len;
        pages.truncate(len);
    }

    pub fn give_back(&self, pages: Pages) {
        let mut state = self.state.lock();
        state.leased -= pages.len();
        state.idle.push(pages);
        self.trim(&mut state);
    }

    /// Keeps no more idle pages. The results of a run outlive it, and so does their ledger.
    pub fn close(&self) {
        let mut state = self.state.lock();
        state.is_closed = true;
        self.trim(&mut state);
    }

    fn trim(&self, state: &mut State) {
        let most = if state.is_closed { 0 } else { (state.leased - self.elsewhere) / 8 };
        let mut room = (self.room.planned.saturating_sub(state.leased) / 2).min(most);
        state.idle.reverse();
        state.idle.retain(|pages| room.checked_sub(pages.len().max(1)).map(|rest| room = rest).is_some());
        state.idle.reverse();
    }
}
