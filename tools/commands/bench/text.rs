//! The results of `bench` for people to read.

use serde_json::Value;

fn number(value: &Value, path: &str) -> f64 {
    value.pointer(path).and_then(Value::as_f64).unwrap_or(0.0)
}

fn text<'a>(value: &'a Value, name: &str) -> &'a str {
    value[name].as_str().unwrap_or("unknown")
}

fn list<'a>(value: &'a Value, name: &str) -> &'a [Value] {
    value[name].as_array().map_or(&[], Vec::as_slice)
}

/// Of the same `results` that `--json` prints.
pub fn describe(results: &Value) -> String {
    let mut lines = vec![
        format!(
            "gigaleiden {} on {}, {} cores",
            text(results, "version"),
            text(results, "processor"),
            results["cores"]
        ),
        format!(
            "{} nodes, {} edges; load {:.3} s, write {:.3} s; iterations {}, runs {}",
            results["nodes"],
            results["edges"],
            number(results, "/seconds/load"),
            number(results, "/seconds/write"),
            results["iterations"],
            results["repeats"],
        ),
        format!("{:36}------ million edges a second -----", ""),
        "threads   seconds  spread  speed-up   whole     move   refine  aggregate   sweeps  serial  peak MB".into(),
    ];
    let rows = list(results, "runs");
    lines.extend(rows.iter().map(|row| measured(row, number(&rows[0], "/seconds"))));
    lines.push(format!("quality {:.6}, with the same labels in every run", number(results, "/quality")));
    lines.extend(list(results, "projections").iter().map(projected));
    lines.join("\n")
}

fn measured(row: &Value, first_seconds: f64) -> String {
    let rate = |phase: &str| number(row, &format!("{phase}/edges_per_second")) / 1e6;
    format!(
        "{:7} {:9.4} {:6.1}% {:9.2} {:7.1} {:8.1} {:8.1} {:10.1} {:8.1} {:6.1}% {:8.0}",
        number(row, "/threads"),
        number(row, "/seconds"),
        100.0 * number(row, "/spread"),
        first_seconds / number(row, "/seconds"),
        rate(""),
        rate("/phases/move"),
        rate("/phases/refine"),
        rate("/phases/aggregate"),
        number(row, "/sweeps"),
        100.0 * number(row, "/serial_share"),
        number(row, "/peak_memory_bytes") / 1e6,
    )
}

fn projected(projection: &Value) -> String {
    const LISTED: usize = 6;
    let seconds = number(projection, "/seconds");
    let mut lines = format!(
        "\nprojected on {} cores: at most {:.1} times one, or {seconds:.4} s, in {} jobs\n  share   jobs  busy cores  level  step",
        projection["cores"],
        number(projection, "/speed_up"),
        projection["jobs"],
    );
    for step in list(projection, "steps").iter().take(LISTED) {
        lines += &format!(
            "\n{:6.1}% {:6} {:11.1} {:6}  {}",
            100.0 * number(step, "/seconds") / seconds,
            number(step, "/jobs"),
            number(step, "/work_seconds") / number(step, "/seconds"),
            number(step, "/level"),
            text(step, "name"),
        );
    }
    lines
}
