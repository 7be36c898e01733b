//! Standard error: notes, progress bars and Ctrl-C. Also results on standard output.

use gigaleiden::{Error, Monitor, Phase, Progress, Result, io};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use parking_lot::Mutex;
use serde_json::Value;
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Set once the job has something to save, for which it gets all the time that it needs.
static FINISHING: AtomicBool = AtomicBool::new(false);
/// How long an interrupted job has to stop by itself. One that waits for input never would.
const GRACE: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(80);

pub struct Console {
    quiet: bool,
    /// Only on a terminal.
    bar: Option<ProgressBar>,
    drawn: Mutex<Instant>,
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        let bar = (!quiet && std::io::stderr().is_terminal()).then(|| {
            let style =
                ProgressStyle::with_template("{elapsed:>4} [{bar:30}] {wide_msg}").expect("the template is valid");
            ProgressBar::with_draw_target(Some(1), ProgressDrawTarget::stderr()).with_style(style.progress_chars("=> "))
        });
        let shown = bar.clone();
        // Unfinished files have no name, so ending the process at any point leaves nothing behind.
        let _ = ctrlc::set_handler(move || {
            let (is_second, shown) = (INTERRUPTED.swap(true, Relaxed), shown.clone());
            std::thread::spawn(move || {
                std::thread::sleep(if is_second { Duration::ZERO } else { GRACE });
                if is_second || !FINISHING.load(Relaxed) {
                    shown.iter().for_each(ProgressBar::finish_and_clear);
                    let _ = writeln!(std::io::stderr(), "gigaleiden: {}", Error::Cancelled);
                    std::process::exit(130);
                }
            });
        });
        Self { quiet, bar, drawn: Mutex::new(Instant::now()) }
    }

    /// From now on, only a second Ctrl-C ends the process at once.
    pub fn let_finish(&self) {
        FINISHING.store(true, Relaxed);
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

    /// Fails if Ctrl-C was pressed during a step that takes no monitor.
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
                _ => "-".into(),
            };
            format!("{:<20}{value}", name.replace('_', " "))
        };
        self.print(fields.as_object().into_iter().flatten().map(line).collect::<Vec<_>>().join("\n"))
    }
}

impl Monitor for Console {
    fn progress(&self, progress: &Progress) {
        let Some(bar) = &self.bar else { return };
        let Some(mut drawn) = self.drawn.try_lock().filter(|drawn| drawn.elapsed() > REDRAW) else { return };
        *drawn = Instant::now();
        let step = |name: &str| format!("iteration {}, level {}: {name}", progress.iteration + 1, progress.level);
        if bar.is_finished() {
            bar.reset();
        }
        bar.set_length(progress.total.max(1));
        bar.set_position(if progress.total > 0 { progress.done } else { 0 });
        bar.set_message(match progress.phase {
            Phase::Move => step("moving nodes"),
            Phase::Refine => step("refining"),
            Phase::Aggregate => step("aggregating"),
            Phase::Read => "reading edges".into(),
            Phase::Build => "building rows".into(),
            _ => "writing".into(),
        });
    }

    fn cancelled(&self) -> bool {
        INTERRUPTED.load(Relaxed)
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
