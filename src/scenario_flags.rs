//! The flags that are settings of a scenario, made from the lab's own list.

use cairn_lab::planning::SCENARIO_KEYS;
use cairn_lab::reproduce::shell_word;
use cairn_lab::{Arity, KEYS, Key, Settings};
use clap::{Arg, ArgAction, ArgMatches, Command};

pub struct ScenarioFlags<const FOR_PLAN: bool = false>(ArgMatches);

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) =
        text.split_once('=').filter(|pair| !pair.1.is_empty()).ok_or("write it as KEY=VALUE")?;
    Ok((key.to_owned(), value.to_owned()))
}

pub fn flag(key: &Key) -> Arg {
    let flag = Arg::new(key.name).long(key.name).help(key.help).help_heading(key.group);
    match key.arity {
        Arity::Switch => flag.action(ArgAction::SetTrue),
        Arity::One => flag.value_name(key.value_name).allow_negative_numbers(true),
        Arity::Many => flag.value_name(key.value_name).action(ArgAction::Append),
    }
}

impl<const FOR_PLAN: bool> clap::Args for ScenarioFlags<FOR_PLAN> {
    fn augment_args(command: Command) -> Command {
        let pair = |name: &'static str| {
            let flag = Arg::new(name).long(name).help_heading("Experiment");
            flag.action(ArgAction::Append).value_parser(key_and_value)
        };
        let sweep = pair("sweep")
            .value_name("KEY=A,B,...")
            .help("Make runs for each value; use ; between values that hold commas");
        let set = pair("set")
            .value_name("KEY=VALUE")
            .help("Set any key of a scenario, as in node.n3.cache=500");
        let command = command.args(Self::keys().map(flag)).args([sweep, set]);
        if !FOR_PLAN {
            return command;
        }
        let objects = "The number of contents [default: 100, or 10 for proactive]";
        let requests = "Counted requests [default: 1000 for nccm, 70 for proactive, 100000 for \
            replicas, or the whole trace]";
        command
            .mut_arg("objects", |flag| flag.help(objects))
            .mut_arg("requests", |flag| flag.help(requests))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const FOR_PLAN: bool> clap::FromArgMatches for ScenarioFlags<FOR_PLAN> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0 = matches.clone();
        Ok(())
    }
}

impl<const FOR_PLAN: bool> ScenarioFlags<FOR_PLAN> {
    fn keys() -> impl Iterator<Item = &'static Key> {
        KEYS.iter().filter(|key| !FOR_PLAN || SCENARIO_KEYS.split(' ').any(|name| name == key.name))
    }

    /// For keys that the command has made flags of.
    pub fn apply_keys(&self, keys: impl Iterator<Item = &'static Key>, settings: &mut Settings) {
        for key in keys {
            let values = match key.arity {
                Arity::Switch => self.0.get_flag(key.name).then(|| vec!["true".to_owned()]),
                _ => self.0.get_many::<String>(key.name).map(|values| values.cloned().collect()),
            };
            values
                .into_iter()
                .for_each(|values| settings.set(&format!("--{}", key.name), key.name, values));
        }
    }

    pub fn apply(&self, settings: &mut Settings) {
        self.apply_keys(Self::keys(), settings);
        let pairs = |flag| self.0.get_many::<(String, String)>(flag).into_iter().flatten();
        for (key, value) in pairs("set") {
            settings.set(&format!("--set {key}"), key, vec![value.clone()]);
        }
        for (key, list) in pairs("sweep") {
            let separator = if list.contains(';') { ';' } else { ',' };
            let values = list.split(separator).map(|value| value.trim().to_owned());
            settings.sweep(&format!("--sweep {key}"), key, values.collect());
        }
    }
}

/// This command as a shell takes it, without the flags that have no bearing on the results.
pub fn reproducing_command() -> String {
    const WITH_VALUE: [&str; 8] =
        ["--shard", "--jobs", "-j", "--output", "-o", "--report", "--by", "--save-instance"];
    let mut given = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    let mut words = vec!["cairn".to_owned()];
    while let Some(word) = given.next() {
        let holds_value = |flag: &&str| {
            word.strip_prefix(flag).is_some_and(|rest| flag.len() == 2 || rest.starts_with('='))
        };
        if WITH_VALUE.contains(&&*word) {
            given.next();
        } else if !WITH_VALUE.iter().any(holds_value) && word != "--json" && word != "--csv" {
            words.push(shell_word(word));
        }
    }
    words.join(" ")
}
