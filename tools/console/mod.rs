//! Standard error: notes, progress and signals. Also results on standard output.

mod log;
pub mod signals;

use gigaleiden::{Error, Monitor, Progress, Result, io};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use log::{Activity, Log};
use parking_lot::Mutex;
use serde_json::Value;
use signals::Patience;
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

const REDRAW: Duration = Duration::from_millis(80);
/// How often signals and the log are looked at.
const WATCH: Duration = Duration::from_millis(40);

pub struct Console {
    quiet: bool,
    /// On a terminal, and otherwise.
    bar: Option<ProgressBar>,
    log: Option<Arc<Mutex<Log>>>,
    started: Instant,
    drawn: Mutex<Instant>,
    /// The thread that watches ends with this.
    _watch: Sender<()>,
}

fn print_due(log: &mut Log, started: Instant) {
    log.due(started.elapsed()).iter().for_each(|line| _ = writeln!(std::io::stderr(), "{line}"));
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        let bar = (!quiet && std::io::stderr().is_terminal()).then(|| {
            let style =
                ProgressStyle::with_template("{elapsed:>4} [{bar:30}] {wide_msg}").expect("the template is valid");
            ProgressBar::with_draw_target(Some(1), ProgressDrawTarget::stderr()).with_style(style.progress_chars("=> "))
        });
        let log = (!quiet && bar.is_none()).then(|| Arc::new(Mutex::new(Log::new())));
        let (started, (sender, receiver), shown, logged) = (Instant::now(), channel(), bar.clone(), log.clone());
        signals::listen();
        std::thread::spawn(move || {
            let mut patience = Patience::default();
            while receiver.recv_timeout(WATCH) == Err(RecvTimeoutError::Timeout) {
                if let Some((status, message)) = patience.verdict() {
                    shown.iter().for_each(ProgressBar::finish_and_clear);
                    signals::end(status, message);
                }
                logged.iter().for_each(|log| print_due(&mut log.lock(), started));
            }
        });
        Self { quiet, bar, log, started, drawn: Mutex::new(started), _watch: sender }
    }

    /// Names a step that reports no progress.
    pub fn begin(&self, step: &'static str) {
        self.log.iter().for_each(|log| log.lock().note(Activity::Named(step)));
    }

    /// The same for one that may map the files at these `paths`.
    pub fn begin_reading(&self, step: &'static str, paths: &[impl AsRef<Path>]) {
        signals::watch_inputs(paths);
        self.begin(step);
    }

    pub fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }

    pub fn say(&self, line: impl Display) {
        if !self.quiet {
            self.clear();
            let _ = writeln!(std::io::stderr(), "{line}");
        }
    }

    pub fn notes(&self, notes: impl IntoIterator<Item = impl Display>) {
        notes.into_iter().for_each(|note| self.say(format_args!("note: {note}")));
    }

    pub fn error(&self, error: &dyn Display) {
        self.clear();
        let _ = writeln!(std::io::stderr(), "gigaleiden: {error}");
    }

    /// Fails if a signal came during a step that takes no monitor.
    pub fn proceed(&self) -> Result<()> {
        self.clear();
        if self.cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub fn print(&self, text: impl Display) -> Result<()> {
        self.proceed()?;
        io::write_file("-", |out| writeln!(out, "{text}"))
    }

    /// Prints a flat JSON object, as such or as aligned lines.
    pub fn print_fields(&self, fields: &Value, as_json: bool) -> Result<()> {
        if as_json {
            return self.print(format_args!("{fields:#}"));
        }
        let line = |(name, value): (&String, &Value)| {
            let value = match value {
                Value::Number(number) => {
                    number.as_u64().map_or_else(|| real(number.as_f64().unwrap_or(f64::NAN)), grouped)
                }
                Value::Bool(yes) => if *yes { "yes" } else { "no" }.into(),
                Value::String(text) => text.clone(),
                Value::Object(named) => {
                    named.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(", ")
                }
                _ => "-".into(),
            };
            format!("{:<20}{value}", name.replace('_', " "))
        };
        self.print(fields.as_object().into_iter().flatten().map(line).collect::<Vec<_>>().join("\n"))
    }
}

impl Monitor for Console {
    fn progress(&self, progress: &Progress) {
        self.log.iter().filter_map(|log| log.try_lock()).for_each(|mut log| log.note(Activity::Reported(*progress)));
        let Some(bar) = &self.bar else { return };
        let Some(mut drawn) = self.drawn.try_lock().filter(|drawn| drawn.elapsed() > REDRAW) else { return };
        *drawn = Instant::now();
        if bar.is_finished() {
            bar.reset();
        }
        bar.set_length(progress.total.max(1));
        bar.set_position(if progress.total > 0 { progress.done } else { 0 });
        bar.set_message(Activity::Reported(*progress).to_string());
    }

    fn iterated(&self, iteration: usize, quality: f64) {
        for mut log in self.log.iter().map(|log| log.lock()) {
            log.iterated(self.started.elapsed(), iteration, quality);
            print_due(&mut log, self.started);
        }
    }

    fn cancelled(&self) -> bool {
        signals::is_interrupted()
    }
}

pub fn is_closed_pipe(error: &Error) -> bool {
    matches!(error, Error::Io { source, .. } if source.kind() == std::io::ErrorKind::BrokenPipe)
}

/// 1,234,567
pub fn grouped(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// Six decimals, or an exponent where those would hide the number.
pub fn real(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        format!("{value}")
    } else if (1e-3..1e15).contains(&value.abs()) {
        format!("{value:.6}")
    } else {
        format!("{value:.5e}")
    }
}
