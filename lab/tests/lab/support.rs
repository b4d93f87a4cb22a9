use std::sync::Mutex;

use cairn_lab::{Control, Driver, Error, Experiment, Settings};
use cairn_strategies::Registry;
use serde_json::Value;

/// The JSON results of a scenario, with these files beside it.
pub fn try_sim(scenario: &str, files: &[(&str, &[u8])]) -> Result<Value, Error> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    let settings = Settings::parse(scenario, &folder.path().join("s.toml"))?;
    let experiment = Experiment::new(settings, Driver::Sim, Registry::default(), String::new())?;
    let (wanted, results) =
        (experiment.blank_results().missing(), Mutex::new(experiment.blank_results()));
    experiment
        .run(&wanted, 2, &Control::new(&Driver::Sim), |run| results.lock().unwrap().add(run))?;
    Ok(serde_json::from_str(&results.into_inner().unwrap().to_json()).unwrap())
}

pub fn sim(scenario: &str) -> Value {
    try_sim(scenario, &[]).unwrap()
}

/// The one run of a scenario that replays `time,node,name` rows, which are separated by spaces.
pub fn replay(scenario: &str, rows: &str) -> Value {
    let trace = format!("time,node,name\n{}", rows.replace(' ', "\n"));
    try_sim(&format!("trace = 't.csv'\n{scenario}"), &[("t.csv", trace.as_bytes())]).unwrap()["runs"][0].take()
}

#[track_caller]
pub fn assert_figures(record: &Value, expected: &[(&str, f64)]) {
    for &(key, wanted) in expected {
        let found = record[key].as_f64().unwrap_or_else(|| panic!("{key} is {}", record[key]));
        assert!((found - wanted).abs() < 1e-9, "{key} is {found}, not {wanted}");
    }
}
