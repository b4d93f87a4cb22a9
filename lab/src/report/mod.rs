//! Reports: HTML pages that hold their own data, style and scripts.

use cairn_planner::Saved;
use serde_json::{Value, json};

use crate::reproduce::Reproduction;
use crate::results::{METRICS, Results, Summary};

const PAGE: &str = include_str!("page.html");
const STYLE: &str = include_str!("style.css");
const SHARED_SCRIPTS: [&str; 5] = [
    include_str!("svg.js"),
    include_str!("charts.js"),
    include_str!("layout.js"),
    include_str!("map.js"),
    include_str!("page.js"),
];

impl Results {
    pub fn to_html(&self) -> String {
        let group = |summary: &Summary| {
            let timelines: Vec<_> = summary.runs.iter().map(|run| &run.timeline).collect();
            let first = summary.runs[0];
            // Seeds may have different networks, so the map is of the first.
            let map = json!({"seed": first.seed, "nodes": first.nodes, "links": first.links});
            json!({"summary": summary, "requests": first.outcomes.requests, "timelines": timelines, "map": map})
        };
        let data = json!({
            "title": self.title,
            "version": self.version,
            "driver": self.driver,
            "command": self.command,
            "scenario": self.scenario,
            "topology": self.topology,
            "runs": self.runs.len(),
            "planned_runs": self.planned_runs,
            "warnings": self.warnings(),
            "metrics": METRICS.iter().filter(|metric| self.runs.iter().any(|run| (metric.read)(run).is_some())).collect::<Vec<_>>(),
            "groups": self.summary().iter().map(group).collect::<Value>(),
        });
        page(include_str!("results.html"), &[include_str!("results.js")], &data.to_string())
    }
}

impl Reproduction {
    pub fn to_html(&self) -> String {
        let mut data = json!(self);
        data["tally"] = self.tally().into();
        page(include_str!("paper/page.html"), &[include_str!("paper/page.js")], &data.to_string())
    }
}

/// Draws a plan on its network. `command` is what reproduces it.
pub fn plan_page(saved: &Saved, command: &str) -> String {
    let specific = match saved {
        Saved::Nccm(..) => include_str!("plan/nccm.js"),
        Saved::Proactive(..) => include_str!("plan/proactive.js"),
        Saved::Replicas(..) => include_str!("plan/replicas.js"),
    };
    let data = format!(r#"{{"command": {}, "plan": {}}}"#, Value::from(command), saved.to_json());
    let scripts = [include_str!("plan/map.js"), include_str!("plan/page.js"), specific];
    page(include_str!("plan/page.html"), &scripts, &data)
}

fn page(body: &str, scripts: &[&str], json: &str) -> String {
    // With no `<` in it, no text of the user's can end the element that holds the data. It goes in
    // last, so that it is not searched for the other placeholders.
    PAGE.replace("/*STYLE*/", STYLE)
        .replace("<!--BODY-->", body.trim_end())
        .replace("/*SCRIPTS*/", &[&SHARED_SCRIPTS, scripts].concat().join("\n"))
        .replace("/*DATA*/", &json.replace('<', "\\u003c"))
}
